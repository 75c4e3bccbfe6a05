//! Why a command stopped, which decides its exit code.

use std::io;
use std::path::Path;

pub type Result<T> = std::result::Result<T, Failure>;

#[derive(Debug)]
pub enum Failure {
    /// The user can mend it by changing the command or a file. Exit code 2.
    Input(String),
    /// The work itself failed. Exit code 1.
    Run(String),
    /// Standard output was closed, as by `head`. Not an error.
    ReaderGone,
}

impl Failure {
    /// Something is wrong with a file that was given.
    pub fn in_file(path: &Path, problem: impl std::fmt::Display) -> Self {
        Self::Input(format!("{}: {problem}", path.display()))
    }

    pub fn writing(path: &Path, error: impl std::fmt::Display) -> Self {
        Self::Run(format!("cannot write {}: {error}", path.display()))
    }

    pub fn message(self) -> String {
        match self {
            Self::Input(message) | Self::Run(message) => message,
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
