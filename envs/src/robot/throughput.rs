//! The work behind the steps-per-second benchmark.

use gaitfront_lanes::{Backend, Kernel, Mask, Real};
use gaitfront_model::ModelError;
use gaitfront_sim::{Cotangent, EngineKind, Robot, Simulator, State};
use rand::Rng;
use rayon::prelude::*;

use super::batch::env::groups;
use crate::environment::Diagnostics;
use crate::random::{Purpose, stream};

/// How far a control strays from a keyframe's.
const NEAR_HOME: f64 = 0.3;

type Rollouts = Box<dyn FnMut() -> Diagnostics + Send>;

/// Work that steps `scenarios` robots from rest under `controls` uniform random controls, each held for `hold` physics
/// steps. Each call does it all again. `with_gradient`, a cotangent is taken back over each control.
///
/// A robot that is not planar starts from its keyframe `home`, with controls near that one's, if it has one.
pub fn random_rollouts(
    robot: &Robot,
    engine: EngineKind,
    backend: Backend,
    sizes: [usize; 3],
    with_gradient: bool,
) -> Result<Rollouts, ModelError> {
    engine.backend(backend).run(Stepping { robot, engine, sizes, with_gradient })
}

struct Stepping<'a> {
    robot: &'a Robot,
    engine: EngineKind,
    sizes: [usize; 3],
    with_gradient: bool,
}

struct Group<R> {
    simulator: Box<dyn Simulator<R>>,
    start: State<R>,
    lanes: Mask,
    controls: Vec<Vec<R>>,
    cotangent: Option<Cotangent<R>>,
}

impl Kernel for Stepping<'_> {
    type Output = Result<Rollouts, ModelError>;

    fn run<R: Real>(self) -> Self::Output {
        let Self { robot, engine, sizes: [scenarios, controls, hold], with_gradient } = self;
        let (description, is_planar) = (robot.description(), robot.planar().is_ok());
        let home = description.keys.iter().find(|key| key.name == "home" && !is_planar);
        let range = |motor: usize| match home {
            Some(key) => key.ctrl[motor] - NEAR_HOME..key.ctrl[motor] + NEAR_HOME,
            None => {
                description.actuators[motor].ctrlrange.filter(|_| !is_planar).map_or(-1.0..1.0, |[low, high]| low..high)
            }
        };
        let prepare = |(first, size): (usize, usize)| {
            let mut controls = vec![vec![R::zero(); description.actuators.len()]; controls];
            for lane in 0..size {
                let mut random = stream(0, Purpose::Benchmark, first + lane);
                for (motor, control) in controls.iter_mut().flat_map(|step| step.iter_mut().enumerate()) {
                    control.set(lane, random.random_range(range(motor)));
                }
            }
            let simulator = robot.simulator(engine)?;
            let mut start = simulator.rest_state();
            let given = home.iter().flat_map(|key| key.qpos.iter().chain(&key.qvel));
            start.qpos.iter_mut().chain(&mut start.qvel).zip(given).for_each(|(entry, value)| *entry = R::of(*value));
            let cotangent = with_gradient.then(|| Cotangent::zero_for(description));
            Ok(Group { simulator, start, lanes: Mask::first(size), controls, cotangent })
        };
        let mut groups = groups::<R>(scenarios).into_iter().map(prepare).collect::<Result<Vec<_>, ModelError>>()?;
        Ok(Box::new(move || groups.par_iter_mut().with_max_len(1).map(|group| group.roll_out(hold)).sum()))
    }
}

impl<R: Real> Group<R> {
    fn roll_out(&mut self, hold: usize) -> Diagnostics {
        let (mut states, mut diagnostics) = (vec![self.start.clone(); hold + 1], Diagnostics::default());
        self.lanes.iter().for_each(|lane| self.simulator.reset(lane, &states[0], None));
        for ctrl in &self.controls {
            diagnostics.unconverged_steps += self.simulator.step(&mut states, ctrl, self.lanes);
            if let Some((cotangent, physics)) = self.cotangent.as_mut().zip(self.simulator.differentiable()) {
                [&mut cotangent.qpos, &mut cotangent.qvel, &mut cotangent.ctrl]
                    .into_iter()
                    .for_each(|part| part.fill(R::of(1.0)));
                physics.pull_back(&states, ctrl, std::slice::from_mut(cotangent), &[]);
                let partials = cotangent.qpos.iter().chain(&cotangent.qvel).chain(&cotangent.ctrl);
                let finite = R::compiled(
                    #[inline(always)]
                    || {
                        let mut finite = R::ALL;
                        for partial in partials {
                            finite &= partial.within(f32::MAX.into());
                        }
                        finite
                    },
                );
                diagnostics.non_finite_gradients += self.lanes.without(finite | states[hold].diverged()).count() as u64;
            }
            states.swap(0, hold);
        }
        diagnostics.diverged_scenarios = (states[0].diverged() & self.lanes).count() as u64;
        diagnostics
    }
}
