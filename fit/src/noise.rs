//! How much each residual counts, judged from the residuals themselves.

use nalgebra::DVector;

use crate::log::Quantity;
use crate::rollout::Rollout;
use crate::window::Window;

/// Residuals within this many seconds of each other may be alike, and then count as one.
const CORRELATION: f64 = 0.1;
/// No sensor is better than this, in its own unit, and single precision is not much better.
const LEAST_ERROR: f64 = 1e-4;
/// A window whose mean square is this many times the usual one counts half, as a push or a bump may be in it.
const OUTLIER: f64 = 9.0;

pub struct Noise {
    /// For each quantity, one over the standard deviation of a residual that stands for its neighbours too.
    weights: [f64; Quantity::COUNT],
    /// The scale of the Cauchy loss on a window's mean square.
    scale: f64,
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(0.0)
}

impl Noise {
    pub fn of(windows: &[Window], rollouts: &[Rollout]) -> Self {
        let mut variances: [Vec<f64>; Quantity::COUNT] = Default::default();
        for (Window { log, rows, .. }, rollout) in
            windows.iter().zip(rollouts).filter(|(window, _)| !window.rows.is_empty())
        {
            // For each quantity: the count, the sum of squares, and the sum of the squared sums of neighbours.
            let (mut sums, times) = ([[0.0; 3]; Quantity::COUNT], &log.times[rows.clone()]);
            let batch = (CORRELATION * (times.len() - 1) as f64 / (times[times.len() - 1] - times[0])).round().max(1.0)
                as usize;
            for (index, channel) in log.channels.iter().enumerate() {
                let own: Vec<f64> = rollout.residuals.iter().copied().skip(index).step_by(log.channels.len()).collect();
                let [count, squares, batched] = &mut sums[channel.quantity as usize];
                *count += own.len() as f64;
                *squares += own.iter().map(|residual| residual.powi(2)).sum::<f64>();
                *batched += own.chunks(batch).map(|near| near.iter().sum::<f64>().powi(2)).sum::<f64>();
            }
            for (variances, [count, squares, batched]) in variances.iter_mut().zip(sums) {
                variances.extend(Some(squares.max(batched) / count).filter(|variance| variance.is_finite()));
            }
        }
        let mut noise = Self { weights: variances.map(|own| median(own).sqrt().max(LEAST_ERROR).recip()), scale: 1.0 };
        let squares = windows.iter().zip(rollouts).map(|(window, rollout)| noise.mean_square(window, rollout));
        noise.scale = OUTLIER * median(squares.filter(|square| square.is_finite()).collect()).max(1e-6);
        noise
    }

    /// One for each of a window's residuals.
    pub fn weights(&self, window: &Window) -> DVector<f64> {
        let of_row = window.log.channels.iter().map(|channel| self.weights[channel.quantity as usize]);
        DVector::from_iterator(
            window.rows.len() * of_row.len(),
            of_row.cycle().take(window.rows.len() * window.log.channels.len()),
        )
    }

    fn mean_square(&self, window: &Window, rollout: &Rollout) -> f64 {
        rollout.residuals.component_mul(&self.weights(window)).norm_squared() / rollout.residuals.len().max(1) as f64
    }

    /// Twice the negative log-likelihood. A window that has diverged costs more than any that has not.
    pub fn cost(&self, window: &Window, rollout: &Rollout) -> f64 {
        rollout.residuals.len() as f64 * self.scale * (self.mean_square(window, rollout) / self.scale).min(1e12).ln_1p()
    }

    /// The slope of that cost by the window's sum of squares.
    pub fn trust(&self, window: &Window, rollout: &Rollout) -> f64 {
        1.0 / (1.0 + self.mean_square(window, rollout) / self.scale)
    }
}
