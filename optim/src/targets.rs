//! Targets for the objectives, and the method of multipliers that finds the weights which hold them there.

/// Weights differ by a factor of at most e to twice this.
const WIDEST_LOG_WEIGHT: f64 = 3.5;

/// λ̄, the slow mean of λ, as an [`Optimiser`](crate::Optimiser) [aims](crate::Optimiser::aim) at a point of a front.
///
/// Fixed weights slide to the ends of a straight or concave front. Here an objective that falls behind its target gains
/// weight, by factors, which holds the iterate wherever the target is.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(transparent))]
pub struct Targets {
    log_weights: Vec<f64>,
}

impl Targets {
    /// Begins at these weights, one for each objective.
    pub fn new(weights: &[f64]) -> Self {
        Self { log_weights: bounded(weights.iter().map(|weight| weight.max(f64::MIN_POSITIVE).ln()).collect()) }
    }

    /// λ̄, up to a factor.
    pub fn weights(&self) -> Vec<f64> {
        self.log_weights.iter().copied().map(f64::exp).collect()
    }

    /// The objective that has all the weight, if one has.
    pub fn only(&self) -> Option<usize> {
        let mut weighty =
            (0..self.log_weights.len()).filter(|index| self.log_weights[*index] >= 1.0 - WIDEST_LOG_WEIGHT);
        weighty.next().filter(|_| weighty.next().is_none())
    }

    /// Shifts the weight towards one objective, so that it has all of it after `steps` calls at the latest.
    pub fn favour(&mut self, objective: usize, steps: usize) -> Vec<f64> {
        self.log_weights[objective] += 2.0 * WIDEST_LOG_WEIGHT / steps as f64;
        self.log_weights = bounded(std::mem::take(&mut self.log_weights));
        self.weights()
    }

    /// The centre of the subproblem's Tikhonov term, which λ̄ then drifts towards.
    #[doc(hidden)]
    pub fn centre(&mut self, excesses: &[f64], gain: f64, lag: f64) -> Vec<f64> {
        let mut centre = self.log_weights.clone();
        for ((log_weight, mean), excess) in centre.iter_mut().zip(&mut self.log_weights).zip(excesses) {
            *log_weight += gain * excess;
            *mean += gain * excess / lag;
        }
        self.log_weights = bounded(std::mem::take(&mut self.log_weights));
        bounded(centre).into_iter().map(f64::exp).collect()
    }
}

/// Shifts the greatest to the bound, and raises any that would be negligible.
fn bounded(mut log_weights: Vec<f64>) -> Vec<f64> {
    let shift = WIDEST_LOG_WEIGHT - log_weights.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    log_weights.iter_mut().for_each(|weight| *weight = (*weight + shift).max(-WIDEST_LOG_WEIGHT));
    log_weights
}
