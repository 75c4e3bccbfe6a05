//! The readers of robot files. All the tests are in one binary, which is linked once.

mod anatomy;
mod assets;
mod common;
mod mujoco;
mod urdf;
