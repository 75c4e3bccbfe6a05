//! One run's figures, under the names that an experiment file uses for them.

use crate::run::{Scores, Summary};

pub struct Outcome {
    pub seed: i64,
    pub figures: Vec<(String, f64)>,
}

impl Outcome {
    pub fn new(seed: i64, summary: &Summary, scores: &Scores) -> Self {
        let own = [
            ("seconds", summary.optimiser_seconds),
            ("iterations", summary.iterations as f64),
            ("residual", summary.residual.unwrap_or(f64::NAN)),
            ("skipped_steps", summary.skipped_steps as f64),
            ("unconverged_subproblems", summary.unconverged_subproblems as f64),
        ];
        let mut figures: Vec<(String, f64)> = own.map(|(name, value)| (name.into(), value)).into();
        for (split, evaluation) in [("train", &scores.train), ("test", &scores.test)] {
            let objectives = || evaluation.objectives.iter().map(|objective| objective.mean);
            figures.extend(objectives().zip(1..).map(|(value, number)| (format!("{split}_F{number}"), value)));
            let across = [
                ("min", objectives().fold(f64::INFINITY, f64::min)),
                ("mean", objectives().sum::<f64>() / objectives().count() as f64),
                ("max", objectives().fold(f64::NEG_INFINITY, f64::max)),
            ];
            figures.extend(across.map(|(name, value)| (format!("{split}_F_{name}"), value)));
            figures.extend(
                evaluation.metrics.iter().map(|metric| (format!("{split}_{}", metric.name), metric.estimate.mean)),
            );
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
