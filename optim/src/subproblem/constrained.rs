//! The subproblem under limits, whose dual has one multiplier for each.
//!
//! With d(μ) the projection of the descent less Aμ, each multiplier solves μⱼ = clamp(wishⱼ + gainⱼ ⟨aⱼ, d(μ)⟩). The dual is
//! strictly concave, so solving for one multiplier after another converges.

use super::dual::Found;
use crate::region::{Projection, Region};
use crate::vector::{add_scaled, dot};

const MOST_SWEEPS: usize = 2000;
const MOST_NEWTON_STEPS: usize = 100;
/// A multiplier has settled once it moves by less than this share of itself.
const TOLERANCE: f64 = 1e-11;

pub(crate) struct Constrained<'a> {
    pub region: &'a Region,
    pub descent: &'a [f64],
    /// The columns of A.
    pub gradients: &'a [Vec<f64>],
    /// Each multiplier after a zero step, and its gain on the limit's directional derivative.
    pub wishes: &'a [f64],
    pub gains: &'a [f64],
    pub caps: &'a [f64],
}

impl Constrained<'_> {
    /// Its `lambda` holds the multipliers.
    pub fn solve(&self) -> Found {
        let mut multipliers: Vec<f64> =
            self.wishes.iter().zip(self.caps).map(|(wish, cap)| wish.clamp(0.0, *cap)).collect();
        let (mut converged, mut iterations) = (self.gains.iter().all(|gain| *gain == 0.0), 0);
        while !converged && iterations < MOST_SWEEPS {
            (converged, iterations) = (true, iterations + 1);
            for index in 0..multipliers.len() {
                let before = multipliers[index];
                self.settle(&mut multipliers, index);
                converged &=
                    multipliers.len() == 1 || (multipliers[index] - before).abs() <= 100.0 * TOLERANCE * before;
            }
        }
        Found { direction: self.project(&multipliers).direction, lambda: multipliers, converged, iterations }
    }

    fn project(&self, multipliers: &[f64]) -> Projection {
        let mut wish = self.descent.to_vec();
        self.gradients
            .iter()
            .zip(multipliers)
            .for_each(|(gradient, multiplier)| add_scaled(&mut wish, -multiplier, gradient));
        self.region.project(wish)
    }

    /// Newton's method on one multiplier, kept within a bracket that each step narrows.
    fn settle(&self, multipliers: &mut [f64], index: usize) {
        let (gradient, gain, cap) = (&self.gradients[index], self.gains[index], self.caps[index]);
        let (mut low, mut high) = (f64::NEG_INFINITY, f64::INFINITY);
        for _ in 0..MOST_NEWTON_STEPS {
            let (multiplier, here, mut moving) = (multipliers[index], self.project(multipliers), gradient.clone());
            here.keep_moving_part(&mut moving);
            let shortfall = self.wishes[index] + gain * dot(gradient, &here.direction) - multiplier;
            *(if shortfall > 0.0 { &mut low } else { &mut high }) = multiplier;
            let next = (multiplier + shortfall / (1.0 + gain * here.scale * dot(&moving, &moving))).clamp(0.0, cap);
            if (next - multiplier).abs() <= TOLERANCE * multiplier {
                return;
            }
            multipliers[index] = if low < next && next < high { next } else { low.midpoint(high) };
        }
    }
}
