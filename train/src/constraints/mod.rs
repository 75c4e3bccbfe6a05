//! The limits that a run has to meet, how far a solution is from them, and their Lagrange multipliers.

pub(crate) mod falls;
mod limit;
mod multipliers;
mod violation;

pub(crate) use limit::work_out_bounds;
pub use limit::{Limit, LimitScore};
pub(crate) use multipliers::Lagrangian;
pub(crate) use violation::Constraints;
