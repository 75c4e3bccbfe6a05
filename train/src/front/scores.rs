//! A point's objectives and metrics on one split.

use gaitfront_envs::{Estimate, Evaluation};
use serde::{Deserialize, Serialize};

use crate::text::own_sense;

use crate::constraints::falls::FALL_RATE;
use crate::constraints::{Limit, LimitScore};

/// A point's objectives and metrics on one split.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PointScores {
    /// How many samples were used.
    pub samples: usize,
    /// The objectives, as minimised.
    pub objectives: Vec<f64>,
    /// The objectives in their own sense, then the other metrics.
    pub figures: Vec<Score>,
    /// Its held-out result on each of the run's limits.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub limits: Vec<LimitScore>,
}

/// One objective or metric of a point.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Score {
    /// Its name, such as `speed`.
    pub name: String,
    /// Its unit, which may be empty.
    pub unit: String,
    /// Its mean.
    pub mean: f64,
    /// The mean's 95% interval, if it has one.
    pub interval: Option<[f64; 2]>,
}

impl PointScores {
    /// `None` if an objective is not finite.
    #[doc(hidden)]
    pub fn new(names: &[String], evaluation: &Evaluation) -> Option<Self> {
        let objectives: Vec<f64> = evaluation.objectives.iter().map(|objective| objective.mean).collect();
        let score = |name: &str, unit: &str, estimate: &Estimate, sign: f64| {
            let interval = estimate.interval.filter(|ends| ends.iter().all(|end| end.is_finite()));
            let interval = interval.map(|[low, high]| if sign < 0.0 { [-high, -low] } else { [low, high] });
            // Adding zero turns −0 into 0.
            Score { name: name.into(), unit: unit.into(), mean: sign * estimate.mean + 0.0, interval }
        };
        let mut figures = Vec::new();
        for ((name, sign), estimate) in names.iter().map(|name| own_sense(name)).zip(&evaluation.objectives) {
            let twin = evaluation.metrics.iter().find(|metric| metric.name == name);
            figures.push(score(name, twin.map_or("", |metric| metric.unit), estimate, sign));
        }
        for metric in evaluation.metrics.iter().filter(|metric| metric.estimate.mean.is_finite()) {
            if !figures.iter().any(|score| score.name == metric.name) {
                figures.push(score(&metric.name, metric.unit, &metric.estimate, 1.0));
            }
        }
        let finite = objectives.len() == names.len() && objectives.iter().all(|value| value.is_finite());
        finite.then_some(Self { samples: evaluation.samples, objectives, figures, limits: Vec::new() })
    }

    /// The same, with its result on each of `limits`.
    pub(crate) fn under_limits(names: &[String], evaluation: &Evaluation, limits: &[Limit]) -> Option<Self> {
        let limits = limits.iter().map(|limit| limit.score(names, evaluation, None)).collect();
        Some(Self { limits, ..Self::new(names, evaluation)? })
    }

    /// Whether it meets every limit, if it was held to any.
    #[doc(hidden)]
    pub fn meets_limits(&self) -> Option<bool> {
        self.limits.iter().map(|limit| limit.met).reduce(|all, met| all && met)
    }

    pub(crate) fn fall_rate(&self) -> f64 {
        self.get(FALL_RATE).map_or(0.0, |score| score.mean)
    }

    /// The figure of this name.
    pub fn get(&self, name: &str) -> Option<&Score> {
        self.figures.iter().find(|score| score.name == name)
    }
}
