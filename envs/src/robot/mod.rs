//! A robot's speed against its energy, as a problem in the weights of its policy.
//!
//! A scenario is a seed: it gives a start state and a sequence of action noise. docs/training.md has the method.

mod critic;
mod episodes;
mod estimator;
mod operation;
mod replay;
mod runner;
mod scaling;
mod smoothed;
mod task;
mod throughput;
mod training;
mod window;

use gaitfront_lanes::{Backend, Kernel, Real};
use gaitfront_optim::{Batch, Problem};
use gaitfront_policies::kernels::Packed;
use gaitfront_policies::{Perceptron, Policy, WeightsError};

use crate::random::{Purpose, stream};
use crate::{Environment, Estimate, Evaluation, Faults, Metric, SettingError, Split};
use episodes::{Episode, Plan};
use estimator::Estimator;
pub use operation::Physics;
pub use replay::Pose;
use runner::Actor;
use scaling::{Moments, Scaling};
use smoothed::Smoother;
use task::Cost;
pub use task::{Course, Task};
pub use throughput::random_stepping;
pub use training::{EngineKind, GradientKind, Training};

/// How many scenarios a split usually has. Rapier's steps cost about a hundred times as much.
fn usual_scenarios(engine: EngineKind, split: Split) -> usize {
    let [planar, rapier] = match split {
        Split::Train => [512, 16],
        Split::Validation => [64, 8],
        Split::Test => [512, 100],
    };
    if engine == EngineKind::Planar { planar } else { rapier }
}

/// The environment for `course`, computing with `backend` on the current rayon pool.
pub fn environment(
    course: Course,
    training: Training,
    seed: u64,
    backend: Backend,
) -> Result<Box<dyn Environment>, SettingError> {
    training.check()?;
    let backend = if training.engine == EngineKind::Rapier { Backend::F64 } else { backend };
    Ok(backend.run(Setup { course: course.on(training.engine), training, seed }))
}

struct Setup {
    course: Course,
    training: Training,
    seed: u64,
}

impl Kernel for Setup {
    type Output = Box<dyn Environment>;

    fn run<R: Real>(self) -> Self::Output {
        let Self { course, training, seed } = self;
        let perceptron =
            Perceptron::new(&[&[course.observations()][..], &training.hidden, &[course.actions()]].concat());
        let scaling = Scaling::identity(course.observations());
        let actor = Actor::<R> { network: Packed::zeros(&perceptron), scaling, noise: 0.0 };
        let source = match training.gradient {
            GradientKind::Smoothed => Source::Differences(Smoother::new(perceptron.clone(), seed)),
            _ => Source::Adjoint(Box::new(Estimator::new(&course, &training, &actor, seed))),
        };
        let scales = training.scale_observations && training.gradient != GradientKind::Exact;
        let moments = scales.then(|| Moments::new(course.observations()));
        Box::new(Robot { course, training, seed, perceptron, actor, moments, source })
    }
}

struct Robot<R: Real> {
    course: Course,
    training: Training,
    seed: u64,
    perceptron: Perceptron,
    actor: Actor<R>,
    /// `None` while the observation scaling is fixed.
    moments: Option<Moments>,
    source: Source<R>,
}

/// Where gradients come from.
enum Source<R: Real> {
    Adjoint(Box<Estimator<R>>),
    Differences(Smoother),
}

impl<R: Real> Robot<R> {
    fn play(&self, z: &[f64], noise: f64, plan: &Plan) -> (Vec<Episode>, Faults) {
        let mut actor = Actor { noise, ..self.actor.clone() };
        actor.network.pack(z);
        episodes::play(&self.course, &actor, plan)
    }

    /// The sums that exact gradients differentiate: discounted, over the horizon, with the noise.
    fn discounted_sums(&self, z: &[f64], split: Split, scenarios: usize) -> Vec<Estimate> {
        let Training { horizon, discount, noise, .. } = self.training;
        self.objectives_of(
            &self.play(z, noise, &Plan { seed: self.seed, split, scenarios, steps: horizon, discount }).0,
            1.0,
        )
    }

    fn objectives_of(&self, episodes: &[Episode], factor: f64) -> Vec<Estimate> {
        let of = |episode: &Episode, cost: Cost| match cost {
            Cost::Speed => -factor * episode.speed,
            Cost::Energy => factor * episode.energy,
        };
        self.course.costs.iter().map(|cost| Estimate::of(episodes.iter().map(|episode| of(episode, *cost)))).collect()
    }
}

impl<R: Real> Problem for Robot<R> {
    fn objectives(&self) -> usize {
        self.course.costs.len()
    }

    fn gradients(&mut self, z: &[f64], _: &Batch, gradients: &mut [Vec<f64>]) {
        let Self { course, training, actor, moments, source, .. } = self;
        if let Some(moments) = moments {
            moments.update(&mut actor.scaling);
        }
        match source {
            Source::Adjoint(estimator) => {
                actor.network.pack(z);
                estimator.gradients(course, training, actor, moments, gradients);
            }
            Source::Differences(smoother) => smoother.gradients(course, training, actor, moments, z, gradients),
        }
    }

    /// Only exact gradients belong to a fixed function, so only they come with values.
    fn values(&mut self, z: &[f64], _: &Batch) -> Option<Vec<f64>> {
        let sums = (self.training.gradient == GradientKind::Exact)
            .then(|| self.discounted_sums(z, Split::Train, self.training.scenarios));
        sums.map(|sums| sums.iter().map(|sum| sum.mean).collect())
    }
}

impl<R: Real> Environment for Robot<R> {
    fn objective_names(&self) -> Vec<String> {
        self.course.costs.iter().map(|cost| cost.name().into()).collect()
    }

    fn start(&self) -> Vec<f64> {
        self.perceptron.random_parameters(self.training.output_gain, &mut stream(self.seed, Purpose::Weights, 0))
    }

    fn evaluate(&self, z: &[f64], split: Split, limit: Option<usize>) -> Option<Evaluation> {
        let most = if split == Split::Train { self.training.scenarios } else { usize::MAX };
        let scenarios = limit.unwrap_or(usual_scenarios(self.course.engine, split)).min(most);
        let steps = self.course.task.episode_steps;
        let (episodes, faults) = self.play(z, 0.0, &Plan { seed: self.seed, split, scenarios, steps, discount: 1.0 });
        let per_step =
            |sum: fn(&Episode) -> f64| Estimate::of(episodes.iter().map(|episode| sum(episode) / steps as f64));
        let fall_rate = Estimate::rate(episodes.iter().filter(|episode| episode.fell).count(), scenarios);
        let metrics = vec![
            Metric::headline("speed", "m/s", per_step(|episode| episode.speed)),
            Metric::headline("energy", "Σa² per step", per_step(|episode| episode.energy)),
            Metric::headline("fall_rate", "", fall_rate),
        ];
        let objectives = match self.training.gradient {
            GradientKind::ShortHorizon | GradientKind::Smoothed => self.objectives_of(&episodes, 1.0 / steps as f64),
            GradientKind::Exact => self.discounted_sums(z, split, scenarios),
        };
        let penalty = self.training.fall_cost * fall_rate.mean;
        Some(Evaluation { samples: scenarios, objectives, metrics, penalty, faults })
    }

    fn save(&self, z: &[f64]) -> Vec<u8> {
        let widen = |values: &[f32]| values.iter().copied().map(f64::from).collect::<Vec<_>>();
        let Scaling { mean, scale } = &self.actor.scaling;
        Policy::new(self.perceptron.clone(), z, &widen(mean), &widen(scale)).to_safetensors()
    }

    fn restore(&mut self, bytes: &[u8]) -> Result<Vec<f64>, WeightsError> {
        let policy = Policy::from_safetensors(bytes)?;
        let (scaling, parameters) = self.course.take_up(&policy)?;
        if *policy.perceptron() != self.perceptron {
            let widths = policy.perceptron().widths();
            let hidden = &widths[1..widths.len() - 1];
            return Err(WeightsError::Mismatch(format!("its policy needs `training.hidden` to be {hidden:?}")));
        }
        // The weights only mean something under the scaling that they were trained with.
        (self.actor.scaling, self.moments) = (scaling, None);
        Ok(parameters)
    }

    fn faults(&self) -> Faults {
        match &self.source {
            Source::Adjoint(estimator) => estimator.faults(),
            Source::Differences(smoother) => smoother.faults,
        }
    }
}
