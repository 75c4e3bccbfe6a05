//! Windows simulated side by side, one in each lane: their residuals, and the Jacobians of those.

mod group;
mod jacobian;
mod job;
mod model;

pub use group::{Rollout, Shot};
pub use model::Model;
