use gaitfront_envs::{BuildError, SettingError};
use gaitfront_model::ModelError;

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// Why there is no fit.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A setting is at fault.
    #[error(transparent)]
    Setting(#[from] SettingError),
    /// A file or a flag is at fault. The message names it, and the fix.
    #[error("{0}")]
    Input(String),
    /// The caller asked for it to stop.
    #[error("stopped")]
    Stopped,
}

impl From<ModelError> for Error {
    fn from(error: ModelError) -> Self {
        Self::Input(error.to_string())
    }
}

impl From<BuildError> for Error {
    fn from(error: BuildError) -> Self {
        Self::Input(error.to_string())
    }
}
