//! Newton's method on the dual, which has one variable per objective.
//!
//! With d(λ) the projection of −Hλ, the dual's gradient is ρ(λ − w) − Hᵀd and its Hessian is HᵀJH + ρI, J being the
//! projection's derivative. Each step minimises that model over the simplex, then searches along the line to it.

use super::dual::{Dual, Found};
use super::simplex_qp::SimplexQp;
use crate::region::Projection;
use crate::vector::{between, descent, distance, dot, norm};

const MAX_ITERATIONS: usize = 200;
const BISECTIONS: usize = 100;

impl Dual<'_> {
    pub(super) fn newton(&self) -> Found {
        let mut lambda = self.preference.to_vec();
        let mut here = self.project(&lambda);
        for iterations in 1..=MAX_ITERATIONS {
            let target = self.model(&here).solve(&lambda);
            let wish = descent(self.gradients, &target);
            let there = self.region.project(wish.clone());
            // Where the model is exact at its own minimiser, that is the dual's minimiser too.
            let rounding = 8.0 * f64::EPSILON * (there.scale * self.size(&target) + norm(&there.direction));
            if distance(&here.extrapolate(wish), &there.direction) <= rounding {
                return Found { direction: there.direction, lambda: target, converged: true, iterations };
            }
            let next = between(&lambda, &target, self.search_line(&lambda, &target));
            if next == lambda {
                let converged = self.is_solved(&here.direction, &lambda);
                return Found { direction: here.direction, lambda, converged, iterations };
            }
            here = self.project(&next);
            lambda = next;
        }
        let converged = self.is_solved(&here.direction, &lambda);
        Found { direction: here.direction, lambda, converged, iterations: MAX_ITERATIONS }
    }

    fn model(&self, at: &Projection) -> SimplexQp<'_> {
        let root = at.scale.sqrt();
        let moving = |gradient: &Vec<f64>| {
            let mut column: Vec<f64> = gradient.iter().map(|x| root * x).collect();
            at.keep_moving_part(&mut column);
            column
        };
        let linear = self.gradients.iter().map(|gradient| -dot(gradient, &at.offset)).collect();
        SimplexQp::new(self.gradients.iter().map(moving).collect(), linear, self.rho, self.preference)
    }

    /// How far from `from` to `to` the dual is least. It errs on the far side, so that a kink there is crossed.
    fn search_line(&self, from: &[f64], to: &[f64]) -> f64 {
        let mut change: Vec<f64> = to.iter().zip(from).map(|(to, from)| to - from).collect();
        // The changes must sum to zero, or the common part of the objectives' derivatives leaks into the result.
        let largest = (0..from.len()).max_by(|&a, &b| from[a].total_cmp(&from[b])).unwrap_or(0);
        change[largest] = 0.0;
        change[largest] = -change.iter().sum::<f64>();
        let turn = descent(self.gradients, &change);
        let falls_at = |t: f64| {
            let lambda = between(from, to, t);
            let pull: f64 = (0..lambda.len()).map(|i| (lambda[i] - self.preference[i]) * change[i]).sum();
            self.rho * pull + dot(&turn, &self.project(&lambda).direction) <= 0.0
        };
        let (mut low, mut high) = (0.0, 1.0);
        if falls_at(high) {
            return high;
        }
        for _ in 0..BISECTIONS {
            let middle = 0.5 * (low + high);
            *(if falls_at(middle) { &mut low } else { &mut high }) = middle;
            if high - low <= f64::EPSILON * high {
                break;
            }
        }
        high
    }
}
