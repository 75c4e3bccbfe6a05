//! The task: its settings, and its formulas compiled for one robot.

mod automatic;
pub mod compiled;
pub mod formula;
mod ground;
mod in_plane;
mod in_space;
pub(crate) mod objectives;
mod observations;
pub mod settings;
mod start;
mod trunk;
mod warnings;
