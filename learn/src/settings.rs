//! The settings of `[training]` that several algorithms share.

use gaitfront_envs::robot::{EngineKind, automatic};
use gaitfront_envs::{SettingError, require, require_within};
use serde::{Deserialize, Serialize};

/// Bounds the memory of a rollout: about 1 kB per environment and control step for the cheetah.
const MOST_STORED_STEPS: usize = 4_000_000;
/// The noise halves its distance from its final value in this share of the budget.
const NOISE_HALF_LIFE: f64 = 0.12;

/// What computes the policy and its gradient.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum NetworkKind {
    /// gaitfront's own SIMD kernels, for a perceptron.
    #[default]
    Fused,
    /// Candle and its autograd, for the same perceptron.
    Candle,
    /// Candle, for a module that a program gives as an [`Architecture`](gaitfront_policies::Architecture).
    Custom,
}

/// Every algorithm's settings.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Common {
    /// What simulates the robot.
    pub engine: EngineKind,
    pub network: NetworkKind,
    /// The widths of the policy's hidden layers.
    #[serde(serialize_with = "automatic::serialize_option", deserialize_with = "automatic::deserialize_option")]
    pub hidden: Option<Vec<usize>>,
    /// The last layer's first weights are multiplied by this.
    pub output_gain: f64,
    /// How many training scenarios there are.
    pub scenarios: usize,
    /// The control steps of a rollout.
    #[serde(with = "automatic")]
    pub horizon: usize,
    /// The discount per control step.
    #[serde(with = "automatic")]
    pub discount: f64,
    /// The standard deviation of the noise on actions before their tanh, at first.
    #[serde(with = "automatic")]
    pub noise: f64,
    /// A formula that is added to every objective in training alone. Not for exact gradients.
    pub penalty: String,
    /// What a step costs every objective at the brink of a fall. Not for exact gradients.
    pub caution: f64,
    /// The terminal cost: what each step costs every objective once a fall has ended the episode.
    pub ending_cost: f64,
    /// Whether the policy is kept the same in a mirror, if the robot and its task are.
    #[serde(serialize_with = "automatic::serialize_option", deserialize_with = "automatic::deserialize_option")]
    pub symmetric: Option<bool>,
}

/// The settings of an algorithm whose episodes go on from one rollout to the next, with a critic for their rest.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ActorCritic {
    /// How many scenarios are under way at once.
    pub parallel_environments: usize,
    /// What the noise tends to.
    #[serde(with = "automatic")]
    pub final_noise: f64,
    /// The share of the budget in which the task's pushes and bumps grow to their full size.
    pub curriculum: f64,
    /// The widths of the critic's hidden layers.
    #[serde(serialize_with = "automatic::serialize_option", deserialize_with = "automatic::deserialize_option")]
    pub critic_hidden: Option<Vec<usize>>,
    /// The critic's learning rate.
    pub critic_rate: f64,
    /// λ of GAE, and of the critic's targets.
    #[serde(with = "automatic")]
    pub td_lambda: f64,
}

fn check_widths(key: &'static str, widths: Option<&[usize]>) -> Result<(), SettingError> {
    let widths = widths.unwrap_or_default();
    let fits = widths.len() <= 8 && widths.iter().all(|width| (1..=1024).contains(width));
    require(fits, key, "must list at most 8 widths, each from 1 to 1024")
}

impl Common {
    /// For rollouts that store this many `environments` at once.
    pub(crate) fn check(&self, environments: usize) -> Result<(), SettingError> {
        check_widths("training.hidden", self.hidden.as_deref())?;
        require_within("training.scenarios", self.scenarios, [1, 1_000_000])?;
        let longest = MOST_STORED_STEPS / environments.min(self.scenarios).max(16);
        require_within("training.horizon", self.horizon, [1, longest])?;
        require_within("training.discount", self.discount, [0.0, 1.0])?;
        require_within("training.output_gain", self.output_gain, [0.0, 1e6])?;
        require_within("training.noise", self.noise, [0.0, 1e6])?;
        require_within("training.caution", self.caution, [0.0, 1e6])?;
        require_within("training.ending_cost", self.ending_cost, [0.0, 1e6])
    }
}

impl ActorCritic {
    pub(crate) fn check(&self, common: &Common) -> Result<(), SettingError> {
        require_within("training.parallel_environments", self.parallel_environments, [1, 65_536])?;
        common.check(self.parallel_environments)?;
        check_widths("training.critic_hidden", self.critic_hidden.as_deref())?;
        require_within("training.discount", common.discount, [0.0, 0.9999])?;
        require_within("training.final_noise", self.final_noise, [0.0, 1e6])?;
        require_within("training.curriculum", self.curriculum, [0.0, 1.0])?;
        require_within("training.critic_rate", self.critic_rate, [0.0, 1.0])?;
        require_within("training.td_lambda", self.td_lambda, [0.0, 1.0])
    }

    pub(crate) fn environments(&self, common: &Common) -> usize {
        self.parallel_environments.min(common.scenarios)
    }

    /// The noise after this `share` of the budget.
    pub(crate) fn noise_at(&self, common: &Common, share: f64) -> f64 {
        let left = 0.5_f64.powf(share / NOISE_HALF_LIFE);
        left * common.noise + (1.0 - left) * self.final_noise
    }

    /// The curriculum's level then.
    pub(crate) fn level_at(&self, share: f64) -> f64 {
        if share >= self.curriculum { 1.0 } else { share / self.curriculum }
    }
}
