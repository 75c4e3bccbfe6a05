//! A vector environment, in flat arrays.

use gaitfront::envs::robot::vector::{self, Autoreset, Outcome};
use gaitfront::sim::Robot;
use gaitfront_train::machine;
use numpy::{IntoPyArray, PyArray2, PyArrayMethods, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::array::flat;
use crate::error::{invalid, raised};
use crate::outside::{Exception, OutsideEngine};
use crate::pool::{Pool, cores};
use crate::task::Task;

#[pyclass(module = "gaitfront._native")]
pub struct VectorEnv {
    env: vector::VectorEnv,
    /// The threads besides the caller's.
    helpers: Pool,
    exception: Exception,
}

type Table<'py, T> = Bound<'py, PyArray2<T>>;
/// The observations, the final ones, the rewards, the objectives and the terms, each with a row for each environment;
/// and a row each for terminated, truncated, fallen, diverged and stepped.
type Step<'py> = ([Table<'py, f32>; 5], Table<'py, bool>);

impl VectorEnv {
    fn table<'py, T: numpy::Element>(&self, py: Python<'py>, values: Vec<T>) -> PyResult<Table<'py, T>> {
        let width = values.len() / self.env.count();
        values.into_pyarray(py).reshape([self.env.count(), width])
    }

    fn observations<'py>(&self, py: Python<'py>, outcome: Outcome) -> PyResult<Table<'py, f32>> {
        self.exception.check().and_then(|()| self.table(py, outcome.observations))
    }

    /// A copy, as other threads may write to `array` while the interpreter's lock is released.
    fn rows<T: numpy::Element + Copy + Into<f64>>(
        &self,
        name: &str,
        array: &PyReadonlyArray2<T>,
        width: usize,
    ) -> PyResult<Vec<T>> {
        if array.shape() != [self.env.count(), width] {
            let (count, given) = (self.env.count(), array.shape());
            return Err(invalid(format!(
                "{name} must have the shape ({count}, {width}), not ({}, {})",
                given[0], given[1]
            )));
        }
        let values = flat(array)?;
        match values.iter().position(|value| !(*value).into().is_finite()) {
            Some(at) => Err(invalid(format!(
                "{name}[{}, {}] is {}; give finite numbers",
                at / width,
                at % width,
                values[at].into()
            ))),
            None => Ok(values),
        }
    }
}

#[pymethods]
impl VectorEnv {
    #[new]
    fn new(task: &Task, count: usize, autoreset: &str, threads: Option<usize>) -> PyResult<Self> {
        let autoreset = match autoreset {
            "NextStep" => Autoreset::NextStep,
            "SameStep" => Autoreset::SameStep,
            _ => Autoreset::Disabled,
        };
        let env =
            vector::VectorEnv::new(task.with_weights(), count.max(1), autoreset, machine::backend().map_err(raised)?);
        let helpers = Pool::new(threads.unwrap_or_else(cores).saturating_sub(1));
        Ok(Self { env: env.map_err(invalid)?, helpers, exception: Exception::default() })
    }

    /// One environment that plays the held-out scenarios on `engine`.
    #[staticmethod]
    fn held_out(task: &Task, engine: Py<PyAny>) -> PyResult<Self> {
        let ((task, weights), exception) = (task.with_weights(), Exception::default());
        let robot = Robot::from(task.description().clone());
        let native = robot.fastest_engine().and_then(|kind| robot.simulator(kind)).map_err(invalid)?;
        let env = vector::VectorEnv::held_out(
            (task, weights),
            Box::new(OutsideEngine::new(engine, native, exception.clone())),
        );
        Ok(Self { env: env.map_err(invalid)?, helpers: Pool::new(0), exception })
    }

    #[getter]
    fn objective_names(&self) -> Vec<&str> {
        self.env.objective_names().into_iter().map(|name| gaitfront_train::text::own_sense(name).0).collect()
    }

    #[getter]
    fn term_names(&self) -> Vec<&str> {
        self.env.term_names()
    }

    fn reset<'py>(&mut self, py: Python<'py>, chosen: Vec<bool>, seeds: Vec<Option<u64>>) -> PyResult<Table<'py, f32>> {
        if [chosen.len(), seeds.len()] != [self.env.count(); 2] {
            return Err(invalid(format!(
                "give one seed and one entry of the mask for each of the {} environments",
                self.env.count()
            )));
        }
        let outcome = py.detach(|| self.env.reset(&chosen, &seeds));
        self.observations(py, outcome)
    }

    fn step<'py>(&mut self, py: Python<'py>, actions: PyReadonlyArray2<f32>) -> PyResult<Step<'py>> {
        let actions = self.rows("actions", &actions, self.env.task().action_ranges().len())?;
        if self.env.needs_reset() {
            return Err(PyRuntimeError::new_err("an episode has ended and autoreset is disabled; call reset() first"));
        }
        let helpers = self.helpers.get()?;
        let outcome = py.detach(|| self.env.step(&actions, helpers.as_deref()));
        self.exception.check()?;
        let flags = [outcome.terminated, outcome.truncated, outcome.fallen, outcome.diverged, outcome.stepped].concat();
        let table = |values| self.table(py, values);
        Ok((
            [
                table(outcome.observations)?,
                table(outcome.final_observations)?,
                table(outcome.rewards)?,
                table(outcome.objectives)?,
                table(outcome.terms)?,
            ],
            flags.into_pyarray(py).reshape([5, self.env.count()])?,
        ))
    }

    /// Each environment's `qpos`, and then its `qvel`.
    fn state<'py>(&self, py: Python<'py>) -> PyResult<Table<'py, f64>> {
        self.table(py, self.env.state())
    }

    fn set_state<'py>(&mut self, py: Python<'py>, state: PyReadonlyArray2<f64>) -> PyResult<Table<'py, f32>> {
        let robot = self.env.task().description();
        let rows = self.rows("the state", &state, robot.qpos0.len() + robot.nv())?;
        let outcome = self.env.set_state(&rows);
        self.observations(py, outcome)
    }

    fn hold_commands(&mut self, commands: Option<PyReadonlyArray2<f64>>) -> PyResult<()> {
        let rows = commands.map(|array| self.rows("commands", &array, self.env.task().commands().len())).transpose()?;
        self.env.hold_commands(&rows.unwrap_or_default());
        Ok(())
    }
}
