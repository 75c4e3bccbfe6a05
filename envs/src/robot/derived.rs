//! The training settings that follow from a robot and its task.

use super::automatic::Automatic;
use super::task::compiled::CompiledTask;
use super::task::values::rounded;
use super::training::Training;

/// In seconds: the horizon, and the length of a training episode.
const ON_LEGS: [f64; 2] = [0.3, 10.0];
/// A stroke pays off seconds later.
const IN_FLUID: [f64; 2] = [1.5, 40.0];
/// The discount falls to 1/e in this many horizons. The critic learns a horizon at a time, so cannot see much further.
const HORIZONS_IN_DISCOUNT: f64 = 8.0;
/// Through more steps of contact than this, derivatives are mostly chaos.
const MOST_STEPS_ON_LEGS: usize = 16;
const STEPS: [usize; 2] = [2, 100];
/// PPO differentiates no contact, so its rollouts can be longer.
const PPO_HORIZON: f64 = 0.5;
const PPO_STEPS: [usize; 2] = [16, 64];
/// Without commands, and with them: a command asks for something now.
const PPO_HORIZONS_IN_DISCOUNT: [f64; 2] = [4.0, 1.5];
/// The noise at first and in the end, unless the servos are stiff.
const NOISE: [f64; 2] = [0.35, 0.08];

impl Training {
    /// Fills in what is `"auto"`, and returns a line that says what was chosen, if anything was.
    #[doc(hidden)]
    pub fn fit_to(&mut self, task: &CompiledTask) -> Option<String> {
        let [mut horizon, episode] = if task.swims() { IN_FLUID } else { ON_LEGS };
        let (mut allowed, mut horizons) = (STEPS, HORIZONS_IN_DISCOUNT);
        if self.is_ppo() {
            (horizon, allowed) = (horizon.max(PPO_HORIZON), PPO_STEPS);
            horizons = PPO_HORIZONS_IN_DISCOUNT[usize::from(!task.commands.is_empty())];
        } else if !task.swims() {
            allowed[1] = MOST_STEPS_ON_LEGS;
        }
        let (period, mut chosen) = (task.control_period(), Vec::new());
        let steps = |seconds: f64| (seconds / period).round() as usize;
        if self.horizon == usize::AUTO {
            self.horizon = steps(horizon).clamp(allowed[0], allowed[1]);
            chosen.push(format!("a horizon of {} steps (training.horizon)", self.horizon));
        }
        if self.discount == f64::AUTO {
            self.discount = (1e4 * (-1.0 / (horizons * self.horizon as f64)).exp()).floor().min(9999.0) / 1e4;
            chosen.push(format!("a discount of {} (training.discount)", self.discount));
        }
        if self.restart_after == usize::AUTO {
            self.restart_after = steps(episode).clamp(1, task.settings.episode_steps);
            chosen.push(format!("episodes of {} steps (training.restart_after)", self.restart_after));
        }
        let noises = [(&mut self.noise, "first", "noise"), (&mut self.final_noise, "final", "final_noise")];
        for ((noise, when, key), usual) in noises.into_iter().zip(NOISE).filter(|((own, ..), _)| **own == f64::AUTO) {
            *noise = rounded(usual * task.gentle_share());
            chosen.push(format!("a {when} noise of {noise} (training.{key})"));
        }
        let reason = if task.swims() { "As the robot swims, training" } else { "Training" };
        (self.has_critic() && !chosen.is_empty()).then(|| format!("{reason} takes {}.", chosen.join(", ")))
    }
}
