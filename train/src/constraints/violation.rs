//! A run's limits with their scales, and how far a solution is from meeting them.

use gaitfront_envs::Evaluation;
use gaitfront_learn::{ObjectiveLimit, Trainable};
use gaitfront_optim::Pricing;

use super::falls;
use super::limit::Limit;
use crate::config::Config;

/// A limit's scale is the size of its bound, kept between these multiples of its figure's unit.
const SCALES: [f64; 2] = [0.1, 5.0];
/// Training aims inside a bound by the uncertainty of its measurement, up to this share of its scale.
pub(super) const WIDEST_MARGIN: f64 = 0.03;
/// The violation of a strict limit on its very bound, and of a limit whose figure has no value.
const TOUCHING: f64 = 1e-4;
const UNMEASURED: f64 = 1e3;
/// Falling too often is a violation of this much, and of this much more for a rate of 1. So it is worse than a near
/// miss, but a few falls too many are better than standing still.
const FALLING: [f64; 2] = [0.5, 10.0];
/// A violation of a limit's scale raises its multiplier by this many times its average. Rollouts are noisy, so it is low.
const GAIN: f64 = 5.0;

pub struct Constraints {
    pub limits: Vec<Limit>,
    pub(super) objectives: Vec<String>,
    /// For a robot: the unit of each objective, and of each limit's figure.
    pub(super) units: Option<[Vec<f64>; 2]>,
    /// How the multipliers move, if the method steers by limits.
    pub(super) pricing: Option<Pricing>,
    /// The share of episodes that may fall, and the falls a second that training aims at.
    pub most_falls: f64,
    pub(super) falls_per_second: f64,
}

impl Constraints {
    /// A robot's whole episode lasts `seconds`.
    pub fn new(limits: Vec<Limit>, trainable: &dyn Trainable, config: &Config, seconds: f64) -> Self {
        let units = trainable.units().map(|[objectives, figures]| {
            let mut figures = figures.into_iter();
            let unit = |limit: &Limit| if limit.is_on_falls() { None } else { figures.next() }.unwrap_or(1.0);
            [objectives, limits.iter().map(unit).collect()]
        });
        let most_falls = falls::allowed(config);
        let aim = limits.iter().filter(|limit| limit.is_on_falls()).map(|limit| limit.bound).fold(most_falls, f64::min);
        let mut pricing = config.optimiser.steers_by_limits().then(|| config.optimiser.pricing());
        pricing.iter_mut().for_each(|pricing| pricing.gain = GAIN);
        Self {
            limits,
            objectives: trainable.objective_names(),
            units,
            pricing,
            most_falls,
            falls_per_second: aim / seconds,
        }
    }

    /// A violation of this size is a large one.
    pub(super) fn scale(&self, index: usize) -> f64 {
        let bound = self.limits[index].bound.abs();
        match &self.units {
            Some(_) if self.limits[index].is_on_falls() => 1.0,
            Some([_, units]) => bound.clamp(SCALES[0] * units[index], SCALES[1] * units[index]),
            None if bound == 0.0 => 1.0,
            None => bound,
        }
    }

    /// The limits of a problem with no robot, which are all on objectives.
    pub fn on_objectives(&self) -> Vec<ObjectiveLimit> {
        let on_objective = |limit: &Limit| {
            let (objective, sense) = limit.objective(&self.objectives)?;
            Some(ObjectiveLimit { objective, sign: limit.sign * sense, bound: limit.sign * limit.bound })
        };
        self.limits.iter().filter(|_| self.units.is_none()).filter_map(on_objective).collect()
    }

    /// How far `evaluation` is from surely meeting the limits, in their scales.
    pub fn violation(&self, evaluation: &Evaluation) -> f64 {
        let of_limit = |(index, limit): (usize, &Limit)| {
            let ([value, half_width], scale) = (limit.measured(&self.objectives, evaluation), self.scale(index));
            let margin = if self.units.is_some() { half_width.min(WIDEST_MARGIN * scale) } else { 0.0 };
            let least = if limit.is_strict && limit.violation(value) >= 0.0 { TOUCHING } else { 0.0 };
            if value.is_nan() { UNMEASURED } else { ((limit.violation(value) + margin) / scale).max(least) }
        };
        let falls = Some(FALLING[1] * (falls::rate(evaluation) - self.most_falls))
            .filter(|falls| *falls > 0.0 && !self.limits.is_empty());
        self.limits.iter().enumerate().map(of_limit).sum::<f64>() + falls.map_or(0.0, |falls| FALLING[0] + falls)
    }

    /// What its falls add to a solution's weighted objectives, in their units. A validation sample is small, so every
    /// fall in it counts, unless the user's own limit says how many are too many.
    pub fn fall_charge(&self, evaluation: &Evaluation) -> f64 {
        if self.limits.iter().any(Limit::is_on_falls) { 0.0 } else { FALLING[1] * falls::rate(evaluation) }
    }
}
