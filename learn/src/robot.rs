//! A robot as a problem to train: how its policies are drawn, measured and stored, and which algorithm learns them.

use std::marker::PhantomData;
use std::sync::Arc;

use gaitfront_envs::random::{Purpose, stream};
use gaitfront_envs::robot::batch::episodes::{self, Plan};
use gaitfront_envs::robot::{CompiledTask, EngineKind, Replay, Total};
use gaitfront_envs::{Deadline, Evaluation, SettingError, Split};
use gaitfront_lanes::{Backend, Kernel, Real};
use gaitfront_optim::{Error, Set};
use gaitfront_policies::{Architecture, WeightsError};

use crate::actor::gaussian::Actor;
use crate::actor::normaliser::Normaliser;
use crate::actor::spec::NetworkSpec;
use crate::agent::{Agent, RobotLearner};
use crate::dial::DIAL_NORMALISATION;
use crate::evolution::Evolution;
use crate::exact::Exact;
use crate::learner::{Learner, Setup, Trainable};
use crate::ppo::Ppo;
use crate::shac::Shac;
use crate::task::{PolicyTask, mirror};
use crate::training::{Algorithm, GradientKind, Training};

const MIRRORED: &str =
    "The robot and its task are the same in a mirror, so the policy is kept so too (training.symmetric).";

/// `task` as a problem to train, computed with `backend` on the current rayon pool. A custom network needs its `architecture`.
pub fn robot(
    task: CompiledTask,
    mut training: Training,
    architecture: Option<&Architecture>,
    seed: u64,
    backend: Backend,
) -> Result<Box<dyn Trainable>, SettingError> {
    training.fit_to(&task);
    training.check()?;
    let (common, is_exact) = (&training.common, training.gradient() == GradientKind::Exact);
    let task = task.on(common.engine);
    task.check_engine()?;
    let task = if is_exact { task.with_penalty("0", 0.0) } else { task.with_penalty(&common.penalty, common.caution) }?;
    common.engine.backend(backend).run(Build { task, training, architecture, seed })
}

/// A held-out episode of the policy in a file, whose network is `architecture` if there is one.
pub fn replay(
    task: &CompiledTask,
    (bytes, architecture): (&[u8], Option<&Architecture>),
    (seed, scenario): (u64, usize),
    seconds: f64,
) -> Result<Replay, WeightsError> {
    let spec = NetworkSpec::stored(bytes, architecture, [task.observations(), task.actions()])?;
    let (normaliser, parameters) = spec.load(bytes)?;
    let actor = Actor::new(spec.network(&parameters), normaliser, 0.0, task);
    Ok(task.replay(actor.controller(task), seed, scenario, seconds))
}

struct Build<'a> {
    task: CompiledTask,
    training: Training,
    architecture: Option<&'a Architecture>,
    seed: u64,
}

impl Kernel for Build<'_> {
    type Output = Result<Box<dyn Trainable>, SettingError>;

    fn run<R: Real>(self) -> Self::Output {
        let Self { task, training, architecture, seed } = self;
        let (kind, settings, sizes) = (training.gradient(), training.common, [task.observations(), task.actions()]);
        let mut spec = NetworkSpec::new::<R>(&settings, sizes, architecture, kind != GradientKind::Smoothed)?;
        let mirror = mirror(&settings, &task, 0).filter(|mirror| spec.tie(mirror)).map(|mirror| mirror.observations);
        let is_exact = kind == GradientKind::Exact;
        let policy = Arc::new(PolicyTask { task, settings, spec, seed, mirror, is_exact, dial_inputs: 0 });
        Ok(Box::new(Robot::<R> { policy, algorithm: training.algorithm, start: 0, lanes: PhantomData }))
    }
}

struct Robot<R> {
    policy: Arc<PolicyTask>,
    algorithm: Algorithm,
    /// Which of the seed's starting points it has.
    start: usize,
    lanes: PhantomData<R>,
}

/// How many scenarios a split usually has. An engine that is not batched gets far fewer.
fn usual_scenarios(engine: EngineKind, split: Split) -> usize {
    let [many, few] = match split {
        Split::Train => [512, 16],
        Split::Validation => [64, 8],
        Split::Test => [512, 100],
    };
    if engine.is_batched() { many } else { few }
}

impl<R: Real> Trainable for Robot<R> {
    fn objective_names(&self) -> Vec<String> {
        self.policy.task.own_objectives().iter().map(|objective| objective.name.clone()).collect()
    }

    fn units(&self) -> Option<[Vec<f64>; 2]> {
        Some(self.policy.units())
    }

    fn set(&self) -> Set {
        Set::Free
    }

    fn start(&self) -> Vec<f64> {
        let PolicyTask { task, settings, spec, seed, .. } = &*self.policy;
        let parameters = spec.random_parameters(settings.output_gain, &mut stream(*seed, Purpose::Weights, self.start));
        let mut normaliser = Normaliser::identity(task.observations());
        normaliser.mean.resize(self.policy.inputs(), DIAL_NORMALISATION[0] as f32);
        normaliser.scale.resize(self.policy.inputs(), DIAL_NORMALISATION[1] as f32);
        normaliser.after(parameters)
    }

    fn with_dial(&self, start: usize) -> Option<Box<dyn Trainable>> {
        let PolicyTask { task, settings, is_exact: false, .. } = &*self.policy else { return None };
        let dial_inputs = task.own_objectives().len() - 1;
        // A custom module is refused here, for want of its architecture.
        let mut spec =
            NetworkSpec::new::<R>(settings, [task.observations() + dial_inputs, task.actions()], None, true).ok()?;
        let mirror =
            mirror(settings, task, dial_inputs).filter(|mirror| spec.tie(mirror)).map(|mirror| mirror.observations);
        let policy = Arc::new(PolicyTask { spec, mirror, dial_inputs, ..PolicyTask::clone(&self.policy) });
        Some(Box::new(Self { policy, algorithm: self.algorithm.clone(), start, lanes: PhantomData }))
    }

    fn values(&self, solution: &[f64]) -> Option<Vec<f64>> {
        self.policy.values::<R>(solution)
    }

    fn evaluate(&self, z: &[f64], split: Split, limit: Option<usize>, until: Option<Deadline>) -> Option<Evaluation> {
        let policy @ PolicyTask { task, settings, seed, is_exact, .. } = &*self.policy;
        let most = match split {
            _ if task.has_one_scenario(split) && !is_exact => 1,
            Split::Train => settings.scenarios,
            _ => usize::MAX,
        };
        let (scenarios, steps) =
            (limit.unwrap_or(usual_scenarios(settings.engine, split)).min(most), task.task().episode_steps);
        let plan = Plan { seed: *seed, split, scenarios, steps, discount: 1.0 };
        let (episodes, diagnostics) = policy.play::<R>(z, 0.0, &plan, until);
        let objectives = match task.task().total {
            _ if *is_exact => policy.discounted_sums::<R>(z, split, episodes.len()),
            Total::WhileUp => policy.objectives_of(&episodes, |episode| 1.0 / episode.counted_steps.max(1) as f64),
            _ => policy.objectives_of(&episodes, |_| task.task().steps_in_total() / steps as f64),
        };
        let mut evaluation = Evaluation::new(episodes.len(), objectives, episodes::metrics(task, &episodes));
        (evaluation.diagnostics, evaluation.is_cut_short) = (diagnostics, episodes.len() < scenarios);
        Some(evaluation)
    }

    fn save(&self, solution: &[f64]) -> Vec<u8> {
        let (parameters, normaliser) = self.policy.split(solution);
        self.policy.spec.save(parameters, &normaliser, &self.policy.task.controls)
    }

    fn load(&self, bytes: &[u8]) -> Result<Vec<f64>, WeightsError> {
        self.policy.spec.load(bytes).map(|(normaliser, parameters)| normaliser.after(parameters))
    }

    fn weights(&self, _: &[f64]) -> Vec<(String, f64)> {
        Vec::new()
    }

    fn notes(&self) -> Vec<String> {
        let PolicyTask { task, spec, mirror, .. } = &*self.policy;
        task.notes().into_iter().chain(spec.notes()).chain(mirror.as_ref().map(|_| MIRRORED.into())).collect()
    }

    fn learner(&self, setup: Setup) -> Result<Box<dyn Learner>, Error> {
        let agent = Agent::<R>::new(self.policy.clone(), setup)?;
        let algorithm: Box<dyn crate::agent::Algorithm<R>> = match &self.algorithm {
            Algorithm::ShortHorizon(settings) => Box::new(Shac::new(settings.clone(), &agent)),
            Algorithm::Exact(settings) => Box::new(Exact::new(settings.clone(), &agent)),
            Algorithm::Smoothed(settings) => Box::new(Evolution::new(settings.clone(), &self.policy.settings)),
            Algorithm::Ppo(settings) => Box::new(Ppo::new(settings.clone(), &agent)),
        };
        Ok(Box::new(RobotLearner { agent, algorithm }))
    }
}
