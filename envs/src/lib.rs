//! Problems for gaitfront's optimiser, each an [`Environment`]: gradients on a fixed sample, and an evaluation on
//! samples that training never sees.

mod environment;
mod error;
mod estimate;
mod random;
pub mod robot;

pub use environment::{Environment, Evaluation, Faults, Metric, Split};
pub use error::SettingError;
pub use estimate::Estimate;
