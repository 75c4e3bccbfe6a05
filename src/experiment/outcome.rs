//! One run's figures, under the names that an experiment file uses for them.

use serde_json::Value;

pub struct Outcome {
    pub seed: i64,
    pub figures: Vec<(String, f64)>,
}

impl Outcome {
    /// From a finished run's `summary.json`, where what is not a number is null.
    pub fn new(seed: i64, summary: &Value) -> Self {
        let number = |value: &Value| value.as_f64().unwrap_or(f64::NAN);
        let mut figures = vec![("seconds".to_owned(), number(&summary["optimiser_seconds"]))];
        let own = ["iterations", "residual", "skipped_steps", "unconverged_subproblems"];
        figures.extend(own.map(|name| (name.into(), number(&summary[name]))));
        for (split, metrics) in [("train", "train_metrics"), ("test", "metrics")] {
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
        Self { seed, figures }
    }

    pub fn get(&self, name: &str) -> Option<f64> {
        self.figures.iter().find(|(own, value)| own == name && !value.is_nan()).map(|(_, value)| *value)
    }
}

/// The mean and, from two values on, the sample standard deviation.
pub fn mean_and_deviation(sample: &[f64]) -> Option<(f64, Option<f64>)> {
    // Taken about the first value, so that equal values have no deviation at all.
    let (first, count) = (*sample.first()?, sample.len() as f64);
    let shift = sample.iter().map(|value| value - first).sum::<f64>() / count;
    let squares: f64 = sample.iter().map(|value| (value - first - shift).powi(2)).sum();
    Some((first + shift, (count > 1.0).then(|| (squares / (count - 1.0)).sqrt())))
}

/// The value that `share` of the sample lies below, interpolated between neighbours.
pub fn quantile(sample: &[f64], share: f64) -> Option<f64> {
    let mut sorted = sample.to_vec();
    sorted.sort_by(f64::total_cmp);
    let place = share * sample.len().checked_sub(1)? as f64;
    let [below, above] = [place.floor(), place.ceil()].map(|index| sorted[index as usize]);
    Some(below + place.fract() * (above - below))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn statistics_of_a_small_sample() {
        assert_eq!(mean_and_deviation(&[1.0, 5.0, 3.0]), Some((3.0, Some(2.0))));
        assert_eq!(mean_and_deviation(&[0.1; 7]), Some((0.1, Some(0.0))));
        assert_eq!([0.25, 0.5, 1.0].map(|share| quantile(&[4.0, 1.0, 3.0, 2.0], share).unwrap()), [1.75, 2.5, 4.0]);
        assert!(mean_and_deviation(&[]).is_none() && quantile(&[], 0.5).is_none());
    }
}
