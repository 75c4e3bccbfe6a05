//! Training settings that may be `"auto"`, and what they then are for a robot.

use std::fmt::Display;
use std::str::FromStr;

use serde::de::{Error, Unexpected};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::task::compiled::CompiledTask;
use super::task::settings::AUTOMATIC;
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

/// A number with one value that stands for `"auto"`.
pub(super) trait Automatic: Copy + PartialEq + Serialize + FromStr<Err: Display> {
    const AUTO: Self;
    const EXPECTED: &str;
}

impl Automatic for usize {
    const AUTO: Self = usize::MAX;
    const EXPECTED: &str = "a whole number of 0 or more, or \"auto\"";
}

impl Automatic for f64 {
    const AUTO: Self = f64::MIN;
    const EXPECTED: &str = "a number, or \"auto\"";
}

pub(super) fn serialize<T: Automatic, S: Serializer>(value: &T, to: S) -> Result<S::Ok, S::Error> {
    if *value == T::AUTO { to.serialize_str(AUTOMATIC) } else { value.serialize(to) }
}

pub(super) fn deserialize<'a, T: Automatic, D: Deserializer<'a>>(from: D) -> Result<T, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "expected a number, or \"auto\"")]
    enum Given {
        Whole(i64),
        Number(f64),
        Text(String),
    }
    let text = match Given::deserialize(from)? {
        Given::Text(text) if text == AUTOMATIC => return Ok(T::AUTO),
        Given::Text(text) => text,
        Given::Whole(number) => number.to_string(),
        Given::Number(number) => format!("{number:?}"),
    };
    text.parse().map_err(|_| D::Error::invalid_value(Unexpected::Other(&format!("`{text}`")), &T::EXPECTED))
}

impl Training {
    /// Fills in what is `"auto"`, and returns a line that says what was chosen, if anything was.
    #[doc(hidden)]
    pub fn fit_to(&mut self, task: &CompiledTask) -> Option<String> {
        let ([horizon, episode], most) =
            if task.swims() { (IN_FLUID, STEPS[1]) } else { (ON_LEGS, MOST_STEPS_ON_LEGS) };
        let (period, mut chosen) = (task.control_period(), Vec::new());
        let steps = |seconds: f64| (seconds / period).round() as usize;
        if self.horizon == usize::AUTO {
            self.horizon = steps(horizon).clamp(STEPS[0], most);
            chosen.push(format!("a horizon of {} steps (training.horizon)", self.horizon));
        }
        if self.discount == f64::AUTO {
            self.discount =
                (1e4 * (-1.0 / (HORIZONS_IN_DISCOUNT * self.horizon as f64)).exp()).floor().min(9999.0) / 1e4;
            chosen.push(format!("a discount of {} (training.discount)", self.discount));
        }
        if self.restart_after == usize::AUTO {
            self.restart_after = steps(episode).clamp(1, task.settings.episode_steps);
            chosen.push(format!("episodes of {} steps (training.restart_after)", self.restart_after));
        }
        let reason = if task.swims() { "As the robot swims, training" } else { "Training" };
        (self.is_short_horizon() && !chosen.is_empty()).then(|| format!("{reason} takes {}.", chosen.join(", ")))
    }
}
