//! The acceleration at one state, with all that was found on the way and that its gradient needs.

use gaitfront_lanes::Real;

use super::algebra::{Sym2, Vec2};
use super::articulated::{Articulated, Field};
use super::constraints::Constraints;
use super::cotangents::Subtree;
use super::drag;
use super::kinematics::{self, Frame};
use super::pairs::Pairs;
use super::robot::Robot;
use crate::actuators::Actuation;
use crate::state::State;

pub(super) struct Stage<R: Real> {
    pub frames: Vec<Frame<R>>,
    pub constraints: Constraints<R>,
    pub pairs: Pairs<R>,
    /// The mass matrix plus the stiffness of the active constraints, factorised. While a pair touches, `pairs` has it.
    pub constrained: Articulated<R>,
    pub acceleration: Field<R>,
    /// For Euler's method: the mass matrix plus the timestep times the joint damping, factorised.
    pub damped: Articulated<R>,
    pub actuations: Vec<Actuation<R>>,
    /// For each link, what the servos that no clamp holds add to its `step_damping`.
    pub servo_damping: Vec<R>,
    /// What treating damping implicitly adds to the acceleration.
    pub correction: Field<R>,
    pub adjoint: Adjoint<R>,
}

impl<R: Real> Stage<R> {
    pub fn new(robot: &Robot<R>) -> Self {
        let links = robot.links.len();
        Self {
            frames: vec![Frame::world(robot.gravity); links],
            constraints: Constraints::new(robot),
            pairs: Pairs::new(robot),
            constrained: Articulated::new(links),
            acceleration: Field::new(links),
            damped: Articulated::new(links),
            actuations: robot.motors.actuators.idle(),
            servo_damping: vec![R::zero(); links],
            correction: Field::new(links),
            adjoint: Adjoint::new(robot),
        }
    }

    /// Kinematics, smooth forces and collision detection: all that comes before the constraint solve.
    #[inline(always)]
    pub fn find_forces(&mut self, robot: &Robot<R>, state: &State<R>, ctrl: &[R]) {
        kinematics::update(&robot.links, state, &mut self.frames);
        robot.motors.apply(state, ctrl, &mut self.frames, &mut self.actuations, &mut self.servo_damping);
        if !robot.drags.is_empty() {
            drag::apply(&robot.drags, &mut self.frames);
        }
        self.constraints.update(robot, &self.frames);
        if !robot.pairs.is_empty() {
            self.pairs.update(robot, &self.frames);
        }
    }
}

/// The multipliers of the adjoint, and the linearised constraints that every cotangent shares.
pub(super) struct Adjoint<R> {
    pub lambda: Field<R>,
    pub mu: Field<R>,
    pub subtrees: Vec<Subtree<R>>,
    pub contacts: Vec<LinearContact<R>>,
    pub limits: Vec<LinearLimit<R>>,
    /// For each floor contact and then each pair's, the cotangent of its normal force. Empty if all are zero.
    pub force_weights: Vec<R>,
    /// For each link, what those add to the right-hand side of λ.
    pub force_sources: Vec<R>,
}

/// A floor contact's force, and its derivatives.
#[derive(Clone, Copy)]
pub(super) struct LinearContact<R> {
    pub stiffness: Sym2<R>,
    pub force: Vec2<R>,
    /// The derivative of the force with respect to depth, with the contact point held.
    pub force_per_depth: Vec2<R>,
    /// The force changes by `stiffness` times this, times the perpendicular of a change in the arm.
    pub turning: R,
}

/// The derivatives of a limit's force.
#[derive(Clone, Copy)]
pub(super) struct LinearLimit<R> {
    pub per_position: R,
    pub per_rate: R,
}

impl<R: Real> Adjoint<R> {
    pub fn new(robot: &Robot<R>) -> Self {
        let links = robot.links.len();
        Self {
            lambda: Field::new(links),
            mu: Field::new(links),
            subtrees: vec![Subtree::zero(); links],
            contacts: Vec::with_capacity(robot.spheres.len()),
            limits: Vec::with_capacity(robot.limits.len()),
            force_weights: Vec::new(),
            force_sources: vec![R::zero(); links],
        }
    }
}
