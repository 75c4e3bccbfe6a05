//! The binary and the library, as a user drives them. All the tests are in one binary, which is linked once.

mod cases;
mod commands_and_faults;
mod common;
mod dependable;
mod errors;
mod experiments;
mod fit;
mod fronts;
mod library;
mod limits;
mod one_trainer;
mod outputs;
mod own_robots;
mod paper;
mod residual;
mod simulate;
mod three_dimensions;
mod training;
