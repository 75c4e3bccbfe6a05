//! A task with its robot.

use std::ffi::OsString;

use gaitfront::envs::robot::CompiledTask;
use gaitfront::model::{Description, Mjcf};
use gaitfront::{EngineKind, Error};
use gaitfront_train::config::{Kind, Resolved};
use gaitfront_train::problem::Problem;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};

use crate::error::{invalid, raised};
use crate::observed::detached;

#[pyclass(frozen, module = "gaitfront._native")]
pub struct Task {
    compiled: CompiledTask,
    /// The preference.
    weights: Vec<f64>,
    #[pyo3(get)]
    seed: u64,
}

pub fn engine_named(name: &str) -> PyResult<EngineKind> {
    let names = || EngineKind::ALL.iter().map(|engine| engine.name()).collect::<Vec<_>>().join(", ");
    let found = EngineKind::ALL.iter().copied().find(|engine| engine.name() == name);
    found.ok_or_else(|| invalid(format!("there is no engine `{name}` ({})", names())))
}

/// Where each quaternion begins in `qpos`.
pub fn quaternions(robot: &Description) -> Vec<usize> {
    robot.joints.iter().filter_map(|joint| Some(joint.qposadr + joint.kind.nq().checked_sub(4)?)).collect()
}

impl Task {
    pub fn new(settings: &Resolved) -> Result<Self, Error> {
        let no_robot = || {
            let name = &settings.config.environment;
            Error::Input(format!("{name} has no robot to step; give a robot's task or file, such as cheetah"))
        };
        settings.config.task.as_ref().ok_or_else(no_robot)?;
        let compiled = Problem::using_all(settings)?.bounded_task().ok_or_else(no_robot)?;
        let weights = settings.config.optimiser.shares(compiled.task().objectives.len());
        Ok(Self { compiled, weights, seed: settings.config.seed })
    }

    pub fn with_weights(&self) -> (CompiledTask, &[f64]) {
        (self.compiled.clone(), &self.weights)
    }
}

#[pymethods]
impl Task {
    /// `arguments` are those of `gaitfront train`.
    #[new]
    fn from_arguments(py: Python, arguments: Vec<OsString>) -> PyResult<Self> {
        let settings =
            gaitfront::cli::settings(arguments).and_then(|given| given.layered(Kind::Train)).map_err(raised)?;
        detached(py, || Self::new(&settings))
    }

    #[getter]
    fn notes(&self) -> Vec<String> {
        self.compiled.notes()
    }

    /// What the reward is, if the task does not say.
    #[getter]
    fn reward_note(&self) -> Option<String> {
        let alive = if self.compiled.ends_on_falls() { ", plus 1 for each step without a fall" } else { "" };
        let note = format!(
            "The reward is the objectives in their typical ranges, weighed by {:?}{alive} (task.reward).",
            self.weights
        );
        self.compiled.task().reward.is_empty().then_some(note)
    }

    #[getter]
    fn observation_names(&self) -> Vec<String> {
        self.compiled.observation_names().into()
    }

    #[getter]
    fn actuator_names(&self) -> Vec<String> {
        self.compiled.actuator_names()
    }

    /// The centre of each action's range, and its action scale (half-width).
    #[getter]
    fn action_ranges(&self) -> Vec<(f64, f64)> {
        self.compiled.action_ranges().iter().map(|range| (*range).into()).collect()
    }

    /// What each action is clipped to.
    #[getter]
    fn policy_limits(&self) -> Vec<(f64, f64)> {
        self.compiled.policy_limits().into_iter().map(Into::into).collect()
    }

    /// Each one's name, with its least and its greatest value.
    #[getter]
    fn commands(&self) -> Vec<(String, f64, f64)> {
        self.compiled
            .commands()
            .iter()
            .map(|command| (command.name.clone(), command.range.least, command.range.most))
            .collect()
    }

    #[getter]
    fn control_period(&self) -> f64 {
        self.compiled.control_period()
    }

    #[getter]
    fn episode_steps(&self) -> usize {
        self.compiled.task().episode_steps
    }

    #[getter]
    fn nq(&self) -> usize {
        self.compiled.description().qpos0.len()
    }

    #[getter]
    fn nv(&self) -> usize {
        self.compiled.description().nv()
    }

    #[getter]
    fn quaternions(&self) -> Vec<usize> {
        quaternions(self.compiled.description())
    }

    #[getter]
    fn trunk(&self) -> usize {
        self.compiled.trunk()
    }

    #[getter]
    fn has_uneven_ground(&self) -> bool {
        self.compiled.task().has_uneven_ground()
    }

    /// Each geom's name, and its body.
    #[getter]
    fn geoms(&self) -> Vec<(String, usize)> {
        self.compiled.description().geoms.iter().map(|geom| (geom.name.clone(), geom.body)).collect()
    }

    /// The robot's weight in its scenarios, in newtons.
    #[getter]
    fn weight(&self) -> f64 {
        self.compiled.weight()
    }

    /// The robot as MJCF that MuJoCo loads, with the files that it names.
    #[pyo3(signature = (spare_boxes = 0))]
    fn mjcf<'py>(&self, py: Python<'py>, spare_boxes: usize) -> PyResult<(String, Bound<'py, PyDict>)> {
        let (mut file, files) = Mjcf::standalone(self.compiled.description()).map_err(|error| raised(error.into()))?;
        if spare_boxes > 0 && self.compiled.task().terrain.kinds().any(|(kind, ..)| kind.has_steps()) {
            let with_boxes = file.describe().and_then(|described| file.with_spare_boxes(&described, spare_boxes));
            file = with_boxes.map_err(|error| raised(error.into()))?;
        }
        let assets = PyDict::new(py);
        files.iter().try_for_each(|asset| assets.set_item(&asset.name, PyBytes::new(py, &asset.bytes)))?;
        Ok((file.text().into(), assets))
    }
}
