//! Means with 95% intervals.

use crate::dense::{dot, sum};

/// The 97.5th percentile of the normal distribution.
const NORMAL_QUANTILE: f64 = 1.959_963_984_540_054;

/// A mean over a sample.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The mean.
    pub mean: f64,
    /// Its 95% confidence interval. One value alone has none.
    pub interval: Option<[f64; 2]>,
}

impl Estimate {
    /// A figure that comes with no interval.
    pub fn point(mean: f64) -> Self {
        Self { mean, interval: None }
    }

    /// The mean of independent values, with Student's interval.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let mut values: Vec<f64> = values.into_iter().collect();
        let count = values.len() as f64;
        let mean = sum(&values) / count;
        values.iter_mut().for_each(|value| *value -= mean);
        let squares = dot(&values, &values);
        let half = (count > 1.0).then(|| student_quantile(count - 1.0) * (squares / (count - 1.0) / count).sqrt());
        Self { mean, interval: half.map(|half| [mean - half, mean + half]) }
    }

    /// A proportion, with Wilson's interval, which does not shrink to nothing when no trial is a hit.
    pub fn rate(hits: usize, trials: usize) -> Self {
        let (count, mean) = (trials as f64, hits as f64 / trials as f64);
        let pull = NORMAL_QUANTILE * NORMAL_QUANTILE / count;
        let (centre, half) = (mean + pull / 2.0, (pull * mean * (1.0 - mean) + pull * pull / 4.0).sqrt());
        let [low, high] = [centre - half, centre + half].map(|end| end / (1.0 + pull));
        Self { mean, interval: Some([if hits == 0 { 0.0 } else { low }, if hits == trials { 1.0 } else { high }]) }
    }
}

/// The 97.5th percentile of Student's t: tabulated while the series in 1/freedom is more than 0.1% out.
fn student_quantile(freedom: f64) -> f64 {
    const FEW: [f64; 5] = [12.706_205, 4.302_653, 3.182_446, 2.776_445, 2.570_582];
    let z = NORMAL_QUANTILE;
    let terms = [
        (z.powi(3) + z) / 4.0,
        (5.0 * z.powi(5) + 16.0 * z.powi(3) + 3.0 * z) / 96.0,
        (3.0 * z.powi(7) + 19.0 * z.powi(5) + 17.0 * z.powi(3) - 15.0 * z) / 384.0,
    ];
    let series = z + terms.iter().rev().fold(0.0, |sum, term| (sum + term) / freedom);
    FEW.get(freedom as usize - 1).copied().unwrap_or(series)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn intervals_match_published_tables() {
        for (freedom, quantile) in [(6.0, 2.446_912), (10.0, 2.228_139), (30.0, 2.042_272), (120.0, 1.979_930)] {
            assert!((student_quantile(freedom) / quantile - 1.0).abs() < 1e-3);
        }
        let [low, high] = Estimate::of([1.0, 2.0, 3.0, 4.0, 5.0]).interval.unwrap();
        assert!((low - 1.036_757).abs() < 1e-5 && (high - 4.963_243).abs() < 1e-5);
        let [low, high] = Estimate::rate(3, 10).interval.unwrap();
        assert!((low - 0.107_791).abs() < 1e-5 && (high - 0.603_222).abs() < 1e-5);
        assert!((Estimate::rate(0, 100).interval.unwrap()[1] - 0.036_993).abs() < 1e-5);
        assert_eq!(Estimate::of([7.0]), Estimate::point(7.0));
    }
}
