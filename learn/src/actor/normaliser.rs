//! Observation normalisation: a running mean and deviation of what training has seen.

use gaitfront_envs::robot::Reflection;
use gaitfront_lanes::Real;
use serde::{Deserialize, Serialize};

/// Keeps an input that hardly varies from being blown up into noise.
const LEAST_VARIANCE: f64 = 1e-4;
/// The starting guess of mean 0 and deviation 1 counts as this many observations.
const PRIOR_COUNT: f64 = 16.0;

/// An input is `(observation − mean) × scale`. Both are rounded as a saved policy has them.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Normaliser {
    pub mean: Vec<f32>,
    pub scale: Vec<f32>,
}

impl Normaliser {
    pub fn identity(size: usize) -> Self {
        Self { mean: vec![0.0; size], scale: vec![1.0; size] }
    }

    /// From its means and then its scales.
    pub fn from_flat(values: &[f64]) -> Self {
        let mut mean: Vec<f32> = values.iter().map(|value| *value as f32).collect();
        Self { scale: mean.split_off(values.len() / 2), mean }
    }

    /// Those after `parameters`.
    pub fn after(&self, mut parameters: Vec<f64>) -> Vec<f64> {
        parameters.extend(self.mean.iter().chain(&self.scale).map(|value| f64::from(*value)));
        parameters
    }

    #[inline(always)]
    pub fn apply<R: Real>(&self, observation: &mut [R]) {
        self.apply_from(0, observation);
    }

    /// The same for the inputs from the `first` on.
    #[inline(always)]
    pub fn apply_from<R: Real>(&self, first: usize, inputs: &mut [R]) {
        for ((value, mean), scale) in inputs.iter_mut().zip(&self.mean[first..]).zip(&self.scale[first..]) {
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
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Moments {
    count: f64,
    sums: Vec<[f64; 2]>,
}

impl Moments {
    pub fn new(size: usize) -> Self {
        Self { count: PRIOR_COUNT, sums: vec![[0.0, PRIOR_COUNT]; size] }
    }

    pub fn add(&mut self, count: f64, sums: &[[f64; 2]]) {
        self.count += count;
        self.sums.as_flattened_mut().iter_mut().zip(sums.as_flattened()).for_each(|(a, b)| *a += b);
    }

    /// Counts each observation's mirror image as having been seen as often.
    pub fn symmetrise(&mut self, reflection: &Reflection) {
        for (index, (other, sign)) in
            reflection[..self.sums.len()].iter().enumerate().filter(|(index, (other, _))| index <= other)
        {
            let ([sum, squares], [its_sum, its_squares]) = (self.sums[index], self.sums[*other]);
            let [sum, squares] = [sum.midpoint(sign * its_sum), squares.midpoint(its_squares)];
            (self.sums[index], self.sums[*other]) = ([sum, squares], [sign * sum, squares]);
        }
    }

    pub fn update(&self, normaliser: &mut Normaliser) {
        for (index, [sum, squares]) in self.sums.iter().enumerate() {
            let mean = sum / self.count;
            normaliser.mean[index] = mean as f32;
            normaliser.scale[index] = (squares / self.count - mean * mean).max(LEAST_VARIANCE).sqrt().recip() as f32;
        }
    }
}
