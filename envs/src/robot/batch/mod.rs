//! The batched environment: a group of scenarios that steps on actions, on any engine.

pub mod adjoint;
mod balance;
pub mod env;
pub mod episodes;
pub(super) mod evaluator;
pub mod replay;
mod sensors;
pub mod state_dict;
pub mod transition;
pub mod world;
