//! The planar engine: MuJoCo's equations restricted to a plane, with one scenario in each lane.
//!
//! A step finds the acceleration once, or for RK4 four times, and the reverse pass differentiates all of that.
//! docs/physics.md has the equations.

mod adjoint;
mod algebra;
mod articulated;
mod collision;
mod constraints;
mod cotangents;
mod dense;
mod drag;
mod dual;
mod euler;
mod kinematics;
mod link;
pub(crate) mod model;
mod motors;
mod pairs;
mod robot;
mod runge_kutta;
pub(crate) mod simulator;
mod solver;
mod stage;
mod touch;
