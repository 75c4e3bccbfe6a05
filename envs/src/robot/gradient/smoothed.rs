//! Smoothed gradients: antithetic Gaussian differences of whole rollouts, which need nothing differentiated.
//!
//! Each pair of rollouts shares a scenario and runs the weights z + rε and z − rε. Their difference over 2r, times ε,
//! estimates the gradient of the objective blurred by a Gaussian of radius r. One pair serves every objective.

use gaitfront_lanes::Real;
use rand::Rng;
use rand_distr::StandardNormal;
use rayon::prelude::*;

use super::sums::Sum;
use crate::environment::{Faults, Split};
use crate::random::{Purpose, stream};
use crate::robot::actor::network::Actor;
use crate::robot::actor::perturbed::Perturbed;
use crate::robot::actor::spec::NetworkSpec;
use crate::robot::batch::env::BatchedEnv;
use crate::robot::batch::episodes::discounted;
use crate::robot::batch::statistics::{RunningSums, Totals};
use crate::robot::state_dict::StateDict;
use crate::robot::task::compiled::CompiledTask;
use crate::robot::training::Training;

pub(crate) struct SmoothedEstimator {
    seed: u64,
    spec: NetworkSpec,
    pub faults: Faults,
    /// How many pairs have been run, which numbers the next one.
    pairs_run: usize,
    /// Whether the training penalty is added to the objectives.
    penalised: bool,
}

/// What one group's rollouts gave.
struct Played<R> {
    /// For each lane, each objective's discounted sum; or nothing if it diverged.
    costs: Vec<Option<Vec<f64>>>,
    /// Over the lanes that did not.
    sums: RunningSums<R>,
    faults: Faults,
}

impl SmoothedEstimator {
    pub fn new(spec: NetworkSpec, seed: u64) -> Self {
        Self { seed, spec, faults: Faults::default(), pairs_run: 0, penalised: true }
    }

    /// One that leaves the training penalty out.
    pub fn polishing(spec: NetworkSpec, seed: u64) -> Self {
        Self { penalised: false, ..Self::new(spec, seed) }
    }

    pub fn visit_state(&mut self, dict: &mut StateDict) {
        dict.count("pairs_run", &mut self.pairs_run);
        dict.faults(&mut self.faults);
    }

    /// Writes the mean estimate of the pairs in which neither rollout diverged. If there are none, it writes NaN.
    pub fn gradients<R: Real>(
        &mut self,
        task: &CompiledTask,
        training: &Training,
        actor: &mut Actor<R>,
        (z, sums): (&[f64], &[Sum]),
        gradients: &mut [Vec<f64>],
    ) -> Totals {
        actor.noise = training.noise;
        let direction = |pair: usize| {
            stream(self.seed, Purpose::Perturbation, self.pairs_run + pair)
                .sample_iter(StandardNormal)
                .take(z.len())
                .collect()
        };
        let directions: Vec<Vec<f32>> = (0..training.pairs).into_par_iter().map(direction).collect();
        let firsts: Vec<usize> = (0..2 * training.pairs).step_by(R::LANES).collect();
        let play = |first: &usize| self.play(task, training, actor, z, &directions, *first);
        let played: Vec<Played<R>> = firsts.par_iter().with_max_len(1).map(play).collect();
        self.pairs_run += training.pairs;

        let (costs, mut finite) = (played.iter().flat_map(|group| &group.costs).collect::<Vec<_>>(), 0.0);
        for (pair, direction) in costs.as_chunks().0.iter().zip(&directions) {
            let [Some(above), Some(below)] = pair else { continue };
            for (sum, gradient) in sums.iter().zip(&mut *gradients) {
                let rise = (sum.of(above) - sum.of(below)) * sum.factor;
                let slope = rise / (2.0 * training.radius);
                gradient.iter_mut().zip(direction).for_each(|(sum, along)| *sum += slope * f64::from(*along));
            }
            finite += 1.0;
        }
        gradients.iter_mut().flatten().for_each(|sum| *sum /= finite);
        played.iter().for_each(|group| self.faults += group.faults);
        Totals::of(played.iter().map(|group| &group.sums))
    }

    /// Runs the rollouts from `first` on, one in each lane. Rollouts 2i and 2i + 1 are pair i.
    fn play<R: Real>(
        &self,
        task: &CompiledTask,
        training: &Training,
        actor: &Actor<R>,
        z: &[f64],
        directions: &[Vec<f32>],
        first: usize,
    ) -> Played<R> {
        let (size, mut env) = (R::LANES.min(2 * directions.len() - first), BatchedEnv::<R>::new(task));
        let radius = |rollout: usize| if rollout.is_multiple_of(2) { training.radius } else { -training.radius };
        let lanes = (first..first + size).map(|rollout| (radius(rollout), &directions[rollout / 2][..]));
        let mut network = Perturbed::<R>::new(&self.spec, z, lanes);
        for (lane, rollout) in (first..first + size).enumerate() {
            env.reset(task, lane, self.seed, Split::Train, (self.pairs_run + rollout / 2) % training.scenarios);
        }
        let (mut transition, mut sums) = (env.transition(task, &actor.network), RunningSums::new(task));
        let mut totals = vec![R::zero(); task.objectives.len()];
        // An episode that ends at the ground's edge counts as going on at these, its mean costs.
        let mut at_edge = vec![R::zero(); task.objectives.len()];
        for step in 0..training.horizon {
            env.step_with(task, actor, &mut transition, |pass| network.forward(pass));
            R::compiled(
                #[inline(always)]
                || {
                    let penalty = if self.penalised { transition.costs[totals.len()] } else { R::zero() };
                    let weight = R::of(training.discount.powi(step as i32));
                    for ((total, mean), cost) in totals.iter_mut().zip(&mut at_edge).zip(&transition.costs) {
                        let after = R::select(env.at_edge, *mean, R::of(training.ending_cost));
                        *total += weight * R::select(transition.counted, *cost + penalty, after);
                        if (env.at_edge & transition.counted).any() {
                            let share = R::of(1.0 / discounted(training.discount, step + 1));
                            *mean = R::select(transition.counted, *total * share, *mean);
                        }
                    }
                    sums.add(&transition, &actor.normaliser, R::ALL);
                },
            );
        }
        let live = env.undiverged();
        sums.keep_only(live);
        let costs = (0..size).map(|lane| live.has(lane).then(|| totals.iter().map(|total| total.get(lane)).collect()));
        Played { costs: costs.collect(), sums, faults: env.faults }
    }
}
