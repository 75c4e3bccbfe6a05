//! A control step of many robots and its derivatives, in rows of plain numbers. Tensor libraries' operations wrap this.

use gaitfront_lanes::{Backend, Kernel, Mask, Real};
use gaitfront_model::{Description, ModelError, Variation};
use gaitfront_sim::{Cotangent, EngineKind, Robot, Simulator, State};
use rayon::prelude::*;

use super::batch::env::groups;

/// Holds each row's controls for `frame_skip` physics steps.
#[derive(Clone, Debug)]
pub struct BatchStep {
    robot: Robot,
    engine: EngineKind,
    frame_skip: usize,
}

/// A step's inputs, or derivatives with respect to them. Each has one row after another.
#[derive(Clone, Debug, Default)]
pub struct Rows {
    /// `qpos`, and then `qvel`.
    pub states: Vec<f64>,
    /// `ctrl`.
    pub controls: Vec<f64>,
    /// A factor on each moving body's mass, one on all friction, and one on each actuator's force. It may be empty.
    pub factors: Vec<f64>,
}

impl BatchStep {
    /// # Panics
    /// If `engine` is not differentiable.
    pub fn new(robot: Robot, engine: EngineKind, frame_skip: usize) -> Result<Self, ModelError> {
        assert!(engine.is_differentiable());
        robot.check(engine).map(|()| Self { robot, engine, frame_skip })
    }

    /// The robot and its world.
    pub fn description(&self) -> &Description {
        self.robot.description()
    }

    /// The length of a row of states, of controls and of factors.
    pub fn widths(&self) -> [usize; 3] {
        let (robot, motors) = (self.description(), self.description().actuators.len());
        [robot.qpos0.len() + robot.nv(), motors, robot.moving_bodies().count() + 1 + motors]
    }

    /// The states after the step, on the current rayon pool. A robot that blows up spoils its own row alone.
    ///
    /// # Panics
    /// If the rows do not have their [widths](Self::widths).
    pub fn forward(&self, backend: Backend, inputs: &Rows) -> Result<Vec<f64>, ModelError> {
        Ok(backend.run(Job { step: self, engine: self.engine_for(inputs)?, inputs, of_states: None }).states)
    }

    /// From derivatives with respect to those states to derivatives with respect to the `inputs`.
    pub fn backward(&self, backend: Backend, inputs: &Rows, of_states: &[f64]) -> Result<Rows, ModelError> {
        Ok(backend.run(Job { step: self, engine: self.engine_for(inputs)?, inputs, of_states: Some(of_states) }))
    }

    /// Only the spatial engine has derivatives by the factors. It steps a planar robot as the planar one does.
    fn engine_for(&self, inputs: &Rows) -> Result<EngineKind, ModelError> {
        match inputs.factors.is_empty() {
            true => Ok(self.engine),
            false => self.robot.check(EngineKind::Spatial).map(|()| EngineKind::Spatial),
        }
    }

    fn variation(&self, factors: &[f64]) -> Variation {
        let (mass, rest) = factors.split_at(self.description().moving_bodies().count());
        let mut variation = self.description().variation(|| 1.0, rest[0], || 1.0);
        (variation.mass, variation.strength, variation.updates_inverse_weights) = (mass.into(), rest[1..].into(), true);
        variation
    }
}

struct Job<'a> {
    step: &'a BatchStep,
    engine: EngineKind,
    inputs: &'a Rows,
    of_states: Option<&'a [f64]>,
}

impl Kernel for Job<'_> {
    type Output = Rows;

    fn run<R: Real>(self) -> Rows {
        let simulator = || self.step.robot.simulator::<R>(self.engine).expect("the engine was checked");
        let groups = groups::<R>(self.inputs.states.len() / self.step.widths()[0].max(1)).into_par_iter();
        let parts: Vec<Rows> =
            groups.map_init(simulator, |physics, group| self.run_group(&mut **physics, group)).collect();
        let mut all = Rows::default();
        for Rows { states, controls, factors } in parts {
            all.states.extend(states);
            all.controls.extend(controls);
            all.factors.extend(factors);
        }
        all
    }
}

impl Job<'_> {
    fn run_group<R: Real>(&self, simulator: &mut dyn Simulator<R>, (first, size): (usize, usize)) -> Rows {
        let (Rows { states, controls, factors }, [width, motors, per_row]) = (self.inputs, self.step.widths());
        let load = |rows: &[f64], width: usize, values: &mut dyn Iterator<Item = &mut R>| {
            for (column, value) in values.enumerate() {
                (0..size).for_each(|lane| value.set(lane, rows[(first + lane) * width + column]));
            }
        };
        let store = |parts: &[&[R]]| {
            (0..size).flat_map(|lane| parts.iter().copied().flatten().map(move |value| value.get(lane))).collect()
        };
        let (mut state, mut ctrl) = (simulator.rest_state(), vec![R::zero(); motors]);
        load(states, width, &mut state.qpos.iter_mut().chain(&mut state.qvel));
        load(controls, motors, &mut ctrl.iter_mut());
        for lane in 0..size {
            let variation = factors.chunks(per_row).nth(first + lane).map(|row| self.step.variation(row));
            simulator.reset(lane, &state, variation.as_ref());
        }
        let mut path = vec![state; self.step.frame_skip + 1];
        simulator.step(&mut path, &ctrl, Mask::first(size));
        let Some(of_states) = self.of_states else {
            let State { qpos, qvel, .. } = &path[self.step.frame_skip];
            return Rows { states: store(&[qpos, qvel]), ..Rows::default() };
        };

        let mut cotangent = Cotangent::zero_for(self.step.description());
        load(of_states, width, &mut cotangent.qpos.iter_mut().chain(&mut cotangent.qvel));
        let (physics, mut of_factors) = (simulator.differentiable().expect("the engine was checked"), Vec::new());
        if factors.is_empty() {
            physics.pull_back(&path, &ctrl, std::slice::from_mut(&mut cotangent), &[]);
        } else {
            let gradient =
                physics.pull_back_variation(&path, &ctrl, &mut cotangent).expect("the spatial engine has these");
            of_factors = store(&[&gradient.mass, &[gradient.friction], &gradient.strength]);
        }
        let Cotangent { qpos, qvel, ctrl } = &cotangent;
        Rows { states: store(&[qpos, qvel]), controls: store(&[ctrl]), factors: of_factors }
    }
}
