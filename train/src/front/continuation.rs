//! Continuation: SAA-RMGDA under a preference that is steered, so that the objectives follow a moving target.
//!
//! Fixed weights slide to the ends of a straight or concave front. Here an objective that falls behind its target
//! gains weight, which holds the iterate wherever the target is. docs/fronts.md has the method.

use gaitfront_optim::{self as optim, Batch, Layer, Limit, Optimiser, Problem, Rmgda, Step};
use serde::{Deserialize, Serialize};

use crate::under_limits::UnderLimits;

/// Weights differ by a factor of at most e to twice this.
const WIDEST_LOG_WEIGHT: f64 = 3.5;

/// What a continuation sets out to do. Objectives are measured in `scales` throughout.
#[derive(Clone, Serialize, Deserialize)]
pub struct Route {
    pub scales: Vec<f64>,
    /// The weights to begin with, in the objectives' own units.
    pub preference: Vec<f64>,
    /// The limits' prices to begin with, in the objectives as that preference weighs them. It may be empty.
    #[serde(default)]
    pub prices: Vec<f64>,
    pub aim: Aim,
    /// Iterations before the aim begins to move, and then until it arrives.
    pub settle: usize,
    pub length: usize,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Aim {
    /// The weights stay as they are.
    Hold,
    /// All the weight shifts to one objective.
    Favour(usize),
    /// The objectives move by `path`. Weights lag for about `patience` iterations before they have made up for an error.
    Follow { path: Vec<f64>, gain: f64, patience: f64 },
}

#[derive(Serialize, Deserialize)]
pub struct Continuation {
    pub route: Route,
    optimiser: Optimiser,
    log_weights: Vec<f64>,
    /// Where the objectives stood while the continuation settled.
    origin: Vec<f64>,
    /// The weights of the last step.
    weights: Vec<f64>,
    pub last_step: Option<Step>,
    pub residual: Option<f64>,
}

/// The objectives in a route's scales, which makes a continuation blind to their units.
struct Scaled<'a, 'b> {
    problem: &'a mut UnderLimits<'b>,
    route: &'a Route,
}

impl Problem for Scaled<'_, '_> {
    fn objectives(&self) -> usize {
        self.route.scales.len()
    }

    fn gradients(&mut self, z: &[f64], batch: &Batch, gradients: &mut [Vec<f64>]) {
        self.problem.gradients(z, batch, gradients);
        for (gradient, scale) in gradients.iter_mut().zip(&self.route.scales) {
            let factor = scale.recip();
            gradient.iter_mut().for_each(|slope| *slope *= factor);
        }
    }

    fn layers(&self) -> Vec<Layer> {
        self.problem.layers()
    }

    fn limits(&self) -> Vec<Limit> {
        let (Route { preference, scales, prices, .. }, mut limits) = (self.route, self.problem.limits());
        let weigh = |values: &[f64]| preference.iter().zip(values).map(|(weight, own)| weight * own).sum::<f64>();
        let unit = self.problem.environment.units().map_or(1.0, |units| weigh(&units) / weigh(scales));
        for (index, limit) in limits.iter_mut().enumerate() {
            limit.typical_price = limit.typical_price.map(|price| price * unit);
            limit.first_price = prices.get(index).map(|price| price / weigh(scales));
        }
        limits
    }

    fn excesses(&mut self, z: &[f64], gradients: &mut [Vec<f64>]) -> Vec<f64> {
        self.problem.excesses(z, gradients)
    }
}

impl Continuation {
    pub fn new(route: Route, method: Rmgda, start: Vec<f64>, problem: &mut UnderLimits) -> Result<Self, optim::Error> {
        let optimiser = Optimiser::new(method, problem.environment.set(), start, &Scaled { problem, route: &route })?;
        let weights: Vec<f64> = route.preference.iter().zip(&route.scales).map(|(own, scale)| own * scale).collect();
        let log_weights = bounded(weights.iter().map(|weight| weight.max(f64::MIN_POSITIVE).ln()).collect());
        let origin = vec![0.0; weights.len()];
        Ok(Self { route, optimiser, log_weights, origin, weights, last_step: None, residual: None })
    }

    pub fn point(&self) -> &[f64] {
        self.optimiser.point()
    }

    pub fn iterations(&self) -> usize {
        self.optimiser.iterations()
    }

    pub fn has_arrived(&self) -> bool {
        self.iterations() >= self.route.settle + self.route.length
    }

    /// Whether all the weight is on one objective, so that the continuation can go no further but by getting better.
    pub fn is_at_an_end(&self) -> bool {
        let is_negligible = |weight: &&f64| **weight < 1.0 - WIDEST_LOG_WEIGHT;
        let Some(heaviest) = self.log_weights.iter().position(|weight| !is_negligible(&weight)) else { return false };
        let is_bound_there = match &self.route.aim {
            Aim::Hold => false,
            Aim::Favour(objective) => *objective == heaviest,
            Aim::Follow { path, .. } => path[heaviest] < 0.0,
        };
        is_bound_there && self.log_weights.iter().filter(is_negligible).count() + 1 == self.log_weights.len()
    }

    /// The weights in the objectives' own units, summing to 1. The proportional part of the steering is left out, as
    /// it swings with each estimate.
    pub fn preference(&self) -> Vec<f64> {
        let own = self.log_weights.iter().zip(&self.route.scales).map(|(weight, scale)| weight.exp() / scale);
        let total: f64 = own.clone().sum();
        own.map(|weight| weight / total).collect()
    }

    /// The limits' prices, in the objectives as [`Self::preference`] weighs them.
    pub fn prices(&self) -> Vec<f64> {
        let scale: f64 = self.preference().iter().zip(&self.route.scales).map(|(weight, scale)| weight * scale).sum();
        self.optimiser.prices().iter().map(|price| price * scale).collect()
    }

    pub fn step(&mut self, problem: &mut UnderLimits) -> Result<&Step, optim::Error> {
        // This finds the gradients, which the step reuses: steering by older values would oscillate.
        self.residual = Some(self.optimiser.residual(&mut Scaled { problem, route: &self.route })?);
        self.steer(problem);
        self.optimiser.prefer(&self.weights)?;
        Ok(self.last_step.insert(self.optimiser.step(&mut Scaled { problem, route: &self.route })?))
    }

    fn steer(&mut self, problem: &mut UnderLimits) {
        let (iteration, Route { scales, aim, settle, length, .. }) = (self.iterations(), &self.route);
        let mut log_weights = self.log_weights.clone();
        match aim {
            Aim::Hold => return,
            Aim::Favour(objective) => {
                log_weights[*objective] += 2.0 * WIDEST_LOG_WEIGHT / *length as f64;
                self.log_weights = bounded(log_weights.clone());
            }
            Aim::Follow { path, gain, patience } => {
                let values = problem.environment.recent_values(self.optimiser.point());
                let Some(values) = values.filter(|values| values.iter().all(|value| value.is_finite())) else { return };
                let values = values.iter().zip(scales).map(|(value, scale)| value / scale);
                if iteration <= *settle {
                    // The first half is left out, as episodes under way still come from the last continuation.
                    let share = 1.0 / (1 + iteration.saturating_sub(settle / 2)) as f64;
                    self.origin.iter_mut().zip(values).for_each(|(mean, value)| *mean += share * (value - *mean));
                } else {
                    let done = (iteration - settle) as f64 / *length as f64;
                    for (index, value) in values.enumerate() {
                        let push = gain * (value - self.origin[index] - done * path[index]);
                        log_weights[index] += push;
                        self.log_weights[index] += push / patience;
                    }
                    self.log_weights = bounded(std::mem::take(&mut self.log_weights));
                }
            }
        }
        self.weights = bounded(log_weights).into_iter().map(f64::exp).collect();
    }
}

/// Shifts the greatest to the bound, and raises any that would be negligible.
fn bounded(mut log_weights: Vec<f64>) -> Vec<f64> {
    let shift = WIDEST_LOG_WEIGHT - log_weights.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    log_weights.iter_mut().for_each(|weight| *weight = (*weight + shift).max(-WIDEST_LOG_WEIGHT));
    log_weights
}
