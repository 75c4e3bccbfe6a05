//! The differentiable step, in rows of `f64`.

use std::path::PathBuf;
use std::sync::Mutex;

use gaitfront::envs::robot::{BatchStep, Parameter, Rows};
use gaitfront::lanes::Backend;
use gaitfront::model::ModelError;
use gaitfront_train::machine;
use gaitfront_train::robot_file::read_robot;
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::array::flat;
use crate::error::{invalid, raised};
use crate::pool::{Pool, cores};
use crate::task::{engine_named, quaternions};

#[pyclass(frozen, module = "gaitfront._native")]
pub struct Stepper {
    step: BatchStep,
    pool: Mutex<Pool>,
    #[pyo3(get)]
    engine: &'static str,
    #[pyo3(get)]
    notes: Vec<String>,
}

type Flat<'py> = Bound<'py, PyArray1<f64>>;
/// The states, the controls, and then each parameter that is named.
type Inputs<'py> = (Vec<PyReadonlyArray2<'py, f64>>, Vec<String>);

impl Stepper {
    /// Does `work` on the pool, in double precision or on lanes of single.
    fn run<T: Send>(
        &self,
        py: Python,
        (arrays, names): &Inputs,
        is_double: bool,
        work: impl FnOnce(Backend, &Rows) -> Result<T, ModelError> + Send,
    ) -> PyResult<T> {
        let named = |name: &String| Some(Parameter::ALL.iter().find(|(known, _)| known == name)?.1);
        let parameters: Vec<_> = names.iter().filter_map(named).collect();
        let mut widths = self.step.widths().to_vec();
        widths.extend(parameters.iter().map(|parameter| parameter.of(self.step.description()).len()));
        let fits = |(array, width): (&PyReadonlyArray2<f64>, &usize)| array.shape() == [arrays[0].shape()[0], *width];
        if arrays.len() != widths.len() || !arrays.iter().zip(&widths).all(fits) {
            return Err(invalid(format!("this robot needs rows of {widths:?} numbers")));
        }
        let values = arrays[2..].iter().map(flat).collect::<PyResult<Vec<_>>>()?;
        let parameters = parameters.into_iter().zip(values).collect();
        let rows = Rows { states: flat(&arrays[0])?, controls: flat(&arrays[1])?, parameters };
        let backend = if is_double { Backend::F64 } else { machine::backend().map_err(raised)? };
        let pool = self.pool.lock().map_err(invalid)?.get()?.ok_or_else(|| invalid("threads must be at least 1"))?;
        py.detach(|| pool.install(|| work(backend, &rows))).map_err(invalid)
    }
}

#[pymethods]
impl Stepper {
    #[new]
    fn new(robot: PathBuf, frame_skip: usize, engine: Option<&str>, threads: Option<usize>) -> PyResult<Self> {
        let robot = read_robot(&robot).map_err(raised)?;
        let engine = engine.map_or_else(|| robot.fastest_engine().map_err(invalid), engine_named)?;
        if !engine.is_differentiable() {
            return Err(invalid(format!("{} cannot be differentiated; use planar or spatial", engine.name())));
        }
        Ok(Self {
            notes: robot.description().assumed.clone(),
            step: BatchStep::new(robot, engine, frame_skip).map_err(invalid)?,
            pool: Pool::new(threads.unwrap_or_else(cores)).into(),
            engine: engine.name(),
        })
    }

    #[getter]
    fn timestep(&self) -> f64 {
        self.step.description().options.timestep
    }

    #[getter]
    fn qpos0(&self) -> Vec<f64> {
        self.step.description().qpos0.clone()
    }

    #[getter]
    fn nv(&self) -> usize {
        self.step.description().nv()
    }

    #[getter]
    fn quaternions(&self) -> Vec<usize> {
        quaternions(self.step.description())
    }

    /// Each joint's name, and its first entries in `qpos` and `qvel`.
    #[getter]
    fn joints(&self) -> Vec<(String, usize, usize)> {
        self.step.description().joints.iter().map(|joint| (joint.name.clone(), joint.qposadr, joint.dofadr)).collect()
    }

    /// Each actuator's name, and the range of its control.
    #[getter]
    fn actuators(&self) -> Vec<(String, [f64; 2])> {
        let (actuators, unlimited) = (&self.step.description().actuators, [f64::NEG_INFINITY, f64::INFINITY]);
        actuators.iter().map(|actuator| (actuator.name.clone(), actuator.ctrlrange.unwrap_or(unlimited))).collect()
    }

    /// Each body's name, and whether it moves.
    #[getter]
    fn bodies(&self) -> Vec<(String, bool)> {
        self.step.description().bodies.iter().map(|body| (body.name.clone(), body.weld > 0)).collect()
    }

    /// Each parameter's name, and its values in the file.
    #[getter]
    fn parameters(&self) -> Vec<(&str, Vec<f64>)> {
        Parameter::ALL.iter().map(|(name, parameter)| (*name, parameter.of(self.step.description()))).collect()
    }

    /// Each keyframe's name and positions.
    #[getter]
    fn keyframes(&self) -> Vec<(String, Vec<f64>)> {
        self.step.description().keys.iter().map(|key| (key.name.clone(), key.qpos.clone())).collect()
    }

    fn forward<'py>(&self, py: Python<'py>, inputs: Inputs, is_double: bool) -> PyResult<Flat<'py>> {
        Ok(self.run(py, &inputs, is_double, |backend, rows| self.step.forward(backend, rows))?.into_pyarray(py))
    }

    fn backward<'py>(
        &self,
        py: Python<'py>,
        inputs: Inputs,
        of_states: PyReadonlyArray2<f64>,
        is_double: bool,
    ) -> PyResult<Vec<Flat<'py>>> {
        if inputs.0.first().is_none_or(|states| states.shape() != of_states.shape()) {
            return Err(invalid("the derivatives must have the shape of the states"));
        }
        let of_states = flat(&of_states)?;
        let gradients =
            self.run(py, &inputs, is_double, |backend, rows| self.step.backward(backend, rows, &of_states))?;
        let of_parameters = gradients.parameters.into_iter().map(|(_, values)| values);
        let all = [gradients.states, gradients.controls].into_iter().chain(of_parameters);
        Ok(all.map(|values| values.into_pyarray(py)).collect())
    }
}
