//! The paper's two solvers, projected gradient and primal-dual, written for the direction d = σp.

use nalgebra::DMatrix;

use super::dual::{Dual, Found};
use crate::region::project_on_simplex;
use crate::vector::{between, descent, dot};

const MAX_ITERATIONS: usize = 10_000;
/// The test of convergence costs as much as an iteration.
const CHECK_EVERY: usize = 4;

impl Dual<'_> {
    pub(super) fn projected_gradient(&self) -> Found {
        let step = 1.0 / (1.0 + self.squared_spectral_norm() / self.rho);
        self.iterate(|direction, lambda| {
            *direction = self.region.project(between(direction, &descent(self.gradients, lambda), step)).direction;
            *lambda = self.best_weights(direction);
        })
    }

    pub(super) fn primal_dual(&self) -> Found {
        // With a primal step of 1, this dual step keeps their product times ‖H‖² below 1 at any scale of H.
        let step = 0.99 / self.squared_spectral_norm().max(f64::EPSILON * self.rho);
        let mut ahead = vec![0.0; self.gradients[0].len()];
        self.iterate(|direction, lambda| {
            let ascended = (0..lambda.len()).map(|i| {
                let derivative = dot(&self.gradients[i], &ahead) + self.rho * self.preference[i];
                (lambda[i] + step * derivative) / (1.0 + step * self.rho)
            });
            *lambda = project_on_simplex(&ascended.collect::<Vec<_>>());
            let next = self.region.project(between(direction, &descent(self.gradients, lambda), 0.5)).direction;
            ahead = between(direction, &next, 2.0);
            *direction = next;
        })
    }

    fn iterate(&self, mut advance: impl FnMut(&mut Vec<f64>, &mut Vec<f64>)) -> Found {
        let (mut direction, mut lambda) = (vec![0.0; self.gradients[0].len()], self.preference.to_vec());
        for iterations in 1..=MAX_ITERATIONS {
            advance(&mut direction, &mut lambda);
            if iterations % CHECK_EVERY == 0 && self.is_solved(&direction, &lambda) {
                return Found { direction, lambda, converged: true, iterations };
            }
        }
        Found { direction, lambda, converged: false, iterations: MAX_ITERATIONS }
    }

    fn squared_spectral_norm(&self) -> f64 {
        let count = self.gradients.len();
        DMatrix::from_fn(count, count, |i, j| dot(&self.gradients[i], &self.gradients[j])).symmetric_eigenvalues().max()
    }
}
