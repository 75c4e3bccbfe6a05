//! An environment with its limits, as a problem for the optimiser.

use gaitfront_envs::{Environment, Evaluation};
use gaitfront_optim::{self as optim, Batch, Problem};
use serde::{Deserialize, Serialize};

use crate::config::Record;
use crate::limit::Limit;

/// A limit's scale is the size of its bound, kept between these multiples of its figure's unit.
const SCALES: [f64; 2] = [0.1, 5.0];
/// The first price of a fall rate. More, and the falls of an untrained robot would teach it to stand still.
const FALL_PRICE: f64 = 0.1;
/// Training aims inside a bound by the uncertainty of its measurement, up to this share of its scale.
const WIDEST_MARGIN: f64 = 0.03;

/// A robot far from a limit mostly has yet to learn. An excess beyond this share of the scale would only wind its price
/// up, and a high price early on leads to a wasteful gait.
const GREATEST_EXCESS: f64 = 0.15;
/// The excess is a running mean over this many times fewer iterations than the solution is.
const EXCESS_HASTE: usize = 20;

/// The violation of a strict limit on its very bound, and of a limit whose figure has no value.
const TOUCHING: f64 = 1e-4;
const UNMEASURED: f64 = 1e3;
/// Falling too often is a violation of this much, and of this much more for a rate of 1. So it is worse than a near
/// miss, but a few falls too many are better than standing still.
const FALLING: [f64; 2] = [0.5, 10.0];

/// What turns a figure as training's rollouts see it, with their noise and restarts, into the one that is reported.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Calibration {
    /// The mean of the rollouts' figure over the same iterates as the solution that is measured.
    mean: f64,
    /// The same over fewer of them.
    latest: f64,
    count: usize,
    offset: f64,
    /// How much further inside training aims, after measurements that missed. A price can take long to close a small gap.
    overshoot: f64,
}

pub struct UnderLimits<'a> {
    pub environment: &'a mut dyn Environment,
    pub limits: &'a [Limit],
    /// One for each limit, of an environment that follows their figures itself.
    pub calibrations: &'a mut [Calibration],
    /// How many iterates the measured solution averages.
    pub window: usize,
    /// The objectives' units, weighed by the preference. It matters only as the optimiser begins.
    pub weighted_unit: f64,
    /// The preference, before any objective lost its weight to a limit. It too matters only then, and may be empty.
    pub preference: Vec<f64>,
    /// For any other environment, the gradients of the objectives, which are then the figures.
    gradients: Vec<Vec<f64>>,
}

impl<'a> UnderLimits<'a> {
    pub fn new(
        environment: &'a mut dyn Environment,
        limits: &'a [Limit],
        calibrations: &'a mut [Calibration],
        window: usize,
    ) -> Self {
        Self {
            environment,
            limits,
            calibrations,
            window,
            weighted_unit: 1.0,
            preference: Vec::new(),
            gradients: Vec::new(),
        }
    }

    /// Takes in a measurement of the mean of the iterates.
    pub fn calibrate(&mut self, evaluation: &Evaluation) {
        let (names, scales) = (self.environment.objective_names(), scales(self.environment, self.limits));
        for ((limit, calibration), scale) in self.limits.iter().zip(&mut *self.calibrations).zip(scales) {
            let [value, doubt] = limit.measured(&names, evaluation);
            let offset = limit.sign * value + (1.5 * doubt).min(WIDEST_MARGIN * scale) - calibration.mean;
            if offset.is_finite() && calibration.count > 0 {
                let (miss, own) = (limit.excess(value) + doubt.min(WIDEST_MARGIN * scale), calibration.overshoot);
                calibration.offset = calibration.offset.midpoint(offset);
                calibration.overshoot =
                    if miss > 0.0 { (own + miss / 2.0).min(WIDEST_MARGIN * scale) } else { own / 2.0 };
            }
        }
    }
}

fn scales(environment: &dyn Environment, limits: &[Limit]) -> Vec<f64> {
    let bounded = environment.bounded();
    let scale = |(index, limit): (usize, &Limit)| match bounded.get(index) {
        Some(own) if limit.is_on_falls() => own.unit,
        Some(own) => limit.bound.abs().clamp(SCALES[0] * own.unit, SCALES[1] * own.unit),
        None if limit.bound == 0.0 => 1.0,
        None => limit.bound.abs(),
    };
    limits.iter().enumerate().map(scale).collect()
}

/// How far `evaluation` is from surely meeting the limits, in their scales.
pub fn violation(environment: &dyn Environment, limits: &[Limit], evaluation: &Evaluation) -> f64 {
    let (names, is_sampled) = (environment.objective_names(), !environment.bounded().is_empty());
    let of = |(limit, scale): (&Limit, f64)| {
        let [value, doubt] = limit.measured(&names, evaluation);
        let margin = if is_sampled { doubt.min(WIDEST_MARGIN * scale) } else { 0.0 };
        let least = if limit.is_strict && limit.excess(value) >= 0.0 { TOUCHING } else { 0.0 };
        if value.is_nan() { UNMEASURED } else { ((limit.excess(value) + margin) / scale).max(least) }
    };
    let falls = limits.first().map(|limit| limit.excess_falls(evaluation)).filter(|excess| *excess > 0.0);
    let missed: f64 = limits.iter().zip(scales(environment, limits)).map(of).sum();
    missed + falls.map_or(0.0, |excess| FALLING[0] + FALLING[1] * excess)
}

impl Problem for UnderLimits<'_> {
    fn objectives(&self) -> usize {
        self.environment.objectives()
    }

    fn gradients(&mut self, z: &[f64], batch: &Batch, gradients: &mut [Vec<f64>]) {
        self.environment.gradients(z, batch, gradients);
        if !self.limits.is_empty() && self.environment.bounded().is_empty() {
            self.gradients = gradients.into();
        }
    }

    /// Only an environment that follows the limits' figures itself can weigh them.
    fn weighted_gradient(&mut self, z: &[f64], weights: &[f64], gradient: &mut [f64]) -> bool {
        self.limits.len() == self.environment.bounded().len()
            && self.environment.weighted_gradient(z, weights, gradient)
    }

    fn values(&mut self, z: &[f64], batch: &Batch) -> Option<Vec<f64>> {
        self.environment.values(z, batch)
    }

    fn samples(&self, objective: usize) -> Option<usize> {
        self.environment.samples(objective)
    }

    fn layers(&self) -> Vec<optim::Layer> {
        self.environment.layers()
    }

    fn limits(&self) -> Vec<optim::Limit> {
        let (bounded, scales) = (self.environment.bounded(), scales(self.environment, self.limits));
        let names = self.environment.objective_names();
        let of = |(index, limit): (usize, &Limit)| {
            let (mut own, share) =
                (optim::Limit::new(scales[index]), if limit.is_on_falls() { FALL_PRICE } else { 1.0 });
            // Together the limits begin at less than twice the objectives' weight, or a robot would learn to stand still.
            let share = share * 2.0 / (1 + self.limits.len()) as f64;
            own.typical_price = bounded.get(index).map(|figure| share * self.weighted_unit / figure.unit);
            // Among other limits, one that takes an objective's place begins at that one's weight.
            let objective = limit.objective(&names).filter(|(_, sense)| *sense == limit.sign && self.limits.len() > 1);
            let weight = objective.and_then(|(objective, _)| self.preference.get(objective));
            let ratio = weight.map(|own| own / (self.preference.iter().sum::<f64>() - own) / share);
            own.first_price = own.typical_price.zip(ratio).map(|(price, ratio)| price * ratio.min(1.0));
            own
        };
        self.limits.iter().enumerate().map(of).collect()
    }

    fn excesses(&mut self, z: &[f64], gradients: &mut [Vec<f64>]) -> Vec<f64> {
        let scaled = |gradient: &[f64], factor: f64| gradient.iter().map(|slope| factor * slope).collect();
        let mut excesses = Vec::new();
        if !self.gradients.is_empty() {
            let (names, values) = (self.environment.objective_names(), self.environment.recent_values(z));
            for (limit, gradient) in self.limits.iter().zip(gradients) {
                let (index, sense) = limit.objective(&names).expect("the limits were checked against the objectives");
                *gradient = scaled(&self.gradients[index], limit.sign * sense);
                excesses.push(limit.excess(values.as_ref().map_or(f64::NAN, |own| sense * own[index])));
            }
            return excesses;
        }
        let scales = scales(self.environment, self.limits);
        for (index, bounded) in self.environment.bounded().into_iter().enumerate() {
            let (limit, own, recent) =
                (&self.limits[index], &mut self.calibrations[index], bounded.recent.unwrap_or(0.0));
            gradients.get_mut(index).into_iter().for_each(|row| *row = scaled(bounded.gradient, bounded.factor));
            if recent.is_finite() {
                own.count += 1;
                own.mean += (recent - own.mean) / self.window.min(1 + own.count / Record::HASTE) as f64;
                own.latest += (recent - own.latest) / own.count.min(1 + self.window / EXCESS_HASTE) as f64;
            }
            let most = GREATEST_EXCESS * scales[index];
            excesses.push((own.latest + own.offset + own.overshoot - limit.sign * limit.bound).clamp(-most, most));
        }
        excesses
    }
}
