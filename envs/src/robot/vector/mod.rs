//! A task as a vector environment: many episodes side by side, under actions that the caller chooses.

mod env;
mod group;
mod outcome;

pub use env::VectorEnv;
pub use outcome::{Autoreset, Outcome};
