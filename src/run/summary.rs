//! How a run went and how its solution scores: `summary.json`, the output of `--json`, and the same for people.

use std::path::Path;

use gaitfront_envs::{Environment, Estimate, Evaluation, Faults, Split};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::Run;
use crate::config::FORMAT;
use crate::failure::{Failure, Result};
use crate::files;
use crate::words::{counted, number, table};

const FILE: &str = "summary.json";
const MOST_WEIGHTS_SHOWN: usize = 12;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    /// Still going, killed or failed.
    #[default]
    Unfinished,
    /// Which limit ended it.
    Iterations,
    Time,
    Residual,
}

/// What training did.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Summary {
    pub iterations: usize,
    /// The iteration whose weights the run holds.
    pub kept_iteration: usize,
    /// Θ at that iteration.
    pub residual: Option<f64>,
    pub stopped_by: Status,
    /// From the start of the command to the last iteration.
    pub seconds: f64,
    /// The part of that spent on gradients and steps, without measuring or saving.
    pub optimiser_seconds: f64,
    /// Steps not taken because their gradient was not finite.
    pub skipped_steps: u64,
    /// Steps whose subproblem solver did not converge.
    pub unconverged_subproblems: u64,
    pub training_faults: Faults,
}

/// A solution, measured in full.
pub struct Scores {
    pub names: Vec<String>,
    pub train: Evaluation,
    pub test: Evaluation,
    /// The solution itself, unless it is a network.
    pub weights: Vec<(String, f64)>,
}

impl Summary {
    pub fn read(folder: &Path) -> Result<Self> {
        files::read_json(&folder.join(FILE))
    }

    /// The whole file, with the results if there are any.
    pub fn read_json(folder: &Path) -> Result<Value> {
        files::read_json(&folder.join(FILE))
    }

    pub(super) fn has_results(folder: &Path) -> Result<bool> {
        Ok(folder.join(FILE).exists() && Self::read_json(folder)?["test_samples"].is_number())
    }

    /// The names and held-out values of the objectives of a finished run of one solution.
    pub fn read_objectives(folder: &Path) -> Result<(Vec<String>, Vec<f64>)> {
        let path = folder.join(FILE);
        let json = Self::read_json(folder)?;
        let read = serde_json::from_value(json!([json["objectives"], json["test_objectives"]])).ok();
        let read = read.filter(|(names, values): &(Vec<String>, Vec<f64>)| names.len() == values.len());
        read.ok_or_else(|| Failure::in_file(&path, "it holds no held-out objectives; give a run that has finished"))
    }

    /// `results` is an object of further fields, or null.
    pub fn write(&self, folder: &Path, results: Value) -> Result<()> {
        files::replace(&folder.join(FILE), format!("{:#}\n", self.to_json(results)).as_bytes())
    }

    pub fn to_json(&self, results: Value) -> Value {
        let parts = [json!({ "format": FORMAT }), json!(self), results];
        Value::Object(parts.iter().filter_map(Value::as_object).flat_map(Map::clone).collect())
    }

    /// What `--json` prints.
    pub fn printed(&self, run: &Run, results: Value) -> Value {
        let mut json = self.to_json(results);
        json["run"] = run.folder.to_string_lossy().into();
        json
    }

    /// A line for each kind of thing that went wrong.
    pub fn warnings(&self) -> Vec<String> {
        let own = [
            (self.skipped_steps, "step", "skipped, as the gradient was not finite"),
            (self.unconverged_subproblems, "subproblem", "not solved to tolerance; `optimiser.solver=newton` is surer"),
        ];
        warnings("training", &self.training_faults, &own)
    }
}

/// A line for each of `faults` and `others` that happened.
pub fn warnings(stage: &str, faults: &Faults, others: &[(u64, &str, &str)]) -> Vec<String> {
    let diverged = if stage == "training" { "diverged, and left out" } else { "diverged, and counted as fallen" };
    let simulated = [
        (faults.diverged_scenarios, "scenario", diverged),
        (faults.non_finite_gradients, "scenario gradient", "overflowed on the way back, and cut off there"),
        (faults.unconverged_steps, "physics step", "ended at the contact solver's iteration limit"),
    ];
    let happened = simulated.iter().chain(others).filter(|(count, ..)| *count > 0);
    happened.map(|(count, noun, what)| format!("Warning, in {stage}: {} {what}.", counted(*count, noun))).collect()
}

fn interval(estimate: &Estimate) -> String {
    estimate.interval.map(|[low, high]| format!("{} to {}", number(low, 4), number(high, 4))).unwrap_or_default()
}

impl Scores {
    /// Measures `point` on the training sample and on `samples` held-out ones, or on the usual number.
    pub fn measure(environment: &dyn Environment, point: &[f64], samples: Option<usize>) -> Result<Self> {
        let evaluate = |split, limit| environment.evaluate(point, split, limit);
        match rayon::join(|| evaluate(Split::Train, None), || evaluate(Split::Test, samples)) {
            (Some(train), Some(test)) => {
                Ok(Self { names: environment.objective_names(), train, test, weights: environment.weights(point) })
            }
            _ => Err(Failure::Run("the environment has no held-out samples".into())),
        }
    }

    pub fn to_json(&self) -> Value {
        let means = |evaluation: &Evaluation| evaluation.objectives.iter().map(|o| o.mean).collect::<Vec<_>>();
        let by_name = |evaluation: &Evaluation, part: fn(&Estimate) -> Value| {
            evaluation.metrics.iter().map(|metric| (metric.name.clone(), part(&metric.estimate))).collect::<Map<_, _>>()
        };
        json!({
            "objectives": self.names,
            "train_objectives": means(&self.train),
            "test_objectives": means(&self.test),
            "test_objective_intervals": self.test.objectives.iter().map(|o| o.interval).collect::<Vec<_>>(),
            "metrics": by_name(&self.test, |estimate| json!(estimate.mean)),
            "metric_intervals": by_name(&self.test, |estimate| json!(estimate.interval)),
            "train_metrics": by_name(&self.train, |estimate| json!(estimate.mean)),
            "test_samples": self.test.samples,
            "test_faults": self.test.faults,
            "weights": self.weights.iter().map(|(name, weight)| (name.clone(), json!(weight))).collect::<Map<_, _>>(),
        })
    }

    /// The scores as a table, followed by any warnings.
    pub fn describe(&self) -> String {
        let row = |name: &str, test: &Estimate, train: &Estimate, unit: &str| {
            vec![name.into(), number(test.mean, 4), interval(test), number(train.mean, 4), unit.into()]
        };
        let held_out = format!("held out ({})", self.test.samples);
        let training = format!("training ({})", self.train.samples);
        let mut rows = vec![vec![String::new(), held_out, "95% interval".into(), training]];
        for test in &self.test.metrics {
            let train = self.train.metrics.iter().find(|train| train.name == test.name);
            rows.extend(train.map(|train| row(&test.name, &test.estimate, &train.estimate, test.unit)));
        }
        for (index, (test, train)) in self.test.objectives.iter().zip(&self.train.objectives).enumerate() {
            // An objective that is a metric again, or its negative, would only repeat a line.
            if !self.test.metrics.iter().any(|metric| (metric.estimate.mean / test.mean).abs().ln().abs() < 1e-12) {
                rows.push(row(&self.names[index], test, train, &format!("objective {}", index + 1)));
            }
        }
        [vec![table(&rows)], self.largest_weights(), warnings("evaluation", &self.test.faults, &[])].concat().join("\n")
    }

    /// The held-out metrics here and on another engine, given the two engines' names.
    pub fn describe_beside(&self, other: &Self, [here, there]: [&str; 2]) -> String {
        let heading = format!("held out ({})", self.test.samples);
        let mut rows =
            vec![[&*heading, here, "95% interval", there, "95% interval", "ratio"].map(String::from).to_vec()];
        for own in &self.test.metrics {
            let Some(theirs) = other.test.metrics.iter().find(|theirs| theirs.name == own.name) else { continue };
            let [home, away] = [own.estimate, theirs.estimate];
            let ratio = if home.mean.abs() > 0.0 { number(away.mean / home.mean, 3) } else { String::new() };
            rows.push(vec![
                own.name.clone(),
                number(home.mean, 4),
                interval(&home),
                number(away.mean, 4),
                interval(&away),
                ratio,
                own.unit.into(),
            ]);
        }
        [vec![table(&rows)], warnings(here, &self.test.faults, &[]), warnings(there, &other.test.faults, &[])]
            .concat()
            .join("\n")
    }

    fn largest_weights(&self) -> Vec<String> {
        let mut weights: Vec<_> = self.weights.iter().filter(|(_, weight)| weight.abs() > 1e-12).collect();
        let zeros = self.weights.len() - weights.len();
        if weights.len() > MOST_WEIGHTS_SHOWN || zeros > 0 {
            weights.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
        }
        let heading = match (weights.len(), zeros) {
            (0, _) => return Vec::new(),
            (count, _) if count > MOST_WEIGHTS_SHOWN => {
                format!(
                    "Weights, the {MOST_WEIGHTS_SHOWN} largest of {} (`export` writes them all):",
                    self.weights.len()
                )
            }
            (_, 0) => "Weights:".into(),
            (count, _) => format!("Weights, the {count} of {} that are not zero:", self.weights.len()),
        };
        let rows = weights.iter().take(MOST_WEIGHTS_SHOWN).map(|(name, weight)| vec![name.clone(), number(*weight, 4)]);
        vec![String::new(), heading, table(&rows.collect::<Vec<_>>())]
    }
}
