//! A solution's objectives and metrics, on the training sample and on held-out ones.

use gaitfront_envs::{Environment, Estimate, Evaluation, Split};
use serde_json::{Map, Value, json};

use super::summary::{Summary, warnings};
use crate::error::{Error, Result};
use crate::limit::LimitScore;
use crate::problem::Problem;
use crate::text::number;

/// A solution's objectives and metrics, on the training sample and on held-out ones.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scores {
    /// The objectives' names, as minimised.
    pub names: Vec<String>,
    /// On the training sample.
    pub train: Evaluation,
    /// On held-out samples.
    pub test: Evaluation,
    /// The solution itself, unless it is a network.
    pub weights: Vec<(String, f64)>,
    /// How the inputs were understood.
    pub notes: Vec<String>,
    /// How it stands to each of the run's limits.
    pub limits: Vec<LimitScore>,
}

impl Scores {
    /// Measures `point` on the training sample and on `samples` held-out ones, or on the usual number.
    #[doc(hidden)]
    pub fn measure(environment: &dyn Environment, point: &[f64], samples: Option<usize>) -> Result<Self> {
        let evaluate = |split, limit| environment.evaluate(point, split, limit);
        match rayon::join(|| evaluate(Split::Train, None), || evaluate(Split::Test, samples)) {
            (Some(train), Some(test)) => {
                check_count(environment, &train).and(check_count(environment, &test))?;
                Ok(Self {
                    names: environment.objective_names(),
                    train,
                    test,
                    weights: environment.weights(point),
                    notes: environment.notes(),
                    limits: Vec::new(),
                })
            }
            _ => Err(Error::Input("the environment must evaluate both `Split::Train` and `Split::Test`".into())),
        }
    }

    /// The same, with the limits of `problem` at the prices that training found.
    #[doc(hidden)]
    pub fn under_limits(self, problem: &Problem, summary: &Summary) -> Self {
        let limits = problem.limits.iter().enumerate();
        let limits =
            limits.map(|(at, own)| own.score(&self.names, [&self.train, &self.test], summary.prices.get(at).copied()));
        Self { limits: limits.collect(), ..self }
    }

    /// The held-out mean of a metric, such as `speed`.
    pub fn metric(&self, name: &str) -> Option<f64> {
        self.test.metrics.iter().find(|metric| metric.name == name).map(|metric| metric.estimate.mean)
    }

    /// Whether the robot falls in every held-out episode.
    pub fn always_falls(&self) -> bool {
        self.metric("fall_rate") == Some(1.0)
    }

    /// A line for each reason to doubt the solution.
    pub fn warnings(&self) -> Vec<String> {
        let after = self.metric("duration").map(|seconds| format!(", after {} s on average", number(seconds, 2)));
        let falls = self.metric("fall_rate").filter(|rate| *rate >= 0.5).map(|rate| {
            let share = if self.always_falls() {
                "every held-out episode".into()
            } else {
                format!("{:.0}% of the held-out episodes", 100.0 * rate)
            };
            format!(
                "Warning: the robot falls in {share}{}. Train for longer, raise `training.caution`, or check that \
                 `task.healthy` and `task.start` suit it.",
                after.unwrap_or_default()
            )
        });
        let unmet = self.limits.iter().filter_map(LimitScore::warning);
        unmet.chain(falls).chain(warnings("evaluation", &self.test.faults, &[])).collect()
    }

    #[doc(hidden)]
    pub fn to_json(&self) -> Value {
        let means = |evaluation: &Evaluation| evaluation.objectives.iter().map(|o| o.mean).collect::<Vec<_>>();
        let by_name = |evaluation: &Evaluation, part: fn(&Estimate) -> Value| {
            evaluation.metrics.iter().map(|metric| (metric.name.clone(), part(&metric.estimate))).collect::<Map<_, _>>()
        };
        let mut json = json!({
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
        });
        if !self.limits.is_empty() {
            json["limits"] = json!(self.limits);
        }
        json
    }
}

/// Refuses an evaluation that has the wrong number of objectives, which only a custom environment can give.
pub fn check_count(environment: &dyn Environment, evaluation: &Evaluation) -> Result<()> {
    match [environment.objectives(), evaluation.objectives.len()] {
        [wanted, given] if wanted == given => Ok(()),
        [wanted, given] => {
            Err(Error::Input(format!("the environment has {wanted} objectives, and its evaluation gives {given}")))
        }
    }
}
