//! A robot's task with its policy's network: what evaluation and every algorithm share.

use gaitfront_envs::robot::batch::episodes::{self, Episode, Plan};
use gaitfront_envs::robot::{CompiledTask, Mirror, Reflection};
use gaitfront_envs::{Deadline, Diagnostics, Estimate, Split};
use gaitfront_lanes::Real;

use crate::actor::gaussian::Actor;
use crate::actor::normaliser::Normaliser;
use crate::actor::spec::NetworkSpec;
use crate::settings::Common;

/// A solution of it is the network's parameters, and then the mean and the scale of its observation normalisation.
#[derive(Clone)]
pub(crate) struct PolicyTask {
    /// With the training penalty among its costs.
    pub task: CompiledTask,
    pub settings: Common,
    pub spec: NetworkSpec,
    pub seed: u64,
    /// For a symmetric policy: the reflection of its inputs.
    pub mirror: Option<Reflection>,
    /// Whether the objectives are the paper's: discounted sums over the horizon, with the noise.
    pub is_exact: bool,
    /// How many inputs its dial has. They come last, for the policy and for the critic.
    pub dial_inputs: usize,
}

/// The mirror of a `task` whose policy is to be symmetric, if it has one. A dial is its own image.
pub(crate) fn mirror(settings: &Common, task: &CompiledTask, dial_inputs: usize) -> Option<Mirror> {
    let mut mirror = settings.symmetric?.then(|| task.mirror())??;
    for inputs in [&mut mirror.observations].into_iter().chain(&mut mirror.critic_inputs) {
        inputs.extend((inputs.len()..inputs.len() + dial_inputs).map(|input| (input, 1.0)));
    }
    Some(mirror)
}

impl PolicyTask {
    pub fn inputs(&self) -> usize {
        self.task.observations() + self.dial_inputs
    }

    pub fn critic_inputs(&self) -> usize {
        self.task.critic_inputs() + self.dial_inputs
    }

    pub fn split<'a>(&self, solution: &'a [f64]) -> (&'a [f64], Normaliser) {
        let (parameters, normaliser) = solution.split_at(solution.len() - 2 * self.inputs());
        (parameters, Normaliser::from_flat(normaliser))
    }

    pub fn play<R: Real>(
        &self,
        solution: &[f64],
        noise: f64,
        plan: &Plan,
        deadline: Option<Deadline>,
    ) -> (Vec<Episode>, Diagnostics) {
        let (parameters, normaliser) = self.split(solution);
        let actor = Actor::<R>::new(self.spec.network(parameters), normaliser, noise, &self.task);
        episodes::play(&self.task, || actor.controller(&self.task), plan, deadline)
    }

    /// The sums that exact gradients differentiate.
    pub fn discounted_sums<R: Real>(&self, solution: &[f64], split: Split, scenarios: usize) -> Vec<Estimate> {
        let Common { horizon, discount, noise, .. } = self.settings;
        let plan = Plan { seed: self.seed, split, scenarios, steps: horizon, discount };
        self.objectives_of(&self.play::<R>(solution, noise, &plan, None).0, |_| 1.0)
    }

    /// Those on the training scenarios, if they are the objectives.
    pub fn values<R: Real>(&self, solution: &[f64]) -> Option<Vec<f64>> {
        let sums = self.is_exact.then(|| self.discounted_sums::<R>(solution, Split::Train, self.settings.scenarios))?;
        Some(sums.iter().map(|sum| sum.mean).collect())
    }

    pub fn objectives_of(&self, episodes: &[Episode], factor: impl Fn(&Episode) -> f64) -> Vec<Estimate> {
        let objectives = self.task.own_objectives().iter().enumerate();
        let estimate = |index: usize, unit: f64| {
            Estimate::of(episodes.iter().map(|episode| factor(episode) * unit * episode.costs[index]))
        };
        objectives.map(|(index, objective)| estimate(index, objective.unit)).collect()
    }

    /// What turns a mean per step into an objective.
    pub fn steps_in_objective(&self) -> f64 {
        match self.is_exact {
            true => episodes::discounted(self.settings.discount, self.settings.horizon),
            false => self.task.task().steps_in_total(),
        }
    }

    /// What turns a cost's mean per step into each objective, and into each limited figure.
    pub fn units(&self) -> [Vec<f64>; 2] {
        let (task, steps) = (&self.task, self.steps_in_objective());
        let figures = task.figures.iter();
        [
            task.own_objectives().iter().map(|objective| steps * objective.unit).collect(),
            figures
                .map(|figure| task.objectives[figure.cost].unit * if figure.is_total { steps } else { 1.0 })
                .collect(),
        ]
    }
}
