//! Kinds of value that a task's settings can be written as in more than one way.

use rand::Rng;
use serde::{Deserialize, Serialize};

use crate::error::{SettingError, require};
use crate::random::Random;
use crate::robot::automatic::{AUTOMATIC, Automatic};

/// A number that each scenario draws uniformly. It is written as `[least, most]`, as one number if it does not vary,
/// or as `auto` if the most follows from the robot.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Ends", into = "Ends")]
#[non_exhaustive]
pub struct Interval {
    /// The least that it can be.
    pub least: f64,
    /// The most that it can be.
    pub most: f64,
}

#[derive(Serialize, Deserialize)]
#[serde(untagged, expecting = "expected a number, or [least, most]")]
enum Ends {
    One(f64),
    Both([f64; 2]),
    Text(String),
}

impl TryFrom<Ends> for Interval {
    type Error = &'static str;

    fn try_from(ends: Ends) -> Result<Self, Self::Error> {
        Ok(Self::from(match ends {
            Ends::One(value) => [value; 2],
            Ends::Both(ends) => ends,
            Ends::Text(text) if text == AUTOMATIC => [0.0, f64::AUTO],
            Ends::Text(text) => [text.parse().map_err(|_| "expected a number, or [least, most]")?; 2],
        }))
    }
}

impl From<[f64; 2]> for Interval {
    fn from([least, most]: [f64; 2]) -> Self {
        Self { least, most }
    }
}

impl From<Interval> for Ends {
    fn from(interval: Interval) -> Self {
        if interval.most == f64::AUTO { Self::Text(AUTOMATIC.into()) } else { Self::Both(interval.ends()) }
    }
}

impl From<Interval> for [f64; 2] {
    fn from(interval: Interval) -> Self {
        interval.ends()
    }
}

impl Interval {
    pub(crate) fn ends(self) -> [f64; 2] {
        [self.least, self.most]
    }

    pub(crate) fn draw(self, random: &mut Random) -> f64 {
        random.random_range(self.least..=self.most)
    }

    pub(super) fn check(self, key: &'static str, greatest: f64) -> Result<(), SettingError> {
        let fits = 0.0 <= self.least && self.least <= self.most && self.most <= greatest;
        require(fits, key, &format!("must be a number from 0 to {greatest}, or [least, most] of two such"))
    }
}

/// A list of numbers, or `"auto"` for one that follows from the robot. The default is an empty list.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected a list of numbers, or \"auto\"")]
#[non_exhaustive]
pub enum Numbers {
    /// The numbers.
    Listed(Vec<f64>),
    /// `auto`.
    Named(String),
}

impl Default for Numbers {
    fn default() -> Self {
        Self::Listed(Vec::new())
    }
}

impl Numbers {
    /// Whether it is a list with something in it.
    #[doc(hidden)]
    pub fn is_listed(&self) -> bool {
        matches!(self, Self::Listed(numbers) if !numbers.is_empty())
    }

    /// Whether it lists `count` numbers.
    pub(super) fn has(&self, count: usize) -> bool {
        matches!(self, Self::Listed(numbers) if numbers.len() == count)
    }

    pub(super) fn automatic() -> Self {
        Self::Named(AUTOMATIC.into())
    }

    pub(crate) fn is_none(&self) -> bool {
        *self == Self::default()
    }

    /// The `count` numbers of `key`, which `meaning` describes, unless they are automatic. There may be none.
    pub(super) fn given(&self, key: &'static str, count: usize, meaning: &str) -> Result<Option<&[f64]>, SettingError> {
        match self {
            Self::Named(name) if name == AUTOMATIC => Ok(None),
            Self::Listed(numbers)
                if [0, count].contains(&numbers.len()) && numbers.iter().all(|one| (0.0..=1e6).contains(one)) =>
            {
                Ok(Some(numbers))
            }
            _ => {
                let requirement = format!("must be \"auto\", [] for none, or {count} numbers of 0 or more: {meaning}");
                Err(SettingError { key, requirement })
            }
        }
    }
}

/// How far a position servo may be sent from its start: one number for all, or a list with one for each actuator.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected a number, or a list with one for each actuator")]
#[non_exhaustive]
pub enum ActionScale {
    /// The same for all.
    One(f64),
    /// In the actuators' order.
    Each(Vec<f64>),
}

impl Default for ActionScale {
    fn default() -> Self {
        Self::One(0.0)
    }
}

impl ActionScale {
    pub(super) fn numbers(&self) -> &[f64] {
        match self {
            Self::One(scale) => std::slice::from_ref(scale),
            Self::Each(scales) => scales,
        }
    }

    fn above_zero(&self) -> impl Iterator<Item = f64> {
        self.numbers().iter().copied().filter(|scale| *scale > 0.0)
    }

    /// It is 0 if no servo has a scale.
    pub fn greatest(&self) -> f64 {
        self.above_zero().fold(0.0, f64::max)
    }

    pub(super) fn least(&self) -> f64 {
        self.above_zero().fold(self.greatest(), f64::min)
    }

    /// That of each of `count` actuators.
    pub(super) fn of_each(&self, count: usize) -> Result<Vec<f64>, SettingError> {
        let scales = if let Self::One(scale) = self { vec![*scale; count] } else { self.numbers().to_vec() };
        let requirement = format!("must be one number, or a list of {count}: one for each of the robot's actuators");
        require(scales.len() == count, "task.servo_reach", &requirement).map(|()| scales)
    }
}

/// To three significant digits, so that a derived setting reads well.
pub fn rounded(value: f64) -> f64 {
    format!("{value:.2e}").parse().unwrap_or(value)
}
