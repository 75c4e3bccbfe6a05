//! One run's figures, under the names that an experiment file uses for them.

use serde_json::Value;

use crate::constraints::LimitScore;
use crate::front::Measures;

/// 1 for a run that meets all of its limits, and 0 for one that misses any.
pub const LIMITS_MET: &str = "limits_met";

/// The figures that a front has, in place of one solution's.
pub const OF_A_FRONT: [&str; 4] = ["hypervolume", "normalised_hypervolume", "sparsity", "front_points"];

pub struct Outcome {
    pub seed: i64,
    pub figures: Vec<(String, f64)>,
    /// The limits that it does not meet.
    pub missed: Vec<String>,
}

impl Outcome {
    /// From a finished run's `summary.json`, where what is not a number is null.
    pub fn new(seed: i64, summary: &Value) -> Self {
        let number = |value: &Value| value.as_f64().unwrap_or(f64::NAN);
        let mut figures = vec![("seconds".to_owned(), number(&summary["optimiser_seconds"]))];
        let counters = ["iterations", "residual", "skipped_steps", "unconverged_subproblems"];
        figures.extend(counters.map(|name| (name.into(), number(&summary[name]))));
        let splits = [("train", "train_metrics"), ("test", "metrics")];
        for (split, metrics) in splits.into_iter().filter(|_| summary["test_objectives"].is_array()) {
            let objectives = || summary[format!("{split}_objectives")].as_array().into_iter().flatten().map(number);
            figures.extend(objectives().zip(1..).map(|(value, number)| (format!("{split}_F{number}"), value)));
            let across = [
                ("min", objectives().fold(f64::INFINITY, f64::min)),
                ("mean", objectives().sum::<f64>() / objectives().count() as f64),
                ("max", objectives().fold(f64::NEG_INFINITY, f64::max)),
            ];
            figures.extend(across.map(|(name, value)| (format!("{split}_F_{name}"), value)));
            let metrics = summary[metrics].as_object().into_iter().flatten();
            figures.extend(metrics.map(|(name, value)| (format!("{split}_{name}"), number(value))));
        }
        let limits = LimitScore::all_in(summary);
        let missed: Vec<String> =
            limits.iter().filter(|limit| !limit.met).map(|limit| limit.condition.clone()).collect();
        figures.extend(limits.first().map(|_| (LIMITS_MET.into(), missed.is_empty().into())));
        Self { seed, figures, missed }
    }

    pub fn add_measures(&mut self, measures: &Measures) {
        let values =
            [measures.hypervolume, measures.normalised_hypervolume, measures.sparsity, measures.front_points as f64];
        self.figures.extend(OF_A_FRONT.map(String::from).into_iter().zip(values));
    }

    pub fn get(&self, name: &str) -> Option<f64> {
        self.figures.iter().find(|(figure, value)| figure == name && !value.is_nan()).map(|(_, value)| *value)
    }
}
