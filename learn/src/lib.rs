//! The learning algorithms, each a [`Learner`]: `shac`, `ppo`, `evolution` and `exact` for a robot's policy, and `descent`
//! for any other [`Environment`](gaitfront_envs::Environment). docs/training.md has the methods.
//!
//! It is shared with the other gaitfront crates, and may change in any release.

mod actor;
mod agent;
mod critic;
mod descent;
mod dial;
mod episodes;
mod evolution;
mod exact;
mod gae;
mod learner;
mod parts;
mod ppo;
mod robot;
mod settings;
mod shac;
mod statistics;
mod sums;
mod task;
#[cfg(test)]
mod testing;
mod training;
mod window;

pub use descent::trainable;
pub use dial::DIAL_NORMALISATION;
pub use learner::{
    CostWeights, DialPosition, Learner, LearnerState, Means, ObjectiveLimit, Progress, Setup, Stats, Trainable,
};
pub use robot::{replay, robot};
pub use settings::NetworkKind;
pub use training::{GradientKind, Training};
