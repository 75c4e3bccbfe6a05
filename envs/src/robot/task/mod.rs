//! The task: its settings, and its formulas compiled for one robot.

mod automatic;
pub mod commands;
pub mod compiled;
mod edge;
mod first_conventions;
pub mod formula;
mod ground;
mod in_plane;
mod in_space;
mod interface;
mod limits;
pub(crate) mod mirror;
pub(crate) mod objectives;
mod observations;
mod penalty;
mod randomisation;
mod reward;
mod robust;
mod scenario;
mod servos;
pub mod settings;
mod start;
mod timestep;
mod trunk;
mod unused;
pub mod values;
mod warnings;
