use std::fmt;

/// Why a robot file cannot be read, or an engine cannot simulate it.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ModelError {
    /// The file is not valid MJCF.
    #[error("{place}: {problem}")]
    Invalid {
        /// Where the error is.
        place: Place,
        /// What is wrong, and how to mend it.
        problem: String,
    },
    /// The file asks for physics that gaitfront does not model.
    #[error("{place}: {feature} is not supported; {advice}")]
    Unsupported {
        /// Where it is asked for.
        place: Place,
        /// The element or attribute, by name.
        feature: String,
        /// What to do instead.
        advice: String,
    },
}

pub(crate) type Result<T> = std::result::Result<T, ModelError>;

/// A position in a file, shown as `file:line:column`.
#[derive(Clone, Debug)]
pub struct Place {
    pub(crate) file: String,
    pub(crate) position: roxmltree::TextPos,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.position)
    }
}
