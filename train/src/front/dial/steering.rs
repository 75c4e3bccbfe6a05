//! The weights at each position of a dial, which hold it to its target.
//!
//! A corner has nearly all of its weight on one objective. Any other position's target is the mix of the corners'
//! results that its shares give, and an objective that falls behind that gains weight.

use gaitfront_envs::Evaluation;
use gaitfront_learn::{CostWeights, DialPosition, Means, Stats};
use gaitfront_optim::{self as optim, Targets};
use serde::{Deserialize, Serialize};

use super::lattice::lattice;
use crate::config::FrontSettings;
use crate::constraints::{Constraints, Lagrangian};

/// The most positions that are trained at, for each input of the dial.
const POSITIONS: usize = 17;
/// A corner has this many times the episodes of any other position, as the ends of a front hold most of its volume.
const CORNERS_CHANCE: f64 = 6.0;
/// The weights make up for a steady error in this share of `front.crossing`. A position's mean is over this share of that.
const LAG: f64 = 0.1;
const SMOOTHING: f64 = 0.25;
/// No objective has less than this share of the greatest weight, so that the ends of the front waste nothing.
const LEAST_WEIGHT: f64 = 0.02;
/// A span counts as at least this many of its objective's units.
const LEAST_SPAN: f64 = 0.01;
/// An error counts up to this many spans.
const GREATEST_ERROR: f64 = 0.3;

#[derive(Serialize, Deserialize)]
pub struct Steering {
    positions: Vec<Position>,
    units: Vec<f64>,
    /// How far apart the corners are in each objective. The weights are of objectives in these.
    spans: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
struct Position {
    shares: Vec<f64>,
    targets: Targets,
    weights: Vec<f64>,
    /// The objectives in recent rollouts, and how many samples that mean rests on.
    mean: Vec<f64>,
    samples: f64,
    lagrangian: Lagrangian,
}

impl Steering {
    /// For objectives with these `units`, and a front of at most this many `points`.
    pub fn new(units: &[f64], points: usize, constraints: &Constraints) -> Result<Self, optim::Error> {
        let position = |shares: Vec<f64>| {
            let (weights, mut lagrangian) = (floored(&shares, &shares), Lagrangian::new(constraints));
            let first = CostWeights { preference: weights.clone(), scales: units.into(), ..Default::default() };
            lagrangian.restart(constraints, &first, &[])?;
            let (targets, mean) = (Targets::new(&weights), vec![0.0; units.len()]);
            Ok(Position { shares, targets, weights, mean, samples: 0.0, lagrangian })
        };
        let most = POSITIONS * (units.len() - 1);
        let positions = lattice(units.len(), points.min(most)).into_iter().map(position).collect::<Result<_, _>>()?;
        Ok(Self { positions, units: units.into(), spans: units.into() })
    }

    /// Each position's shares.
    pub fn positions(&self) -> Vec<Vec<f64>> {
        self.positions.iter().map(|position| position.shares.clone()).collect()
    }

    /// What the next iteration trains at.
    pub fn dial(&self, constraints: &Constraints) -> Vec<DialPosition> {
        let of = |Position { shares, weights, lagrangian, .. }: &Position| DialPosition {
            inputs: shares[..shares.len() - 1].into(),
            chance: if shares.contains(&1.0) { CORNERS_CHANCE } else { 1.0 },
            weights: lagrangian.weights(constraints, weights.clone(), self.spans.clone()),
        };
        self.positions.iter().map(of).collect()
    }

    /// Takes in an iteration. The solution that is measured averages `window` steps.
    pub fn update(&mut self, stats: &Stats, front: &FrontSettings, constraints: &Constraints, window: usize) {
        let lag = (front.crossing as f64 * LAG / stats.steps as f64).max(1.0);
        let kept = 1.0 - 1.0 / (lag * SMOOTHING).max(1.0);
        for (position, Means { samples, objectives, figures }) in self.positions.iter_mut().zip(&stats.by_position) {
            position.samples *= kept;
            if objectives.iter().all(|objective| objective.is_finite()) {
                position.samples += *samples as f64;
                let share = *samples as f64 / position.samples;
                position.mean.iter_mut().zip(objectives).for_each(|(mean, latest)| *mean += share * (latest - *mean));
            }
            position.lagrangian.ascend(constraints, figures, stats.steps, window);
        }
        let corner = |objective: usize| self.positions.iter().find(|position| position.shares[objective] == 1.0);
        let corners: Vec<Vec<f64>> =
            (0..self.units.len()).filter_map(corner).map(|corner| corner.mean.clone()).collect();
        if self.positions.iter().any(|position| position.samples == 0.0) {
            return;
        }
        for (objective, (span, unit)) in self.spans.iter_mut().zip(&self.units).enumerate() {
            let worst = corners.iter().map(|corner| corner[objective]).fold(f64::NEG_INFINITY, f64::max);
            *span = (worst - corners[objective][objective]).max(LEAST_SPAN * unit);
        }
        for Position { shares, targets, weights, mean, .. } in &mut self.positions {
            let error = |objective: usize| {
                let target: f64 = corners.iter().zip(&*shares).map(|(corner, share)| share * corner[objective]).sum();
                (mean[objective] - target) / self.spans[objective]
            };
            let in_play: Vec<usize> = (0..shares.len()).filter(|objective| shares[*objective] > 0.0).collect();
            let common = in_play.iter().map(|objective| error(*objective)).sum::<f64>() / in_play.len() as f64;
            let mut errors = vec![0.0; shares.len()];
            for objective in in_play {
                errors[objective] = (error(objective) - common).clamp(-GREATEST_ERROR, GREATEST_ERROR);
            }
            *weights = floored(&targets.centre(&errors, front.gain, lag), shares);
        }
    }

    /// Takes in a measurement at each position, to steer the limits by.
    pub fn calibrate<'a>(&mut self, constraints: &Constraints, evaluations: impl Iterator<Item = &'a Evaluation>) {
        for (position, evaluation) in self.positions.iter_mut().zip(evaluations) {
            position.lagrangian.calibrate(constraints, evaluation);
        }
    }
}

/// An objective with no share gets the least weight.
fn floored(weights: &[f64], shares: &[f64]) -> Vec<f64> {
    let in_play = || weights.iter().zip(shares).map(|(weight, share)| if *share > 0.0 { *weight } else { 0.0 });
    let least = LEAST_WEIGHT * in_play().fold(0.0, f64::max);
    in_play().map(|weight| weight.max(least)).collect()
}
