//! The work behind the steps-per-second benchmark.

use gaitfront_lanes::{Backend, Kernel, Real};
use gaitfront_sim::planar::Engine;
use gaitfront_sim::{Model, rapier};
use rand::Rng;
use rayon::prelude::*;

use super::runner::groups;
use super::training::EngineKind;
use crate::random::{Purpose, stream};

/// Work that steps `scenarios` robots from rest under `controls` uniform random controls, each held for `hold`
/// physics steps. Each call does it all again, and returns how many of the robots diverged.
pub fn random_stepping(
    model: &Model,
    engine: EngineKind,
    backend: Backend,
    [scenarios, controls, hold]: [usize; 3],
) -> Box<dyn FnMut() -> usize + Send> {
    if engine == EngineKind::Planar {
        return backend.run(Stepping { model, scenarios, controls, hold });
    }
    let model = model.clone();
    let diverges = move |scenario: &usize| {
        let (mut world, mut random) = (rapier::Engine::new(&model), stream(0, Purpose::Benchmark, *scenario));
        for _ in 0..controls {
            let ctrl: Vec<f64> = model.motors().iter().map(|_| random.random_range(-1.0..1.0)).collect();
            (0..hold).for_each(|_| world.step(&ctrl));
        }
        world.diverged()
    };
    Box::new(move || (0..scenarios).into_par_iter().filter(&diverges).count())
}

struct Stepping<'a> {
    model: &'a Model,
    scenarios: usize,
    controls: usize,
    hold: usize,
}

impl Kernel for Stepping<'_> {
    type Output = Box<dyn FnMut() -> usize + Send>;

    fn run<R: Real>(self) -> Self::Output {
        let Self { model, scenarios, controls, hold } = self;
        let prepare = |(first, size): (usize, usize)| {
            let mut controls = vec![vec![R::zero(); model.motors().len()]; controls];
            for lane in 0..size {
                let mut random = stream(0, Purpose::Benchmark, first + lane);
                controls.iter_mut().flatten().for_each(|control| control.set(lane, random.random_range(-1.0..1.0)));
            }
            (Engine::<R>::new(model), controls)
        };
        let mut groups: Vec<_> = groups::<R>(scenarios).into_iter().map(prepare).collect();
        let step_group = move |(engine, controls): &mut (Engine<R>, Vec<Vec<R>>)| {
            let mut state = engine.rest_state();
            for ctrl in controls.iter().flat_map(|ctrl| std::iter::repeat_n(ctrl, hold)) {
                engine.step(&mut state, ctrl);
            }
            state.diverged().count()
        };
        Box::new(move || groups.par_iter_mut().with_max_len(1).map(step_group).sum())
    }
}
