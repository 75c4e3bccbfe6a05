//! The term evaluator: formulas applied to a group of scenarios, at a state or over a control step, and their derivatives.

use gaitfront_lanes::Real;
use gaitfront_sim::{Cotangent, Simulator, State};

use super::transition::Transition;
use super::world::World;
use crate::robot::task::compiled::CompiledTask;
use crate::robot::task::formula::{Formulas, Input};

/// Scratch space for one set of formulas, which every call is given.
#[derive(Clone)]
pub(crate) struct TermEvaluator<R> {
    values: Vec<R>,
    adjoints: Vec<R>,
}

/// One objective's partial derivatives during the backward pass of a control step, apart from those by the state.
#[derive(Clone)]
pub(crate) struct Partials<R> {
    /// With respect to the positions before the step, other than through the physics.
    pub earlier_qpos: Vec<R>,
    /// With respect to the action, other than through the physics; and the same for the action before it.
    pub action: Vec<R>,
    pub earlier_action: Vec<R>,
    /// With respect to the contact forces of the state that the cotangent has reached.
    pub contact_force: Vec<R>,
    /// With respect to the motors' power over the step, and to their forces at that state if a formula reads those.
    pub power: R,
    pub actuator_force: Vec<R>,
    /// Under latency, with respect to the controls that were in force until the step's own arrived.
    pub previous_ctrl: Vec<R>,
    /// With respect to the actions that are still on their way to the motors, and to the readings that are kept for
    /// later steps. Each has the latest first.
    pub queue: Vec<R>,
    pub history: Vec<R>,
}

/// What is known between two control steps.
#[derive(Clone, Copy)]
pub(crate) struct Situation<'a, R> {
    pub state: &'a State<R>,
    pub last_action: &'a [R],
    pub commands: &'a [R],
    pub steps: R,
}

/// The context of a formula: the engine for motor forces, and the task and each lane's world for the ground.
#[derive(Clone, Copy)]
pub(crate) struct Scene<'a, R: Real> {
    pub task: &'a CompiledTask,
    pub simulator: &'a dyn Simulator<R>,
    pub world: &'a World<R>,
}

impl<R: Real> Scene<'_, R> {
    #[inline(always)]
    fn ground(&self, point: [R; 3]) -> [R; 3] {
        self.task.floor().on_lanes(point, &self.world.terrains)
    }
}

impl<R: Real> Partials<R> {
    pub fn zero(task: &CompiledTask) -> Self {
        let [earlier_qpos, action] = [task.description().qpos0.len(), task.actions()].map(|size| vec![R::zero(); size]);
        Self {
            earlier_qpos,
            earlier_action: action.clone(),
            action,
            contact_force: vec![R::zero(); task.watched.len()],
            power: R::zero(),
            actuator_force: vec![R::zero(); if task.reads_forces { task.description().actuators.len() } else { 0 }],
            previous_ctrl: vec![R::zero(); if task.has_latency() { task.description().actuators.len() } else { 0 }],
            queue: vec![R::zero(); task.queued_actions() * task.actions()],
            history: vec![R::zero(); task.settings.history * task.observed.width],
        }
    }
}

impl<R: Real> TermEvaluator<R> {
    pub fn new(formulas: &Formulas) -> Self {
        Self { values: formulas.scratch(), adjoints: formulas.scratch() }
    }

    /// For formulas that need no control step.
    #[inline(always)]
    pub fn read(
        &mut self,
        formulas: &Formulas,
        scene: Scene<R>,
        Situation { state, last_action, commands, steps }: Situation<R>,
    ) {
        formulas.evaluate(
            &mut self.values,
            |point| scene.ground(point),
            #[inline(always)]
            |input| match input {
                Input::Position(joint) => state.qpos[joint],
                Input::Velocity(joint) => state.qvel[joint],
                Input::ContactForce(geom) => state.contact_force[geom],
                Input::Action(motor) => last_action[motor],
                Input::Command(index) => commands[index],
                Input::Steps => steps,
                Input::Force(motor) => scene.simulator.actuator_force(motor, state, last_action),
                Input::Privileged(index) => scene.world.privileged[index],
                _ => R::zero(),
            },
        );
    }

    #[inline(always)]
    pub fn read_step(&mut self, formulas: &Formulas, scene: Scene<R>, transition: &Transition<R>) {
        let (before, after) = (&transition.states[0], &transition.states[transition.states.len() - 1]);
        let per_second = R::of(1.0 / scene.task.control_period());
        formulas.evaluate(
            &mut self.values,
            |point| scene.ground(point),
            #[inline(always)]
            |input| match input {
                Input::Position(joint) => after.qpos[joint],
                Input::Velocity(joint) => after.qvel[joint],
                Input::ContactForce(geom) => after.contact_force[geom],
                Input::AirTime(geom) => transition.air_times[geom],
                Input::Alive => R::of(1.0).only(transition.healthy),
                Input::Rate(joint) => (after.qpos[joint] - before.qpos[joint]) * per_second,
                Input::Action(motor) => transition.action[motor],
                Input::PreviousAction(motor) => transition.previous_action[motor],
                Input::Force(motor) => scene.simulator.actuator_force(motor, after, &transition.ctrl),
                Input::Power => scene.simulator.power(&transition.states, transition.controls()),
                Input::Command(index) => transition.commands[index],
                Input::Steps => transition.steps,
                Input::Privileged(_) => R::zero(),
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

    /// The value at the last reading of a node that need not be an output.
    #[inline(always)]
    pub fn node_value(&self, node: usize) -> R {
        self.values[node]
    }

    /// Gives such a node a weight in the next [`Self::pull_back`].
    #[inline(always)]
    pub fn weigh_node(&mut self, node: usize, weight: R) {
        self.adjoints[node] += weight;
    }

    /// Adds to `state` and `partials` the derivatives of the weighted sum of the formulas, at the last reading.
    #[inline(always)]
    pub fn pull_back(
        &mut self,
        formulas: &Formulas,
        scene: Scene<R>,
        state: &mut Cotangent<R>,
        partials: &mut Partials<R>,
    ) {
        let per_second = R::of(1.0 / scene.task.control_period());
        formulas.pull_back(
            &self.values,
            &mut self.adjoints,
            |point| scene.ground(point),
            #[inline(always)]
            |input, partial| match input {
                Input::Position(joint) => state.qpos[joint] += partial,
                Input::Velocity(joint) => state.qvel[joint] += partial,
                Input::ContactForce(geom) => partials.contact_force[geom] += partial,
                Input::AirTime(_) | Input::Alive | Input::Command(_) | Input::Steps | Input::Privileged(_) => {}
                Input::Force(motor) => partials.actuator_force[motor] += partial,
                Input::Power => partials.power += partial,
                Input::Rate(joint) => {
                    state.qpos[joint] += partial * per_second;
                    partials.earlier_qpos[joint] -= partial * per_second;
                }
                Input::Action(motor) => partials.action[motor] += partial,
                Input::PreviousAction(motor) => partials.earlier_action[motor] += partial,
            },
        );
    }
}
