//! The stochastic multi-gradient method of Liu and Vicente, the paper's baseline.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use crate::error::{Error, require, require_positive};
use crate::problem::{Batch, Problem};
use crate::set::Set;
use crate::step::Step;
use crate::subproblem::shortest_descent;
use crate::vector::{add_scaled, dot, norm};

/// The share of the predicted decrease that Armijo's rule asks for.
const SUFFICIENT_DECREASE: f64 = 1e-4;
const MAX_HALVINGS: usize = 30;

/// How SMG chooses the length of its step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum StepSize {
    /// The first step size divided by k + 1.
    Adaptive,
    /// The first step size, halved until every objective falls enough. This needs [`Problem::values`].
    Armijo,
}

/// The settings of SMG: the shortest combination of the gradients, a step along it, then projection on the set.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Smg {
    /// How the step size is chosen.
    pub step_size: StepSize,
    /// The first step size.
    pub first_step: f64,
    /// How many samples each objective draws in an iteration, without replacement. `None` takes them all.
    pub batch_size: Option<usize>,
    /// Seeds the draws.
    pub seed: u64,
}

impl Smg {
    /// Full batches and a first step size of 1.
    pub fn new(step_size: StepSize) -> Self {
        Self { step_size, first_step: 1.0, batch_size: None, seed: 0 }
    }

    pub(crate) fn check(&self, problem: &(impl Problem + ?Sized)) -> Result<(), Error> {
        require_positive("first step", self.first_step)?;
        let Some(size) = self.batch_size else { return Ok(()) };
        require(size > 0, "batch size", || "must be at least 1".into())?;
        let countable = (0..problem.objectives()).all(|objective| problem.samples(objective).is_some());
        require(countable, "batch size", || "cannot be set, as this problem takes no mini-batches".into())
    }

    pub(crate) fn draw_batch(&self, iteration: usize, problem: &(impl Problem + ?Sized)) -> Batch {
        let Some(size) = self.batch_size else { return Batch::FULL };
        let mut random = ChaCha8Rng::seed_from_u64(self.seed);
        random.set_stream(iteration as u64);
        let draw = |objective| {
            let samples = problem.samples(objective).unwrap_or(0);
            let mut chosen = rand::seq::index::sample(&mut random, samples, size.min(samples)).into_vec();
            chosen.sort_unstable();
            chosen
        };
        Batch((0..problem.objectives()).map(draw).collect())
    }

    /// The next point, and a record of the step. `values` gives the objectives on this iteration's batch.
    pub(crate) fn step(
        &self,
        iteration: usize,
        set: &Set,
        z: &[f64],
        gradients: &[Vec<f64>],
        lengths: &[f64],
        values: impl FnMut(&[f64]) -> Option<Vec<f64>>,
    ) -> Result<(Vec<f64>, Step), Error> {
        let found = shortest_descent(&Set::Free, z, gradients, lengths);
        let point_at = |size: f64| {
            let mut point = z.to_vec();
            add_scaled(&mut point, size, &found.direction);
            set.project(&point)
        };
        let next = match self.step_size {
            StepSize::Adaptive => point_at(self.first_step / (iteration as f64 + 1.0)),
            StepSize::Armijo => self.backtrack(z, gradients, point_at, values)?,
        };
        let direction_norm = norm(&found.direction);
        Ok((next, Step { direction_norm, lambda: found.lambda, sigma: None, converged: found.converged }))
    }

    /// The first trial point that lowers every objective enough, or `z` if none does.
    fn backtrack(
        &self,
        z: &[f64],
        gradients: &[Vec<f64>],
        point_at: impl Fn(f64) -> Vec<f64>,
        mut values: impl FnMut(&[f64]) -> Option<Vec<f64>>,
    ) -> Result<Vec<f64>, Error> {
        let mut values = |point: &[f64]| {
            values(point).filter(|values| values.len() == gradients.len()).ok_or_else(|| Error::Invalid {
                name: "SMG-Armijo",
                requirement: "needs each objective's value, which this problem does not give".into(),
            })
        };
        let before = values(z)?;
        for halvings in 0..=MAX_HALVINGS {
            let trial = point_at(self.first_step * 0.5_f64.powi(halvings as i32));
            if trial == z {
                break;
            }
            let (after, moved) = (values(&trial)?, trial.iter().zip(z).map(|(t, z)| t - z).collect::<Vec<_>>());
            // Projection can turn the step uphill for one objective; a rise is never accepted.
            let enough = |i: usize| after[i] <= before[i] + SUFFICIENT_DECREASE * dot(&gradients[i], &moved).min(0.0);
            if (0..before.len()).all(enough) {
                return Ok(trial);
            }
        }
        Ok(z.to_vec())
    }
}
