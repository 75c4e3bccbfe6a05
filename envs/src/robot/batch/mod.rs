//! The batched environment: a group of scenarios that steps on actions, on any engine.

pub mod adjoint;
mod balance;
mod curriculum;
mod delay;
pub mod env;
pub mod episodes;
pub(super) mod evaluator;
mod levels;
pub mod replay;
mod sensor_errors;
mod sensors;
pub mod state_dict;
pub mod transition;
pub mod world;
