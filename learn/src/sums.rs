//! Which weighted sums of a task's costs are differentiated: each cost alone, or one sum of them all.

use gaitfront_lanes::Real;

use gaitfront_envs::robot::CompiledTask;

/// A sum of costs, each in its unit.
#[derive(Clone, Debug)]
pub(crate) struct Sum {
    /// Each cost that counts, with its share. The shares add up to 1, so the training penalty counts once.
    pub shares: Vec<(usize, f64)>,
    /// What its gradient is multiplied by.
    pub factor: f64,
}

impl Sum {
    /// Each objective by itself, divided by its scale.
    pub fn each(task: &CompiledTask, scales: &[f64]) -> Vec<Self> {
        let alone = |(cost, scale)| Self { shares: vec![(cost, 1.0)], factor: task.objectives[cost].unit / scale };
        scales.iter().copied().enumerate().map(alone).collect()
    }

    /// The sum with these `weights` on the costs in their own terms.
    pub fn weighted(task: &CompiledTask, weights: &[f64]) -> Self {
        let in_units = || weights.iter().zip(&task.objectives).map(|(weight, cost)| weight * cost.unit);
        let factor: f64 = in_units().sum();
        Self {
            shares: in_units().map(|weight| weight / factor).enumerate().filter(|(_, share)| *share > 0.0).collect(),
            factor,
        }
    }

    /// The sum of `values`, which begin with one for each cost.
    #[inline(always)]
    pub fn of<R: Real>(&self, values: &[R]) -> R {
        let mut total = R::zero();
        for (cost, share) in &self.shares {
            total = values[*cost].mul_add(R::of(*share), total);
        }
        total
    }
}
