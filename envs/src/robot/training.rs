//! The settings of how a robot's gradients are found.

use gaitfront_sim::EngineKind;
use serde::{Deserialize, Serialize};

use super::automatic;
use crate::error::{SettingError, require, require_within};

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

/// What is differentiated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum GradientKind {
    /// The next few steps of episodes under way, closed by a learned critic. Fast, and biased.
    ShortHorizon,
    /// The discounted sum over the horizon from each scenario's start: the paper's objective.
    Exact,
    /// The same sum, blurred over the weights and estimated from differences of whole rollouts.
    Smoothed,
    /// PPO's clipped surrogate, over mini-batches of a rollout. It needs no derivative of the physics, and sees falls.
    Ppo,
}

/// The `[training]` section.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Training {
    /// What simulates the robot.
    pub engine: EngineKind,
    /// What is differentiated.
    pub gradient: GradientKind,
    /// What computes the policy and its gradient.
    #[serde(default)]
    pub network: NetworkKind,
    /// The widths of the policy's hidden layers.
    pub hidden: Vec<usize>,
    /// The last layer's first weights are multiplied by this.
    pub output_gain: f64,
    /// Whether observations are scaled by their running mean and deviation. Not for exact gradients.
    pub scale_observations: bool,
    /// How many training scenarios there are.
    pub scenarios: usize,
    /// Parallel environments: how many scenarios are under way at once. Short-horizon and PPO only.
    #[serde(alias = "parallel_environments")]
    pub in_flight: usize,
    /// Control steps that a gradient passes through, or that a rollout of PPO lasts.
    #[serde(with = "automatic")]
    pub horizon: usize,
    /// The discount per control step.
    #[serde(with = "automatic")]
    pub discount: f64,
    /// The deviation of the noise added to actions before their tanh, at first.
    #[serde(with = "automatic")]
    pub noise: f64,
    /// What that deviation tends to. Short-horizon and PPO only.
    #[serde(with = "automatic")]
    pub final_noise: f64,
    /// The iterations in which the noise halves its distance from `final_noise`. Short-horizon and PPO only.
    pub noise_half_life: f64,
    /// Each scenario's adjoint is shortened to this length at each control step. Zero turns that off.
    pub adjoint_clip: f64,
    /// The score-function share: how much of each action's gradient is the likelihood-ratio estimate, and not the
    /// derivative through the physics. Short-horizon only.
    #[serde(alias = "score_function_share")]
    pub sampled: f64,
    /// A formula that is added to every objective in training alone. Not for exact gradients.
    pub penalty: String,
    /// What coming close to a fall adds in the same way, at the brink of each of the task's conditions of health.
    pub caution: f64,
    /// It begins when this share of the room that the condition has at rest is left, and grows with the square.
    pub caution_room: f64,
    /// What each step costs every objective, in training alone, once a fall has ended the episode.
    pub ending_cost: f64,
    /// What a fall rate of 1 adds to the weighted objectives when iterates are ranked.
    pub fall_cost: f64,
    /// Control steps after which a training episode makes way for the next. Short-horizon and PPO only.
    #[serde(with = "automatic")]
    pub restart_after: usize,
    /// The widths of the critic's hidden layers.
    pub critic_hidden: Vec<usize>,
    /// The critic's Adam step size.
    pub critic_rate: f64,
    /// Passes that the critic makes over each iteration's steps.
    pub critic_passes: usize,
    /// λ of the critic's TD(λ) targets, and of the advantages (GAE).
    #[serde(alias = "td_lambda")]
    pub critic_trace: f64,
    /// Antithetic pairs of rollouts in each smoothed gradient.
    pub pairs: usize,
    /// The deviation of each weight's perturbation in them.
    pub radius: f64,
    /// After this many iterations, gradients are smoothed ones of whole episodes. Zero is never. Not for exact ones.
    pub polish_after: usize,
    /// What stands in for `radius` then.
    pub polish_radius: f64,
    /// What an action costs in training alone, for half the square of how far it is before its tanh: beyond ±2 for
    /// short-horizon gradients, and from 0 for PPO.
    #[serde(default)]
    pub saturation_cost: f64,
    /// The least and the greatest factor on `caution` and `ending_cost`, which rises while the robot falls.
    /// Short-horizon and PPO only.
    #[serde(default = "unpriced")]
    pub fall_price: [f64; 2],
    /// How many starts are raced. Short-horizon and PPO only.
    #[serde(default = "one")]
    pub starts: usize,
    /// The iterations after which starts are compared.
    #[serde(default)]
    pub race_iterations: usize,
    /// The forward push that every second start begins with, in m/s². It is gone after a third of `race_iterations`.
    #[serde(default)]
    pub assistance: f64,
    /// What stands in for the score-function share in each start, by turns. If empty, nothing does.
    #[serde(default)]
    pub raced_shares: Vec<f64>,
    /// The factor on `noise` in each start, by turns. If empty, there is none.
    #[serde(default)]
    pub raced_noises: Vec<f64>,
    /// What stands in for `caution_room` in each start, by turns. If empty, nothing does.
    #[serde(default)]
    pub raced_rooms: Vec<f64>,
    /// Training turns to polishing after this many iterations with no gain, and back once that stalls. A front gives
    /// its time to whichever gains more. Zero is never. Short-horizon and PPO only, and not with `polish_after`.
    #[serde(default)]
    pub polish_patience: usize,
    /// How many times PPO goes through each rollout.
    #[serde(default = "one")]
    pub epochs: usize,
    /// About how many of a rollout's samples each of its iterations takes.
    #[serde(default = "one")]
    pub mini_batch: usize,
    /// The iterations in which the task's pushes and bumps grow to their full size. Zero has them so from the first.
    #[serde(default)]
    pub curriculum: usize,
    /// Whether the policy is kept the same in a mirror, if the robot and its task are.
    #[serde(default)]
    pub symmetric: bool,
}

fn unpriced() -> [f64; 2] {
    [1.0; 2]
}

fn one() -> usize {
    1
}

impl Training {
    /// Bounds the memory of a gradient: about 1 kB per scenario and control step for the cheetah.
    const MAX_TAPED_STEPS: usize = 4_000_000;

    pub(crate) fn check(&self) -> Result<(), SettingError> {
        let possible = self.engine.is_differentiable() || self.gradient == GradientKind::Smoothed;
        require(
            possible,
            "training.gradient",
            &format!(
                "must be smoothed on {}, which cannot be differentiated; or use --engine {}",
                self.engine.name(),
                EngineKind::default().name()
            ),
        )?;
        for (key, widths) in [("training.hidden", &self.hidden), ("training.critic_hidden", &self.critic_hidden)] {
            let fits = widths.len() <= 8 && widths.iter().all(|width| (1..=1024).contains(width));
            require(fits, key, "must list at most 8 widths, each from 1 to 1024")?;
        }
        require_within("training.scenarios", self.scenarios, [1, 1_000_000])?;
        require_within("training.in_flight", self.in_flight, [1, 65_536])?;
        require_within("training.horizon", self.horizon, [1, Self::MAX_TAPED_STEPS / self.lanes_in_use().max(16)])?;
        let explores = !self.is_ppo() || self.noise.min(self.final_noise) >= 1e-6;
        require(
            explores,
            "training.noise",
            "and `training.final_noise` must be above 0 for ppo, which learns from the noise",
        )?;
        require_within("training.epochs", self.epochs, [1, 100])?;
        require_within("training.mini_batch", self.mini_batch, [1, 1 << 24])?;
        require_within("training.pairs", self.pairs, [1, 65_536])?;
        require_within("training.radius", self.radius, [1e-9, 1e3])?;
        require_within("training.polish_radius", self.polish_radius, [1e-9, 1e3])?;
        require_within("training.restart_after", self.restart_after, [1, 1_000_000])?;
        require_within("training.critic_passes", self.critic_passes, [1, 100])?;
        require_within("training.noise_half_life", self.noise_half_life, [1.0, 1e12])?;
        let most = if self.has_critic() { 0.9999 } else { 1.0 };
        require_within("training.discount", self.discount, [0.0, most])?;
        require_within("training.caution_room", self.caution_room, [0.01, 1.0])?;
        require_within("training.critic_trace", self.critic_trace, [0.0, 1.0])?;
        require_within("training.sampled", self.sampled, [0.0, 1.0])?;
        require_within("training.critic_rate", self.critic_rate, [0.0, 1.0])?;
        require_within("training.starts", self.starts, [1, 1000])?;
        require_within("training.race_iterations", self.race_iterations, [8 * usize::from(self.starts > 1), 1 << 40])?;
        let [least, most] = self.fall_price;
        require(
            1e-6 <= least && least <= most && most <= 1e6,
            "training.fall_price",
            "must be [least, most], with 0 < least ≤ most",
        )?;
        self.raced_shares.iter().try_for_each(|share| require_within("training.raced_shares", *share, [0.0, 1.0]))?;
        self.raced_noises.iter().try_for_each(|factor| require_within("training.raced_noises", *factor, [0.0, 1e3]))?;
        self.raced_rooms.iter().try_for_each(|room| require_within("training.raced_rooms", *room, [0.01, 1.0]))?;
        [
            ("training.saturation_cost", self.saturation_cost),
            ("training.assistance", self.assistance),
            ("training.output_gain", self.output_gain),
            ("training.noise", self.noise),
            ("training.final_noise", self.final_noise),
            ("training.adjoint_clip", self.adjoint_clip),
            ("training.caution", self.caution),
            ("training.ending_cost", self.ending_cost),
            ("training.fall_cost", self.fall_cost),
        ]
        .into_iter()
        .try_for_each(|(key, value)| require_within(key, value, [0.0, 1e6]))
    }

    pub(crate) fn is_short_horizon(&self) -> bool {
        self.gradient == GradientKind::ShortHorizon
    }

    pub(crate) fn is_ppo(&self) -> bool {
        self.gradient == GradientKind::Ppo
    }

    /// Whether episodes go on from one iteration to the next, with a critic to stand in for their rest.
    /// Whether its kind of gradient has a critic.
    #[doc(hidden)]
    pub fn has_critic(&self) -> bool {
        self.is_short_horizon() || self.is_ppo()
    }

    /// Whether the price of falling moves.
    pub(crate) fn prices_falls(&self) -> bool {
        self.has_critic() && self.fall_price != unpriced()
    }

    /// Whether several starts are raced.
    #[doc(hidden)]
    pub fn races(&self) -> bool {
        self.has_critic() && self.starts > 1
    }

    /// The settings of one start, counted from 0.
    #[doc(hidden)]
    pub fn of_start(&self, start: usize) -> Self {
        let turn = |values: &[f64]| values.get(start % values.len().max(1)).copied().filter(|_| self.races());
        let factor = turn(&self.raced_noises).unwrap_or(1.0);
        Self {
            noise: factor * self.noise,
            sampled: turn(&self.raced_shares).unwrap_or(self.sampled),
            caution_room: turn(&self.raced_rooms).unwrap_or(self.caution_room),
            assistance: if self.races() && start % 2 == 1 { self.assistance } else { 0.0 },
            ..self.clone()
        }
    }

    /// How many mini-batches PPO makes of a rollout.
    pub(crate) fn mini_batches(&self) -> usize {
        ((self.lanes_in_use() * self.horizon + self.mini_batch / 2) / self.mini_batch).max(1)
    }

    /// The share of their full size that pushes and bumps have.
    pub(crate) fn severity_at(&self, iteration: usize) -> f64 {
        if iteration >= self.curriculum { 1.0 } else { iteration as f64 / self.curriculum as f64 }
    }

    /// The forward push, in m/s².
    pub(crate) fn assistance_at(&self, iteration: usize) -> f64 {
        self.assistance * (1.0 - 3.0 * iteration as f64 / self.race_iterations.max(1) as f64).max(0.0)
    }

    /// Whether polishing begins for good at `polish_after`.
    pub(crate) fn ends_in_polishing(&self) -> bool {
        self.gradient != GradientKind::Exact && self.polish_after > 0
    }

    /// If training may turn to polishing and back: about how many iterations one of polishing costs as much as.
    #[doc(hidden)]
    pub fn polishing_cost(&self) -> Option<usize> {
        // A step and its gradient take about three times as long as the step.
        let steps =
            [self.pairs.saturating_mul(2).saturating_mul(self.restart_after), 3 * self.lanes_in_use() * self.horizon];
        (self.has_critic() && self.polish_patience > 0 && self.polish_after == 0).then(|| steps[0].div_ceil(steps[1]))
    }

    /// The settings for polishing: the task's own objectives, over this many `steps`.
    pub(crate) fn polishing(&self, steps: usize) -> Self {
        Self {
            gradient: GradientKind::Smoothed,
            horizon: steps,
            discount: 1.0,
            noise: 0.0,
            radius: self.polish_radius,
            ..self.clone()
        }
    }

    /// How many scenarios one gradient differentiates.
    pub(crate) fn lanes_in_use(&self) -> usize {
        match self.gradient {
            GradientKind::ShortHorizon | GradientKind::Ppo => self.in_flight.min(self.scenarios),
            GradientKind::Exact => self.scenarios,
            GradientKind::Smoothed => 0,
        }
    }

    /// It depends on the iteration and never on the budget, so a timed run can be repeated by its iteration count.
    pub(crate) fn noise_at(&self, iteration: usize) -> f64 {
        let left = if self.has_critic() { 0.5_f64.powf(iteration as f64 / self.noise_half_life) } else { 1.0 };
        left * self.noise + (1.0 - left) * self.final_noise
    }
}
