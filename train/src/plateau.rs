//! When a robot's training has stalled, so that it turns to polishing or back.

use serde::{Deserialize, Serialize};

use crate::config::Config;

/// A gain counts if it is this share of the rank.
const LEAST_GAIN: f64 = 0.01;
/// Polishing is given this many times the work before it counts as stalled.
const POLISHING_PATIENCE: usize = 3;

#[derive(Serialize, Deserialize)]
pub struct Plateau {
    pub is_polishing: bool,
    patience: usize,
    /// How many iterations one of polishing costs as much as.
    polishing_cost: usize,
    /// The iteration of the last gain or turn, and the best rank then.
    last_gain: Option<(usize, f64)>,
}

impl Plateau {
    /// There is none if the settings rule polishing out.
    pub fn new(config: &Config) -> Option<Self> {
        let training = config.training.as_ref()?;
        let polishing_cost = training.polishing_cost()?;
        Some(Self { is_polishing: false, patience: training.polish_patience, polishing_cost, last_gain: None })
    }

    /// How many iterations of the present kind take as long as `usual` ones.
    pub fn iterations_for(&self, usual: usize) -> usize {
        if self.is_polishing { usual.div_ceil(self.polishing_cost) } else { usual }
    }

    /// Takes in the best `rank` so far. If training has stalled, it turns to the other kind and says so.
    pub fn turns(&mut self, iteration: usize, rank: f64) -> bool {
        let patience = self.patience.saturating_mul(if self.is_polishing { POLISHING_PATIENCE } else { 1 });
        let since =
            self.last_gain.filter(|(_, then)| rank >= then - LEAST_GAIN * then.abs()).map(|(then, _)| iteration - then);
        let has_stalled = since.is_some_and(|since| since >= self.iterations_for(patience));
        if (since.is_none() || has_stalled) && rank.is_finite() {
            self.last_gain = Some((iteration, rank));
        }
        self.is_polishing ^= has_stalled;
        has_stalled
    }
}
