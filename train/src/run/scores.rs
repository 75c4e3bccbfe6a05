//! A solution's objectives and metrics, on the training sample and on held-out ones.

use gaitfront_envs::{Deadline, Estimate, Evaluation, Split};
use gaitfront_learn::Trainable;
use serde_json::{Map, Value, json};

use super::summary::{Summary, warnings};
use crate::constraints::LimitScore;
use crate::error::{Error, Result};
use crate::observer::check_interrupt;
use crate::problem::Problem;
use crate::text::{counted, number};

/// The training sample has to be done within this share of the time.
const TRAINING_SHARE: f64 = 0.45;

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
    /// Its result on each of the run's limits.
    pub limits: Vec<LimitScore>,
}

impl Scores {
    /// Measures `point` on the training sample and on `samples` held-out ones, or on the usual number. If the `deadline`
    /// is near, it takes fewer, and the held-out ones get most of the time.
    #[doc(hidden)]
    pub fn measure(problem: &Problem, point: &[f64], samples: Option<usize>, deadline: Deadline) -> Result<Self> {
        let (trainable, sooner) = (&*problem.trainable, deadline.share(TRAINING_SHARE));
        let evaluations = rayon::join(
            || trainable.evaluate(point, Split::Train, None, Some(sooner)),
            || trainable.evaluate(point, Split::Test, samples, Some(deadline)),
        );
        check_interrupt()?;
        let (Some(train), Some(test)) = evaluations else {
            return Err(Error::Input("the environment must evaluate both `Split::Train` and `Split::Test`".into()));
        };
        check_count(trainable, &train).and(check_count(trainable, &test))?;
        let names = trainable.objective_names();
        let limits = problem.constraints.limits.iter().map(|limit| limit.score(&names, &test, Some(&train))).collect();
        Ok(Self { names, train, test, weights: trainable.weights(point), notes: trainable.notes(), limits })
    }

    /// The same, with the multipliers that training found for its limits.
    #[doc(hidden)]
    pub fn priced(mut self, summary: &Summary) -> Self {
        self.limits.iter_mut().zip(&summary.prices).for_each(|(limit, multiplier)| limit.price = Some(*multiplier));
        self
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
        let few = self.test.is_cut_short.then(|| {
            let samples = counted(self.test.samples, "held-out sample");
            format!("To end in time, these figures rest on only {samples}. `eval` measures them on the usual number.")
        });
        LimitScore::warnings(&self.limits)
            .into_iter()
            .chain(falls)
            .chain(few)
            .chain(warnings("evaluation", &self.test.diagnostics, &[]))
            .collect()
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
            "train_samples": self.train.samples,
            "test_samples": self.test.samples,
            "test_faults": self.test.diagnostics,
            "weights": self.weights.iter().map(|(name, weight)| (name.clone(), json!(weight))).collect::<Map<_, _>>(),
        });
        if !self.limits.is_empty() {
            json["limits"] = json!(self.limits);
        }
        json
    }
}

/// Refuses an evaluation that has the wrong number of objectives, which only a custom environment can give.
pub fn check_count(trainable: &dyn Trainable, evaluation: &Evaluation) -> Result<()> {
    match [trainable.objective_names().len(), evaluation.objectives.len()] {
        [wanted, given] if wanted == given => Ok(()),
        [wanted, given] => {
            Err(Error::Input(format!("the environment has {wanted} objectives, and its evaluation gives {given}")))
        }
    }
}
