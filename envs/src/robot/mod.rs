//! A robot's task (`task`), and the batched environment that steps it on actions (`batch`).
//!
//! A scenario is a seed: it gives a start state, a randomised robot and a sequence of noise.

#[doc(hidden)]
#[allow(missing_docs)]
pub mod automatic;
#[doc(hidden)]
#[allow(missing_docs)]
pub mod batch;
mod batch_step;
mod operation;
mod parameter;
mod task;
mod throughput;
#[doc(hidden)]
pub mod vector;

#[doc(hidden)]
pub use batch::episodes::unit_of;
pub use batch::replay::{ControlStep, PhysicsStep, Pose, Replay};
#[doc(hidden)]
pub use batch_step::{BatchStep, Rows};
pub use gaitfront_sim::EngineKind;
pub use operation::Physics;
#[doc(hidden)]
pub use parameter::Parameter;
pub use task::commands::Command;
pub use task::compiled::CompiledTask;
pub use task::settings::{Motor, Motors, Shape, Start, Task, Total};
pub use task::terrain_choice::TerrainChoice;
pub use task::values::{ActionScale, Interval, Numbers};
#[doc(hidden)]
pub use task::{
    controller::under_given_gains,
    delay::take_delay,
    formula::{GradientCoverage, label, scan_point},
    mirror::{Mirror, Reflection},
    objectives::{Figure, Objective},
    readings::{Linear, Reading, Readings},
    servos::torques,
    values::rounded,
};
#[doc(hidden)]
pub use throughput::random_rollouts;
