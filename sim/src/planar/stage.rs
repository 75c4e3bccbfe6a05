//! The acceleration at one state, with all that was found on the way and that its gradient needs.

use gaitfront_lanes::{Mask, Real};

use super::adjoint::Adjoint;
use super::articulated::{Articulated, Field};
use super::constraints::Constraints;
use super::kinematics::{self, Frame};
use super::pairs::Pairs;
use super::robot::Robot;
use super::{Outcome, State, drag, motors};

pub(super) struct Stage<R: Real> {
    pub frames: Vec<Frame<R>>,
    pub constraints: Constraints<R>,
    pub pairs: Pairs<R>,
    /// The mass matrix plus the stiffness of the active constraints, factorised. While a pair touches, `pairs` has it.
    pub constrained: Articulated<R>,
    pub acceleration: Field<R>,
    /// For Euler's method: the mass matrix plus the timestep times the joint damping, factorised.
    pub damped: Articulated<R>,
    /// What treating damping implicitly adds to the acceleration.
    pub correction: Field<R>,
    pub adjoint: Adjoint<R>,
}

impl<R: Real> Stage<R> {
    pub fn new(robot: &Robot<R>) -> Self {
        let links = robot.links.len();
        Self {
            frames: vec![Frame::world(robot); links],
            constraints: Constraints::new(robot),
            pairs: Pairs::new(robot),
            constrained: Articulated::new(links),
            acceleration: Field::new(links),
            damped: Articulated::new(links),
            correction: Field::new(links),
            adjoint: Adjoint::new(robot),
        }
    }

    /// Finds the acceleration. `active` goes from the rows that last pushed to those that push now.
    #[inline(always)]
    pub fn accelerate(&mut self, robot: &Robot<R>, state: &State<R>, ctrl: &[R], active: &mut [Mask]) -> Outcome {
        self.find_forces(robot, state, ctrl);
        self.constraints.guess_active(active, &self.pairs);
        self.solve_constraints(robot, active)
    }

    /// Finds the acceleration again, given the rows that push, and prepares its gradient.
    #[inline(always)]
    pub fn linearise(&mut self, robot: &Robot<R>, state: &State<R>, ctrl: &[R], active: &[Mask]) {
        self.find_forces(robot, state, ctrl);
        self.solve_active(robot, active);
        self.linearise_constraints(robot, active);
        motors::linearise(robot, state, ctrl, &mut self.adjoint.motors);
    }

    #[inline(always)]
    fn find_forces(&mut self, robot: &Robot<R>, state: &State<R>, ctrl: &[R]) {
        assert_eq!(ctrl.len(), robot.motors.len(), "ctrl needs one value per motor");
        kinematics::update(robot, state, &mut self.frames);
        motors::push(robot, state, ctrl, &mut self.frames);
        if !robot.drags.is_empty() {
            drag::push(&robot.drags, &mut self.frames);
        }
        self.constraints.update(robot, &self.frames);
        if !robot.pairs.is_empty() {
            self.pairs.update(robot, &self.frames);
        }
    }
}
