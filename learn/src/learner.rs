//! What a training loop sees of an algorithm, and of the problem that it learns.

use bytes::Bytes;
use gaitfront_envs::{Deadline, Diagnostics, Evaluation, Memory, Split};
use gaitfront_optim::{Error, Method, Optimiser, Set, Step};
use gaitfront_policies::WeightsError;
use serde::{Deserialize, Serialize};

use crate::actor::normaliser::{Moments, Normaliser};

/// An algorithm with its optimiser, and all that it has learnt.
pub trait Learner: Send {
    /// One rollout and its update. After an error the solution is as it was.
    fn iterate(&mut self, weights: &CostWeights, progress: Progress) -> Result<Stats, Error>;

    /// The latest iterate.
    fn solution(&self) -> Vec<f64>;

    /// Goes on from another solution with a new optimiser. A critic and the episodes under way are kept.
    fn restart(&mut self, setup: Setup) -> Result<(), Error>;

    /// Each objective's gradient at `solution`. Unless [`Self::is_deterministic`], this moves training's episodes on.
    fn gradients(&mut self, solution: &[f64]) -> Vec<Vec<f64>>;

    /// Whether its gradients depend on nothing but their point.
    fn is_deterministic(&self) -> bool;

    /// The residual Θ at the iterate, or from the last rollout. There is none if that gave only one weighted sum's gradient.
    fn residual(&mut self) -> Option<f64>;

    /// All that later iterations depend on.
    fn state_dict(&mut self) -> LearnerState;

    /// Goes on, bit for bit, as the learner with the same settings that gave `state` would have.
    fn load_state_dict(&mut self, state: LearnerState) -> Result<(), WeightsError>;

    /// What has gone wrong in simulation so far.
    fn diagnostics(&self) -> Diagnostics;
}

/// What the next update minimises.
#[derive(Clone, Debug, Default)]
pub struct CostWeights {
    /// A weight for each objective, once that is divided by its scale.
    pub preference: Vec<f64>,
    /// What each objective is divided by.
    pub scales: Vec<f64>,
    /// The Lagrange multiplier of each limit. It is empty if the method does not steer by limits.
    pub multipliers: Vec<f64>,
    /// The multiplier of the limit on falls: the factor on the costs of falling.
    pub falls: f64,
    /// For a policy with a dial: the positions that it trains at. Each has its own preference, scales and multipliers.
    pub dial: Vec<DialPosition>,
}

/// One position of a policy's dial.
#[derive(Clone, Debug)]
pub struct DialPosition {
    /// The policy's further inputs there.
    pub inputs: Vec<f64>,
    /// Its share of the episodes, up to a factor.
    pub chance: f64,
    /// What they minimise.
    pub weights: CostWeights,
}

/// How much of the budget has been spent.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    /// From 0 to 1. Every schedule goes by this.
    pub share: f64,
    /// The most optimiser steps that may still be taken.
    pub steps_left: usize,
}

/// What one call of [`Learner::iterate`] did.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Stats {
    /// How many steps the optimiser took.
    pub steps: usize,
    /// The last of them.
    pub step: Step,
    /// How many control steps a robot's rollout had, over all of its environments.
    pub samples: usize,
    /// The objectives as that rollout measured them, noise and all.
    pub objectives: Vec<f64>,
    /// The same for each limited figure, signed so that lower is better.
    pub figures: Vec<f64>,
    /// How often its robots fell, if its episodes go on from one rollout to the next.
    pub falls_per_second: Option<f64>,
    /// The mean level of those that were on a terrain.
    #[serde(default)]
    pub terrain_level: Option<f64>,
    /// The multipliers of [`Setup::limits`].
    pub multipliers: Vec<f64>,
    /// For a policy with a dial: what the rollout measured at each position.
    #[serde(skip)]
    pub by_position: Vec<Means>,
}

/// The [`Stats`] of some of a rollout's control steps. With none, each mean is NaN.
#[derive(Clone, Debug)]
pub struct Means {
    /// How many steps those are.
    pub samples: usize,
    /// As minimised.
    pub objectives: Vec<f64>,
    /// Each limited figure.
    pub figures: Vec<f64>,
}

/// How a learner begins.
pub struct Setup<'a> {
    /// The optimiser.
    pub method: Method,
    /// Where it starts.
    pub solution: Vec<f64>,
    /// Whether that has been trained, so that its observation normalisation has to stay.
    pub is_trained: bool,
    /// The first weights.
    pub weights: &'a CostWeights,
    /// For a problem with no robot, whose limits are part of SAA-RMGDA's subproblem.
    pub limits: &'a [ObjectiveLimit],
}

/// The limit `sign` × objective ≤ `bound`.
#[derive(Clone, Copy, Debug)]
pub struct ObjectiveLimit {
    /// Its place among the objectives.
    pub objective: usize,
    /// 1 or −1.
    pub sign: f64,
    /// In the objective's own units.
    pub bound: f64,
}

/// A learner's state dictionary. A learner leaves empty the parts that it does not have.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct LearnerState {
    /// A front between two continuations may have none.
    pub(crate) optimiser: Option<Optimiser>,
    /// What its cached gradients were divided by.
    pub(crate) scales: Vec<f64>,
    /// The observation normalisation, and its running moments while it adapts.
    pub(crate) normaliser: Option<(Normaliser, Option<Moments>)>,
    pub(crate) critic: Vec<f64>,
    /// In its place, the critic's parameters as format 1 stored them.
    #[serde(skip_serializing)]
    pub(crate) critic_in_panels: Vec<f64>,
    /// The logarithm of each action's share of PPO's noise.
    pub(crate) log_noise: Vec<f64>,
    pub(crate) rollouts: usize,
    pub(crate) residual: Option<f64>,
    pub(crate) diagnostics: Diagnostics,
    /// What an environment with no robot remembers.
    pub(crate) memory: Memory,
    /// The episodes under way, and the moments of the critic's and the noise's Adam. Without them, these begin afresh.
    pub(crate) transient: Bytes,
}

impl LearnerState {
    pub(crate) fn new(optimiser: Optimiser) -> Self {
        Self { optimiser: Some(optimiser), ..Self::default() }
    }

    pub(crate) fn set_transient(&mut self, transient: &impl Serialize) {
        let mut bytes = Vec::new();
        ciborium::into_writer(transient, &mut bytes).expect("plain data can be written to memory");
        self.transient = bytes.into();
    }

    pub(crate) fn transient<T: serde::de::DeserializeOwned>(&self) -> Result<Option<T>, WeightsError> {
        let read = (!self.transient.is_empty()).then(|| ciborium::from_reader(&self.transient[..]));
        read.transpose().map_err(|_| WeightsError::Mismatch("its episodes are in another precision".into()))
    }
}

/// A problem: how its solutions are measured, stored and learnt. A solution is one vector.
pub trait Trainable: Send + Sync {
    /// A short name for each objective, as minimised.
    fn objective_names(&self) -> Vec<String>;

    /// For a robot: a change in each objective that matters about as much as the others', and then in each limited figure.
    fn units(&self) -> Option<[Vec<f64>; 2]>;

    /// Where solutions may lie.
    fn set(&self) -> Set;

    /// The seeded starting point.
    fn start(&self) -> Vec<f64>;

    /// The same problem for a policy with a dial: an input for each objective but the last, after its observations. It
    /// takes a perceptron, and an algorithm that samples. Each `index` gives another starting point.
    fn with_dial(&self, _index: usize) -> Option<Box<dyn Trainable>> {
        None
    }

    /// The objectives that the gradients are of, if those are a fixed function.
    fn values(&self, solution: &[f64]) -> Option<Vec<f64>>;

    /// Measures a solution on the first `limit` samples of a split, or on its usual number. It takes fewer if the
    /// `deadline` would pass otherwise. Only the validation split may be missing.
    fn evaluate(
        &self,
        solution: &[f64],
        split: Split,
        limit: Option<usize>,
        deadline: Option<Deadline>,
    ) -> Option<Evaluation>;

    /// A solution as a safetensors file.
    fn save(&self, solution: &[f64]) -> Vec<u8>;

    /// The solution in such a file.
    fn load(&self, bytes: &[u8]) -> Result<Vec<f64>, WeightsError>;

    /// A solution by name and in the data's own units, if it is small enough to read.
    fn weights(&self, solution: &[f64]) -> Vec<(String, f64)>;

    /// How the inputs were understood.
    fn notes(&self) -> Vec<String>;

    /// A new learner.
    fn learner(&self, setup: Setup) -> Result<Box<dyn Learner>, Error>;
}
