//! How one point of a front does on one split.

use gaitfront_envs::{Estimate, Evaluation};
use serde::{Deserialize, Serialize};

/// Begins the name of an objective that is maximised.
const NEGATED: &str = "minus_";

/// An objective as people think of it: its name, and what turns its minimised value into that.
pub fn own_sense(name: &str) -> (&str, f64) {
    name.strip_prefix(NEGATED).map_or((name, 1.0), |name| (name, -1.0))
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Marks {
    pub samples: usize,
    /// As minimised.
    pub objectives: Vec<f64>,
    /// The objectives in their own sense, then the other metrics.
    pub figures: Vec<Mark>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Mark {
    pub name: String,
    pub unit: String,
    pub mean: f64,
    pub interval: Option<[f64; 2]>,
}

impl Marks {
    /// `None` if an objective is not finite.
    pub fn new(names: &[String], evaluation: &Evaluation) -> Option<Self> {
        let objectives: Vec<f64> = evaluation.objectives.iter().map(|objective| objective.mean).collect();
        let mark = |name: &str, unit: &str, estimate: &Estimate, sign: f64| {
            let interval = estimate.interval.filter(|ends| ends.iter().all(|end| end.is_finite()));
            let interval = interval.map(|[low, high]| if sign < 0.0 { [-high, -low] } else { [low, high] });
            // Adding zero turns −0 into 0.
            Mark { name: name.into(), unit: unit.into(), mean: sign * estimate.mean + 0.0, interval }
        };
        let mut figures = Vec::new();
        for ((name, sign), estimate) in names.iter().map(|name| own_sense(name)).zip(&evaluation.objectives) {
            let twin = evaluation.metrics.iter().find(|metric| metric.name == name);
            figures.push(mark(name, twin.map_or("", |metric| metric.unit), estimate, sign));
        }
        for metric in evaluation.metrics.iter().filter(|metric| metric.estimate.mean.is_finite()) {
            if !figures.iter().any(|mark| mark.name == metric.name) {
                figures.push(mark(&metric.name, metric.unit, &metric.estimate, 1.0));
            }
        }
        let finite = objectives.iter().all(|value| value.is_finite());
        finite.then_some(Self { samples: evaluation.samples, objectives, figures })
    }

    pub fn get(&self, name: &str) -> Option<&Mark> {
        self.figures.iter().find(|mark| mark.name == name)
    }
}
