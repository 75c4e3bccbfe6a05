//! A control step of many robots and its derivatives, in rows of plain numbers. Tensor libraries' operations wrap this.

use gaitfront_lanes::{Backend, Kernel, Mask, Real};
use gaitfront_model::{Description, ModelError, Variation};
use gaitfront_sim::{Cotangent, EngineKind, Robot, Simulator, State};
use rayon::prelude::*;

use super::batch::env::groups;
use super::parameter::Parameter;

/// The engine gives a joint damping or dry friction as MuJoCo does only if the file has some, however little.
const TRACE: f64 = 1e-20;

/// Holds each row's controls for `frame_skip` physics steps.
#[derive(Clone, Debug)]
pub struct BatchStep {
    robot: Robot,
    /// The same with a [`TRACE`] of both at every joint.
    worn: Robot,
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
    /// Those that take the place of the file's.
    pub parameters: Vec<(Parameter, Vec<f64>)>,
}

impl BatchStep {
    /// # Panics
    /// If `engine` is not differentiable.
    pub fn new(robot: Robot, engine: EngineKind, frame_skip: usize) -> Result<Self, ModelError> {
        assert!(engine.is_differentiable());
        let mut worn = robot.description().clone();
        for joint in &mut worn.joints {
            (joint.damping, joint.frictionloss) = (joint.damping.max(TRACE), joint.frictionloss.max(TRACE));
        }
        robot.check(engine).map(|()| Self { robot, worn: worn.into(), engine, frame_skip })
    }

    /// The robot and its world.
    pub fn description(&self) -> &Description {
        self.robot.description()
    }

    /// The length of a row of states, and of controls.
    pub fn widths(&self) -> [usize; 2] {
        let robot = self.description();
        [robot.qpos0.len() + robot.nv(), robot.actuators.len()]
    }

    /// The states after the step, on the current rayon pool. A robot that blows up spoils its own row alone.
    ///
    /// # Panics
    /// If the rows do not have their [widths](Self::widths).
    pub fn forward(&self, backend: Backend, inputs: &Rows) -> Result<Vec<f64>, ModelError> {
        Ok(backend.run(self.job(inputs, None)?).states)
    }

    /// From derivatives with respect to those states to derivatives with respect to the `inputs`.
    pub fn backward(&self, backend: Backend, inputs: &Rows, of_states: &[f64]) -> Result<Rows, ModelError> {
        Ok(backend.run(self.job(inputs, Some(of_states))?))
    }

    /// Only the spatial engine has derivatives by the parameters. It steps a planar robot as the planar one does.
    fn job<'a>(&'a self, inputs: &'a Rows, of_states: Option<&'a [f64]>) -> Result<Job<'a>, ModelError> {
        let wears = |(parameter, _): &(Parameter, _)| {
            matches!(parameter, Parameter::JointDamping | Parameter::JointFrictionloss)
        };
        let robot = if inputs.parameters.iter().any(wears) { &self.worn } else { &self.robot };
        let engine = match inputs.parameters.is_empty() {
            true => self.engine,
            false => robot.check(EngineKind::Spatial).map(|()| EngineKind::Spatial)?,
        };
        Ok(Job { step: self, robot, engine, inputs, of_states })
    }
}

struct Job<'a> {
    step: &'a BatchStep,
    robot: &'a Robot,
    engine: EngineKind,
    inputs: &'a Rows,
    of_states: Option<&'a [f64]>,
}

impl Kernel for Job<'_> {
    type Output = Rows;

    fn run<R: Real>(self) -> Rows {
        let simulator = || self.robot.simulator::<R>(self.engine).expect("the engine was checked");
        let groups = groups::<R>(self.rows()).into_par_iter();
        let parts: Vec<Rows> =
            groups.map_init(simulator, |physics, group| self.run_group(&mut **physics, group)).collect();
        let parameters = self.inputs.parameters.iter().map(|(parameter, _)| (*parameter, Vec::new())).collect();
        let mut all = Rows { parameters, ..Rows::default() };
        for Rows { states, controls, parameters } in parts {
            all.states.extend(states);
            all.controls.extend(controls);
            all.parameters.iter_mut().zip(parameters).for_each(|((_, all), (_, part))| all.extend(part));
        }
        all
    }
}

impl Job<'_> {
    fn rows(&self) -> usize {
        self.inputs.states.len() / self.step.widths()[0].max(1)
    }

    fn variation(&self, row: usize) -> Variation {
        let robot = self.robot.description();
        let mut variation = robot.variation(|| 1.0, 1.0, || 1.0);
        variation.updates_inverse_weights = true;
        for (parameter, values) in &self.inputs.parameters {
            let width = values.len() / self.rows();
            parameter.vary(robot, &values[row * width..][..width], &mut variation);
        }
        variation
    }

    fn run_group<R: Real>(&self, simulator: &mut dyn Simulator<R>, (first, size): (usize, usize)) -> Rows {
        let (Rows { states, controls, parameters }, [width, motors]) = (self.inputs, self.step.widths());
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
            let variation = (!parameters.is_empty()).then(|| self.variation(first + lane));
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
        let (physics, mut of_parameters) = (simulator.differentiable().expect("the engine was checked"), Vec::new());
        let cotangents = std::slice::from_mut(&mut cotangent);
        if parameters.is_empty() {
            physics.pull_back(&path, &ctrl, cotangents, &[]);
        } else {
            let of = physics.pull_back_variation(&path, &ctrl, cotangents).expect("the spatial engine has these");
            let partials = |parameter: Parameter| store(&[&parameter.partials(self.robot.description(), &of[0])]);
            of_parameters = parameters.iter().map(|(parameter, _)| (*parameter, partials(*parameter))).collect();
        }
        let Cotangent { qpos, qvel, ctrl } = &cotangent;
        Rows { states: store(&[qpos, qvel]), controls: store(&[ctrl]), parameters: of_parameters }
    }
}
