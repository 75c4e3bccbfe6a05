//! Problems for gaitfront's optimiser, each an [`Environment`]: gradients on a fixed sample, and an evaluation on
//! samples that training never sees.

mod deadline;
mod dense;
mod environment;
mod error;
mod estimate;
#[doc(hidden)]
pub mod interrupt;
pub mod logistic;
mod points;
pub mod portfolio;
pub mod qm9;
mod random;
pub mod robot;
mod source;
mod stored;
pub mod synthetic;
mod table;

#[doc(hidden)]
pub use deadline::Deadline;
#[doc(hidden)]
pub use environment::Bounded;
pub use environment::{Environment, Evaluation, Faults, Memory, Metric, Split};
pub use error::{BuildError, SettingError};
pub use estimate::Estimate;
pub use source::Source;
pub use table::{Column, TableFormat};
