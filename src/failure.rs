//! Why a command stopped, which decides its exit code.

use std::io;
use std::path::Path;

use crate::words::{program, shell_word};

pub type Result<T> = std::result::Result<T, Failure>;

#[derive(Debug)]
pub enum Failure {
    /// The user can mend it by changing the command or a file. Exit code 2.
    Input(String),
    /// The work itself failed. Exit code 1.
    Run(String),
    /// A file could not be written, as when the disk is full. Exit code 1.
    Writing(String),
    /// A signal asked for it. Exit code 128 plus the signal's number, as shells expect.
    Stopped { signal: u8, message: String },
    /// Standard output was closed, as by `head`. Not an error.
    ReaderGone,
}

impl Failure {
    /// Something is wrong with a file that was given.
    pub fn in_file(path: &Path, problem: impl std::fmt::Display) -> Self {
        Self::Input(format!("{}: {problem}", path.display()))
    }

    pub fn writing(path: &Path, error: impl std::fmt::Display) -> Self {
        Self::Writing(format!("cannot write {}: {error}", path.display()))
    }

    /// Adds how to go on, if this has left the run or experiment in `folder` unfinished but sound.
    pub fn resumable(self, folder: &Path) -> Self {
        let command = format!("{} resume {}", program(), shell_word(folder));
        match self {
            Self::Writing(problem) => Self::Writing(format!(
                "{problem}\nWhat was saved before is intact. Mend that, then go on with: {command}"
            )),
            Self::Stopped { signal, .. } => {
                Self::Stopped { signal, message: format!("Saved and stopped. Go on with: {command}") }
            }
            other => other,
        }
    }

    pub fn message(self) -> String {
        match self {
            Self::Input(message) | Self::Run(message) | Self::Writing(message) | Self::Stopped { message, .. } => {
                message
            }
            Self::ReaderGone => "standard output was closed".into(),
        }
    }

    pub fn printing(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ReaderGone,
            _ => Self::Run(format!("cannot write to standard output: {error}")),
        }
    }
}

impl From<gaitfront_sim::ModelError> for Failure {
    fn from(error: gaitfront_sim::ModelError) -> Self {
        Self::Input(error.to_string())
    }
}
