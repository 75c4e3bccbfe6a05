//! Why a command stopped, which decides its exit code.

use std::path::Path;

use gaitfront::Error;
use gaitfront::model::ModelError;

pub type Result<T> = std::result::Result<T, Failure>;

#[derive(Debug)]
pub enum Failure {
    /// Exit code 2 if the input is at fault, and otherwise 1.
    Error(Error),
    /// A signal asked for it. Exit code 128 plus the signal's number, as shells expect.
    Stopped { signal: u8, message: String },
    /// `check` has said why the policy fails. Exit code 1.
    CheckFailed,
    /// Standard output was closed, as by `head`. Not an error.
    ReaderGone,
}

impl Failure {
    pub fn input(problem: impl Into<String>) -> Self {
        Error::Input(problem.into()).into()
    }

    pub fn in_file(path: &Path, problem: &str) -> Self {
        Error::in_file(path, problem).into()
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

impl From<ModelError> for Failure {
    fn from(error: ModelError) -> Self {
        Self::Error(error.into())
    }
}
