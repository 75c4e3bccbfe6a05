//! Locking a folder for writing, so that no two processes write one.

use std::fs::{File, TryLockError};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::files;

const LOCK: &str = ".lock";

/// The right to write a folder. The system takes it back however the process ends, so none is ever stale.
pub struct FolderLock {
    pub folder: PathBuf,
    /// Why the folder could not be locked, if it could not.
    pub warning: Option<String>,
    file: File,
}

impl FolderLock {
    /// Takes a folder that holds a run or an experiment.
    pub fn existing(folder: &Path) -> Result<Self> {
        Self::lock(folder, File::try_lock)
    }

    /// The same, once any other process has done with it.
    pub fn when_free(folder: &Path) -> Result<Self> {
        Self::lock(folder, |file| file.lock().map_err(TryLockError::Error))
    }

    /// Takes `out`, or else the first free `runs/NAME-N`. `last_file` is the one whose writing makes the folder a run.
    ///
    /// A process that was killed before that may have left files there. `is_ours` tells them by their path in the folder.
    pub fn new(out: Option<&Path>, name: &str, last_file: &str, is_ours: &dyn Fn(&Path) -> bool) -> Result<Self> {
        let folder = &out.map_or_else(|| new_numbered_folder(name), |folder| Ok(folder.to_owned()))?;
        files::check_parents(&folder.join(LOCK))?;
        std::fs::create_dir_all(folder).map_err(|error| cannot_make(folder, error))?;
        let is_empty = std::fs::read_dir(folder).map_err(|error| cannot_make(folder, error))?.next().is_none();
        let check_free = || match folder.join(last_file).exists() {
            true => Err(Error::in_file(folder, "it already holds a run; choose another --out, or `resume` that one")),
            false => Ok(()),
        };
        check_free()?;
        let is_abandoned = || folder.join(LOCK).is_file() && holds_only(folder, Path::new(""), is_ours);
        if !is_empty && !is_abandoned() {
            return Err(Error::in_file(folder, "it is not empty; give --out a new or empty folder"));
        }
        let lock = Self::existing(folder)?;
        check_free().map(|()| lock)
    }

    fn lock(folder: &Path, lock: fn(&File) -> std::result::Result<(), TryLockError>) -> Result<Self> {
        let path = folder.join(LOCK);
        // Windows locks only a file that is open for reading or writing, and appending is neither.
        let file = File::options().create(true).truncate(false).read(true).write(true).open(&path);
        let file = file.map_err(|error| Error::writing(&path, error))?;
        let warning = match lock(&file) {
            Ok(()) => None,
            Err(TryLockError::WouldBlock) => {
                return Err(Error::in_file(folder, "another process is writing it; wait for that one, or stop it"));
            }
            // Some clusters mount their file systems without locks.
            Err(TryLockError::Error(error)) => {
                Some(format!("Warning: cannot lock {}: {error}. Let no other process write there.", path.display()))
            }
        };
        Ok(Self { folder: folder.into(), warning, file })
    }
}

/// Whether every file below `part` of `folder` is the lock, a draft, or ours.
fn holds_only(folder: &Path, part: &Path, is_ours: &dyn Fn(&Path) -> bool) -> bool {
    let is_allowed = |entry: std::fs::DirEntry| {
        let path = part.join(entry.file_name());
        match entry.file_type() {
            Ok(kind) if kind.is_dir() => holds_only(folder, &path, is_ours),
            Ok(kind) if kind.is_file() => path == Path::new(LOCK) || files::is_draft(&path) || is_ours(&path),
            _ => false,
        }
    };
    std::fs::read_dir(folder.join(part)).is_ok_and(|mut entries| entries.all(|entry| entry.is_ok_and(is_allowed)))
}

fn cannot_make(folder: &Path, error: std::io::Error) -> Error {
    Error::in_file(folder, format!("cannot make a run here: {error}; choose another place with --out"))
}

fn new_numbered_folder(name: &str) -> Result<PathBuf> {
    let runs = Path::new("runs");
    std::fs::create_dir_all(runs).map_err(|error| cannot_make(runs, error))?;
    let mut number = 0;
    loop {
        number += 1;
        let folder = runs.join(format!("{name}-{number}"));
        match std::fs::create_dir(&folder) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
            made => return made.map(|()| folder.clone()).map_err(|error| cannot_make(&folder, error)),
        }
    }
}

/// Closing the file is not enough: a child that another thread is spawning holds a copy of it for a moment.
impl Drop for FolderLock {
    fn drop(&mut self) {
        _ = self.file.unlock();
    }
}
