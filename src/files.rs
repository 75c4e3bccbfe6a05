//! Reading users' files, and writing ours so that a reader never sees half of one.

use std::borrow::Cow;
use std::io::{ErrorKind, Read, Write};
use std::path::Path;

use crate::failure::{Failure, Result};

const MOST_UNPACKED: u64 = 1_000_000_000;

pub fn read(path: &Path) -> Result<Vec<u8>> {
    std::fs::read(path).map_err(|error| match error.kind() {
        ErrorKind::NotFound => Failure::in_file(path, "there is no such file; check the path"),
        ErrorKind::IsADirectory => Failure::in_file(path, "this is a folder; give a file"),
        _ => Failure::in_file(path, format!("cannot read it: {error}")),
    })
}

pub fn read_text(path: &Path) -> Result<String> {
    decode(&read(path)?, path)
}

/// The text of a file, gzipped or not, in UTF-8 or in UTF-16 with a byte-order mark. Any other encoding would have
/// to be guessed.
pub fn decode(bytes: &[u8], path: &Path) -> Result<String> {
    let bytes = &*unpacked(bytes, path)?;
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let (pairs, odd) = bytes.as_chunks();
        let units: Vec<u16> = pairs.iter().copied().map(unit).collect();
        let text = String::from_utf16(&units).ok().filter(|_| odd.is_empty());
        text.ok_or_else(|| Failure::in_file(path, "it is marked as UTF-16 but is not; save it again as UTF-8"))
    };
    let not_text = |before: &[u8]| {
        let line = 1 + before.iter().filter(|byte| **byte == b'\n').count();
        Failure::Input(format!("{}:{line}: this is not UTF-8 text; save the file as UTF-8", path.display()))
    };
    let text = match bytes {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes)?,
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes)?,
        _ => std::str::from_utf8(bytes).map_err(|error| not_text(&bytes[..error.valid_up_to()]))?.to_owned(),
    };
    match text.find('\0') {
        Some(position) => Err(not_text(&text.as_bytes()[..position])),
        None => Ok(text.trim_start_matches('\u{feff}').to_owned()),
    }
}

fn unpacked<'a>(bytes: &'a [u8], path: &Path) -> Result<Cow<'a, [u8]>> {
    match bytes {
        [0x1f, 0x8b, ..] => {
            let mut text = Vec::new();
            match flate2::read::MultiGzDecoder::new(bytes).take(MOST_UNPACKED + 1).read_to_end(&mut text) {
                Ok(size) if size as u64 <= MOST_UNPACKED => Ok(text.into()),
                Ok(_) => Err(Failure::in_file(path, "it unpacks to more than 1 GB; give a part of it")),
                Err(error) => {
                    Err(Failure::in_file(path, format!("this gzip file is damaged ({error}); fetch it again")))
                }
            }
        }
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            Err(Failure::in_file(path, "this is a workbook or a zip file; save it as CSV, or unpack it"))
        }
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] | [0xfd, b'7', b'z', b'X', b'Z', ..] => {
            Err(Failure::in_file(path, "only gzip is unpacked; unpack this file first"))
        }
        _ => Ok(bytes.into()),
    }
}

/// Writes `path`, replacing what is there in one step.
pub fn replace(path: &Path, bytes: &[u8]) -> Result<()> {
    let write = || {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        std::fs::create_dir_all(folder)?;
        // The default would make the file private to its owner.
        let mut file = tempfile::Builder::new().make_in(folder, |path| std::fs::File::create_new(path))?;
        file.write_all(bytes)?;
        file.persist(path).map(drop).map_err(|error| error.error)
    };
    write().map_err(|error: std::io::Error| Failure::writing(path, error))
}

/// Refuses a place for output that is taken, unless the user has said `--force`.
pub fn check_free(path: &Path, force: bool) -> Result<()> {
    if path.is_dir() {
        return Err(Failure::in_file(path, "this is a folder; give the name of a file to write"));
    }
    if !force && path.symlink_metadata().is_ok() {
        return Err(Failure::in_file(path, "it exists already; choose another --out, or add --force to replace it"));
    }
    check_parents(path)
}

/// Refuses a path that leads through a file.
pub fn check_parents(path: &Path) -> Result<()> {
    match path.ancestors().skip(1).find(|ancestor| ancestor.is_file()) {
        Some(file) => Err(Failure::in_file(file, "this is a file, where a folder is needed; choose another --out")),
        None => Ok(()),
    }
}
