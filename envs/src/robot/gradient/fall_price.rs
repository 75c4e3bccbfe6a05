//! Staying upright as a limit: a price on nearing a fall, which rises while the robot falls more often than it may.
//!
//! A robot that is charged in full from the first learns to stand still, so at first it may fall often.

use crate::robot::state_dict::StateDict;
use crate::robot::training::Training;

/// The falls per second that are allowed at first and in the end, and the iterations in which they get halfway.
const ALLOWED: [f64; 2] = [0.3, 0.002];
const ALLOWED_HALF_LIFE: f64 = 1000.0;
/// The share of the way to an iteration's falls per second that their running mean goes.
const SMOOTHING: f64 = 0.02;
/// The most that the logarithm of the price moves in an iteration.
const RATE: f64 = 0.001;

pub(crate) struct FallPrice {
    /// The factor on `caution` and `ending_cost`.
    pub factor: f64,
    falls_per_second: f64,
}

impl FallPrice {
    pub fn new(training: &Training) -> Self {
        Self { factor: if training.prices_falls() { training.fall_price[0] } else { 1.0 }, falls_per_second: 0.0 }
    }

    pub fn update(&mut self, training: &Training, iteration: usize, falls_per_second: f64) {
        if training.prices_falls() {
            self.falls_per_second += SMOOTHING * (falls_per_second - self.falls_per_second);
            let allowed = ALLOWED[1] + ALLOWED[0] * 0.5_f64.powf(iteration as f64 / ALLOWED_HALF_LIFE);
            let ([least, most], excess) = (training.fall_price, (self.falls_per_second / allowed - 1.0).min(1.0));
            self.factor = (self.factor * (RATE * excess).exp()).clamp(least, most);
        }
    }

    pub fn visit_state(&mut self, dict: &mut StateDict) {
        self.factor = dict.number("fall_price.factor", self.factor);
        self.falls_per_second = dict.number("fall_price.falls", self.falls_per_second);
    }
}
