//! Evolution strategies (Salimans et al., 2017), which differentiate nothing.
//!
//! Each antithetic pair of rollouts shares a scenario, and runs the parameters z + rε and z − rε. Their difference over
//! 2r, times ε, estimates every objective's gradient once that is smoothed by a Gaussian of radius r.

use gaitfront_envs::random::{Purpose, stream};
use gaitfront_envs::robot::batch::env::{BatchedEnv, groups};
use gaitfront_envs::robot::batch::episodes::discounted;
use gaitfront_envs::{Diagnostics, SettingError, Split, require_within};
use gaitfront_lanes::Real;
use gaitfront_optim::Error;
use rand::Rng;
use rand_distr::StandardNormal;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::actor::perturbed::Perturbed;
use crate::agent::{Agent, Algorithm};
use crate::learner::{Progress, Stats};
use crate::settings::Common;
use crate::statistics::{RunningSums, Totals};
use crate::sums::Sum;
use crate::task::PolicyTask;
use crate::{dial, episodes};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Settings {
    /// The pairs of rollouts in each gradient.
    pub pairs: usize,
    /// The standard deviation of each parameter's perturbation.
    pub radius: f64,
}

impl Settings {
    pub fn check(&self, common: &Common) -> Result<(), SettingError> {
        common.check(0)?;
        require_within("training.pairs", self.pairs, [1, 65_536])?;
        require_within("training.radius", self.radius, [1e-9, 1e3])
    }
}

/// Those of fine-tuning.
const FINE_TUNING: Settings = Settings { pairs: 16, radius: 0.015 };

pub(crate) struct Evolution {
    settings: Settings,
    horizon: usize,
    discount: f64,
    noise: f64,
    /// The factor on the training penalty.
    penalty: f64,
}

/// What one group's rollouts gave.
struct Played<R> {
    /// For each lane, each cost's discounted sum; or nothing if it diverged.
    costs: Vec<Option<Vec<f64>>>,
    running: RunningSums<R>,
    positions: Vec<usize>,
    diagnostics: Diagnostics,
}

impl<R: Real> Algorithm<R> for Evolution {
    fn iterate(&mut self, agent: &mut Agent<R>, sums: &[Sum], _: f64, _: Progress) -> Result<Stats, Error> {
        let (gradients, totals) = self.estimate(agent, sums);
        // The next try needs other perturbations.
        let step = agent.step(&gradients).inspect_err(|_| agent.rollouts += 1)?;
        Ok(agent.finish(&totals, 1, step))
    }

    fn gradients(&mut self, agent: &mut Agent<R>, sums: &[Sum]) -> Vec<Vec<f64>> {
        self.estimate(agent, sums).0
    }
}

impl Evolution {
    pub fn new(settings: Settings, &Common { horizon, discount, noise, .. }: &Common) -> Self {
        Self { settings, horizon, discount, noise, penalty: 1.0 }
    }

    /// For a policy that is trained already: whole training episodes, with no discount, noise or penalty.
    pub fn fine_tuning(policy: &PolicyTask) -> Self {
        Self { settings: FINE_TUNING, horizon: episodes::length(policy), discount: 1.0, noise: 0.0, penalty: 0.0 }
    }

    /// The mean estimate of the pairs in which neither rollout diverged, or NaN if there are none.
    fn estimate<R: Real>(&self, agent: &mut Agent<R>, sums: &[Sum]) -> (Vec<Vec<f64>>, Totals) {
        let parameters = agent.policy.spec.unfold(agent.variables());
        let (Settings { pairs, radius }, size) = (self.settings.clone(), parameters.len());
        agent.actor.noise.fill(self.noise);
        let direction = |pair: usize| {
            let random = stream(agent.policy.seed, Purpose::Perturbation, agent.rollouts * pairs + pair);
            random.sample_iter(StandardNormal).take(size).collect()
        };
        let directions: Vec<Vec<f32>> = (0..pairs).into_par_iter().map(direction).collect();
        let groups = groups::<R>(2 * pairs).into_par_iter().with_max_len(1);
        let played: Vec<Played<R>> = groups.map(|group| self.play(agent, &parameters, &directions, group)).collect();

        let (mut gradients, mut finite) = (vec![vec![0.0; size]; sums.len()], 0.0);
        let costs: Vec<_> = played.iter().flat_map(|group| &group.costs).collect();
        let positions: Vec<usize> = played.iter().flat_map(|group| &group.positions).copied().collect();
        for (index, (pair, direction)) in costs.as_chunks().0.iter().zip(&directions).enumerate() {
            let [Some(above), Some(below)] = pair else { continue };
            for (sum, gradient) in sums.iter().zip(&mut gradients) {
                let shares = sum.in_lanes::<f64>(positions.get(2 * index..=2 * index).unwrap_or_default());
                let derivative = (shares.of(above) - shares.of(below)) * sum.factor / (2.0 * radius);
                gradient.iter_mut().zip(direction).for_each(|(total, along)| *total += derivative * f64::from(*along));
            }
            finite += 1.0;
        }
        gradients.iter_mut().flatten().for_each(|total| *total /= finite);
        agent.diagnostics += played.iter().map(|group| group.diagnostics).sum();
        let gradients = gradients.iter().map(|gradient| agent.policy.spec.fold(gradient)).collect();
        (gradients, Totals::of(played.iter().map(|group| (&group.running, &group.positions[..]))))
    }

    /// Runs `size` rollouts from the `first` on, one in each lane. Rollouts 2i and 2i + 1 are pair i.
    fn play<R: Real>(
        &self,
        agent: &Agent<R>,
        parameters: &[f64],
        directions: &[Vec<f32>],
        (first, size): (usize, usize),
    ) -> Played<R> {
        let (PolicyTask { task, settings, spec, seed, .. }, actor) = (&*agent.policy, &agent.actor);
        let radius = |rollout: usize| self.settings.radius * if rollout.is_multiple_of(2) { 1.0 } else { -1.0 };
        let lanes = (first..first + size).map(|rollout| (radius(rollout), &directions[rollout / 2][..]));
        let (mut network, mut env) = (Perturbed::<R>::new(spec, parameters, lanes), BatchedEnv::<R>::new(task));
        for (lane, rollout) in (first..first + size).enumerate() {
            let pair = agent.rollouts * directions.len() + rollout / 2;
            env.reset(task, lane, *seed, Split::Train, pair % settings.scenarios);
        }
        let (mut decision, mut transition) = (actor.decision(task), env.transition(task));
        let position = |rollout: usize| dial::draw(&agent.dial, &mut dial::draws(agent, rollout / 2, directions.len()));
        let dial::Lanes { positions, inputs } = dial::Lanes::new(&agent.dial, (first..first + size).map(position));
        decision.dial = inputs;
        let (mut totals, mut running) = (vec![R::zero(); task.objectives.len()], RunningSums::new(task));
        // An episode that ends at the ground's edge counts as going on at these, its mean costs.
        let mut at_edge = totals.clone();
        for step in 0..self.horizon {
            actor.act_with(task, &mut env, &mut decision, &mut transition.action, |pass| network.forward(pass));
            env.step(task, &mut transition);
            R::compiled(
                #[inline(always)]
                || {
                    let (penalty, weight) =
                        (transition.costs[totals.len()] * R::of(self.penalty), self.discount.powi(step as i32));
                    for ((total, mean), cost) in totals.iter_mut().zip(&mut at_edge).zip(&transition.costs) {
                        let after = R::select(env.at_edge, *mean, R::of(settings.ending_cost));
                        *total += R::of(weight) * R::select(transition.counted, *cost + penalty, after);
                        if (env.at_edge & transition.counted).any() {
                            let share = R::of(1.0 / discounted(self.discount, step + 1));
                            *mean = R::select(transition.counted, *total * share, *mean);
                        }
                    }
                    running.add(&decision, &transition, &actor.normaliser, R::ALL);
                },
            );
        }
        let live = env.undiverged();
        running.keep_only(live);
        let costs = (0..size).map(|lane| live.has(lane).then(|| totals.iter().map(|total| total.get(lane)).collect()));
        Played { costs: costs.collect(), running, positions, diagnostics: env.diagnostics }
    }
}
