//! Ordinary inputs that invite a wrong result with no word. Their files are in tests/data/cases.

mod bare_files;
mod biped;
mod bodies;
mod check;
mod data;
mod exports;
mod fronts;
mod gradients;
mod hardware;
mod heights;
mod legged;
mod limits;
mod mjcf;
mod motor_table;
mod motors;
mod robots;
mod runs;
#[cfg(unix)]
mod sbatch;
mod settings;
mod stored_robots;
mod stride;
mod terrain;
