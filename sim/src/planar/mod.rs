//! The differentiable engine: MuJoCo's equations restricted to a plane, with one scenario in each lane.
//!
//! A step runs four stages, and [`Engine::pull_back`] differentiates all of them. docs/physics.md has the equations.

mod adjoint;
mod algebra;
mod articulated;
mod constraints;
mod kinematics;
mod robot;
mod softness;
mod solver;
mod state;

use gaitfront_lanes::{Mask, Real};

use crate::Model;
use adjoint::Adjoint;
use articulated::{Articulated, Field, Load};
use constraints::Constraints;
use kinematics::Frame;
use robot::Robot;
pub use state::{Cotangent, State};

/// Steps one group of lanes. It holds the robot's constants and scratch space, and allocates nothing once built.
pub struct Engine<R: Real> {
    robot: Robot<R>,
    frames: Vec<Frame<R>>,
    constraints: Constraints<R>,
    /// The mass matrix plus the stiffness of the active constraints, factorised.
    constrained: Articulated<R>,
    acceleration: Field<R>,
    /// The mass matrix plus the timestep times the joint damping, factorised.
    damped: Articulated<R>,
    /// What treating damping implicitly adds to the acceleration.
    correction: Field<R>,
    adjoint: Adjoint<R>,
}

/// What happened in one step.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The lanes whose contact solve reached its iteration limit. Their step and its gradient are inexact.
    pub unconverged: Mask,
    /// The linear solves that the slowest lane needed.
    pub iterations: usize,
}

impl<R: Real> Engine<R> {
    /// An engine for `model`.
    pub fn new(model: &Model) -> Self {
        let robot = Robot::new(model);
        let links = robot.links.len();
        Self {
            frames: vec![Frame::world(&robot); links],
            constraints: Constraints::new(&robot),
            constrained: Articulated::new(links),
            acceleration: Field::new(links),
            damped: Articulated::new(links),
            correction: Field::new(links),
            adjoint: Adjoint::new(&robot),
            robot,
        }
    }

    /// The robot motionless in its rest pose, in every lane.
    pub fn rest_state(&self) -> State<R> {
        State::at_rest(&self.robot)
    }

    /// Advances `state` by one timestep under the controls `ctrl`.
    ///
    /// # Panics
    /// If `state` or `ctrl` has the wrong size for the model.
    pub fn step(&mut self, state: &mut State<R>, ctrl: &[R]) -> Outcome {
        R::compiled(
            #[inline(always)]
            || {
                self.find_forces(state, ctrl);
                self.constraints.guess_active(&mut state.active);
                let outcome = self.solve_constraints(&mut state.active);
                self.solve_damping();
                self.integrate(state);
                outcome
            },
        )
    }

    /// Recomputes the step that took `before` to `after` under `ctrl`, ready for any number of [`Self::pull_back`]s.
    pub fn linearise(&mut self, before: &State<R>, after: &State<R>, ctrl: &[R]) {
        R::compiled(
            #[inline(always)]
            || {
                self.find_forces(before, ctrl);
                self.solve_active(&after.active);
                self.solve_damping();
                self.linearise_constraints(&after.active, ctrl);
            },
        );
    }

    #[inline(always)]
    fn find_forces(&mut self, state: &State<R>, ctrl: &[R]) {
        assert_eq!(ctrl.len(), self.robot.motors.len(), "ctrl needs one value per motor");
        kinematics::update(&self.robot, state, ctrl, &mut self.frames);
        self.constraints.update(&self.robot, &self.frames);
    }

    /// MuJoCo's Euler solves (M + hB) a' = M a, so the correction a' - a solves (M + hB) x = -hB a.
    #[inline(always)]
    fn solve_damping(&mut self) {
        let Self { robot, frames, acceleration, .. } = self;
        self.damped.factorise_and_solve(
            &robot.links,
            frames,
            &mut self.correction,
            #[inline(always)]
            |index| {
                let link = &robot.links[index];
                let step_damping = R::splat(link.step_damping);
                Load {
                    inertia: frames[index].inertia(link),
                    wrench: algebra::Wrench::zero(),
                    joint_inertia: R::splat(link.armature) + step_damping,
                    joint_force: -step_damping * acceleration[index].joint,
                }
            },
        );
    }

    #[inline(always)]
    fn integrate(&self, state: &mut State<R>) {
        let timestep = R::splat(self.robot.timestep);
        for (index, link) in self.robot.links.iter().enumerate().skip(1) {
            let acceleration = self.acceleration[index].joint + self.correction[index].joint;
            let velocity = acceleration.mul_add(timestep * R::splat(link.sign), state.qvel[link.joint]);
            state.qvel[link.joint] = velocity;
            state.qpos[link.joint] = velocity.mul_add(timestep, state.qpos[link.joint]);
        }
    }
}
