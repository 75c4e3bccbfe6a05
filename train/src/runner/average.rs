//! The moving average of the iterates, which is what is measured and kept.

use serde::{Deserialize, Serialize};

#[derive(Clone, Serialize, Deserialize)]
pub struct MovingAverage {
    pub point: Vec<f64>,
    /// In steps of the optimiser.
    pub window: usize,
    /// Early on, the window is the count of steps divided by this, so that the average does not lag.
    warm_up_divisor: usize,
    count: usize,
}

impl MovingAverage {
    pub fn new(point: Vec<f64>, window: usize, warm_up_divisor: usize) -> Self {
        Self { point, window, warm_up_divisor, count: 0 }
    }

    /// Takes in the `iterate` after this many more `steps`.
    pub fn add(&mut self, iterate: &[f64], steps: usize) {
        self.count += steps;
        let kept = (1.0 - 1.0 / self.window.min(1 + self.count / self.warm_up_divisor) as f64).powi(steps as i32);
        self.point.iter_mut().zip(iterate).for_each(|(mean, latest)| *mean = kept * *mean + (1.0 - kept) * latest);
    }
}
