//! Statistics over the seeds of an experiment.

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
