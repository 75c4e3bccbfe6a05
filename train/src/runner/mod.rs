//! The runner, which drives a learner for `train` and `front`, and the loop of `train`.

mod average;
pub(crate) mod closing;
mod driver;
mod pace;
mod prepare;
mod trainer;

pub(crate) use average::MovingAverage;
pub(crate) use driver::Runner;
pub(crate) use prepare::{Prepared, prepare};
pub(crate) use trainer::Trainer;
