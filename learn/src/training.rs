//! The `[training]` section: which algorithm runs, with its settings, and those that follow from the robot.

use gaitfront_envs::robot::automatic::Automatic;
use gaitfront_envs::robot::{CompiledTask, EngineKind, rounded};
use gaitfront_envs::{SettingError, require};
use serde::{Deserialize, Serialize};

use crate::settings::Common;
use crate::{evolution, exact, ppo, shac};

/// The horizon in seconds: on legs, and in a fluid, where a stroke pays off seconds later.
const HORIZON: [f64; 2] = [0.3, 4.0];
/// The discount falls to 1/e in this many horizons. The critic learns a horizon at a time, so cannot see much further.
const HORIZONS_IN_DISCOUNT: f64 = 8.0;
/// Through more steps of contact than this, derivatives are mostly chaos.
const MOST_STEPS_ON_LEGS: usize = 16;
const STEPS: [usize; 2] = [2, 100];
/// PPO differentiates no contact, so its rollouts can be longer.
const PPO_HORIZON: f64 = 0.5;
const PPO_STEPS: [usize; 2] = [16, 64];
/// Without commands, and with them: a command asks for something now.
const PPO_HORIZONS_IN_DISCOUNT: [f64; 2] = [4.0, 1.0];
/// The same for GAE's λ. A robot that balances under commands falls often at first, which makes long traces noisy.
const TD_LAMBDA: [f64; 2] = [0.99, 0.88];
/// The noise at first and in the end: on servos that act about a stance, unless they are stiff; and PPO's on any other
/// motor, which has to keep pushing one way before a limb gets anywhere.
const NOISE: [[f64; 2]; 2] = [[0.35, 0.1], [0.85, 0.4]];
/// The least and the greatest width of a first hidden layer, which otherwise has a unit for each input, and so many for each motor.
const WIDTHS: [usize; 2] = [64, 128];
const UNITS_FOR_A_MOTOR: usize = 7;
/// With more motors than this, each one's part in a return is lost in the others' noise. So λ and the final noise fall.
const FEW_MOTORS: f64 = 6.0;
/// A critic undervalues a slow stroke, so a swimmer ends on whole episodes. Robots on legs gain nothing by that.
const FINE_TUNING_IN_FLUID: f64 = 0.5;

/// The algorithm that trains a robot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum GradientKind {
    /// SHAC: derivatives through the next few steps of episodes under way, and then a critic. Fast, and biased.
    ShortHorizon,
    /// Derivatives of the discounted sum over the horizon from each scenario's start: the paper's objective.
    Exact,
    /// Evolution strategies: the same sum's gradient, from differences of whole rollouts under perturbed weights.
    Smoothed,
    /// PPO. It needs no derivative of the physics, and sees falls.
    Ppo,
}

impl GradientKind {
    /// Its name in the field, and in the settings.
    pub fn title(self) -> &'static str {
        match self {
            Self::ShortHorizon => "SHAC (--gradient short-horizon)",
            Self::Exact => "backpropagation through time (--gradient exact)",
            Self::Smoothed => "evolution strategies (--gradient smoothed)",
            Self::Ppo => "PPO (--gradient ppo)",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "gradient", rename_all = "kebab-case")]
pub(crate) enum Algorithm {
    ShortHorizon(shac::Settings),
    Exact(exact::Settings),
    Smoothed(evolution::Settings),
    Ppo(ppo::Settings),
}

/// The `[training]` section. It holds only the settings of the algorithm that runs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Training {
    #[serde(flatten)]
    pub(crate) algorithm: Algorithm,
    /// What every algorithm has.
    #[serde(flatten)]
    pub common: Common,
}

impl Training {
    /// Which algorithm it is for.
    pub fn gradient(&self) -> GradientKind {
        match self.algorithm {
            Algorithm::ShortHorizon(_) => GradientKind::ShortHorizon,
            Algorithm::Exact(_) => GradientKind::Exact,
            Algorithm::Smoothed(_) => GradientKind::Smoothed,
            Algorithm::Ppo(_) => GradientKind::Ppo,
        }
    }

    /// Whether its algorithm has a critic.
    pub fn has_critic(&self) -> bool {
        matches!(self.gradient(), GradientKind::ShortHorizon | GradientKind::Ppo)
    }

    /// The curriculum's level after this `share` of the budget.
    pub fn level_at(&self, share: f64) -> f64 {
        match &self.algorithm {
            Algorithm::ShortHorizon(shac::Settings { actor_critic, .. })
            | Algorithm::Ppo(ppo::Settings { actor_critic, .. }) => actor_critic.level_at(share),
            _ => 1.0,
        }
    }

    /// Has a trained policy be played on another `engine`. Evolution strategies are the algorithm that all of them have.
    pub fn play_on(&mut self, engine: EngineKind) {
        if self.common.engine != engine {
            self.common.engine = engine;
            self.algorithm = Algorithm::Smoothed(evolution::Settings { pairs: 1, radius: 1.0 });
        }
    }

    pub(crate) fn check(&self) -> Result<(), SettingError> {
        let (common, engine) = (&self.common, self.common.engine);
        let requirement = format!(
            "must be smoothed on {}, which cannot be differentiated; or use --engine {}",
            engine.name(),
            EngineKind::default().name()
        );
        let is_possible = engine.is_differentiable() || self.gradient() == GradientKind::Smoothed;
        require(is_possible, "training.gradient", &requirement)?;
        match &self.algorithm {
            Algorithm::ShortHorizon(settings) => settings.check(common),
            Algorithm::Exact(settings) => settings.check(common),
            Algorithm::Smoothed(settings) => settings.check(common),
            Algorithm::Ppo(settings) => settings.check(common),
        }
    }

    /// Fills in what is `"auto"`, and returns a line that names the algorithm and says what was chosen.
    pub fn fit_to(&mut self, task: &CompiledTask) -> String {
        let (kind, swims, mut chosen) = (self.gradient(), task.swims(), Vec::new());
        let (mut seconds, mut allowed, mut horizons) = (HORIZON[usize::from(swims)], STEPS, HORIZONS_IN_DISCOUNT);
        if kind == GradientKind::Ppo {
            (seconds, allowed) = (seconds.max(PPO_HORIZON), PPO_STEPS);
            horizons = PPO_HORIZONS_IN_DISCOUNT[usize::from(!task.commands().is_empty())];
        } else if !swims {
            allowed[1] = MOST_STEPS_ON_LEGS;
        }
        let Common { horizon, discount, noise, hidden, symmetric, .. } = &mut self.common;
        let crowding = (task.actions() as f64 / FEW_MOTORS).max(1.0);
        let first = task
            .observations()
            .max(UNITS_FOR_A_MOTOR * task.actions())
            .next_multiple_of(32)
            .clamp(WIDTHS[0], WIDTHS[1]);
        let widths = vec![first, (first - 32).max(WIDTHS[0])];
        if hidden.is_none() {
            chosen.push(format!("hidden layers of {widths:?} (training.hidden)"));
        }
        hidden.get_or_insert_with(|| widths.clone());
        // Commands ask for either side alike. A robot that only runs ahead may do best on a lopsided gait.
        symmetric.get_or_insert(!task.commands().is_empty());
        if *horizon == usize::AUTO {
            *horizon = ((seconds / task.control_period()).round() as usize).clamp(allowed[0], allowed[1]);
            chosen.push(format!("a horizon of {horizon} steps (training.horizon)"));
        }
        if *discount == f64::AUTO {
            *discount = (1e4 * (-1.0 / (horizons * *horizon as f64)).exp()).floor().min(9999.0) / 1e4;
            chosen.push(format!("a discount of {discount} (training.discount)"));
        }
        let mut noises = vec![(noise, "first", "noise")];
        if let Algorithm::ShortHorizon(shac::Settings { actor_critic, .. })
        | Algorithm::Ppo(ppo::Settings { actor_critic, .. }) = &mut self.algorithm
        {
            actor_critic.critic_hidden.get_or_insert(widths);
            if actor_critic.td_lambda == f64::AUTO {
                actor_critic.td_lambda = match task.commands() {
                    [] => (1e3 * TD_LAMBDA[0].powf(crowding.powf(1.5))).round().max(1e3 * TD_LAMBDA[1]) / 1e3,
                    _ => TD_LAMBDA[1],
                };
                chosen.push(format!("a λ of {} (training.td_lambda)", actor_critic.td_lambda));
            }
            noises.push((&mut actor_critic.final_noise, "final", "final_noise"));
        }
        let usual = match kind == GradientKind::Ppo && task.task().servo_reach.greatest() == 0.0 {
            true => [NOISE[1][0], NOISE[1][1] / crowding.sqrt()],
            false => NOISE[0],
        };
        for ((noise, when, key), usual) in noises.into_iter().zip(usual).filter(|((noise, ..), _)| **noise == f64::AUTO)
        {
            *noise = rounded(usual * task.explored_share());
            chosen.push(format!("a {when} noise of {noise} (training.{key})"));
        }
        if let Algorithm::ShortHorizon(shac::Settings { fine_tuning, .. }) = &mut self.algorithm
            && *fine_tuning == f64::AUTO
        {
            *fine_tuning = if swims { FINE_TUNING_IN_FLUID } else { 0.0 };
            let share = format!("evolution strategies for the last {}% (training.fine_tuning)", 100.0 * *fine_tuning);
            chosen.extend(swims.then_some(share));
        }
        let reason = if swims { "As the robot swims, it" } else { "It" };
        let chosen = if chosen.is_empty() { String::new() } else { format!(" {reason} takes {}.", chosen.join(", ")) };
        format!("The algorithm is {}.{chosen}", kind.title())
    }
}
