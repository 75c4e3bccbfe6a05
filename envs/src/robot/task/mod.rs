//! The task: its settings, and its formulas compiled for one robot.

mod automatic;
pub mod compiled;
pub mod formula;
pub mod settings;
