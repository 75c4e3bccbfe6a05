//! The Lagrange multipliers of a run's limits, by dual ascent on what its rollouts measure.
//!
//! A problem with no robot has its limits in SAA-RMGDA's subproblem, whose multipliers are only noted here.

use gaitfront_envs::Evaluation;
use gaitfront_learn::{CostWeights, Stats};
use gaitfront_optim::{self as optim, Multipliers};
use serde::{Deserialize, Serialize};

use super::limit::Limit;
use super::violation::{Constraints, WIDEST_MARGIN};

/// A robot far from a limit mostly has yet to learn. A violation beyond this share of the scale would only wind its
/// multiplier up, and a high multiplier early on leads to a wasteful gait.
const GREATEST_VIOLATION: f64 = 0.15;
/// A violation is a moving average over this many times fewer iterations than the solution is.
const VIOLATION_DIVISOR: usize = 20;

/// The least and the greatest multiplier on the costs of falling. Charged in full from the first, a robot would stand still.
const FALL_MULTIPLIERS: [f64; 2] = [0.3, 2.5];
/// For the same reason it may fall this many more times a second at first. That halves in this share of the budget.
const EARLY_FALLS: [f64; 2] = [0.3, 0.05];
/// The most that the multiplier's logarithm moves for each step of the optimiser, and the weight of a rollout in the rate of falls.
const FALL_STEP: f64 = 0.001;
const FALL_SMOOTHING: f64 = 0.02;

#[derive(Clone, Serialize, Deserialize)]
pub struct Lagrangian {
    /// One of each for every limit. That on `fall_rate` is idle: `falls` stands in for it.
    multipliers: Multipliers,
    calibrations: Vec<Calibration>,
    falls: f64,
    falls_per_second: f64,
}

/// What turns a figure as training's rollouts see it, with their noise and restarts, into the one that is reported.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Calibration {
    /// The mean of the rollouts' figure over the same iterates as the solution that is measured, and over fewer.
    mean: f64,
    latest: f64,
    count: usize,
    offset: f64,
    /// How much further inside training aims, after measurements that missed. A multiplier is slow to close a small gap.
    overshoot: f64,
}

impl Lagrangian {
    pub fn new(constraints: &Constraints) -> Self {
        let calibrations = vec![Calibration::default(); constraints.limits.len()];
        Self { multipliers: Multipliers::default(), calibrations, falls: FALL_MULTIPLIERS[0], falls_per_second: 0.0 }
    }

    /// Begins at the multipliers of `weights`, or at a guess if it has none. `shares` is the preference before any
    /// objective lost its weight to a limit, and may be empty.
    pub fn restart(
        &mut self,
        constraints: &Constraints,
        weights: &CostWeights,
        shares: &[f64],
    ) -> Result<(), optim::Error> {
        let (Constraints { limits, objectives, .. }, Some([units, figure_units]), Some(pricing)) =
            (constraints, &constraints.units, constraints.pricing)
        else {
            self.multipliers.prices.clone_from(&weights.multipliers);
            return Ok(());
        };
        let in_scales = units.iter().zip(&weights.scales).map(|(unit, scale)| unit / scale);
        let weighted_unit = in_scales.zip(&weights.preference).map(|(unit, weight)| unit * weight).sum::<f64>()
            / weights.preference.iter().sum::<f64>();
        // Together the limits begin at less than twice the objectives' weight, or a robot would learn to stand still.
        let count = limits.iter().filter(|limit| !limit.is_on_falls()).count();
        let share = 2.0 / (1 + count) as f64;
        let guess = |(index, limit): (usize, &Limit)| {
            let (mut guess, typical) =
                (optim::Limit::new(constraints.scale(index)), share * weighted_unit / figure_units[index]);
            // Among other limits, one that takes an objective's place begins at that one's weight.
            let objective = limit.objective(objectives).filter(|(_, sense)| *sense == limit.sign && count > 1);
            let weight = objective.and_then(|(objective, _)| shares.get(objective));
            let ratio = weight.map(|weight| (weight / (shares.iter().sum::<f64>() - weight) / share).min(1.0));
            guess.typical_price = Some(typical);
            guess.first_price = weights.multipliers.get(index).copied().or(ratio.map(|ratio| typical * ratio));
            guess
        };
        pricing.check()?;
        Multipliers::new(limits.iter().enumerate().map(guess).collect()).map(|first| self.multipliers = first)
    }

    /// The weights of the next update.
    pub fn weights(&self, constraints: &Constraints, preference: Vec<f64>, scales: Vec<f64>) -> CostWeights {
        let pricing = constraints.pricing.filter(|_| constraints.units.is_some());
        let all = pricing.and_then(|pricing| self.multipliers.prices_before_step(&pricing)).unwrap_or_default();
        let steered = all.into_iter().zip(&constraints.limits).filter(|(_, limit)| !limit.is_on_falls());
        CostWeights {
            preference,
            scales,
            multipliers: steered.map(|(multiplier, _)| multiplier).collect(),
            falls: self.falls,
            dial: Vec::new(),
        }
    }

    /// Each limit's multiplier, averaged over the last iterations.
    pub fn averages(&self, constraints: &Constraints) -> Vec<f64> {
        let of_limit = |(mean, limit): (&f64, &Limit)| if limit.is_on_falls() { self.falls } else { *mean };
        self.multipliers.prices.iter().zip(&constraints.limits).map(of_limit).collect()
    }

    /// Takes in an iteration after this `share` of the budget. The solution that is measured averages `window` steps.
    pub fn update(&mut self, constraints: &Constraints, stats: &Stats, window: usize, share: f64) {
        if let Some(latest) = stats.falls_per_second {
            self.falls_per_second += FALL_SMOOTHING * (latest - self.falls_per_second);
            let allowed = constraints.falls_per_second + EARLY_FALLS[0] * 0.5_f64.powf(share / EARLY_FALLS[1]);
            let violation = (self.falls_per_second / allowed - 1.0).min(1.0);
            let growth = (FALL_STEP * stats.steps as f64 * violation).exp();
            self.falls = (self.falls * growth).clamp(FALL_MULTIPLIERS[0], FALL_MULTIPLIERS[1]);
        }
        match constraints.units {
            Some(_) => self.ascend(constraints, &stats.figures, stats.steps, window),
            None if constraints.pricing.is_none() || constraints.limits.is_empty() => {}
            None => self.multipliers.prices.clone_from(&stats.multipliers),
        }
    }

    /// Moves the multipliers of a robot's limits, other than that on falls, by its `figures` over this many `steps`.
    pub fn ascend(&mut self, constraints: &Constraints, figures: &[f64], steps: usize, window: usize) {
        let Some(pricing) = constraints.pricing.filter(|_| !constraints.limits.is_empty()) else { return };
        for _ in 0..steps {
            let mut figures = figures.iter();
            let violation = |(index, calibration): (usize, &mut Calibration)| {
                let (limit, most) = (&constraints.limits[index], GREATEST_VIOLATION * constraints.scale(index));
                let figure = if limit.is_on_falls() { None } else { figures.next() };
                figure.map_or(0.0, |figure| {
                    (calibration.add(*figure, window) - limit.sign * limit.bound).clamp(-most, most)
                })
            };
            self.multipliers.ascend(&pricing, self.calibrations.iter_mut().enumerate().map(violation).collect());
        }
    }

    /// Takes in a measurement of the moving average of the iterates.
    pub fn calibrate(&mut self, constraints: &Constraints, evaluation: &Evaluation) {
        for (index, (limit, calibration)) in constraints.limits.iter().zip(&mut self.calibrations).enumerate() {
            let ([value, half_width], widest) =
                (limit.measured(&constraints.objectives, evaluation), WIDEST_MARGIN * constraints.scale(index));
            let offset = limit.sign * value + (1.5 * half_width).min(widest) - calibration.mean;
            if offset.is_finite() && calibration.count > 0 {
                let (miss, overshoot) = (limit.violation(value) + half_width.min(widest), calibration.overshoot);
                calibration.offset = calibration.offset.midpoint(offset);
                calibration.overshoot = if miss > 0.0 { (overshoot + miss / 2.0).min(widest) } else { overshoot / 2.0 };
            }
        }
    }
}

impl Calibration {
    /// Takes in a rollout's figure, and returns the one to steer by.
    fn add(&mut self, figure: f64, window: usize) -> f64 {
        if figure.is_finite() {
            self.count += 1;
            self.mean +=
                (figure - self.mean) / window.min(1 + self.count / crate::config::Record::WARM_UP_DIVISOR) as f64;
            self.latest += (figure - self.latest) / self.count.min(1 + window / VIOLATION_DIVISOR) as f64;
        }
        self.latest + self.offset + self.overshoot
    }
}
