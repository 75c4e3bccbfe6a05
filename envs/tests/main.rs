//! The tests of the problems that have no robot, in one binary.

mod common;
mod data_files;
mod problems;
