/// Why the optimiser could not start, or could not take a step.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting or an argument is out of range, or of the wrong size.
    #[error("{name} {requirement}")]
    Invalid {
        /// The setting or argument.
        name: &'static str,
        /// The requirement that the value breaks.
        requirement: String,
    },
    /// A gradient holds a NaN or an infinity, or is so large that a step would. Nothing was changed.
    #[error("the gradient of objective {objective} (counting from 0) is not finite, or too large to step along")]
    NonFiniteGradient {
        /// Which objective.
        objective: usize,
    },
}

pub(crate) fn require(holds: bool, name: &'static str, requirement: impl FnOnce() -> String) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Invalid { name, requirement: requirement() }) }
}

pub(crate) fn require_positive(name: &'static str, value: f64) -> Result<(), Error> {
    require(value > 0.0 && value.is_finite(), name, || format!("must be a positive number, not {value}"))
}

pub(crate) fn require_fraction(name: &'static str, value: f64) -> Result<(), Error> {
    require(value > 0.0 && value < 1.0, name, || format!("must lie strictly between 0 and 1, not {value}"))
}
