//! An experiment: every method on every case with every seed, summed up in tables.

mod layout;
mod outcome;
mod plan;
mod results;
mod runs;
mod sbatch;
mod section;
pub mod slurm;
mod tables;

pub use plan::{FigurePlan, Overrides, Plan};
pub use results::Results;
pub use runs::{Experiment, Tables};
pub use sbatch::Sbatch;
