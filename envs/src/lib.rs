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
#[doc(hidden)]
#[allow(missing_docs)]
pub mod random;
pub mod robot;
mod source;
mod stored;
pub mod synthetic;
#[doc(hidden)]
#[allow(missing_docs)]
pub mod table;

#[doc(hidden)]
pub use deadline::Deadline;
pub use environment::{Diagnostics, Environment, Evaluation, Memory, Metric, Split};
pub use error::{BuildError, SettingError};
#[doc(hidden)]
pub use error::{require, require_within};
pub use estimate::Estimate;
pub use source::Source;
#[doc(hidden)]
pub use source::quoted;
pub use table::{Column, TableFormat};
