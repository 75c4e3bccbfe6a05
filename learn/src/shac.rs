//! Short-horizon actor-critic (SHAC; Xu et al., 2022).
//!
//! An iteration advances the episodes under way by a few steps, and differentiates their discounted costs through the
//! physics. The critic's value of the last state stands for the rest of each episode.

use gaitfront_envs::robot::automatic;
use gaitfront_envs::robot::batch::adjoint::Adjoint;
use gaitfront_envs::{SettingError, require_within};
use gaitfront_lanes::{Mask, Real, thread_pool};
use gaitfront_optim::{Adam, Error};
use gaitfront_policies::WeightsError;
use gaitfront_policies::kernels::Pass;
use serde::{Deserialize, Serialize};

use crate::agent::{Agent, Algorithm};
use crate::critic::{Critic, Experience};
use crate::episodes::{Episodes, EpisodesState};
use crate::evolution::Evolution;
use crate::learner::{LearnerState, Progress, Stats};
use crate::settings::{ActorCritic, Common};
use crate::statistics::Totals;
use crate::sums::Sum;
use crate::task::PolicyTask;
use crate::window::Window;

const SATURATION_COST: f64 = 0.02;
/// The critic goes through each rollout once, in this many mini-batches.
const CRITIC_BATCHES: usize = 4;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Settings {
    #[serde(flatten)]
    pub actor_critic: ActorCritic,
    /// Each scenario's adjoint is clipped to this length at each control step. Zero turns that off.
    adjoint_clip: f64,
    /// The last share of the budget, in which evolution strategies take over.
    #[serde(with = "automatic")]
    pub fine_tuning: f64,
}

impl Settings {
    pub fn check(&self, common: &Common) -> Result<(), SettingError> {
        require_within("training.fine_tuning", self.fine_tuning, [0.0, 1.0])?;
        self.actor_critic.check(common).and(require_within("training.adjoint_clip", self.adjoint_clip, [0.0, 1e6]))
    }
}

pub(crate) struct Shac<R: Real> {
    settings: Settings,
    groups: Vec<Group<R>>,
    critic: Critic<R>,
    fine_tuner: Evolution,
}

struct Group<R: Real> {
    window: Window<R>,
    experience: Experience<R>,
    /// The critic's activations and deltas at the last state.
    terminal: [Pass<R>; 2],
}

impl<R: Real> Algorithm<R> for Shac<R> {
    fn iterate(&mut self, agent: &mut Agent<R>, sums: &[Sum], falls: f64, progress: Progress) -> Result<Stats, Error> {
        if self.settings.fine_tuning > 0.0 && progress.share >= 1.0 - self.settings.fine_tuning {
            return self.fine_tuner.iterate(agent, sums, falls, progress);
        }
        self.groups.iter_mut().for_each(|group| group.window.episodes.env.fall_multiplier = falls);
        let (gradients, totals) = self.differentiate(agent, sums, progress.share);

        let experiences: Vec<_> = self.groups.iter().map(|group| &group.experience).collect();
        let (rollout, mut step) = (agent.rollouts, None);
        thread_pool::join(
            || step = Some(agent.step(&gradients)),
            || self.critic.fit(&experiences, rollout, [1, CRITIC_BATCHES], None),
        );
        step.expect("both jobs have run").map(|step| agent.finish(&totals, 1, step))
    }

    fn gradients(&mut self, agent: &mut Agent<R>, sums: &[Sum]) -> Vec<Vec<f64>> {
        self.differentiate(agent, sums, 1.0).0
    }

    fn save(&self, state: &mut LearnerState) {
        let episodes: Vec<_> = self.groups.iter().map(|group| group.window.episodes.state_dict()).collect();
        state.set_transient(&(episodes, &self.critic.adam));
        state.critic = self.critic.state_dict();
    }

    fn load(&mut self, policy: &PolicyTask, state: &LearnerState) -> Result<(), WeightsError> {
        if let Some((episodes, adam)) = state.transient::<(Vec<EpisodesState<R>>, Adam<R>)>()? {
            let groups = self.groups.iter_mut().zip(episodes);
            groups.for_each(|(group, saved)| group.window.episodes.load_state_dict(policy, saved));
            self.critic.adam = adam;
        }
        self.critic.load_state_dict(state)
    }
}

impl<R: Real> Shac<R> {
    pub fn new(settings: Settings, agent: &Agent<R>) -> Self {
        let (policy, critic) = (&*agent.policy, Critic::new(&agent.policy, &settings.actor_critic));
        let group = |episodes| Group {
            window: Window::new(episodes, agent),
            experience: Experience::new(policy),
            terminal: [critic.network.pass(), critic.network.pass()],
        };
        let groups =
            Episodes::groups(policy, settings.actor_critic.environments(&policy.settings)).map(group).collect();
        Self { settings, groups, critic, fine_tuner: Evolution::fine_tuning(policy) }
    }

    /// One rollout after this `share` of the budget, and its gradients.
    fn differentiate(&mut self, agent: &mut Agent<R>, sums: &[Sum], share: f64) -> (Vec<Vec<f64>>, Totals) {
        let Settings { actor_critic, adjoint_clip, .. } = &self.settings;
        agent.actor.noise.fill(actor_critic.noise_at(&agent.policy.settings, share));
        thread_pool::for_each_mut(&mut self.groups, |group| {
            group.window.episodes.env.level = actor_critic.level_at(share);
            group.window.episodes.begin_rollout(agent, sums);
            group.window.play(agent);
            let adjoint = R::compiled(
                #[inline(always)]
                || group.bootstrap(agent, &self.critic),
            );
            group.window.backward(agent, adjoint, [*adjoint_clip, SATURATION_COST]);
        });
        let falls = self.groups.iter().map(|group| group.window.episodes.env.fallen.count()).sum();
        let (gradients, totals) =
            Window::reduce(self.groups.iter_mut().map(|group| &mut group.window).collect(), agent, sums);
        let terrain_level =
            Episodes::terrain_level(self.groups.iter().map(|group| &group.window.episodes), &agent.policy);
        (gradients, Totals { falls: Some(falls), terrain_level, ..totals })
    }
}

impl<R: Real> Group<R> {
    /// Finds the critic's targets, and returns the gradient of its discounted value of the last state.
    #[inline(always)]
    fn bootstrap(&mut self, Agent { policy, actor, .. }: &Agent<R>, critic: &Critic<R>) -> Adjoint<R> {
        let (PolicyTask { task, settings, .. }, [pass, deltas]) = (&**policy, &mut self.terminal);
        let Episodes { env, dial, sums, .. } = &mut self.window.episodes;
        for (step, (decision, transition)) in self.window.steps.iter().enumerate() {
            self.experience.record_state(step, decision.critic_input(), transition.counted & env.live);
            self.experience.record_costs(policy, step, &transition.costs);
        }
        actor.observe_for_critic(task, env, &dial.inputs, pass.input_mut());
        self.experience.record_state(settings.horizon, pass.input(), env.going(task));
        self.experience.find_targets(critic, env.fall_multiplier * settings.ending_cost, |_| Mask::NONE);

        critic.network.forward([pass]);
        let mut adjoint = Adjoint::new(task, sums.len());
        let weight = settings.discount.powi(settings.horizon as i32) / (1.0 - settings.discount);
        for (index, sum) in sums.iter().enumerate() {
            deltas.output_mut().fill(R::zero());
            for (cost, share) in &sum.0 {
                deltas.output_mut()[*cost] = (R::of(weight) * *share).only(env.going(task));
            }
            critic.network.backward([pass], [deltas], true);
            actor.normaliser.pull_back(&mut deltas.input_mut()[..task.readings()]);
            adjoint.bootstrap(env, task, index, &deltas.input()[..task.critic_inputs()]);
        }
        adjoint
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::learner::{CostWeights, DialPosition};
    use crate::testing::{agent, agent_with_dial, central_differences, relative_error};

    /// Each objective's discounted costs in the last rollout, and then the critic's value of its last state.
    fn objectives(shac: &Shac<f64>, PolicyTask { task, settings, .. }: &PolicyTask, with_critic: bool) -> Vec<f64> {
        let of_group = |group: &Group<f64>, cost: usize| {
            let (path, discount) = (&group.experience.trajectory, |step| settings.discount.powi(step as i32));
            let costs: f64 = (0..settings.horizon).map(|step| discount(step) * path.costs[2 * step + cost]).sum();
            let counts = with_critic && path.going[settings.horizon].any();
            costs + if counts { discount(settings.horizon) * path.values[2 * settings.horizon + cost] } else { 0.0 }
        };
        let factor = |cost: usize| task.objectives[cost].unit / (1.0 - settings.discount) / shac.groups.len() as f64;
        (0..2).map(|cost| factor(cost) * shac.groups.iter().map(|group| of_group(group, cost)).sum::<f64>()).collect()
    }

    #[test]
    fn with_a_dial_each_episode_has_the_weights_of_its_position() {
        for world in ["", "history = 1, critic_observations = ['height']"] {
            let changes = format!(
                "training = {{ hidden = [4], critic_hidden = [8], critic_rate = 0.02, parallel_environments = 6, horizon = 5, \
                 adjoint_clip = 0.0, discount = 0.98, output_gain = 0.3, fine_tuning = 0.0 }}\ntask = {{ {world} }}"
            );
            let (mut agent, settings) = agent_with_dial("cheetah", &changes, 0, 1);
            let (policy, shares) = (agent.policy.clone(), [[0.9, 0.1], [0.2, 0.8]]);
            let units = [0, 1].map(|cost| policy.task.objectives[cost].unit);
            let at = |shares: [f64; 2]| Sum::weighted(&policy.task, &[shares[0] / units[0], shares[1] / units[1]]);
            let position = |shares: [f64; 2]| DialPosition {
                inputs: vec![shares[0]],
                chance: 1.0,
                weights: CostWeights::default(),
            };
            agent.dial = shares.map(position).into();
            let (mut shac, sums) =
                (Shac::new(settings, &agent), [at([0.5; 2]).along(&policy.task, &shares.map(at), 1)]);
            for _ in 0..30 {
                shac.iterate(&mut agent, &sums, 0.7, Progress { share: 0.0, steps_left: 1 }).unwrap();
            }
            let mut state = agent.state_dict();
            shac.save(&mut state);
            let found = shac.gradients(&mut agent, &sums);
            let positions: Vec<usize> =
                shac.groups.iter().map(|group| group.window.episodes.dial.positions[0]).collect();
            assert!(positions.contains(&0) && positions.contains(&1), "{positions:?}");
            let wanted = central_differences(&mut agent, |agent| {
                shac.load(&policy, &state).unwrap();
                shac.gradients(agent, &sums);
                let of_group = |(group, position): (&Group<f64>, &usize)| {
                    let path = &group.experience.trajectory;
                    let of_cost = |cost: usize| {
                        let costs: f64 =
                            (0..5).map(|step| 0.98_f64.powi(step as i32) * path.costs[2 * step + cost]).sum();
                        shares[*position][cost] * (costs + 0.98_f64.powi(5) * path.values[10 + cost])
                    };
                    of_cost(0) + of_cost(1)
                };
                vec![shac.groups.iter().zip(&positions).map(of_group).sum::<f64>() / 0.02 / 6.0]
            });
            assert!(relative_error(&found[0], &wanted[0]) < 1e-5, "{world}: {}", relative_error(&found[0], &wanted[0]));
        }
    }

    #[test]
    fn gradients_match_central_differences_with_the_critic_held() {
        let changes = "training = { hidden = [4], critic_hidden = [8], critic_rate = 0.02, parallel_environments = 3, \
            horizon = 5, adjoint_clip = 0.0, penalty = 'pitch^2', discount = 0.98, output_gain = 0.3, fine_tuning = 0.0 }\n\
            task = { healthy = ['height > 0.3'], episode_steps = 20 }";
        for (robot, seed) in [("cheetah", 0), ("cheetah", 1), ("hopper", 2), ("walker", 3)] {
            let (mut agent, settings) = agent(robot, changes, seed);
            let (mut shac, sums) = (Shac::new(settings, &agent), Sum::each(&agent.policy.task, &[1.0; 2]));
            for _ in 0..30 {
                shac.iterate(&mut agent, &sums, 0.7, Progress { share: 0.0, steps_left: 1 }).unwrap();
            }
            let mut state = agent.state_dict();
            shac.save(&mut state);
            let gradients = shac.gradients(&mut agent, &sums);
            for (with_critic, errors) in [(true, 0.0..1e-5), (false, 0.01..f64::INFINITY)] {
                let differences = central_differences(&mut agent, |agent| {
                    shac.load(&agent.policy, &state).unwrap();
                    shac.gradients(agent, &sums);
                    objectives(&shac, &agent.policy, with_critic)
                });
                for error in gradients.iter().zip(&differences).map(|(found, wanted)| relative_error(found, wanted)) {
                    assert!(errors.contains(&error), "{robot}, with the critic {with_critic}: {error:e}");
                }
            }
        }
    }
}
