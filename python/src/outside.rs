//! A Python object as an engine. It has:
//! - `vary(mass, centre_of_mass, friction, strength, softness, terrain, added)`, where `added` has the added mass, damping
//!   and dry friction;
//! - `step(qpos, qvel, ctrl, steps, geoms)`, which returns `qpos`, `qvel`, the normal force on each of those geoms, and
//!   the motors' mean power. `ctrl` is held, or has a row for each step, one after another;
//! - `force(qpos, qvel, ctrl, actuator)`.

use std::sync::{Arc, Mutex};

use gaitfront::lanes::Mask;
use gaitfront::model::{self, Variation};
use gaitfront::sim::{Actuators, Simulator, State};
use pyo3::prelude::*;

use crate::error::invalid;

/// The first exception that the object has raised, for the caller to raise again.
#[derive(Clone, Default)]
pub struct Exception(Arc<Mutex<Option<PyErr>>>);

impl Exception {
    pub fn check(&self) -> PyResult<()> {
        self.0.lock().ok().and_then(|mut slot| slot.take()).map_or(Ok(()), Err)
    }

    fn keep(&self, result: PyResult<()>) {
        if let (Err(error), Ok(mut slot)) = (result, self.0.lock()) {
            slot.get_or_insert(error);
        }
    }
}

/// A scenario's uneven ground.
#[pyclass(frozen, module = "gaitfront._native")]
pub struct Terrain(model::Terrain);

#[pymethods]
impl Terrain {
    #[getter]
    fn spacing(&self) -> f64 {
        self.0.spacing()
    }

    #[getter]
    fn origin(&self) -> [f64; 2] {
        self.0.origin().into()
    }

    #[getter]
    fn has_steps(&self) -> bool {
        self.0.kind.has_steps()
    }

    /// Its least and its greatest height.
    #[getter]
    fn range(&self) -> [f64; 2] {
        self.0.range()
    }

    /// Between two corners, the boxes that stand on its least height, and that height. Each has its least x and y, then
    /// its greatest x and y, and its top.
    fn blocks(&self, low: [f64; 2], high: [f64; 2]) -> (Vec<[f64; 5]>, f64) {
        let mut blocks = Vec::new();
        let floor = self.0.blocks([low.into(), high.into()], f64::MIN, &mut blocks);
        (blocks.iter().map(|model::Block { low, high, .. }| [low.x, low.y, high.x, high.y, high.z]).collect(), floor)
    }

    /// The heights, from the level floor, at these x along each of these y.
    fn heights(&self, xs: Vec<f64>, ys: Vec<f64>) -> Vec<Vec<f64>> {
        ys.iter().map(|y| xs.iter().map(|x| self.0.at(*x, *y).0).collect()).collect()
    }
}

pub struct OutsideEngine {
    object: Py<PyAny>,
    /// One of ours for the same robot, which only makes states.
    native: Box<dyn Simulator<f64>>,
    watched: Vec<usize>,
    /// That of the last step.
    power: f64,
    exception: Exception,
}

impl OutsideEngine {
    pub fn new(object: Py<PyAny>, native: Box<dyn Simulator<f64>>, exception: Exception) -> Self {
        Self { object, native, watched: Vec::new(), power: 0.0, exception }
    }
}

impl Simulator<f64> for OutsideEngine {
    fn rest_state(&self) -> State<f64> {
        self.native.rest_state()
    }

    fn actuators(&self) -> &Actuators<f64> {
        self.native.actuators()
    }

    fn watch(&mut self, geoms: &[usize]) {
        self.native.watch(geoms);
        self.watched = geoms.into();
    }

    fn reset(&mut self, _: usize, _: &State<f64>, variation: Option<&Variation>) {
        let Some(variation @ Variation { mass, centre_of_mass, friction, strength, softness, terrain, .. }) = variation
        else {
            return;
        };
        let offsets: Vec<[f64; 3]> = centre_of_mass.iter().map(|offset| (*offset).into()).collect();
        let added = (&variation.added_mass, &variation.added_damping, &variation.added_frictionloss);
        let arguments = (mass, offsets, friction, strength, softness, terrain.map(Terrain), added);
        self.exception.keep(Python::attach(|py| self.object.call_method1(py, "vary", arguments).map(drop)));
    }

    /// Only the last state is filled in, as nothing but drawing reads those between.
    fn step(&mut self, states: &mut [State<f64>], ctrl: &[f64], _: Mask) -> u64 {
        let steps = states.len() - 1;
        let [first, .., last] = states else { return 0 };
        self.exception.keep(Python::attach(|py| {
            let arguments = (&*first.qpos, &*first.qvel, ctrl, steps, &self.watched);
            let after: [Vec<f64>; 3];
            (after, self.power) = self.object.call_method1(py, "step", arguments)?.extract(py)?;
            for (field, given) in [&mut last.qpos, &mut last.qvel, &mut last.contact_force].into_iter().zip(after) {
                if field.len() != given.len() {
                    return Err(invalid("the engine has returned a state of another robot"));
                }
                *field = given.into();
            }
            Ok(())
        }));
        0
    }

    fn actuator_force(&self, index: usize, state: &State<f64>, ctrl: &[f64]) -> f64 {
        let (arguments, mut force) = ((&*state.qpos, &*state.qvel, ctrl, index), f64::NAN);
        self.exception.keep(Python::attach(|py| {
            self.object.call_method1(py, "force", arguments)?.extract(py).map(|found| force = found)
        }));
        force
    }

    fn power(&self, _: &[State<f64>], _: &[f64]) -> f64 {
        self.power
    }
}
