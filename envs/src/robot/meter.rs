//! Formulas applied to a group of scenarios: their values at a state or over a control step, and their derivatives.

use gaitfront_lanes::Real;
use gaitfront_sim::planar::{Cotangent, State};

use super::course::Course;
use super::formula::{Formulas, Input};
use super::runner::Record;

/// Scratch space for one set of formulas, which every call is given.
#[derive(Clone)]
pub(super) struct Meter<R> {
    values: Vec<R>,
    adjoints: Vec<R>,
}

/// The derivatives of one objective while a control step is being undone.
#[derive(Clone)]
pub(super) struct Slopes<R> {
    pub state: Cotangent<R>,
    /// With respect to the positions before the step, other than through the physics.
    pub earlier_qpos: Vec<R>,
    /// With respect to the action, other than through the physics; and the same for the action before it.
    pub action: Vec<R>,
    pub earlier_action: Vec<R>,
}

impl<R: Real> Slopes<R> {
    pub fn zero(course: &Course) -> Self {
        let [earlier_qpos, action] = [course.model.joints().len(), course.actions()].map(|size| vec![R::zero(); size]);
        Self { state: Cotangent::zero(&course.model), earlier_qpos, earlier_action: action.clone(), action }
    }
}

impl<R: Real> Meter<R> {
    pub fn new(formulas: &Formulas) -> Self {
        Self { values: formulas.scratch(), adjoints: formulas.scratch() }
    }

    /// For formulas that need no more than a state.
    #[inline(always)]
    pub fn read_state(&mut self, formulas: &Formulas, state: &State<R>) {
        formulas.evaluate(
            &mut self.values,
            #[inline(always)]
            |input| match input {
                Input::Position(joint) => state.qpos[joint],
                Input::Velocity(joint) => state.qvel[joint],
                _ => R::zero(),
            },
        );
    }

    #[inline(always)]
    pub fn read_step(&mut self, formulas: &Formulas, course: &Course, record: &Record<R>) {
        let (before, after) = (&record.states[0], &record.states[record.states.len() - 1]);
        let per_second = R::of(1.0 / course.control_period());
        formulas.evaluate(
            &mut self.values,
            #[inline(always)]
            |input| match input {
                Input::Position(joint) => after.qpos[joint],
                Input::Velocity(joint) => after.qvel[joint],
                Input::Alive => R::of(1.0).only(record.healthy),
                Input::Rate(joint) => (after.qpos[joint] - before.qpos[joint]) * per_second,
                Input::Action(motor) => record.action[motor],
                Input::PreviousAction(motor) => record.previous_action[motor],
            },
        );
    }

    /// One formula's value at the last reading.
    #[inline(always)]
    pub fn value(&self, formulas: &Formulas, output: usize) -> R {
        self.values[formulas.outputs[output]]
    }

    #[inline(always)]
    pub fn copy_out(&self, formulas: &Formulas, outputs: &mut [R]) {
        for (output, node) in outputs.iter_mut().zip(&formulas.outputs) {
            *output = self.values[*node];
        }
    }

    /// Gives one formula a weight in the next [`Self::pull_back`].
    #[inline(always)]
    pub fn weigh(&mut self, formulas: &Formulas, output: usize, weight: R) {
        self.adjoints[formulas.outputs[output]] += weight;
    }

    /// Adds to `slopes` the derivatives of the weighted sum of the formulas, at the last reading.
    #[inline(always)]
    pub fn pull_back(&mut self, formulas: &Formulas, course: &Course, slopes: &mut Slopes<R>) {
        let per_second = R::of(1.0 / course.control_period());
        formulas.pull_back(
            &self.values,
            &mut self.adjoints,
            #[inline(always)]
            |input, slope| match input {
                Input::Position(joint) => slopes.state.qpos[joint] += slope,
                Input::Velocity(joint) => slopes.state.qvel[joint] += slope,
                Input::Alive => {}
                Input::Rate(joint) => {
                    slopes.state.qpos[joint] += slope * per_second;
                    slopes.earlier_qpos[joint] -= slope * per_second;
                }
                Input::Action(motor) => slopes.action[motor] += slope,
                Input::PreviousAction(motor) => slopes.earlier_action[motor] += slope,
            },
        );
    }
}
