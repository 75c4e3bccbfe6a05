//! From settings and the files that they name to a problem to train.

pub(crate) mod algorithm;
mod build;
pub(crate) mod unused;

pub use build::{DATA, Problem, built_in_task};
