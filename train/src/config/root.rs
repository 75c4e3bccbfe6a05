//! All of a run's settings, as `config.toml` holds them.

use std::path::PathBuf;

use gaitfront_envs::robot::Task;
use gaitfront_envs::{SettingError, TableFormat, logistic, portfolio, qm9, synthetic};
use gaitfront_learn::Training;
use serde::{Deserialize, Serialize};

use super::front::FrontSettings;
use super::optimiser::OptimiserSettings;
use super::setting::Setting;
use super::span::Span;
use crate::error::{self, Error};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Config {
    pub format: u32,
    /// The built-in environment that the other settings modify.
    pub environment: String,
    /// Whether `environment` is only a name, for one that a program gave.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub custom_environment: bool,
    /// Which command the settings are for. The command itself sets it.
    pub kind: Kind,
    pub seed: u64,
    pub iterations: Option<usize>,
    pub time: Option<Span>,
    /// What a timed run stores to be repeated: the iteration at which it reached each percent of its budget, and then
    /// its last. It applies only if `iterations` is that last one.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub pace: Vec<usize>,
    /// Training stops once Θ is at most this.
    pub residual: Option<f64>,
    /// Conditions that the solution has to meet, besides its task's.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub limits: Vec<String>,
    /// A run, or its weights, to start from.
    pub init: Option<PathBuf>,
    pub data: Option<PathBuf>,
    pub record: Record,
    pub optimiser: OptimiserSettings,
    pub front: FrontSettings,
    pub task: Option<Task>,
    pub training: Option<Training>,
    pub synthetic: Option<synthetic::Settings>,
    pub logistic: Option<logistic::Settings>,
    pub portfolio: Option<portfolio::Settings>,
    pub market: Option<portfolio::MarketSettings>,
    pub qm9: Option<qm9::Settings>,
    pub table: Option<TableFormat>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    /// One solution.
    Train,
    Front,
}

impl Kind {
    pub fn setting(self) -> Setting {
        let name = if self == Self::Front { "front" } else { "train" };
        Setting::new("kind", name, name)
    }
}

/// The `[record]` section: what is measured along the way, and what is kept.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Record {
    pub keep: Keep,
    /// What is measured and kept is a running mean of about this many iterates. 1 is the iterate itself.
    pub average: usize,
    /// The least and the most iterations between two measurements.
    pub spacing: [usize; 2],
    /// How many training and held-out samples a point of the curves averages. Zero is the usual number.
    pub samples: usize,
    pub figures: bool,
    /// Whether the measurements are also written as TensorBoard events.
    pub tensorboard: bool,
    /// The time between two checkpoints.
    pub checkpoint: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Keep {
    /// The measured iterate that does best on the validation split.
    Best,
    Last,
}

impl Record {
    /// Early in a run of `train`, the window of `average` is this many times shorter than the run.
    pub const WARM_UP_DIVISOR: usize = 16;

    /// Measurements thin out as a run goes on. They never depend on the clock, so a run can be repeated.
    pub fn next_after(&self, iteration: usize) -> usize {
        let [least, most] = self.spacing;
        iteration.saturating_add((iteration / 8 / least * least).clamp(least, most))
    }
}

impl Config {
    /// The text of a `config.toml`.
    pub fn to_toml(&self) -> error::Result<String> {
        toml::Table::try_from(self)
            .and_then(|table| toml::to_string(&table))
            .map_err(|error| Error::Run(error.to_string()))
    }

    pub(super) fn check(&self) -> Result<(), SettingError> {
        let [least, most] = self.record.spacing;
        let problems = [
            (least == 0 || least > most, "record.spacing", "must be [least, most], with 1 ≤ least ≤ most"),
            (self.data.is_some() && self.table.is_none(), "data", "does not apply: this environment reads no data"),
            (!self.pace.is_sorted(), "pace", "must be in ascending order, as a run wrote it"),
            (self.record.average == 0, "record.average", "must be at least 1"),
            (self.record.samples > 1_000_000, "record.samples", "must be at most 1000000"),
            (self.residual.is_some_and(|theta| theta.is_nan() || theta < 0.0), "residual", "must be at least 0"),
        ];
        match problems.into_iter().chain(self.front.problems()).find(|(faulty, ..)| *faulty) {
            Some((_, key, requirement)) => Err(SettingError { key, requirement: requirement.into() }),
            None => Ok(()),
        }
    }
}
