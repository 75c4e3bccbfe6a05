//! One physics step and its gradient, by the model's integrator.

use gaitfront_lanes::Real;

use super::euler;
use super::model::{Integrator, Model};
use super::robot::Robot;
use super::runge_kutta::{self, RungeKutta};
use super::solver::Outcome;
use super::stage::Stage;
use crate::actuators::Actuators;
use crate::state::{Cotangent, State};

/// Steps one group of lanes. It holds the robot's constants and scratch space, and allocates nothing once built.
pub struct Engine<R: Real> {
    robot: Robot<R>,
    scheme: Scheme<R>,
    /// Where an Euler step that is taken in place keeps its start.
    before: State<R>,
}

enum Scheme<R: Real> {
    Euler(Box<Stage<R>>),
    RungeKutta(RungeKutta<R>),
}

impl<R: Real> Scheme<R> {
    fn first_stage(&mut self) -> &mut Stage<R> {
        match self {
            Self::Euler(stage) => stage,
            Self::RungeKutta(scheme) => &mut scheme.stages[0],
        }
    }
}

impl<R: Real> Engine<R> {
    /// An engine for `model`.
    pub fn new(model: &Model) -> Self {
        let robot = Robot::new(model);
        let scheme = match model.integrator {
            Integrator::RungeKutta => Scheme::RungeKutta(RungeKutta::new(&robot)),
            _ => Scheme::Euler(Box::new(Stage::new(&robot))),
        };
        Self { before: robot.rest_state(1), robot, scheme }
    }

    /// Gives one lane the masses, friction and motors of `varied`, which [`Model::varied`] made from this engine's model.
    pub fn vary(&mut self, lane: usize, varied: &Model) {
        self.robot.take_lane(lane, varied);
    }

    pub(super) fn actuators(&self) -> &Actuators<R> {
        &self.robot.motors.actuators
    }

    /// The robot motionless in its rest pose, in every lane.
    pub fn rest_state(&self) -> State<R> {
        let stages = if matches!(self.scheme, Scheme::Euler(_)) { 1 } else { runge_kutta::STAGES };
        self.robot.rest_state(stages)
    }

    /// Advances `state` by one timestep under the controls `ctrl`.
    ///
    /// # Panics
    /// If `state` or `ctrl` has the wrong size for the model.
    pub fn step(&mut self, state: &mut State<R>, ctrl: &[R]) -> Outcome {
        match &mut self.scheme {
            Scheme::Euler(stage) => {
                self.before.copy_from(state);
                euler::step(&self.robot, stage, &self.before, state, ctrl)
            }
            Scheme::RungeKutta(scheme) => scheme.step(&self.robot, state, ctrl),
        }
    }

    /// The same, into a state of its own. An Euler step is short enough for a copy to count, and needs none.
    pub(super) fn step_into(&mut self, before: &State<R>, after: &mut State<R>, ctrl: &[R]) -> Outcome {
        match &mut self.scheme {
            Scheme::Euler(stage) => euler::step(&self.robot, stage, before, after, ctrl),
            Scheme::RungeKutta(scheme) => {
                after.copy_from(before);
                scheme.step(&self.robot, after, ctrl)
            }
        }
    }

    /// Recomputes the step that took `before` to `after` under `ctrl`, ready for any number of [`Self::pull_back`]s.
    pub fn linearise(&mut self, before: &State<R>, after: &State<R>, ctrl: &[R]) {
        match &mut self.scheme {
            Scheme::Euler(stage) => euler::linearise(&self.robot, stage, before, &after.active, ctrl),
            Scheme::RungeKutta(scheme) => scheme.linearise(&self.robot, before, &after.active, ctrl),
        }
    }

    /// Pulls `cotangent` back through the step last given to [`Self::linearise`].
    ///
    /// Its `qpos` and `qvel` go from derivatives with respect to the state after the step to those with respect to
    /// the state before. Derivatives with respect to the controls are added to its `ctrl`.
    pub fn pull_back(&mut self, cotangent: &mut Cotangent<R>) {
        match &mut self.scheme {
            Scheme::Euler(stage) => euler::pull_back(&self.robot, stage, cotangent),
            Scheme::RungeKutta(scheme) => scheme.pull_back(&self.robot, cotangent),
        }
    }

    /// The normal force on each of `geoms` at the start of the step last given to [`Self::linearise`].
    pub(super) fn read_contact_forces(&mut self, geoms: &[usize], forces: &mut [R]) {
        R::compiled(|| self.scheme.first_stage().read_contact_forces(&self.robot, geoms, forces));
    }

    /// Adds those forces, with these cotangents, to each [`Self::pull_back`] until the next call.
    pub(super) fn weigh_contact_forces(&mut self, geoms: &[usize], cotangents: &[R]) {
        R::compiled(|| self.scheme.first_stage().weigh_contact_forces(&self.robot, geoms, cotangents));
    }
}

impl<R: Real> Cotangent<R> {
    /// All zeros, sized for `model`.
    pub fn zero(model: &Model) -> Self {
        Self::zero_for(&model.description)
    }
}
