//! The planar engine behind the seam: steps and their gradients, by the model's integrator.

use std::sync::Arc;

use gaitfront_lanes::{Mask, Real};
use gaitfront_model::Variation;

use super::euler;
use super::model::{Integrator, Model};
use super::robot::Robot;
use super::runge_kutta::{self, RungeKutta};
use super::stage::Stage;
use crate::actuators::Actuators;
use crate::seam::{Differentiable, Simulator};
use crate::state::{Cotangent, State};

/// Steps one group of lanes. It holds the robot's constants and scratch space, so a step allocates nothing.
pub(crate) struct PlanarSimulator<R: Real> {
    model: Arc<Model>,
    robot: Robot<R>,
    scheme: Scheme<R>,
    watched: Vec<usize>,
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

    /// Takes one physics step, and returns the lanes whose contact solve did not converge.
    fn step(&mut self, robot: &Robot<R>, before: &State<R>, after: &mut State<R>, ctrl: &[R]) -> Mask {
        match self {
            Self::Euler(stage) => euler::step(robot, stage, before, after, ctrl),
            Self::RungeKutta(scheme) => {
                after.copy_from(before);
                scheme.step(robot, after, ctrl)
            }
        }
    }

    /// Recomputes the step that took `before` to `after` under `ctrl`, ready for any number of [`Self::pull_back`]s.
    fn linearise(&mut self, robot: &Robot<R>, before: &State<R>, after: &State<R>, ctrl: &[R]) {
        match self {
            Self::Euler(stage) => euler::linearise(robot, stage, before, &after.active, ctrl),
            Self::RungeKutta(scheme) => scheme.linearise(robot, before, &after.active, ctrl),
        }
    }

    /// Pulls `cotangent` back through the step last given to [`Self::linearise`], and adds to its `ctrl`.
    fn pull_back(&mut self, robot: &Robot<R>, cotangent: &mut Cotangent<R>) {
        match self {
            Self::Euler(stage) => euler::pull_back(robot, stage, cotangent),
            Self::RungeKutta(scheme) => scheme.pull_back(robot, cotangent),
        }
    }

    /// Includes the contact forces on `geoms`, with these cotangents, in each [`Self::pull_back`] until the next call.
    fn weigh_contact_forces(&mut self, robot: &Robot<R>, geoms: &[usize], cotangents: &[R]) {
        R::compiled(|| self.first_stage().weigh_contact_forces(robot, geoms, cotangents));
    }
}

impl<R: Real> PlanarSimulator<R> {
    pub fn new(model: Arc<Model>) -> Self {
        let robot = Robot::new(&model);
        let scheme = match model.integrator {
            Integrator::RungeKutta => Scheme::RungeKutta(RungeKutta::new(&robot)),
            _ => Scheme::Euler(Box::new(Stage::new(&robot))),
        };
        Self { model, robot, scheme, watched: Vec::new() }
    }
}

impl<R: Real> Simulator<R> for PlanarSimulator<R> {
    fn rest_state(&self) -> State<R> {
        let stages = if matches!(self.scheme, Scheme::Euler(_)) { 1 } else { runge_kutta::STAGES };
        self.robot.rest_state(stages).watching(self.watched.len())
    }

    fn actuators(&self) -> &Actuators<R> {
        &self.robot.motors.actuators
    }

    fn watch(&mut self, geoms: &[usize]) {
        self.watched = geoms.into();
    }

    fn reset(&mut self, lane: usize, _: &State<R>, variation: Option<&Variation>) {
        if let Some(variation) = variation {
            self.robot.take_lane(lane, &self.model.varied(variation));
            self.robot.motors.actuators.vary(lane, variation);
        }
    }

    fn step(&mut self, states: &mut [State<R>], ctrl: &[R], lanes: Mask) -> u64 {
        let Self { robot, scheme, watched, .. } = self;
        let mut unconverged = 0;
        for index in 1..states.len() {
            let (before, after) = states.split_at_mut(index);
            let ctrl = robot.motors.actuators.controls_at(ctrl, index - 1);
            unconverged += (scheme.step(robot, &before[index - 1], &mut after[0], ctrl) & lanes).count() as u64;
        }
        if let ([earlier @ .., before, after], false) = (states, watched.is_empty()) {
            scheme.linearise(robot, before, after, robot.motors.actuators.controls_at(ctrl, earlier.len()));
            R::compiled(|| scheme.first_stage().read_contact_forces(robot, watched, &mut after.contact_force));
        }
        unconverged
    }

    fn differentiable(&mut self) -> Option<&mut dyn Differentiable<R>> {
        Some(self)
    }
}

impl<R: Real> Differentiable<R> for PlanarSimulator<R> {
    fn pull_back(&mut self, states: &[State<R>], ctrl: &[R], cotangents: &mut [Cotangent<R>], mut of_forces: &[R]) {
        let Self { robot, scheme, watched, .. } = self;
        for pair in states.windows(2).rev() {
            scheme.linearise(robot, &pair[0], &pair[1], ctrl);
            if of_forces.is_empty() {
                cotangents.iter_mut().for_each(|cotangent| scheme.pull_back(robot, cotangent));
                continue;
            }
            // The forces are those of the last step.
            for (cotangent, weights) in cotangents.iter_mut().zip(std::mem::take(&mut of_forces).chunks(watched.len()))
            {
                scheme.weigh_contact_forces(robot, watched, weights);
                scheme.pull_back(robot, cotangent);
            }
            scheme.weigh_contact_forces(robot, &[], &[]);
        }
    }
}
