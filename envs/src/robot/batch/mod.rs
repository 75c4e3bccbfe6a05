//! The batched environment: a group of scenarios under a policy, on any engine.

mod balance;
pub mod env;
pub mod episodes;
pub mod evaluator;
pub mod replay;
mod sensors;
pub mod statistics;
pub mod transition;
pub mod world;
