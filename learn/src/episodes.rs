//! A group's training episodes: which scenario each lane takes next, and when.

use gaitfront_envs::Split;
use gaitfront_envs::robot::batch::env::{BatchedEnv, groups};
use gaitfront_envs::robot::batch::state_dict::EnvState;
use gaitfront_lanes::{Mask, Real};
use rand::Rng;
use serde::{Deserialize, Serialize};

use crate::agent::Agent;
use crate::dial;
use crate::sums::{Shares, Sum};
use crate::task::PolicyTask;

/// The seconds after which a training episode makes way for the next: on legs, and in a fluid.
const SECONDS: [f64; 2] = [10.0, 40.0];
/// How often a dial is turned in the course of a training episode, so that the policy learns to bear that.
const TURNS: f64 = 0.3;

/// The control steps of a training episode.
pub(crate) fn length(PolicyTask { task, .. }: &PolicyTask) -> usize {
    ((SECONDS[usize::from(task.swims())] / task.control_period()).round() as usize).clamp(1, task.task().episode_steps)
}

pub(crate) struct Episodes<R: Real> {
    pub env: BatchedEnv<R>,
    /// In this rollout: the dial, and the sums that are minimised.
    pub dial: dial::Lanes<R>,
    pub sums: Vec<Shares<R>>,
    lanes: Vec<Lane>,
    first: usize,
    /// How many environments all groups have, and the control steps of an episode.
    environments: usize,
    length: usize,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Lane {
    next_scenario: usize,
    /// There are none before its first episode.
    steps_left: Option<usize>,
    /// Of the dial.
    position: usize,
}

pub(crate) type EpisodesState<R> = (Vec<Lane>, EnvState<R>);

impl<R: Real> Episodes<R> {
    /// The groups that hold this many `environments`.
    pub fn groups(policy: &PolicyTask, environments: usize) -> impl Iterator<Item = Self> {
        let length = length(policy);
        groups::<R>(environments).into_iter().map(move |(first, size)| Self {
            env: BatchedEnv::new(&policy.task).with_curriculum(&policy.task),
            lanes: (first..first + size)
                .map(|next_scenario| Lane { next_scenario, steps_left: None, position: 0 })
                .collect(),
            dial: dial::Lanes::new(&[], 0..0),
            sums: Vec::new(),
            first,
            environments,
            length,
        })
    }

    pub fn in_use(&self) -> Mask {
        Mask::first(self.lanes.len())
    }

    /// Before a rollout for these `sums`: restarts the lanes that have fallen, diverged or had their time.
    pub fn begin_rollout(&mut self, agent @ Agent { policy, .. }: &Agent<R>, sums: &[Sum]) {
        let ended = self.env.fallen | self.in_use().without(self.env.live);
        self.env.follow_progress(&policy.task);
        for index in 0..self.lanes.len() {
            let Lane { next_scenario, steps_left, .. } = self.lanes[index];
            if !agent.dial.is_empty() {
                let mut random = dial::draws(agent, self.first + index, self.environments);
                let is_turned = random.random::<f64>() < TURNS * policy.settings.horizon as f64 / self.length as f64;
                if is_turned || ended.has(index) || steps_left.is_none_or(|left| left == 0) {
                    self.lanes[index].position = dial::draw(&agent.dial, &mut random);
                }
            }
            let left = match steps_left {
                Some(left @ 1..) if !ended.has(index) => left,
                _ => {
                    self.restart(policy, index);
                    // The first episodes are cut short by different amounts, so that restarts are spread over time.
                    steps_left.map_or(self.length * (next_scenario + 1) / self.environments, |_| self.length)
                }
            };
            self.lanes[index].steps_left = Some(left.saturating_sub(policy.settings.horizon));
        }
        self.dial = dial::Lanes::new(&agent.dial, self.lanes.iter().map(|lane| lane.position));
        self.sums = sums.iter().map(|sum| sum.in_lanes(&self.dial.positions)).collect();
    }

    pub fn restart(&mut self, policy: &PolicyTask, index: usize) {
        let lane = &mut self.lanes[index];
        self.env.end_episode(&policy.task, index);
        self.env.reset(&policy.task, index, policy.seed, Split::Train, lane.next_scenario);
        lane.steps_left = Some(self.length);
        lane.next_scenario = (lane.next_scenario + self.environments) % policy.settings.scenarios;
    }

    /// The mean level of the episodes of these `groups`, if any is on a terrain.
    pub fn terrain_level<'a>(groups: impl Iterator<Item = &'a Self>, policy: &PolicyTask) -> Option<f64> {
        let levels = groups.flat_map(|group| group.env.terrain_levels(&policy.task));
        let (sum, count) = levels.fold((0, 0), |(sum, count), level| (sum + level, count + 1));
        (count > 0).then(|| sum as f64 / f64::from(count))
    }

    pub fn state_dict(&self) -> EpisodesState<R> {
        (self.lanes.clone(), self.env.state_dict(self.lanes.len()))
    }

    pub fn load_state_dict(&mut self, policy: &PolicyTask, (lanes, env): EpisodesState<R>) {
        self.lanes = lanes;
        self.env.load_state_dict(&policy.task, policy.seed, env);
    }
}
