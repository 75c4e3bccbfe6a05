//! The subproblem under limits, whose dual has one price for each.
//!
//! With d(μ) the projection of the descent less Aμ, each price solves μⱼ = clamp(wishⱼ + gainⱼ ⟨aⱼ, d(μ)⟩). The dual is
//! strictly concave, so solving for one price after another converges.

use super::dual::Found;
use crate::region::{Projection, Region};
use crate::vector::{add_scaled, dot};

const MOST_SWEEPS: usize = 2000;
const MOST_NEWTON_STEPS: usize = 100;
/// A price has settled once it moves by less than this share of itself.
const TOLERANCE: f64 = 1e-11;

pub(crate) struct Priced<'a> {
    pub region: &'a Region,
    pub descent: &'a [f64],
    /// The columns of A.
    pub gradients: &'a [Vec<f64>],
    /// What each price would be after no step, and how it rises with the slope along the direction.
    pub wishes: &'a [f64],
    pub gains: &'a [f64],
    pub caps: &'a [f64],
}

impl Priced<'_> {
    /// Its `lambda` holds the prices.
    pub fn solve(&self) -> Found {
        let mut prices: Vec<f64> = self.wishes.iter().zip(self.caps).map(|(wish, cap)| wish.clamp(0.0, *cap)).collect();
        let (mut converged, mut iterations) = (self.gains.iter().all(|gain| *gain == 0.0), 0);
        while !converged && iterations < MOST_SWEEPS {
            (converged, iterations) = (true, iterations + 1);
            for index in 0..prices.len() {
                let before = prices[index];
                self.settle(&mut prices, index);
                converged &= prices.len() == 1 || (prices[index] - before).abs() <= 100.0 * TOLERANCE * before;
            }
        }
        Found { direction: self.project(&prices).direction, lambda: prices, converged, iterations }
    }

    fn project(&self, prices: &[f64]) -> Projection {
        let mut wish = self.descent.to_vec();
        self.gradients.iter().zip(prices).for_each(|(gradient, price)| add_scaled(&mut wish, -price, gradient));
        self.region.project(wish)
    }

    /// Newton's method on one price, kept within a bracket that each step narrows.
    fn settle(&self, prices: &mut [f64], index: usize) {
        let (gradient, gain, cap) = (&self.gradients[index], self.gains[index], self.caps[index]);
        let (mut low, mut high) = (f64::NEG_INFINITY, f64::INFINITY);
        for _ in 0..MOST_NEWTON_STEPS {
            let (price, here, mut moving) = (prices[index], self.project(prices), gradient.clone());
            here.keep_moving_part(&mut moving);
            let shortfall = self.wishes[index] + gain * dot(gradient, &here.direction) - price;
            *(if shortfall > 0.0 { &mut low } else { &mut high }) = price;
            let next = (price + shortfall / (1.0 + gain * here.scale * dot(&moving, &moving))).clamp(0.0, cap);
            if (next - price).abs() <= TOLERANCE * price {
                return;
            }
            prices[index] = if low < next && next < high { next } else { low.midpoint(high) };
        }
    }
}
