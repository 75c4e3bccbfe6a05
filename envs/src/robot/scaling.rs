//! Observation scaling: a running mean and deviation of what training has seen.

use gaitfront_lanes::Real;

use super::memory::Exchange;
use super::tally::Totals;

/// Keeps an input that hardly varies from being blown up into noise.
const LEAST_VARIANCE: f64 = 1e-4;
/// The starting guess of mean 0 and deviation 1 counts as this many observations.
const PRIOR_COUNT: f64 = 16.0;

/// An input is `(observation − mean) × scale`. Both are rounded as a saved policy has them.
#[derive(Clone, Debug)]
pub(super) struct Scaling {
    pub mean: Vec<f32>,
    pub scale: Vec<f32>,
}

impl Scaling {
    pub fn identity(size: usize) -> Self {
        Self { mean: vec![0.0; size], scale: vec![1.0; size] }
    }

    #[inline(always)]
    pub fn apply<R: Real>(&self, observation: &mut [R]) {
        for ((value, mean), scale) in observation.iter_mut().zip(&self.mean).zip(&self.scale) {
            *value = (*value - R::of(f64::from(*mean))) * R::of(f64::from(*scale));
        }
    }

    #[inline(always)]
    pub fn pull_back<R: Real>(&self, deltas: &mut [R]) {
        for (delta, scale) in deltas.iter_mut().zip(&self.scale) {
            *delta *= R::of(f64::from(*scale));
        }
    }
}

/// Sums of observations and of their squares.
#[derive(Clone, Debug)]
pub(super) struct Moments {
    count: f64,
    sums: Vec<[f64; 2]>,
}

impl Moments {
    pub fn new(size: usize) -> Self {
        Self { count: PRIOR_COUNT, sums: vec![[0.0, PRIOR_COUNT]; size] }
    }

    pub fn exchange(&mut self, exchange: &mut Exchange) {
        self.count = exchange.number("scaling.count", self.count);
        exchange.numbers("scaling.sums", self.sums.as_flattened_mut());
    }

    pub fn add(&mut self, totals: &Totals) {
        self.count += totals.steps;
        self.sums.as_flattened_mut().iter_mut().zip(totals.observations.as_flattened()).for_each(|(a, b)| *a += b);
    }

    pub fn update(&self, scaling: &mut Scaling) {
        for (index, [sum, squares]) in self.sums.iter().enumerate() {
            let mean = sum / self.count;
            scaling.mean[index] = mean as f32;
            scaling.scale[index] = (squares / self.count - mean * mean).max(LEAST_VARIANCE).sqrt().recip() as f32;
        }
    }
}
