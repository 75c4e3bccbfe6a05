//! The checkpoint's file: a header with a version and a checksum, then CBOR. The one before it is kept as well.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::config::migrate;
use crate::error::{Error, Result};
use crate::files;
use crate::format::{FORMAT, newer_format};

/// The latest, and the one before.
const FILES: [&str; 2] = ["checkpoint.bin", "checkpoint.previous.bin"];
/// What a finished run keeps of its last checkpoint, so that it can be extended.
const FINAL: &str = "state.bin";
const MAGIC: &[u8] = b"gaitfront checkpoint\n";

/// The file that a run would go on from, if it has one.
pub fn latest(folder: &Path) -> Option<PathBuf> {
    FILES.iter().map(|name| folder.join(name)).find(|path| path.exists())
}

/// Nothing is renamed until the new file is whole and on the disk.
pub fn write(folder: &Path, content: &impl Serialize) -> Result<()> {
    let ([latest, previous], mut body) = (FILES.map(|name| folder.join(name)), Vec::new());
    ciborium::into_writer(content, &mut body).map_err(|error| Error::writing(&latest, error))?;
    let bytes = [MAGIC, &FORMAT.to_le_bytes(), &crc32c::crc32c(&body).to_le_bytes(), &body].concat();
    let write = || {
        let file = files::draft(&latest, &bytes)?;
        unless_missing(std::fs::rename(&latest, previous))?;
        file.persist(&latest).map(drop).map_err(|error| error.error)
    };
    write().map_err(|error| Error::writing(&latest, error))
}

pub fn read<T: DeserializeOwned>(path: &Path) -> Result<T> {
    let bytes = files::read(path)?;
    let damaged = || unusable(path, "it is cut short or damaged");
    let header = bytes.strip_prefix(MAGIC).and_then(|rest| rest.split_first_chunk());
    let (version, rest) = header.ok_or_else(damaged)?;
    newer_format(u32::from_le_bytes(*version).into()).map_err(|problem| Error::in_file(path, problem))?;
    let sound = rest.split_first_chunk().filter(|(sum, body)| u32::from_le_bytes(**sum) == crc32c::crc32c(body));
    let (_, body) = sound.ok_or_else(damaged)?;
    let content = match u32::from_le_bytes(*version) {
        1 => ciborium::from_reader(body).ok().and_then(migrate::checkpoint).and_then(|today| today.deserialized().ok()),
        _ => ciborium::from_reader(body).ok(),
    };
    content.ok_or_else(|| unusable(path, "it belongs to another kind of run"))
}

/// Says what is wrong with a checkpoint, and what removing it would do.
pub fn unusable(path: &Path, problem: impl std::fmt::Display) -> Error {
    let has_previous = path.ends_with(FILES[0]) && path.with_file_name(FILES[1]).exists();
    let then = match has_previous {
        true => format!("go on from {}", FILES[1]),
        false if path.ends_with(FINAL) => "go on from the saved weights".into(),
        false => "train from the start".into(),
    };
    Error::in_file(path, format!("{problem}; remove it, and `resume` will {then}"))
}

/// Sets the latest aside, which makes the run finished. The older goes first, so that a kill cannot send the run back.
pub fn retire(folder: &Path) -> Result<()> {
    let [latest, previous] = FILES.map(|name| folder.join(name));
    let retired =
        unless_missing(std::fs::remove_file(previous)).and_then(|()| std::fs::rename(&latest, folder.join(FINAL)));
    retired.map_err(|error| Error::writing(&latest, error))
}

/// The file that a run would be extended from, if it has one.
pub fn latest_or_retired(folder: &Path) -> Option<PathBuf> {
    latest(folder).or(Some(folder.join(FINAL)).filter(|path| path.exists()))
}

/// Undoes [`retire`], unless the run has a later checkpoint.
pub fn restore(folder: &Path) -> Result<()> {
    let path = folder.join(FILES[0]);
    let renamed = if latest(folder).is_some() { Ok(()) } else { std::fs::rename(folder.join(FINAL), &path) };
    unless_missing(renamed).map_err(|error| Error::writing(&path, error))
}

fn unless_missing(result: std::io::Result<()>) -> std::io::Result<()> {
    result.or_else(|error| if error.kind() == ErrorKind::NotFound { Ok(()) } else { Err(error) })
}
