//! PPO's iteration: a rollout, its advantages, and epochs of mini-batches for the policy and the critic.

use gaitfront_envs::random::{Purpose, stream};
use gaitfront_envs::{Diagnostics, SettingError, require, require_within};
use gaitfront_lanes::{Real, thread_pool};
use gaitfront_optim::{Adam, Error};
use gaitfront_policies::WeightsError;
use rand::seq::SliceRandom;
use serde::{Deserialize, Serialize};

use super::noise::Noise;
use super::rollout::Rollout;
use super::surrogate::Surrogate;
use crate::agent::{Agent, Algorithm};
use crate::critic::Critic;
use crate::episodes::{Episodes, EpisodesState};
use crate::learner::{LearnerState, Progress, Stats};
use crate::settings::{ActorCritic, Common};
use crate::statistics::Totals;
use crate::sums::Sum;
use crate::task::PolicyTask;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Settings {
    #[serde(flatten)]
    pub actor_critic: ActorCritic,
    /// How many times each rollout is gone through.
    epochs: usize,
    /// About how many of its samples each step of the optimiser takes.
    mini_batch: usize,
}

impl Settings {
    pub fn check(&self, common: &Common) -> Result<(), SettingError> {
        self.actor_critic.check(common)?;
        let requirement = "and `training.final_noise` must be above 0 for ppo, which learns from the noise";
        require(common.noise.min(self.actor_critic.final_noise) >= 1e-6, "training.noise", requirement)?;
        require_within("training.epochs", self.epochs, [1, 100])?;
        require_within("training.mini_batch", self.mini_batch, [1, 1 << 24])
    }

    fn mini_batches(&self, common: &Common) -> usize {
        ((self.actor_critic.environments(common) * common.horizon + self.mini_batch / 2) / self.mini_batch).max(1)
    }
}

pub(crate) struct Ppo<R: Real> {
    settings: Settings,
    groups: Vec<Rollout<R>>,
    surrogate: Surrogate<R>,
    critic: Critic<R>,
    noise: Noise,
}

impl<R: Real> Algorithm<R> for Ppo<R> {
    fn iterate(&mut self, agent: &mut Agent<R>, sums: &[Sum], falls: f64, progress: Progress) -> Result<Stats, Error> {
        self.groups.iter_mut().for_each(|group| group.episodes.env.fall_multiplier = falls);
        let totals = self.play(agent, sums, progress.share);

        let mut random = stream(agent.policy.seed, Purpose::MiniBatches, agent.rollouts);
        let (epochs, batches) = (self.settings.epochs, self.settings.mini_batches(&agent.policy.settings));
        let (mut rows, rollout, mut taken) = (self.rows(&agent.policy), agent.rollouts, Vec::new());
        let update_policy = || {
            for _ in 0..epochs {
                rows.shuffle(&mut random);
                for batch in rows.chunks(rows.len().div_ceil(batches)).take(progress.steps_left - taken.len()) {
                    let (gradients, of_noise) = self.surrogate.gradients(agent, sums, &self.groups, batch);
                    taken.push(agent.step(&gradients)?);
                    self.noise.learn(of_noise);
                }
            }
            Ok(())
        };
        let updated = thread_pool::while_awake(update_policy);
        let experiences: Vec<_> = self.groups.iter().map(|group| &group.experience).collect();
        let only_sum = sums.first().filter(|_| sums.len() == 1);
        thread_pool::while_awake(|| self.critic.fit(&experiences, rollout, [epochs, batches], only_sum));

        // A mini-batch whose gradient is not finite ends the rollout's updates.
        let steps = taken.len();
        match taken.pop() {
            Some(last) => Ok(agent.finish(&totals, steps, last)),
            None => Err(updated.expect_err("at least one step was left")),
        }
    }

    fn gradients(&mut self, agent: &mut Agent<R>, sums: &[Sum]) -> Vec<Vec<f64>> {
        self.play(agent, sums, 1.0);
        let rows = self.rows(&agent.policy);
        self.surrogate.gradients(agent, sums, &self.groups, &rows).0
    }

    fn save(&self, state: &mut LearnerState) {
        let episodes: Vec<_> = self.groups.iter().map(|group| group.episodes.state_dict()).collect();
        state.set_transient(&(episodes, &self.critic.adam, &self.noise.adam));
        (state.critic, state.log_noise) = (self.critic.state_dict(), self.noise.log_factors.clone());
    }

    fn load(&mut self, policy: &PolicyTask, state: &LearnerState) -> Result<(), WeightsError> {
        if let Some((episodes, critic, noise)) = state.transient::<(Vec<EpisodesState<R>>, Adam<R>, Adam<f64>)>()? {
            self.groups
                .iter_mut()
                .zip(episodes)
                .for_each(|(group, saved)| group.episodes.load_state_dict(policy, saved));
            (self.critic.adam, self.noise.adam) = (critic, noise);
        }
        self.noise.log_factors.iter_mut().zip(&state.log_noise).for_each(|(factor, saved)| *factor = *saved);
        self.critic.load_state_dict(state)
    }
}

impl<R: Real> Ppo<R> {
    pub fn new(settings: Settings, agent: &Agent<R>) -> Self {
        let policy = &*agent.policy;
        let groups = Episodes::groups(policy, settings.actor_critic.environments(&policy.settings));
        Self {
            groups: groups.map(|episodes| Rollout::new(episodes, agent)).collect(),
            surrogate: Surrogate::new(&agent.actor),
            critic: Critic::new(policy, &settings.actor_critic),
            noise: Noise::new(policy),
            settings,
        }
    }

    /// One rollout after this `share` of the budget, with its advantages.
    fn play(&mut self, agent: &mut Agent<R>, sums: &[Sum], share: f64) -> Totals {
        let settings = &self.settings.actor_critic;
        agent.actor.noise = self.noise.deviations(settings.noise_at(&agent.policy.settings, share));
        thread_pool::for_each_mut(&mut self.groups, |group| {
            group.episodes.env.level = settings.level_at(share);
            group.play(agent, sums);
            R::compiled(
                #[inline(always)]
                || group.find_advantages(agent, &self.critic),
            );
        });
        R::compiled(
            #[inline(always)]
            || self.centre_advantages(agent.policy.task.objectives.len()),
        );
        let groups = self.groups.iter_mut();
        agent.diagnostics +=
            groups.map(|group| std::mem::take(&mut group.episodes.env.diagnostics)).sum::<Diagnostics>();
        let falls = Some(self.groups.iter().map(|group| group.falls).sum());
        Totals {
            falls,
            terrain_level: Episodes::terrain_level(self.groups.iter().map(|group| &group.episodes), &agent.policy),
            ..Totals::of(self.groups.iter().map(|group| (&group.running, &group.episodes.dial.positions[..])))
        }
    }

    /// Subtracts each cost's mean advantage.
    #[inline(always)]
    fn centre_advantages(&mut self, costs: usize) {
        let count: usize = self.groups.iter().flat_map(Rollout::counted).map(|lanes| lanes.count()).sum();
        for cost in 0..costs {
            let mut total = R::zero();
            for row in self.groups.iter().flat_map(|group| group.advantages.chunks_exact(costs)) {
                total += row[cost];
            }
            let mean = R::of(total.total() / count.max(1) as f64);
            for Rollout { advantages, experience, .. } in &mut self.groups {
                for (row, counted) in advantages.chunks_exact_mut(costs).zip(&experience.trajectory.going) {
                    row[cost] -= mean.only(*counted);
                }
            }
        }
    }

    /// Every group and step of a rollout.
    fn rows(&self, policy: &PolicyTask) -> Vec<(usize, usize)> {
        (0..self.groups.len()).flat_map(|group| (0..policy.settings.horizon).map(move |step| (group, step))).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::super::surrogate::{SATURATION_COST, WEIGHT_DECAY};
    use super::*;
    use crate::testing::{agent, central_differences, nudge, relative_error};

    /// The means that the agent's network gives at one step of a rollout.
    fn means(agent: &Agent<f64>, rollout: &Rollout<f64>, step: usize) -> Vec<f64> {
        let (mut pass, width) = (agent.actor.network.pass(), agent.policy.task.observations());
        pass.input_mut().copy_from_slice(&rollout.inputs[step * width..][..width]);
        agent.actor.network.forward(&mut pass);
        pass.output().into()
    }

    fn density(sample: &[f64], means: &[f64], deviations: &[f64]) -> f64 {
        let of = |index: usize| {
            (-0.5 * ((sample[index] - means[index]) / deviations[index]).powi(2)).exp() / deviations[index]
        };
        (0..means.len()).map(of).product()
    }

    #[test]
    fn gradients_match_central_differences_of_the_published_clipped_objective() {
        let changes = "training = { gradient = 'ppo', hidden = [4], critic_hidden = [8], parallel_environments = 6, \
            horizon = 30, discount = 0.9, noise = 0.5, final_noise = 0.5, output_gain = 1.0, mini_batch = 60 }";
        for seed in 0..3 {
            let (mut agent, settings) = agent("hopper", changes, seed);
            let (mut ppo, sums) = (Ppo::new(settings, &agent), Sum::each(&agent.policy.task, &[1.0; 2]));
            ppo.iterate(&mut agent, &sums, 1.0, Progress { share: 0.0, steps_left: 9 }).unwrap();
            ppo.play(&mut agent, &sums, 0.0);
            let (rows, noise) = (ppo.rows(&agent.policy), agent.actor.noise.clone());
            let counted: Vec<_> =
                rows.iter().filter(|(group, step)| ppo.groups[*group].counted()[*step].any()).collect();
            let sample = |group: usize, step: usize| &ppo.groups[group].samples[3 * step..][..3];
            let likelihood = |agent: &Agent<f64>, (group, step): (usize, usize), noise: &[f64]| {
                density(sample(group, step), &means(agent, &ppo.groups[group], step), noise)
            };
            let before: Vec<f64> = counted.iter().map(|row| likelihood(&agent, **row, &noise)).collect();

            // Away from the rollout's own policy, some ratios are clipped and some are not.
            nudge(&mut agent, |index| 0.05 * (index as f64).sin());
            let ratios = counted.iter().zip(&before).map(|(row, before)| likelihood(&agent, **row, &noise) / before);
            let beyond = ratios.filter(|ratio| (ratio - 1.0).abs() > 0.2).count();
            assert!(beyond > 0 && beyond < counted.len() / 2, "{beyond} of {}", counted.len());

            let objective = |agent: &Agent<f64>, noise: &[f64], cost: usize| {
                let of_row = |(&&(group, step), before): (&&(usize, usize), &f64)| {
                    let ratio = likelihood(agent, (group, step), noise) / before;
                    let advantage = ppo.groups[group].advantages[2 * step + cost];
                    let squares: f64 = means(agent, &ppo.groups[group], step).iter().map(|mean| mean * mean).sum();
                    (ratio * advantage).max(ratio.clamp(0.8, 1.2) * advantage) + SATURATION_COST * squares / 2.0
                };
                counted.iter().zip(&before).map(of_row).sum::<f64>()
            };
            let mean = |agent: &Agent<f64>, cost: usize| {
                let first_layer = &agent.variables()[..4 * agent.policy.task.observations()];
                let decay = WEIGHT_DECAY * first_layer.iter().map(|weight| weight * weight).sum::<f64>() / 2.0;
                sums[cost].factor * (objective(agent, &noise, cost) / counted.len() as f64 + decay)
            };
            let wanted = central_differences(&mut agent, |agent| vec![mean(agent, 0), mean(agent, 1)]);
            let by_noise = [0, 1, 2].map(|action| {
                let [above, below] = [1e-7_f64, -1e-7].map(|step| {
                    let mut noise = noise.clone();
                    noise[action] *= step.exp();
                    objective(&agent, &noise, 0) + objective(&agent, &noise, 1)
                });
                (above - below) / 2e-7
            });
            let (found, of_noise) = Surrogate::new(&agent.actor).gradients(&agent, &sums, &ppo.groups, &rows);
            let errors = [0, 1].map(|cost| relative_error(&found[cost], &wanted[cost]));
            assert!(errors.iter().all(|error| *error < 1e-5), "seed {seed}: {errors:?}");
            assert!(relative_error(&of_noise, &by_noise) < 1e-5, "seed {seed}: {of_noise:?} against {by_noise:?}");
        }
    }
}
