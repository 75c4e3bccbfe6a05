//! A segment of continuation under way: the mean of its iterates, when that is next offered to the archive, and when to give up.

use gaitfront_optim::Method;
use serde::{Deserialize, Serialize};

use super::continuation::{Aim, Continuation, Route};
use crate::config::Config;
use crate::error::{Error, Result};
use crate::iterates::{Mean, Skips};
use crate::under_limits::UnderLimits;

/// A continuation is given up once this share of a crossing has passed with nothing gained.
const PATIENCE: f64 = 0.25;

#[derive(Serialize, Deserialize)]
pub struct Segment {
    #[serde(alias = "walk")]
    pub continuation: Continuation,
    pub mean: Mean,
    pub skips: Skips,
    spacing: usize,
    next_offer: usize,
    /// The step at which a candidate was last admitted.
    gained: usize,
    /// If its iterations cost more than usual, how many times.
    #[serde(default)]
    pub cost: Option<usize>,
}

impl Segment {
    pub fn new(
        route: Route,
        method: Method,
        start: Vec<f64>,
        config: &Config,
        on: &mut UnderLimits,
    ) -> Result<Box<Self>> {
        let spacing = config.front.spacing.min(route.length.div_ceil(4));
        let (mean, next_offer) = match route.aim {
            Aim::Hold => (Mean::new(&start, config.record.average, 16), 0),
            _ => (Mean::new(&start, config.front.average, 2), route.settle + spacing),
        };
        let continuation =
            Continuation::new(route, method, start, on).map_err(|error| Error::Run(error.to_string()))?;
        Ok(Box::new(Self { continuation, mean, skips: Skips::default(), spacing, next_offer, gained: 0, cost: None }))
    }

    fn is_warm_up(&self) -> bool {
        matches!(self.continuation.route.aim, Aim::Hold)
    }

    pub fn is_due(&self) -> bool {
        self.continuation.iterations() >= self.next_offer
    }

    pub fn is_over(&self, config: &Config) -> bool {
        let patience = if self.continuation.is_at_an_end() { PATIENCE / 8.0 } else { PATIENCE };
        let patience = patience / self.cost.map_or(1.0, |cost| (cost as f64 / 2.0).max(1.0));
        let fruitless = (self.continuation.iterations() - self.gained) as f64 > patience * config.front.crossing as f64;
        self.continuation.has_arrived() || (fruitless && !self.is_warm_up())
    }

    pub fn offered(&mut self, admitted: bool, config: &Config) {
        let steps = self.continuation.iterations();
        self.gained = if admitted { steps } else { self.gained };
        self.next_offer = if self.is_warm_up() { config.record.next_after(steps) } else { steps + self.spacing };
    }
}
