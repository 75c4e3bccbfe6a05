//! How a run went: `summary.json`.

use std::path::Path;

use gaitfront_envs::Diagnostics;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use crate::error::{Error, Result};
use crate::files;
use crate::format::FORMAT;
use crate::text::counted;

const FILE: &str = "summary.json";

/// Why training ended.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// It has not: it is still going, or was stopped or killed, or failed.
    #[default]
    Unfinished,
    /// The iterations ran out.
    Iterations,
    /// The time ran out.
    Time,
    /// The residual fell far enough.
    Residual,
}

/// What training did.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// How many steps the optimiser took.
    pub iterations: usize,
    /// The iteration whose weights the run holds.
    pub kept_iteration: usize,
    /// The residual Θ at the saved weights, if it is known.
    pub residual: Option<f64>,
    /// Why training ended.
    pub stopped_by: Status,
    /// From the start of the command to the last iteration.
    pub seconds: f64,
    /// The part of that spent on gradients and steps, without measuring or saving.
    pub optimiser_seconds: f64,
    /// Steps not taken because their gradient was not finite.
    pub skipped_steps: u64,
    /// Steps whose subproblem solver did not converge.
    pub unconverged_subproblems: u64,
    /// The simulation's diagnostics.
    pub training_faults: Diagnostics,
    /// The curriculum level of pushes and bumps, if the clock ended the run before its curriculum did.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unfinished_curriculum: Option<f64>,
    /// The multiplier of each limit, at the iteration that was kept.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) prices: Vec<f64>,
}

impl Summary {
    #[doc(hidden)]
    pub fn read(folder: &Path) -> Result<Self> {
        files::read_json(&folder.join(FILE))
    }

    /// A run that has not begun has done nothing.
    #[doc(hidden)]
    pub fn read_or_default(folder: &Path) -> Result<Self> {
        if folder.join(FILE).exists() { Self::read(folder) } else { Ok(Self::default()) }
    }

    /// The whole file, with the results if there are any.
    #[doc(hidden)]
    pub fn read_json(folder: &Path) -> Result<Value> {
        files::read_json(&folder.join(FILE))
    }

    pub(super) fn has_results(folder: &Path) -> Result<bool> {
        Ok(folder.join(FILE).exists() && Self::read_json(folder)?["test_samples"].is_number())
    }

    /// The names and held-out values of the objectives of a finished run of one solution.
    #[doc(hidden)]
    pub fn read_objectives(folder: &Path) -> Result<(Vec<String>, Vec<f64>)> {
        let path = folder.join(FILE);
        let json = Self::read_json(folder)?;
        let read = serde_json::from_value(json!([json["objectives"], json["test_objectives"]])).ok();
        let read = read.filter(|(names, values): &(Vec<String>, Vec<f64>)| names.len() == values.len());
        read.ok_or_else(|| Error::in_file(&path, "it holds no held-out objectives; give a run that has finished"))
    }

    /// `results` is an object of further fields, or null.
    #[doc(hidden)]
    pub fn write(&self, folder: &Path, results: Value) -> Result<()> {
        files::replace(&folder.join(FILE), format!("{:#}\n", self.to_json(results)).as_bytes())
    }

    #[doc(hidden)]
    pub fn to_json(&self, results: Value) -> Value {
        let parts = [json!({ "format": FORMAT }), json!(self), results];
        Value::Object(parts.iter().filter_map(Value::as_object).flat_map(Map::clone).collect())
    }

    /// A line for each kind of thing that went wrong.
    pub fn warnings(&self) -> Vec<String> {
        let others = [
            (self.skipped_steps, "step", "skipped, as the gradient was not finite"),
            (self.unconverged_subproblems, "subproblem", "not solved to tolerance; `optimiser.solver=newton` is surer"),
        ];
        let unfinished = self.unfinished_curriculum.map(|share| {
            format!(
                "Warning: training ended before its curriculum did, with pushes and bumps at {}% of their full size. \
                 The figures are measured at full size. Train for longer.",
                (100.0 * share).floor()
            )
        });
        unfinished.into_iter().chain(warnings("training", &self.training_faults, &others)).collect()
    }
}

/// A line for each of `diagnostics` and `others` that happened.
pub fn warnings(stage: &str, diagnostics: &Diagnostics, others: &[(u64, &str, &str)]) -> Vec<String> {
    let diverged = if stage == "training" { "diverged, and left out" } else { "diverged, and counted as fallen" };
    let simulated = [
        (diagnostics.diverged_scenarios, "scenario", diverged),
        (diagnostics.non_finite_gradients, "scenario gradient", "overflowed on the way back, and cut off there"),
        (diagnostics.unconverged_steps, "physics step", "ended at the contact solver's iteration limit"),
    ];
    let happened = simulated.iter().chain(others).filter(|(count, ..)| *count > 0);
    let lines = happened.map(|(count, noun, what)| format!("Warning, in {stage}: {} {what}.", counted(*count, noun)));
    let cause = "  The likely cause is gains or stiffness that are too high for the robot's timestep.";
    lines
        .enumerate()
        .map(|(at, line)| if at == 0 && diagnostics.diverged_scenarios > 0 { format!("{line}\n{cause}") } else { line })
        .collect()
}
