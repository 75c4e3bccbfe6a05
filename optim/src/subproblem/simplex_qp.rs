//! Minimises ½‖Aλ‖² + b·λ + ρ/2 ‖λ − w‖² over the simplex, by an active-set method.
//!
//! Everything goes through orthogonal factors. Forming AᵀA would lose ρ beside gradients a million times larger.

use crate::vector::{add_scaled, between, dot, norm};

pub(super) struct SimplexQp<'a> {
    /// The columns of A's triangular factor, which stands in for A.
    columns: Vec<Vec<f64>>,
    linear: Vec<f64>,
    rho: f64,
    preference: &'a [f64],
}

impl<'a> SimplexQp<'a> {
    pub fn new(columns: Vec<Vec<f64>>, linear: Vec<f64>, rho: f64, preference: &'a [f64]) -> Self {
        Self { columns: triangular_factor(columns), linear, rho, preference }
    }

    /// The minimiser, searched from the feasible point `start`.
    pub fn solve(&self, start: &[f64]) -> Vec<f64> {
        let mut lambda = start.to_vec();
        let mut support: Vec<usize> = (0..lambda.len()).filter(|&i| lambda[i] > 0.0).collect();
        let mut target = self.solve_on(&support);
        // Each round lowers the objective, so only rounding could use up this many.
        for _ in 0..20 * lambda.len() {
            let crossings = support.iter().filter(|&&i| target[i] < 0.0);
            let first = crossings.map(|&i| (lambda[i] / (lambda[i] - target[i]), i)).min_by(|a, b| a.0.total_cmp(&b.0));
            if let Some((fraction, leaving)) = first {
                lambda = between(&lambda, &target, fraction).into_iter().map(|x| x.max(0.0)).collect();
                lambda[leaving] = 0.0;
                support.retain(|&i| i != leaving);
                target = self.solve_on(&support);
                continue;
            }
            lambda = target;
            let Some((entering, better)) = self.improvement(&lambda, &support) else { break };
            support.push(entering);
            target = better;
        }
        lambda
    }

    /// An index whose release lowers the objective, and the minimiser once it is released.
    ///
    /// A derivative within rounding of zero has no reliable sign, so each such index is tried.
    fn improvement(&self, lambda: &[f64], support: &[usize]) -> Option<(usize, Vec<f64>)> {
        let image = crate::vector::descent(&self.columns, lambda);
        let size: f64 = self.columns.iter().zip(lambda).map(|(column, weight)| weight * norm(column)).sum();
        let derivative =
            |i: usize| self.linear[i] - dot(&self.columns[i], &image) + self.rho * (lambda[i] - self.preference[i]);
        let noise = |i: usize| 1e-13 * (norm(&self.columns[i]) * size + self.linear[i].abs());
        let pivot = self.pivot(support);
        let mut candidates: Vec<(f64, usize)> = (0..lambda.len())
            .filter(|i| !support.contains(i))
            .map(|i| (derivative(i) - derivative(pivot), i))
            .filter(|&(gain, i)| gain < noise(i) + noise(pivot))
            .collect();
        candidates.sort_by(|a, b| a.0.total_cmp(&b.0));
        candidates.into_iter().map(|(_, i)| (i, self.solve_on(&[support, &[i]].concat()))).find(|(i, to)| to[*i] > 0.0)
    }

    /// The shortest column: subtracting it from the others disturbs them least.
    fn pivot(&self, support: &[usize]) -> usize {
        let length = |i: usize| dot(&self.columns[i], &self.columns[i]);
        support.iter().copied().min_by(|&a, &b| length(a).total_cmp(&length(b))).unwrap_or(0)
    }

    /// The minimiser over weights of any sign that sum to 1 and are zero outside `support`.
    fn solve_on(&self, support: &[usize]) -> Vec<f64> {
        let (count, pivot, root) = (self.columns.len(), self.pivot(support), self.rho.sqrt());
        let others: Vec<usize> = support.iter().copied().filter(|&i| i != pivot).collect();
        // Least squares in the other weights, with the pivot taking what is left. The last column is the target.
        let mut system: Vec<Vec<f64>> = Vec::with_capacity(support.len());
        for &i in &others {
            let difference = self.columns[i].iter().zip(&self.columns[pivot]).map(|(entry, base)| entry - base);
            let ridge = (0..count).map(|k| root * (f64::from(k == i) - f64::from(k == pivot)));
            system.push(difference.chain(ridge).collect());
        }
        let ridge = (0..count).map(|k| root * (self.preference[k] - f64::from(k == pivot)));
        system.push(self.columns[pivot].iter().map(|base| -base).chain(ridge).collect());
        let factor = triangular_factor(system);

        let size = others.len();
        let mut tilt = vec![0.0; size];
        for (k, &i) in others.iter().enumerate() {
            tilt[k] = (self.linear[i] - self.linear[pivot] - dot(&factor[k][..k], &tilt[..k])) / factor[k][k];
        }
        let mut rest: Vec<f64> = (0..size).map(|k| factor[size][k] - tilt[k]).collect();
        let mut lambda = vec![0.0; count];
        for (k, &i) in others.iter().enumerate().rev() {
            lambda[i] = rest[k] / factor[k][k];
            add_scaled(&mut rest[..k], -lambda[i], &factor[k][..k]);
        }
        lambda[pivot] = 1.0 - lambda.iter().sum::<f64>();
        lambda
    }
}

/// The columns of R in A = QR, by modified Gram-Schmidt, whose R is as accurate as Householder's.
fn triangular_factor(mut columns: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    let count = columns.len();
    let mut factor = vec![vec![0.0; count]; count];
    for k in 0..count {
        let (done, later) = columns.split_at_mut(k + 1);
        let length = norm(&done[k]);
        factor[k][k] = length;
        if length == 0.0 {
            continue;
        }
        for (column, entries) in later.iter_mut().zip(&mut factor[k + 1..]) {
            entries[k] = dot(&done[k], column) / length;
            add_scaled(column, -entries[k] / length, &done[k]);
        }
    }
    factor
}
