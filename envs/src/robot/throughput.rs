//! The work behind the steps-per-second benchmark.

use gaitfront_lanes::{Backend, Kernel, Mask, Real};
use gaitfront_sim::{EngineKind, Model, ModelError, Robot, Simulator};
use rand::Rng;
use rayon::prelude::*;

use super::batch::env::groups;
use crate::random::{Purpose, stream};

type Work = Box<dyn FnMut() -> usize + Send>;

/// Work that steps `scenarios` robots from rest under `controls` uniform random controls, each held for `hold`
/// physics steps. Each call does it all again, and returns how many of the robots diverged.
///
/// # Panics
/// If `engine` cannot simulate the model.
pub fn random_stepping(
    model: &Model,
    engine: EngineKind,
    backend: Backend,
    [scenarios, controls, hold]: [usize; 3],
) -> Work {
    random_stepping_of(&model.clone().into(), engine, backend, [scenarios, controls, hold])
        .expect("the engine takes the model")
}

/// The same for any robot.
pub fn random_stepping_of(
    robot: &Robot,
    engine: EngineKind,
    backend: Backend,
    sizes: [usize; 3],
) -> Result<Work, ModelError> {
    engine.backend(backend).run(Stepping { robot, engine, sizes })
}

struct Stepping<'a> {
    robot: &'a Robot,
    engine: EngineKind,
    sizes: [usize; 3],
}

struct Group<R> {
    simulator: Box<dyn Simulator<R>>,
    lanes: Mask,
    controls: Vec<Vec<R>>,
}

impl Kernel for Stepping<'_> {
    type Output = Result<Work, ModelError>;

    fn run<R: Real>(self) -> Self::Output {
        let Self { robot, engine, sizes: [scenarios, controls, hold] } = self;
        let prepare = |(first, size): (usize, usize)| {
            let mut controls = vec![vec![R::zero(); robot.description().actuators.len()]; controls];
            for lane in 0..size {
                let mut random = stream(0, Purpose::Benchmark, first + lane);
                controls.iter_mut().flatten().for_each(|control| control.set(lane, random.random_range(-1.0..1.0)));
            }
            Ok(Group { simulator: robot.simulator(engine)?, lanes: Mask::first(size), controls })
        };
        let mut groups = groups::<R>(scenarios).into_iter().map(prepare).collect::<Result<Vec<_>, ModelError>>()?;
        let step_group = move |Group { simulator, lanes, controls }: &mut Group<R>| {
            let mut states = vec![simulator.rest_state(); hold + 1];
            lanes.iter().for_each(|lane| simulator.reset(lane, &states[0], None));
            for ctrl in controls {
                simulator.step(&mut states, ctrl, *lanes);
                states.swap(0, hold);
            }
            (states[0].diverged() & *lanes).count()
        };
        Ok(Box::new(move || groups.par_iter_mut().with_max_len(1).map(step_group).sum()))
    }
}
