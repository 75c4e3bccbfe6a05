//! Numbers, vectors, rotations and inertias on lanes.

mod numbers;
mod operators;
mod spatial;
mod vectors;

pub(crate) use numbers::{Constant, Linear, clamp, sign};
pub(crate) use spatial::{Inertia, Spatial, Sym6};
pub(crate) use vectors::{Mat3, Sym3, Vec3};
