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
    /// For a policy with a dial: at each position, what takes the place of each share.
    pub by_position: Vec<Vec<f64>>,
}

/// A sum's costs, with their shares in each lane.
pub(crate) struct Shares<R>(pub Vec<(usize, R)>);

impl Sum {
    /// Each objective by itself, divided by its scale.
    pub fn each(task: &CompiledTask, scales: &[f64]) -> Vec<Self> {
        let alone = |(cost, scale)| Self {
            shares: vec![(cost, 1.0)],
            factor: task.objectives[cost].unit / scale,
            by_position: Vec::new(),
        };
        scales.iter().copied().enumerate().map(alone).collect()
    }

    /// The sum with these `weights` on the costs in their own terms.
    pub fn weighted(task: &CompiledTask, weights: &[f64]) -> Self {
        let in_units = || weights.iter().zip(&task.objectives).map(|(weight, cost)| weight * cost.unit);
        let factor: f64 = in_units().sum();
        Self {
            shares: in_units().map(|weight| weight / factor).enumerate().filter(|(_, share)| *share > 0.0).collect(),
            factor,
            by_position: Vec::new(),
        }
    }

    /// The same with the shares that each position of a dial has `of_positions`. If it is one of several `parts` of
    /// those, whose mean is taken, it keeps its own costs.
    pub fn along(self, task: &CompiledTask, of_positions: &[Self], parts: usize) -> Self {
        let shares = if parts > 1 { self.shares } else { (0..task.objectives.len()).map(|cost| (cost, 0.0)).collect() };
        let share = |sum: &Self, cost: usize| sum.shares.iter().find(|(its, _)| *its == cost).map_or(0.0, |its| its.1);
        let at = |sum: &Self| shares.iter().map(|(cost, _)| parts as f64 * share(sum, *cost)).collect();
        Self { by_position: of_positions.iter().map(at).collect(), shares, factor: self.factor }
    }

    /// Its shares in lanes that are at these `positions` of the dial, if there is one.
    pub fn in_lanes<R: Real>(&self, positions: &[usize]) -> Shares<R> {
        let in_lanes = |(index, (cost, share)): (usize, &(usize, f64))| {
            let mut shares = R::of(*share);
            positions
                .iter()
                .enumerate()
                .for_each(|(lane, position)| shares.set(lane, self.by_position[*position][index]));
            (*cost, shares)
        };
        Shares(self.shares.iter().enumerate().map(in_lanes).collect())
    }
}

impl<R: Real> Shares<R> {
    /// The sum of `values`, which begin with one for each cost.
    #[inline(always)]
    pub fn of(&self, values: &[R]) -> R {
        let mut total = R::zero();
        for (cost, share) in &self.0 {
            total = values[*cost].mul_add(*share, total);
        }
        total
    }
}
