//! Reading users' files, and writing ours so that a reader never sees half of one.

use std::borrow::Cow;
use std::fs::File;
use std::io::{ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use encoding_rs::UTF_8;
use serde::de::DeserializeOwned;
use tempfile::NamedTempFile;

use crate::error::{Error, Result};
use crate::format::newer_format;

const DRAFT: &str = ".gaitfront-draft-";

/// Where to write a file or a folder. A path converts into one, and the default is the command's usual place.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Output {
    /// The place, unless it is the usual one.
    pub path: Option<PathBuf>,
    /// Whether files that exist there are replaced. If not, they are an error.
    pub force: bool,
}

impl Output {
    /// The same place, with files that exist replaced or not.
    pub fn force(self, force: bool) -> Self {
        Self { force, ..self }
    }
}

impl<P: AsRef<Path>> From<P> for Output {
    fn from(path: P) -> Self {
        Self { path: Some(path.as_ref().into()), force: false }
    }
}

/// The most that a file of some kind may hold, packed or unpacked.
#[derive(Clone, Copy)]
pub struct Limit {
    bytes: u64,
    wording: &'static str,
}

impl Limit {
    pub const SETTINGS: Self =
        Self { bytes: 1 << 20, wording: "1 MB, the most for a TOML file; is it the right file?" };
    pub const ROBOT: Self =
        Self { bytes: 16 << 20, wording: "16 MB, the most for a robot; remove what it does not need" };
    pub const ANY: Self = Self { bytes: 1 << 30, wording: "1 GB, the most for any file; give a part of it" };

    /// Reads no further than the limit, since a pipe or a packed file does not tell its size.
    fn read(self, source: impl Read, path: &Path) -> std::io::Result<Result<Vec<u8>>> {
        let mut bytes = Vec::new();
        source.take(self.bytes + 1).read_to_end(&mut bytes)?;
        Ok(self.check(bytes.len() as u64, path).map(|()| bytes))
    }

    fn check(self, size: u64, path: &Path) -> Result<()> {
        if size > self.bytes {
            Err(Error::in_file(path, format!("it holds more than {}", self.wording)))
        } else {
            Ok(())
        }
    }
}

pub fn read(path: &Path) -> Result<Vec<u8>> {
    read_within(path, Limit::ANY)
}

fn read_within(path: &Path, limit: Limit) -> Result<Vec<u8>> {
    let unreadable = |error: std::io::Error| match error.kind() {
        ErrorKind::NotFound => Error::in_file(path, "there is no such file; check the path"),
        ErrorKind::IsADirectory => Error::in_file(path, "this is a folder; give a file"),
        _ => Error::in_file(path, format!("cannot read it: {error}")),
    };
    let file = File::open(path).map_err(unreadable)?;
    limit.check(file.metadata().map_or(0, |known| known.len()), path)?;
    limit.read(file, path).map_err(unreadable)?
}

pub fn read_text(path: &Path, limit: Limit) -> Result<String> {
    decode(&read_within(path, limit)?, path, limit)
}

/// The text of an XML file. As in MuJoCo, a stray byte in a comment or a name is no reason to refuse it.
pub fn read_xml(path: &Path, limit: Limit) -> Result<String> {
    let bytes = read_within(path, limit)?;
    let bytes = unpacked(&bytes, path, limit)?;
    // A run stores its robot in UTF-8, whatever that declares.
    let declared = xmldecl::parse(&bytes).filter(|_| str::from_utf8(&bytes).is_err());
    refusing(&['\0'], declared.unwrap_or(UTF_8).decode(&bytes).0, path)
}

/// The text of a file, gzipped or not, in UTF-8 or in UTF-16 with a byte-order mark. Any other encoding would have
/// to be guessed.
pub fn decode(bytes: &[u8], path: &Path, limit: Limit) -> Result<String> {
    let bytes = unpacked(bytes, path, limit)?;
    let (text, _, is_malformed) = UTF_8.decode(&bytes);
    refusing(if is_malformed { &['\0', char::REPLACEMENT_CHARACTER] } else { &['\0'] }, text, path)
}

/// `text`, unless it holds one of `signs` that it was none.
fn refusing(signs: &[char], text: Cow<str>, path: &Path) -> Result<String> {
    let Some(position) = signs.iter().filter_map(|sign| text.find(*sign)).min() else { return Ok(text.into()) };
    let line = 1 + text[..position].matches('\n').count();
    Err(Error::Input(format!("{}:{line}: this is not UTF-8 text; save the file as UTF-8", path.display())))
}

fn unpacked<'a>(bytes: &'a [u8], path: &Path, limit: Limit) -> Result<Cow<'a, [u8]>> {
    match bytes {
        [0x1f, 0x8b, ..] => {
            let damaged = |error| Error::in_file(path, format!("this gzip file is damaged ({error}); fetch it again"));
            let unpacking = || flate2::read::MultiGzDecoder::new(bytes);
            // Measured first, so that a small file cannot fill the memory on its way to being refused.
            let size = std::io::copy(&mut unpacking().take(limit.bytes + 1), &mut std::io::sink()).map_err(damaged)?;
            limit.check(size, path)?;
            limit.read(unpacking(), path).map_err(damaged)?.map(Into::into)
        }
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            Err(Error::in_file(path, "this is a workbook or a zip file; save it as CSV, or unpack it"))
        }
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] | [0xfd, b'7', b'z', b'X', b'Z', ..] => {
            Err(Error::in_file(path, "only gzip is unpacked; unpack this file first"))
        }
        _ => Ok(bytes.into()),
    }
}

/// One of our own JSON files. Its version is read first, since a newer one may be laid out otherwise.
pub fn read_json<T: DeserializeOwned>(path: &Path) -> Result<T> {
    let damaged = |error| Error::in_file(path, format!("{error}; restore the file as gaitfront wrote it"));
    let json: serde_json::Value = serde_json::from_str(&read_text(path, Limit::ANY)?).map_err(damaged)?;
    newer_format(json["format"].as_i64().unwrap_or(0)).map_err(|problem| Error::in_file(path, problem))?;
    serde_json::from_value(json).map_err(damaged)
}

/// Writes `path`, replacing what is there in one step.
pub fn replace(path: &Path, bytes: &[u8]) -> Result<()> {
    let written = draft(path, bytes).and_then(|file| file.persist(path).map_err(|error| error.error));
    written.map(drop).map_err(|error| Error::writing(path, error))
}

/// A file beside `path` that holds `bytes`, and would after a power cut. It is removed unless it is renamed.
pub fn draft(path: &Path, bytes: &[u8]) -> std::io::Result<NamedTempFile> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    std::fs::create_dir_all(folder)?;
    // The default would make the file private to its owner.
    let mut file = tempfile::Builder::new().prefix(DRAFT).make_in(folder, |path| File::create_new(path))?;
    file.as_file_mut().write_all(bytes)?;
    file.as_file().sync_data().map(|()| file)
}

/// Clears away what a killed process was in the middle of writing.
pub fn remove_drafts(folder: &Path) {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    entries.map(|entry| entry.path()).filter(|path| is_draft(path)).for_each(|path| _ = std::fs::remove_file(path));
}

pub fn is_draft(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.to_string_lossy().starts_with(DRAFT))
}

/// Whether the file at `path` holds just these `bytes`.
pub fn holds(path: &Path, bytes: &[u8]) -> bool {
    read(path).is_ok_and(|held| held == bytes)
}

/// Puts a folder's renames on the disk, on systems that let a folder be opened.
pub fn sync_folder(folder: &Path) {
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
}

/// Refuses a place for output that is taken, unless the user has said `--force`.
pub fn check_free(path: &Path, force: bool) -> Result<()> {
    if path.is_dir() {
        return Err(Error::in_file(path, "this is a folder; give the name of a file to write"));
    }
    if !force && path.symlink_metadata().is_ok() {
        return Err(Error::in_file(path, "it exists already; choose another --out, or add --force to replace it"));
    }
    check_parents(path)
}

/// Refuses a path that leads through a file.
pub fn check_parents(path: &Path) -> Result<()> {
    match path.ancestors().skip(1).find(|ancestor| ancestor.is_file()) {
        Some(file) => Err(Error::in_file(file, "this is a file, where a folder is needed; choose another --out")),
        None => Ok(()),
    }
}
