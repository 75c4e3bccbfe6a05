//! The derivatives of one acceleration.
//!
//! At the solution, the imbalance F of inverse dynamics is zero. So the cotangent of any input is that of μ · F, with
//! μ = −H⁻¹ times the acceleration's cotangent, and H the solver's Hessian. That takes one solve and one reverse pass.
//!
//! Moving a whole subtree rigidly changes only its pose relative to its parent's twists and to other geoms. A
//! position's derivative comes from those two, so no frame or inertia needs an adjoint.

mod buffers;
mod constraints;
mod dynamics;
mod equalities;
mod parameters;

pub(super) use buffers::{Adjoint, ParameterPartials, Partials};
