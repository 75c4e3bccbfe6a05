//! System identification: the parameters under which a robot's file follows its logs. docs/fit.md has the method.
//!
//! Use it through the `gaitfront` crate. The items here are shared with the other gaitfront crates, and may change in any
//! release.

mod doubt;
mod error;
mod estimation;
mod fitting;
mod log;
mod noise;
mod parameters;
mod plan;
mod replay;
mod rollout;
mod setup;
mod solver;
mod start;
mod window;
mod written;

pub use error::Error;
pub use estimation::FittedParameter;
pub use fitting::{Outcome, Request, fit};
pub use plan::{Plan, plan};
pub use replay::Trace;
