//! Why the library could not do what it was asked.

use std::fmt::Display;
use std::path::Path;

/// The result of a call to the library.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a call failed. A message names the file, the place and the fix, in the command line's terms.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting or a file is at fault.
    #[error("{0}")]
    Input(String),
    /// The work itself failed.
    #[error("{0}")]
    Run(String),
    /// A file could not be written, as when the disk is full. What was saved before is intact.
    #[error("{0}")]
    Writing(String),
    /// The observer stopped work that has no partial result, such as an evaluation.
    #[error("stopped by the observer")]
    Stopped,
}

impl Error {
    /// Something is wrong with a file that was given.
    #[doc(hidden)]
    pub fn in_file(path: &Path, problem: impl Display) -> Self {
        Self::Input(format!("{}: {problem}", path.display()))
    }

    #[doc(hidden)]
    pub fn writing(path: &Path, error: impl Display) -> Self {
        Self::Writing(format!("cannot write {}: {error}", path.display()))
    }
}

impl From<gaitfront_model::ModelError> for Error {
    fn from(error: gaitfront_model::ModelError) -> Self {
        Self::Input(error.to_string())
    }
}
