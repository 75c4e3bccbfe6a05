//! A robot's task, as a problem in the weights of its policy.
//!
//! A scenario is a seed: it gives a start state and a sequence of action noise. docs/training.md has the method.

mod advantage;
mod automatic;
mod course;
mod crew;
mod critic;
mod episodes;
mod estimator;
mod formula;
mod learner;
mod memory;
mod meter;
mod operation;
mod replay;
mod runner;
mod scaling;
mod smoothed;
mod tally;
mod task;
mod throughput;
mod training;
mod window;

use gaitfront_lanes::{Backend, Kernel, Real};
use gaitfront_optim::{Batch, Problem};
use gaitfront_policies::kernels::Packed;
use gaitfront_policies::{Perceptron, Policy, WeightsError};

use crate::random::{Purpose, stream};
use crate::{Environment, Estimate, Evaluation, Faults, Memory, SettingError, Split};
pub use course::Course;
use episodes::{Episode, Plan};
use estimator::Estimator;
use memory::Exchange;
pub use operation::Physics;
pub use replay::Pose;
use runner::Actor;
use scaling::{Moments, Scaling};
use smoothed::Smoother;
use tally::Totals;
pub use task::{Shape, Task, Total};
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
    if let Some(lack) =
        gaitfront_sim::rapier::shortcoming(&course.model).filter(|_| training.engine == EngineKind::Rapier)
    {
        return Err(SettingError {
            key: "training.engine",
            requirement: format!("cannot be rapier for a robot with {lack}"),
        });
    }
    Ok(backend.run(Setup { course: course.on(training.engine).with_penalty(&training)?, training, seed }))
}

struct Setup {
    course: Course,
    training: Training,
    seed: u64,
}

impl Kernel for Setup {
    type Output = Box<dyn Environment>;

    fn run<R: Real>(self) -> Self::Output {
        Box::new(Robot::<R>::new(self.course, self.training, self.seed))
    }
}

struct Robot<R: Real> {
    course: Course,
    training: Training,
    /// The settings as given, which polishing replaces in `training`.
    given: Training,
    seed: u64,
    perceptron: Perceptron,
    actor: Actor<R>,
    /// `None` while the observation scaling is fixed.
    moments: Option<Moments>,
    source: Source<R>,
    /// The steps that the last gradient came from.
    recent: Totals,
    iteration: usize,
    /// Those of earlier starts, and of this one before its polishing.
    earlier_faults: Faults,
}

/// Where gradients come from.
enum Source<R: Real> {
    Adjoint(Box<Estimator<R>>),
    Differences(Smoother),
}

impl<R: Real> Source<R> {
    fn faults(&self) -> Faults {
        match self {
            Self::Adjoint(estimator) => estimator.faults(),
            Self::Differences(smoother) => smoother.faults,
        }
    }
}

impl<R: Real> Robot<R> {
    fn new(course: Course, training: Training, seed: u64) -> Self {
        let perceptron =
            Perceptron::new(&[&[course.observations()][..], &training.hidden, &[course.actions()]].concat());
        let scaling = Scaling::identity(course.observations());
        let actor = Actor::<R> { network: Packed::zeros(&perceptron), scaling, noise: 0.0 };
        let source = match training.gradient {
            GradientKind::Smoothed => Source::Differences(Smoother::new(perceptron.clone(), seed)),
            _ => Source::Adjoint(Box::new(Estimator::new(&course, &training, &actor, seed))),
        };
        let scales = training.scale_observations && training.gradient != GradientKind::Exact;
        Self {
            moments: scales.then(|| Moments::new(course.observations())),
            course,
            given: training.clone(),
            training,
            seed,
            perceptron,
            actor,
            source,
            recent: Totals::default(),
            iteration: 0,
            earlier_faults: Faults::default(),
        }
    }

    /// Switches to smoothed gradients of whole episodes, if the settings ask for polishing.
    fn begin_polishing(&mut self) {
        if let Some(training) = self.given.polishing(self.course.task.episode_steps) {
            self.earlier_faults = self.faults();
            self.source = Source::Differences(Smoother::polishing(self.perceptron.clone(), self.seed));
            (self.training, self.moments) = (training, None);
        }
    }

    fn exchange(&mut self, exchange: &mut Exchange) {
        exchange.count("iteration", &mut self.iteration);
        if exchange.is_loading() && self.iteration > self.given.polish_after {
            self.begin_polishing();
        }
        exchange.faults(&mut self.earlier_faults);
        exchange.singles("scaling.mean", &mut self.actor.scaling.mean);
        exchange.singles("scaling.scale", &mut self.actor.scaling.scale);
        if exchange.number("scaling.adapts", self.moments.is_some().into()) > 0.0 {
            self.moments.get_or_insert_with(|| Moments::new(self.course.observations())).exchange(exchange);
        } else {
            self.moments = None;
        }
        self.recent.costs.resize(self.course.objectives.len(), 0.0);
        self.recent.steps = exchange.number("recent.steps", self.recent.steps);
        exchange.numbers("recent.costs", &mut self.recent.costs);
        match &mut self.source {
            Source::Adjoint(estimator) => estimator.exchange(&self.course, exchange),
            Source::Differences(smoother) => smoother.exchange(exchange),
        }
    }

    fn random_weights(&self, attempt: usize) -> Vec<f64> {
        self.perceptron.random_parameters(self.training.output_gain, &mut stream(self.seed, Purpose::Weights, attempt))
    }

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
        let of = |(index, objective): (usize, &course::Objective)| {
            Estimate::of(episodes.iter().map(|episode| factor * objective.unit * episode.costs[index]))
        };
        self.course.objectives.iter().enumerate().map(of).collect()
    }
}

impl<R: Real> Problem for Robot<R> {
    fn objectives(&self) -> usize {
        self.course.objectives.len()
    }

    fn gradients(&mut self, z: &[f64], _: &Batch, gradients: &mut [Vec<f64>]) {
        if self.iteration == self.given.polish_after {
            self.begin_polishing();
        }
        self.iteration += 1;
        let Self { course, training, actor, moments, source, .. } = self;
        if let Some(moments) = moments {
            moments.update(&mut actor.scaling);
        }
        self.recent = match source {
            Source::Adjoint(estimator) => {
                actor.network.pack(z);
                estimator.gradients(course, training, actor, gradients)
            }
            Source::Differences(smoother) => smoother.gradients(course, training, actor, z, gradients),
        };
        moments.iter_mut().for_each(|moments| moments.add(&self.recent));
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
        self.course.objectives.iter().map(|objective| objective.name.clone()).collect()
    }

    fn units(&self) -> Option<Vec<f64>> {
        let Training { gradient, horizon, discount, .. } = self.training;
        let steps = match gradient {
            GradientKind::Exact => (0..horizon).map(|step| discount.powi(step as i32)).sum(),
            _ => self.course.task.steps_in_total(),
        };
        Some(self.course.objectives.iter().map(|objective| steps * objective.unit).collect())
    }

    fn recent_values(&mut self, _: &[f64]) -> Option<Vec<f64>> {
        let Totals { steps, costs, .. } = &self.recent;
        Some(self.units()?.iter().zip(costs).map(|(unit, cost)| unit * cost / steps).collect())
    }

    fn start(&self) -> Vec<f64> {
        self.random_weights(0)
    }

    fn start_again(&mut self, attempt: usize) -> Option<Vec<f64>> {
        *self = Self { earlier_faults: self.faults(), ..Self::new(self.course.clone(), self.given.clone(), self.seed) };
        Some(self.random_weights(attempt))
    }

    fn evaluate(&self, z: &[f64], split: Split, limit: Option<usize>) -> Option<Evaluation> {
        let most = match split {
            _ if self.course.has_one_scenario(split) && self.training.gradient != GradientKind::Exact => 1,
            Split::Train => self.training.scenarios,
            _ => usize::MAX,
        };
        let scenarios = limit.unwrap_or(usual_scenarios(self.course.engine, split)).min(most);
        let steps = self.course.task.episode_steps;
        let (episodes, faults) = self.play(z, 0.0, &Plan { seed: self.seed, split, scenarios, steps, discount: 1.0 });
        let metrics = episodes::metrics(&self.course, &episodes);
        let objectives = match self.training.gradient {
            GradientKind::Exact => self.discounted_sums(z, split, scenarios),
            _ => self.objectives_of(&episodes, self.course.task.steps_in_total() / steps as f64),
        };
        let penalty = self.training.fall_cost * episodes::fall_rate(&episodes).mean;
        Some(Evaluation { samples: scenarios, objectives, metrics, penalty, faults })
    }

    fn save(&self, z: &[f64]) -> Vec<u8> {
        let widen = |values: &[f32]| values.iter().copied().map(f64::from).collect::<Vec<_>>();
        let Scaling { mean, scale } = &self.actor.scaling;
        let (centre, reach): (Vec<_>, Vec<_>) =
            self.course.controls.iter().map(|[centre, reach]| (*centre, *reach)).unzip();
        Policy::new(self.perceptron.clone(), z, &widen(mean), &widen(scale))
            .with_actions(&centre, &reach)
            .to_safetensors()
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

    fn remember(&mut self) -> Memory {
        Exchange::save(|exchange| self.exchange(exchange))
    }

    fn recall(&mut self, memory: Memory) -> Result<(), WeightsError> {
        Exchange::load(memory, |exchange| self.exchange(exchange))
    }

    fn faults(&self) -> Faults {
        let mut faults = self.earlier_faults;
        faults += self.source.faults();
        faults
    }
}
