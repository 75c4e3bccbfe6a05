//! Generalised advantage estimation (GAE; Schulman et al., 2016), for costs.

use gaitfront_lanes::{Mask, Real};

/// One group's rollout. Each list of numbers has a row for each step, with one entry for each cost.
#[derive(Clone)]
pub(crate) struct Trajectory<R> {
    pub costs: Vec<R>,
    /// The critic's value of the state before each step, and after the last.
    pub values: Vec<R>,
    /// The lanes whose episode goes on before each step, and after the last.
    pub going: Vec<Mask>,
    /// The values of a state after an episode's end.
    pub terminal_values: Vec<f64>,
}

impl<R: Real> Trajectory<R> {
    /// Writes each step's λ-return less its value. In the lanes that are `cut` at a step, that is zero, so the steps
    /// before it bootstrap from its value.
    #[inline(always)]
    pub fn advantages(&self, [discount, lambda]: [f64; 2], cut: impl Fn(usize) -> Mask, advantages: &mut [R]) {
        let steps = self.going.len() - 1;
        let width = self.costs.len() / steps;
        for step in (0..steps).rev() {
            let lanes = self.going[step].without(cut(step));
            for index in step * width..(step + 1) * width {
                let later = if step + 1 < steps { advantages[index + width] } else { R::zero() };
                let future = later.mul_add(R::of(lambda), self.values[index + width]);
                let future = R::select(self.going[step + 1], future, R::of(self.terminal_values[index - step * width]));
                advantages[index] =
                    (future.mul_add(R::of(discount), self.costs[index]) - self.values[index]).only(lanes);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use gaitfront_envs::random::{Purpose, stream};
    use rand::Rng;

    use super::*;

    /// The λ-return by its definition, as a weighted mean of n-step returns, which shares no recursion with GAE.
    fn lambda_return(path: &Trajectory<f64>, cuts: &[bool], [discount, lambda]: [f64; 2], from: usize) -> [f64; 2] {
        let is_last = |step: &usize| *step == cuts.len() || !path.going[*step].any() || cuts[*step];
        let longest = (from + 1..).find(is_last).unwrap() - from;
        [0, 1].map(|cost| {
            let n_step = |n: usize| {
                let costs: f64 = (0..n).map(|k| discount.powi(k as i32) * path.costs[2 * (from + k) + cost]).sum();
                let goes_on = path.going[from + n].any();
                let value = if goes_on { path.values[2 * (from + n) + cost] } else { path.terminal_values[cost] };
                costs + discount.powi(n as i32) * value
            };
            let shorter: f64 = (1..longest).map(|n| (1.0 - lambda) * lambda.powi(n as i32 - 1) * n_step(n)).sum();
            shorter + lambda.powi(longest as i32 - 1) * n_step(longest)
        })
    }

    #[test]
    fn advantages_are_lambda_returns_less_values_through_endings_and_cuts() {
        for seed in 0..200 {
            let (mut random, steps) = (stream(seed, Purpose::Benchmark, 0), 1 + seed as usize % 12);
            let mut numbers = |count: usize| (0..count).map(|_| random.random_range(-1.0..1.0)).collect::<Vec<f64>>();
            let (costs, values, terminal_values) = (numbers(2 * steps), numbers(2 * steps + 2), numbers(2));
            let going = (0..=steps).map(|_| Mask::first(usize::from(random.random_bool(0.85)))).collect();
            let cuts: Vec<bool> = (0..steps).map(|_| random.random_bool(0.15)).collect();
            let (path, factors) =
                (Trajectory { costs, values, going, terminal_values }, [random.random(), random.random()]);
            let mut found = vec![f64::NAN; 2 * steps];
            path.advantages(factors, |step| Mask::first(usize::from(cuts[step])), &mut found);
            for (index, found) in found.iter().enumerate() {
                let (step, cost) = (index / 2, index % 2);
                let wanted = lambda_return(&path, &cuts, factors, step)[cost] - path.values[index];
                let wanted = if path.going[step].any() && !cuts[step] { wanted } else { 0.0 };
                assert!((found - wanted).abs() < 1e-12, "seed {seed}, step {step}: {found} against {wanted}");
            }
        }
    }
}
