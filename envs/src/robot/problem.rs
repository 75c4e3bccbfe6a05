//! A task with its gradient estimator, as an [`Environment`].

use std::borrow::Cow;

use gaitfront_lanes::{Backend, Kernel, Real};
use gaitfront_optim::{Batch, Layer, Problem};
use gaitfront_policies::{Architecture, WeightsError};
use gaitfront_sim::EngineKind;

use super::actor::network::Actor;
use super::actor::normaliser::{Moments, Normaliser};
use super::actor::spec::NetworkSpec;
use super::actor::symmetry;
use super::batch::episodes::{self, Episode, Plan};
use super::batch::statistics::Totals;
use super::gradient::estimator::Estimator;
use super::gradient::smoothed::SmoothedEstimator;
use super::gradient::sums::Sum;
use super::state_dict::StateDict;
use super::task::compiled::CompiledTask;
use super::task::mirror::{Mirror, Reflection};
use super::task::objectives::{Figure, Objective};
use super::task::settings::Total;
use super::training::{GradientKind, Training};
use crate::deadline::Deadline;
use crate::environment::{Bounded, Environment, Evaluation, Faults, Memory, Split};
use crate::error::SettingError;
use crate::estimate::Estimate;
use crate::random::{Purpose, stream};

/// When starts are compared, a fall costs as much as this many seconds of a unit of every objective.
const FALL_SECONDS: f64 = 3.0;

const MIRRORED: &str =
    "The robot and its task are the same in a mirror, so the policy is kept so too (training.symmetric).";

/// How many scenarios a split usually has. An engine that is not batched gets far fewer.
fn usual_scenarios(engine: EngineKind, split: Split) -> usize {
    let [many, few] = match split {
        Split::Train => [512, 16],
        Split::Validation => [64, 8],
        Split::Test => [512, 100],
    };
    if engine.is_batched() { many } else { few }
}

/// The environment for `task`, computing with `backend` on the current rayon pool.
pub fn environment(
    task: CompiledTask,
    training: Training,
    seed: u64,
    backend: Backend,
) -> Result<Box<dyn Environment>, SettingError> {
    environment_with(task, training, None, seed, backend)
}

/// The same, with the `architecture` of the policy if `training.network` is custom.
pub fn environment_with(
    task: CompiledTask,
    mut training: Training,
    architecture: Option<&Architecture>,
    seed: u64,
    backend: Backend,
) -> Result<Box<dyn Environment>, SettingError> {
    training.fit_to(&task);
    training.check()?;
    let engine = training.engine;
    let task = task.on(engine);
    task.check_engine()?;
    task.clone().with_penalty(&training)?;
    engine.backend(backend).run(Setup { task, training, architecture, seed })
}

struct Setup<'a> {
    task: CompiledTask,
    training: Training,
    architecture: Option<&'a Architecture>,
    seed: u64,
}

impl Kernel for Setup<'_> {
    type Output = Result<Box<dyn Environment>, SettingError>;

    fn run<R: Real>(self) -> Self::Output {
        let sizes = [self.task.observations(), self.task.actions()];
        let spec = NetworkSpec::new::<R>(&self.training, sizes, self.architecture)?;
        Ok(Box::new(RobotProblem::<R>::new(self.task, self.training, spec, self.seed, 0)))
    }
}

struct RobotProblem<R: Real> {
    task: CompiledTask,
    /// Without the penalty, which differs between starts.
    plain_task: CompiledTask,
    training: Training,
    /// The settings as given, which each start and polishing change in `training`.
    given: Training,
    seed: u64,
    /// Which start this is, counted from 0.
    attempt: usize,
    spec: NetworkSpec,
    /// For a symmetric policy: the reflections of its inputs and of its weights.
    mirror: Option<[Reflection; 2]>,
    /// The weights that were last loaded. They are played as they were saved, whatever the mirror is now.
    restored: Vec<f64>,
    actor: Actor<R>,
    /// `None` while the observation scaling is fixed.
    moments: Option<Moments>,
    estimator: Estimator<R>,
    /// What stands in for it while `is_polishing`.
    polisher: SmoothedEstimator,
    is_polishing: bool,
    /// The steps that the last gradient came from.
    recent: Totals,
    /// Under limits: the last gradient of every cost, the objectives' and the rest.
    slopes: Vec<Vec<f64>>,
    iteration: usize,
    /// Those of earlier starts, and of this one before its polishing.
    earlier_faults: Faults,
}

impl<R: Real> RobotProblem<R> {
    fn new(plain_task: CompiledTask, given: Training, spec: NetworkSpec, seed: u64, attempt: usize) -> Self {
        let training = given.of_start(attempt);
        let task = plain_task.clone().with_penalty(&training).expect("the penalty was checked");
        let network = spec.network(&spec.random_parameters(0.0, &mut stream(seed, Purpose::Weights, 0)), false);
        let actor = Actor::<R> { network, normaliser: Normaliser::identity(task.observations()), noise: 0.0 };
        let estimator = Estimator::new(&task, &training, (&spec, &actor), seed);
        let scales = training.scale_observations && training.gradient != GradientKind::Exact;
        let of_policy = |(mirror, widths): (Mirror, &[usize])| {
            let weights = symmetry::of_parameters(widths, &mirror.observations, &mirror.actions);
            [mirror.observations, weights]
        };
        Self {
            mirror: training.symmetric.then(|| task.mirror()).flatten().zip(spec.widths()).map(of_policy),
            moments: scales.then(|| Moments::new(task.observations())),
            polisher: SmoothedEstimator::polishing(spec.clone(), seed),
            is_polishing: false,
            restored: Vec::new(),
            plain_task,
            task,
            given,
            attempt,
            training,
            seed,
            spec,
            actor,
            estimator,
            recent: Totals::default(),
            slopes: Vec::new(),
            iteration: 0,
            earlier_faults: Faults::default(),
        }
    }

    /// Forgets what training has learnt, but not what has gone wrong.
    fn begin(&mut self, attempt: usize) {
        let fresh = Self::new(self.plain_task.clone(), self.given.clone(), self.spec.clone(), self.seed, attempt);
        *self = Self { earlier_faults: self.faults(), ..fresh };
    }

    /// Switches to smoothed gradients of whole episodes, if the settings ask for polishing.
    fn begin_polishing(&mut self) {
        if self.given.ends_in_polishing() {
            let training = self.given.polishing(self.task.settings.episode_steps);
            self.earlier_faults = self.faults();
            self.estimator = Estimator::Smoothed(SmoothedEstimator::polishing(self.spec.clone(), self.seed));
            (self.training, self.moments) = (training, None);
        }
    }

    fn visit_state(&mut self, dict: &mut StateDict) {
        if self.given.races() {
            let attempt = dict.number("start", self.attempt as f64) as usize;
            if dict.is_loading() {
                self.begin(attempt);
            }
            self.recent.falls_per_second = dict.number("recent.falls", self.recent.falls_per_second);
        }
        dict.count("iteration", &mut self.iteration);
        if dict.is_loading() && self.iteration > self.given.polish_after {
            self.begin_polishing();
        }
        dict.faults(&mut self.earlier_faults);
        if self.given.polishing_cost().is_some() {
            self.is_polishing = dict.number("is_polishing", self.is_polishing.into()) > 0.0;
            self.polisher.visit_state(dict);
        }
        dict.singles("scaling.mean", &mut self.actor.normaliser.mean);
        dict.singles("scaling.scale", &mut self.actor.normaliser.scale);
        if dict.number("scaling.adapts", self.moments.is_some().into()) > 0.0 {
            self.moments.get_or_insert_with(|| Moments::new(self.task.observations())).visit_state(dict);
        } else {
            self.moments = None;
        }
        self.recent.costs.resize(self.task.objectives.len(), 0.0);
        self.recent.steps = dict.number("recent.steps", self.recent.steps);
        dict.numbers("recent.costs", &mut self.recent.costs);
        self.estimator.visit_state(&self.task, &self.training, dict);
    }

    /// Writes the gradient of each of `sums`.
    fn differentiate(&mut self, z: &[f64], sums: &[Sum], gradients: &mut [Vec<f64>]) {
        if self.iteration == self.given.polish_after {
            self.begin_polishing();
        }
        self.iteration += 1;
        let z = &*self.tied(z);
        let Self { task, training, actor, moments, estimator, spec, mirror, .. } = self;
        if let (Some(moments), true) = (&moments, estimator.plays_next(training)) {
            moments.update(&mut actor.normaliser);
        }
        let played = match self.is_polishing {
            true => Some(self.polisher.gradients(
                task,
                &training.polishing(training.restart_after),
                actor,
                (z, sums),
                gradients,
            )),
            false => estimator.gradients(task, training, (spec, actor), (z, sums), gradients),
        };
        if let Some(totals) = played {
            moments.iter_mut().for_each(|moments| moments.add(totals.steps, &totals.observations));
            self.recent = totals;
        }
        if let Some([inputs, weights]) = mirror {
            moments.iter_mut().for_each(|moments| moments.symmetrise(inputs));
            gradients.iter_mut().for_each(|gradient| symmetry::project(weights, gradient));
        }
    }

    /// The weights that `z` stands for. An optimiser's steps are not exactly symmetric, even when its gradients are.
    fn tied<'a>(&self, z: &'a [f64]) -> Cow<'a, [f64]> {
        let mut z = Cow::from(z);
        self.mirror.iter().for_each(|[_, weights]| symmetry::project(weights, z.to_mut()));
        z
    }

    fn random_weights(&self, attempt: usize) -> Vec<f64> {
        let mut z =
            self.spec.random_parameters(self.training.output_gain, &mut stream(self.seed, Purpose::Weights, attempt));
        self.mirror.iter().for_each(|[_, weights]| symmetry::copy_across(weights, &mut z));
        z
    }

    /// The weights of the policy that is measured and saved for `z`.
    fn policy_weights<'a>(&self, z: &'a [f64]) -> Cow<'a, [f64]> {
        if z == self.restored { z.into() } else { self.tied(z) }
    }

    fn play(&self, z: &[f64], noise: f64, plan: &Plan, deadline: Option<Deadline>) -> (Vec<Episode>, Faults) {
        let actor = Actor::<R> {
            network: self.spec.network(&self.policy_weights(z), false),
            normaliser: self.actor.normaliser.clone(),
            noise,
        };
        episodes::play_until(&self.task, &actor, plan, deadline)
    }

    fn evaluation(&self, z: &[f64], split: Split, limit: Option<usize>, deadline: Option<Deadline>) -> Evaluation {
        let most = match split {
            _ if self.task.has_one_scenario(split) && self.training.gradient != GradientKind::Exact => 1,
            Split::Train => self.training.scenarios,
            _ => usize::MAX,
        };
        let scenarios = limit.unwrap_or(usual_scenarios(self.task.engine, split)).min(most);
        let steps = self.task.settings.episode_steps;
        let (episodes, faults) =
            self.play(z, 0.0, &Plan { seed: self.seed, split, scenarios, steps, discount: 1.0 }, deadline);
        let metrics = episodes::metrics(&self.task, &episodes);
        let objectives = match self.training.gradient {
            GradientKind::Exact => self.discounted_sums(z, split, episodes.len()),
            _ if self.task.settings.total == Total::WhileUp => {
                self.objectives_of(&episodes, |own| 1.0 / own.counted_steps.max(1) as f64)
            }
            _ => self.objectives_of(&episodes, |_| self.task.settings.steps_in_total() / steps as f64),
        };
        // A limit on falls says how many are too many.
        let fall_cost = if self.task.figures.iter().any(Figure::is_fall_rate) { 0.0 } else { self.training.fall_cost };
        let penalty = fall_cost * episodes::fall_rate(&episodes).mean;
        let (samples, is_cut_short) = (episodes.len(), episodes.len() < scenarios);
        Evaluation { samples, objectives, metrics, penalty, faults, is_cut_short }
    }

    /// The sums that exact gradients differentiate: discounted, over the horizon, with the noise.
    fn discounted_sums(&self, z: &[f64], split: Split, scenarios: usize) -> Vec<Estimate> {
        let Training { horizon, discount, noise, .. } = self.training;
        self.objectives_of(
            &self.play(z, noise, &Plan { seed: self.seed, split, scenarios, steps: horizon, discount }, None).0,
            |_| 1.0,
        )
    }

    /// What turns a mean per step into an objective.
    fn steps_in_objective(&self) -> f64 {
        let Training { gradient, horizon, discount, .. } = self.training;
        match gradient {
            GradientKind::Exact => episodes::discounted(discount, horizon),
            _ => self.task.settings.steps_in_total(),
        }
    }

    fn objectives_of(&self, episodes: &[Episode], factor: impl Fn(&Episode) -> f64) -> Vec<Estimate> {
        let of = |(index, objective): (usize, &Objective)| {
            Estimate::of(episodes.iter().map(|episode| factor(episode) * objective.unit * episode.costs[index]))
        };
        self.task.own_objectives().iter().enumerate().map(of).collect()
    }
}

impl<R: Real> Problem for RobotProblem<R> {
    fn objectives(&self) -> usize {
        self.task.own_objectives().len()
    }

    fn gradients(&mut self, z: &[f64], _: &Batch, gradients: &mut [Vec<f64>]) {
        let sums = Sum::each(&self.task);
        if self.task.figures.is_empty() {
            return self.differentiate(z, &sums, gradients);
        }
        let mut slopes = vec![vec![0.0; z.len()]; self.task.objectives.len()];
        self.differentiate(z, &sums, &mut slopes);
        gradients.clone_from_slice(&slopes[..gradients.len()]);
        self.slopes = slopes;
    }

    /// The weights of the limits are those of [`Environment::bounded`].
    fn weighted_gradient(&mut self, z: &[f64], weights: &[f64], gradient: &mut [f64]) -> bool {
        let (own, prices) = weights.split_at(self.objectives());
        let mut of_costs = own.to_vec();
        of_costs.resize(self.task.objectives.len(), 0.0);
        for ((figure, bounded), price) in self.task.figures.iter().zip(self.bounded()).zip(prices) {
            of_costs[figure.cost] += price * bounded.factor;
        }
        let mut rows = [vec![0.0; z.len()]];
        self.differentiate(z, &[Sum::weighted(&self.task, &of_costs)], &mut rows);
        gradient.copy_from_slice(&rows[0]);
        true
    }

    fn layers(&self) -> Vec<Layer> {
        self.spec.layers()
    }

    /// Only exact gradients belong to a fixed function, so only they come with values.
    fn values(&mut self, z: &[f64], _: &Batch) -> Option<Vec<f64>> {
        let sums = (self.training.gradient == GradientKind::Exact)
            .then(|| self.discounted_sums(z, Split::Train, self.training.scenarios));
        sums.map(|sums| sums.iter().map(|sum| sum.mean).collect())
    }
}

impl<R: Real> Environment for RobotProblem<R> {
    fn objective_names(&self) -> Vec<String> {
        self.task.own_objectives().iter().map(|objective| objective.name.clone()).collect()
    }

    fn units(&self) -> Option<Vec<f64>> {
        let steps = self.steps_in_objective();
        Some(self.task.own_objectives().iter().map(|objective| steps * objective.unit).collect())
    }

    fn recent_values(&mut self, _: &[f64]) -> Option<Vec<f64>> {
        let Totals { steps, costs, .. } = &self.recent;
        Some(self.units()?.iter().zip(costs).map(|(unit, cost)| unit * cost / steps).collect())
    }

    fn recent_penalty(&self) -> f64 {
        FALL_SECONDS * self.recent.falls_per_second
    }

    fn bounded(&self) -> Vec<Bounded<'_>> {
        let of = |figure: &Figure| {
            let (all, Totals { steps, costs, .. }) = (self.steps_in_objective(), &self.recent);
            let counted = if figure.is_total { all } else { 1.0 };
            let unit = counted * self.task.objectives[figure.cost].unit;
            Bounded {
                recent: costs.get(figure.cost).filter(|_| !figure.is_fall_rate()).map(|cost| unit * cost / steps),
                unit,
                gradient: self.slopes.get(figure.cost).map_or(&[], Vec::as_slice),
                factor: counted / all,
            }
        };
        self.task.figures.iter().map(of).collect()
    }

    fn start(&self) -> Vec<f64> {
        self.random_weights(0)
    }

    fn start_again(&mut self, attempt: usize) -> Option<Vec<f64>> {
        self.begin(attempt);
        Some(self.random_weights(attempt))
    }

    fn polish(&mut self, is_polishing: bool) {
        self.is_polishing = is_polishing && self.given.polishing_cost().is_some();
    }

    fn evaluate(&self, z: &[f64], split: Split, limit: Option<usize>) -> Option<Evaluation> {
        Some(self.evaluation(z, split, limit, None))
    }

    fn evaluate_until(&self, z: &[f64], split: Split, limit: Option<usize>, deadline: Deadline) -> Option<Evaluation> {
        Some(self.evaluation(z, split, limit, Some(deadline)))
    }

    fn unfinished_curriculum(&self) -> Option<f64> {
        let applies = self.task.settings.is_rough() && self.given.has_critic();
        Some(self.given.severity_at(self.iteration)).filter(|severity| applies && *severity < 1.0)
    }

    fn save(&self, z: &[f64]) -> Vec<u8> {
        self.spec.save(&self.policy_weights(z), &self.actor.normaliser, &self.task.controls)
    }

    fn restore(&mut self, bytes: &[u8]) -> Result<Vec<f64>, WeightsError> {
        let (normaliser, parameters) = self.spec.load(bytes)?;
        // The weights only mean something under the scaling that they were trained with.
        (self.actor.normaliser, self.moments) = (normaliser, None);
        self.restored.clone_from(&parameters);
        Ok(parameters)
    }

    fn remember(&mut self) -> Memory {
        StateDict::save(|dict| self.visit_state(dict))
    }

    fn recall(&mut self, memory: Memory) -> Result<(), WeightsError> {
        let before = self.faults();
        StateDict::load(memory, |dict| self.visit_state(dict))?;
        // What went wrong in other starts, since this one was set aside, still counts.
        self.earlier_faults += before.beyond(self.faults());
        Ok(())
    }

    fn notes(&self) -> Vec<String> {
        let mirror = self.mirror.as_ref().map(|_| MIRRORED.into());
        [self.task.notes(), self.spec.notes(), mirror.into_iter().collect()].concat()
    }

    fn faults(&self) -> Faults {
        let mut faults = self.earlier_faults;
        faults += self.estimator.faults();
        faults += self.polisher.faults;
        faults
    }
}
