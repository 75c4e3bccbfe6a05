//! Continuation: weights that hold the objectives to targets which move along the front. docs/fronts.md has the method.

use gaitfront_learn::CostWeights;
use gaitfront_optim::Targets;
use serde::{Deserialize, Serialize};

use crate::config::Config;

/// A continuation is given up once this share of a crossing has passed with nothing gained.
const PATIENCE: f64 = 0.25;

/// What a continuation sets out to do. Objectives are measured in `scales` throughout.
#[derive(Clone, Serialize, Deserialize)]
pub struct Route {
    pub scales: Vec<f64>,
    /// The weights to begin with, in the objectives' own units.
    pub preference: Vec<f64>,
    /// The limits' multipliers to begin with, in the objectives as that preference weighs them. It may be empty.
    #[serde(default)]
    pub prices: Vec<f64>,
    pub aim: Aim,
    /// Iterations until the aim arrives.
    pub length: usize,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Aim {
    /// The weights stay as they are.
    Hold,
    /// The same after the warm-up, for a method that has no targets.
    Weigh,
    /// All the weight shifts to one objective.
    Favour(usize),
    /// The objectives move by `path`. Weights lag for about `patience` iterations before they have made up for an error.
    Follow { path: Vec<f64>, gain: f64, patience: f64 },
}

impl Route {
    /// The weights to begin with, on the objectives in their scales.
    pub fn weights(&self) -> CostWeights {
        let preference: Vec<f64> =
            self.preference.iter().zip(&self.scales).map(|(weight, scale)| weight * scale).collect();
        let multipliers = self.prices.iter().map(|multiplier| multiplier / preference.iter().sum::<f64>()).collect();
        CostWeights { preference, scales: self.scales.clone(), multipliers, ..Default::default() }
    }
}

#[derive(Serialize, Deserialize)]
pub struct Continuation {
    pub route: Route,
    targets: Targets,
    /// Where the objectives stood at first.
    origin: Vec<f64>,
    /// The optimiser's steps so far, and between two candidates.
    pub steps: usize,
    spacing: usize,
    /// The step at which a candidate is next offered, and at which one was last admitted.
    next_offer: usize,
    gained: usize,
}

impl Continuation {
    pub fn new(route: Route, config: &Config) -> Self {
        let spacing = config.front.spacing.min(route.length.div_ceil(4));
        let next_offer = if matches!(route.aim, Aim::Hold) { 0 } else { spacing };
        let (targets, origin) = (Targets::new(&route.weights().preference), vec![0.0; route.scales.len()]);
        Self { route, targets, origin, steps: 0, spacing, next_offer, gained: 0 }
    }

    fn is_warm_up(&self) -> bool {
        matches!(self.route.aim, Aim::Hold)
    }

    pub fn is_due(&self) -> bool {
        self.steps >= self.next_offer
    }

    pub fn is_over(&self, config: &Config) -> bool {
        let patience = if self.is_at_an_end() { PATIENCE / 8.0 } else { PATIENCE };
        let is_fruitless = (self.steps - self.gained) as f64 > patience * config.front.crossing as f64;
        self.steps >= self.route.length || (is_fruitless && !self.is_warm_up())
    }

    pub fn offered(&mut self, admitted: bool, config: &Config) {
        self.gained = if admitted { self.steps } else { self.gained };
        self.next_offer =
            if self.is_warm_up() { config.record.next_after(self.steps) } else { self.steps + self.spacing };
    }

    /// Whether all the weight is on one objective, so that the continuation can go no further but by getting better.
    fn is_at_an_end(&self) -> bool {
        self.targets.only().is_some_and(|heaviest| match &self.route.aim {
            Aim::Hold | Aim::Weigh => false,
            Aim::Favour(objective) => *objective == heaviest,
            Aim::Follow { path, .. } => path[heaviest] < 0.0,
        })
    }

    /// The weights in the objectives' own units, summing to 1, and `multipliers` in the objectives as those weigh them.
    /// The proportional part of the steering is left out, as it swings with each estimate.
    pub fn in_own_units(&self, multipliers: &[f64]) -> [Vec<f64>; 2] {
        let scaled = self.targets.weights();
        let weights = scaled.iter().zip(&self.route.scales).map(|(weight, scale)| weight / scale);
        let total: f64 = weights.clone().sum();
        let factor = scaled.iter().sum::<f64>() / total;
        [
            weights.map(|weight| weight / total).collect(),
            multipliers.iter().map(|multiplier| multiplier * factor).collect(),
        ]
    }

    /// The preference for the next iteration. The last one took this many `steps`, and `values` gives the objectives now.
    pub fn steer(&mut self, steps: usize, values: impl FnOnce() -> Option<Vec<f64>>) -> Vec<f64> {
        let Route { scales, aim, length, .. } = &self.route;
        let (path, gain, patience) = match aim {
            Aim::Hold | Aim::Weigh => return self.route.weights().preference,
            Aim::Favour(objective) => return self.targets.favour(*objective, length.div_ceil(steps)),
            Aim::Follow { path, gain, patience } => (path, gain, patience),
        };
        let Some(values) = values().filter(|values| values.iter().all(|value| value.is_finite())) else {
            return self.targets.weights();
        };
        let values = values.iter().zip(scales).map(|(value, scale)| value / scale);
        if self.origin.iter().all(|value| *value == 0.0) {
            self.origin = values.collect();
            return self.targets.weights();
        }
        let done = self.steps as f64 / *length as f64;
        let errors: Vec<f64> =
            values.enumerate().map(|(index, value)| value - self.origin[index] - done * path[index]).collect();
        self.targets.centre(&errors, *gain, (patience / steps as f64).max(1.0))
    }
}
