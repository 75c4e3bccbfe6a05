//! All of a run's settings, as `config.toml` holds them.

use std::path::PathBuf;

use gaitfront_envs::robot::{Task, Training};
use gaitfront_envs::{SettingError, TableFormat, logistic, portfolio, qm9, synthetic};
use serde::{Deserialize, Serialize};

use super::front::FrontSettings;
use super::optimiser::OptimiserSettings;
use super::released;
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
    /// How many of the best iterates are judged again at the end, on more validation samples, if the best then falls.
    #[serde(default = "one")]
    pub finalists: usize,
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

fn one() -> usize {
    1
}

impl Record {
    /// Early in a run of `train`, the window of `average` is this many times shorter than the run.
    pub const HASTE: usize = 16;

    /// Measurements thin out as a run goes on. They never depend on the clock, so a run can be repeated.
    pub fn next_after(&self, iteration: usize) -> usize {
        let [least, most] = self.spacing;
        iteration.saturating_add((iteration / 8 / least * least).clamp(least, most))
    }
}

impl Config {
    /// The text of a `config.toml`.
    pub fn to_toml(&self) -> error::Result<String> {
        let failed = |error: toml::ser::Error| Error::Run(error.to_string());
        let mut table = toml::Table::try_from(self).map_err(failed)?;
        released::respell_table(&mut table);
        toml::to_string(&table).map_err(failed)
    }

    pub(super) fn check(&self) -> Result<(), SettingError> {
        let [least, most] = self.record.spacing;
        let faults = [
            (least == 0 || least > most, "record.spacing", "must be [least, most], with 1 ≤ least ≤ most"),
            (self.data.is_some() && self.table.is_none(), "data", "does not apply: this environment reads no data"),
            (self.record.average == 0, "record.average", "must be at least 1"),
            (!(1..=16).contains(&self.record.finalists), "record.finalists", "must be from 1 to 16"),
            (self.record.samples > 1_000_000, "record.samples", "must be at most 1000000"),
            (self.residual.is_some_and(|theta| theta.is_nan() || theta < 0.0), "residual", "must be at least 0"),
        ];
        match faults.into_iter().chain(self.front.faults()).find(|(faulty, ..)| *faulty) {
            Some((_, key, requirement)) => Err(SettingError { key, requirement: requirement.into() }),
            None => Ok(()),
        }
    }
}
