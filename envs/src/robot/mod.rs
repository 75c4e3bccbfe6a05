//! A robot's task, as a problem in the weights of its policy.
//!
//! It has three parts: the task (`task`), the batched environment that plays it (`batch`), and the gradient estimators
//! (`gradient`). A scenario is a seed: it gives a start state and a sequence of action noise. docs/training.md has the
//! method.

mod actor;
mod automatic;
mod batch;
mod batch_step;
mod derived;
mod gradient;
mod operation;
mod problem;
mod state_dict;
mod task;
mod throughput;
mod training;
#[doc(hidden)]
pub mod vector;

#[doc(hidden)]
pub use batch::episodes::unit_of;
pub use batch::replay::{ControlStep, Pose, Replay};
#[doc(hidden)]
pub use batch_step::{BatchStep, Rows};
pub use gaitfront_sim::EngineKind;
pub use operation::Physics;
pub use problem::{environment, environment_with};
pub use task::commands::Command;
pub use task::compiled::CompiledTask;
#[doc(hidden)]
pub use task::formula::Slope;
pub use task::settings::{Shape, Start, Task, Total};
pub use task::values::{Interval, Numbers};
#[doc(hidden)]
pub use throughput::random_rollouts;
pub use throughput::random_stepping;
pub use training::{GradientKind, NetworkKind, Training};

/// The first release's name for [`CompiledTask`].
#[deprecated(note = "renamed to `CompiledTask`")]
pub type Course = CompiledTask;
