//! Continuation: SAA-RMGDA under a preference that is steered, so that the objectives follow a moving target.
//!
//! Fixed weights slide to the ends of a straight or concave front. Here an objective that falls behind its target
//! gains weight, which holds the iterate wherever the target is. docs/fronts.md has the method.

use gaitfront_envs::Environment;
use gaitfront_optim::{self as optim, Batch, Optimiser, Problem, Rmgda, Step};
use serde::{Deserialize, Serialize};

/// Weights differ by a factor of at most e to twice this.
const WIDEST_LOG_WEIGHT: f64 = 3.5;

/// What a continuation sets out to do. Objectives are measured in `scales` throughout.
#[derive(Clone, Serialize, Deserialize)]
pub struct Route {
    pub scales: Vec<f64>,
    /// The weights to begin with, in the objectives' own units.
    pub preference: Vec<f64>,
    pub aim: Aim,
    /// Iterations before the aim begins to move, and then until it arrives.
    pub settle: usize,
    pub length: usize,
}

impl Route {
    /// The same at the same pace, as far as it gets in `length` iterations.
    pub fn cut_to(mut self, length: usize) -> Self {
        let length = length.clamp(1, self.length);
        if let Aim::Follow { path, .. } = &mut self.aim {
            path.iter_mut().for_each(|step| *step *= length as f64 / self.length as f64);
        }
        Self { length, ..self }
    }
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
struct Scaled<'a> {
    environment: &'a mut dyn Environment,
    scales: &'a [f64],
}

impl Problem for Scaled<'_> {
    fn objectives(&self) -> usize {
        self.scales.len()
    }

    fn gradients(&mut self, z: &[f64], batch: &Batch, gradients: &mut [Vec<f64>]) {
        self.environment.gradients(z, batch, gradients);
        for (gradient, scale) in gradients.iter_mut().zip(self.scales) {
            let factor = scale.recip();
            gradient.iter_mut().for_each(|slope| *slope *= factor);
        }
    }
}

impl Continuation {
    pub fn new(
        route: Route,
        method: Rmgda,
        start: Vec<f64>,
        environment: &dyn Environment,
    ) -> Result<Self, optim::Error> {
        let optimiser = Optimiser::new(method, environment.set(), start, environment)?;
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

    pub fn step(&mut self, environment: &mut dyn Environment) -> Result<&Step, optim::Error> {
        // This finds the gradients, which the step reuses: steering by older values would oscillate.
        self.residual = Some(self.optimiser.residual(&mut Scaled { environment, scales: &self.route.scales })?);
        self.steer(environment);
        self.optimiser.prefer(&self.weights)?;
        Ok(self.last_step.insert(self.optimiser.step(&mut Scaled { environment, scales: &self.route.scales })?))
    }

    fn steer(&mut self, environment: &mut dyn Environment) {
        let (iteration, Route { scales, aim, settle, length, .. }) = (self.iterations(), &self.route);
        let mut log_weights = self.log_weights.clone();
        match aim {
            Aim::Hold => return,
            Aim::Favour(objective) => {
                log_weights[*objective] += 2.0 * WIDEST_LOG_WEIGHT / *length as f64;
                self.log_weights = bounded(log_weights.clone());
            }
            Aim::Follow { path, gain, patience } => {
                let values = environment.recent_values(self.optimiser.point());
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
