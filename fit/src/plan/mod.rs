//! What to record for a fit.

mod safety;
mod sweep;

pub use sweep::{Plan, plan};
