//! The differentiable engine for robots in three dimensions: MuJoCo's step, one scenario in each lane.
//!
//! docs/physics.md has the equations. A `stage` finds one acceleration from `kinematics`, `forces`, `collision` and
//! `constraints` with the `solver`; the `integrator` makes a step of those; and the `adjoint` differentiates a stage.

mod adjoint;
mod articulated;
mod collision;
mod cones;
mod constraints;
mod deep_hessian;
mod equalities;
mod forces;
mod hessian;
mod integrator;
mod kinematics;
mod line_search;
mod load;
mod mass;
mod matrix;
mod model;
mod parameters;
mod pattern;
mod positions;
mod simulator;
mod solver;
mod stage;
mod terrains;
mod varied_softness;

pub(crate) use model::Model;
pub(crate) use simulator::SpatialSimulator;
