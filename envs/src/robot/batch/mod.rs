//! The batched environment: a group of scenarios under a policy, on any engine.

pub mod env;
pub mod episodes;
pub mod evaluator;
pub mod replay;
pub mod statistics;
pub mod transition;
