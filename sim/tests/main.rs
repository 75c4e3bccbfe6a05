//! The engines. All the tests are in one binary, which is linked once.

mod common;
mod contacts;
mod equalities;
mod gradients;
mod ground;
mod motors;
mod mujoco;
mod rapier;
mod reading;
mod refusals;
mod seam;
mod spatial;
mod terrain;
