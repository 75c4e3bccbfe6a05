//! Continuation: SAA-RMGDA with targets for the objectives that move along the front. docs/fronts.md has the method.

use gaitfront_optim::{self as optim, Batch, Layer, Limit, Method, Optimiser, Problem, Step, Targets};
use serde::{Deserialize, Serialize};

use crate::under_limits::UnderLimits;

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
    /// The same after the warm-up, for a method that has no targets.
    Weigh,
    /// All the weight shifts to one objective.
    Favour(usize),
    /// The objectives move by `path`. Weights lag for about `patience` iterations before they have made up for an error.
    Follow { path: Vec<f64>, gain: f64, patience: f64 },
}

#[derive(Serialize, Deserialize)]
pub struct Continuation {
    pub route: Route,
    optimiser: Optimiser,
    #[serde(alias = "log_weights")]
    targets: Targets,
    /// Where the objectives stood while the continuation settled.
    origin: Vec<f64>,
    #[serde(default)]
    is_scalarised: bool,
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

    fn weighted_gradient(&mut self, z: &[f64], weights: &[f64], gradient: &mut [f64]) -> bool {
        let mut weights = weights.to_vec();
        weights.iter_mut().zip(&self.route.scales).for_each(|(weight, scale)| *weight /= scale);
        self.problem.weighted_gradient(z, &weights, gradient)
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
    pub fn new(route: Route, method: Method, start: Vec<f64>, problem: &mut UnderLimits) -> Result<Self, optim::Error> {
        let is_scalarised = matches!(&method, Method::Rmgda(own) if own.scalarised);
        let mut optimiser =
            Optimiser::new(method, problem.environment.set(), start, &Scaled { problem, route: &route })?;
        let weights: Vec<f64> = route.preference.iter().zip(&route.scales).map(|(own, scale)| own * scale).collect();
        optimiser.prefer(&weights)?;
        let (targets, origin) = (Targets::new(&weights), vec![0.0; weights.len()]);
        Ok(Self { route, optimiser, targets, origin, is_scalarised, last_step: None, residual: None })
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
        self.targets.only().is_some_and(|heaviest| match &self.route.aim {
            Aim::Hold | Aim::Weigh => false,
            Aim::Favour(objective) => *objective == heaviest,
            Aim::Follow { path, .. } => path[heaviest] < 0.0,
        })
    }

    /// The weights in the objectives' own units, summing to 1. The proportional part of the steering is left out, as
    /// it swings with each estimate.
    pub fn preference(&self) -> Vec<f64> {
        let own = self.targets.weights().into_iter().zip(&self.route.scales).map(|(weight, scale)| weight / scale);
        let total: f64 = own.clone().sum();
        own.map(|weight| weight / total).collect()
    }

    /// The limits' prices, in the objectives as [`Self::preference`] weighs them.
    pub fn prices(&self) -> Vec<f64> {
        let scale: f64 = self.preference().iter().zip(&self.route.scales).map(|(weight, scale)| weight * scale).sum();
        self.optimiser.prices().iter().map(|price| price * scale).collect()
    }

    pub fn step(&mut self, problem: &mut UnderLimits) -> Result<&Step, optim::Error> {
        // This finds the gradients, which the step reuses: steering by older values would oscillate. One sum's gradient
        // needs its weights first, and comes from episodes under way, whose values change slowly.
        if !(self.is_scalarised && problem.environment.units().is_some()) {
            self.residual = Some(self.optimiser.residual(&mut Scaled { problem, route: &self.route })?);
        }
        self.steer(problem)?;
        Ok(self.last_step.insert(self.optimiser.step(&mut Scaled { problem, route: &self.route })?))
    }

    fn steer(&mut self, problem: &mut UnderLimits) -> Result<(), optim::Error> {
        let (iteration, Route { scales, aim, settle, length, .. }) = (self.iterations(), &self.route);
        match aim {
            Aim::Hold | Aim::Weigh => Ok(()),
            Aim::Favour(objective) => self.optimiser.prefer(&self.targets.favour(*objective, *length)),
            Aim::Follow { path, gain, patience } => {
                let values = problem.environment.recent_values(self.optimiser.point());
                let Some(values) = values.filter(|values| values.iter().all(|value| value.is_finite())) else {
                    return Ok(());
                };
                let values = values.iter().zip(scales).map(|(value, scale)| value / scale);
                if iteration <= *settle {
                    // The first half is left out, as episodes under way still come from the last continuation.
                    let share = 1.0 / (1 + iteration.saturating_sub(settle / 2)) as f64;
                    self.origin.iter_mut().zip(values).for_each(|(mean, value)| *mean += share * (value - *mean));
                    return self.optimiser.prefer(&self.targets.weights());
                }
                let done = (iteration - settle) as f64 / *length as f64;
                let excesses: Vec<f64> =
                    values.enumerate().map(|(index, own)| own - self.origin[index] - done * path[index]).collect();
                self.optimiser.aim(&mut self.targets, &excesses, *gain, *patience)
            }
        }
    }
}
