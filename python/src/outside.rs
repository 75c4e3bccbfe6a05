//! A Python object as an engine. It has `vary(mass, centre_of_mass, friction, strength, softness)`, and
//! `step(qpos, qvel, ctrl, steps, geoms)`, which returns `qpos`, `qvel` and the normal force on each of those geoms.

use std::sync::{Arc, Mutex};

use gaitfront::lanes::Mask;
use gaitfront::model::Variation;
use gaitfront::sim::{Simulator, State};
use pyo3::prelude::*;

use crate::error::invalid;

/// The first exception that the object has raised, for the caller to raise again.
#[derive(Clone, Default)]
pub struct Exception(Arc<Mutex<Option<PyErr>>>);

impl Exception {
    pub fn check(&self) -> PyResult<()> {
        self.0.lock().ok().and_then(|mut own| own.take()).map_or(Ok(()), Err)
    }

    fn keep(&self, result: PyResult<()>) {
        if let (Err(error), Ok(mut own)) = (result, self.0.lock()) {
            own.get_or_insert(error);
        }
    }
}

pub struct OutsideEngine {
    object: Py<PyAny>,
    /// One of ours for the same robot, which only makes states.
    own: Box<dyn Simulator<f64>>,
    watched: Vec<usize>,
    exception: Exception,
}

impl OutsideEngine {
    pub fn new(object: Py<PyAny>, own: Box<dyn Simulator<f64>>, exception: Exception) -> Self {
        Self { object, own, watched: Vec::new(), exception }
    }
}

impl Simulator<f64> for OutsideEngine {
    fn rest_state(&self) -> State<f64> {
        self.own.rest_state()
    }

    fn watch(&mut self, geoms: &[usize]) {
        self.own.watch(geoms);
        self.watched = geoms.into();
    }

    fn reset(&mut self, _: usize, _: &State<f64>, variation: Option<&Variation>) {
        let Some(Variation { mass, centre_of_mass, friction, strength, softness, .. }) = variation else { return };
        let offsets: Vec<[f64; 3]> = centre_of_mass.iter().map(|own| (*own).into()).collect();
        let arguments = (mass, offsets, friction, strength, softness);
        self.exception.keep(Python::attach(|py| self.object.call_method1(py, "vary", arguments).map(drop)));
    }

    /// Only the last state is filled in, as nothing but drawing reads those between.
    fn step(&mut self, states: &mut [State<f64>], ctrl: &[f64], _: Mask) -> u64 {
        let steps = states.len() - 1;
        let [first, .., last] = states else { return 0 };
        self.exception.keep(Python::attach(|py| {
            let arguments = (&*first.qpos, &*first.qvel, ctrl, steps, &self.watched);
            let after: [Vec<f64>; 3] = self.object.call_method1(py, "step", arguments)?.extract(py)?;
            for (own, given) in [&mut last.qpos, &mut last.qvel, &mut last.contact_force].into_iter().zip(after) {
                if own.len() != given.len() {
                    return Err(invalid("the engine has returned a state of another robot"));
                }
                *own = given.into();
            }
            Ok(())
        }));
        0
    }
}
