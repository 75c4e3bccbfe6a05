//! The subproblem's saddle-point form, which every solver works on.

use crate::region::{Projection, Region, project_on_simplex};
use crate::vector::{descent, distance, dot};

/// The error in the direction that counts as solved, relative to the weighted length of the gradients.
pub(super) const TOLERANCE: f64 = 1e-7;

pub(crate) struct Found {
    pub direction: Vec<f64>,
    pub lambda: Vec<f64>,
    pub converged: bool,
    pub iterations: usize,
}

/// The saddle function ½‖d‖² + ⟨Hλ, d⟩ − ρ/2 ‖λ − w‖², over d in the region and λ in the simplex.
pub(super) struct Dual<'a> {
    pub region: Region,
    pub gradients: &'a [Vec<f64>],
    pub lengths: &'a [f64],
    pub rho: f64,
    pub preference: &'a [f64],
}

impl Dual<'_> {
    /// The best direction against `lambda`.
    pub fn project(&self, lambda: &[f64]) -> Projection {
        self.region.project(descent(self.gradients, lambda))
    }

    /// The best weights against `direction`.
    pub fn best_weights(&self, direction: &[f64]) -> Vec<f64> {
        let wishes = self.gradients.iter().zip(self.preference).map(|(g, w)| w + dot(g, direction) / self.rho);
        project_on_simplex(&wishes.collect::<Vec<_>>())
    }

    /// The scale of rounding in Hλ.
    pub fn size(&self, lambda: &[f64]) -> f64 {
        dot(self.lengths, lambda)
    }

    /// The duality gap is at least ½‖d − d*‖², so a small gap proves that the direction is near the answer.
    pub fn is_solved(&self, direction: &[f64], lambda: &[f64]) -> bool {
        let wish = descent(self.gradients, lambda);
        let best = self.region.project(wish.clone()).direction;
        let primal: f64 =
            (0..best.len()).map(|i| (direction[i] - best[i]) * (0.5 * (direction[i] + best[i]) - wish[i])).sum();

        let weights = self.best_weights(direction);
        let derivative = |i: usize| {
            dot(&self.gradients[i], direction) - self.rho * (0.5 * (weights[i] + lambda[i]) - self.preference[i])
        };
        let common: f64 = (0..lambda.len()).map(|i| weights[i] * derivative(i)).sum();
        let dual: f64 = (0..lambda.len()).map(|i| (weights[i] - lambda[i]) * (derivative(i) - common)).sum();

        // Rounding can take either part below its own lower bound.
        let gap = primal.max(0.5 * distance(direction, &best).powi(2)) + dual.max(0.0);
        2.0 * gap <= (TOLERANCE * self.size(lambda)).powi(2)
    }
}
