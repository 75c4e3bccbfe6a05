//! Smoothed gradients: antithetic Gaussian differences of whole rollouts, which need nothing differentiated.
//!
//! Each pair of rollouts shares a scenario and runs the weights z + rε and z − rε. Their difference over 2r, times ε,
//! estimates the gradient of the objective blurred by a Gaussian of radius r. One pair serves every objective.

use gaitfront_lanes::Real;
use gaitfront_policies::Perceptron;
use gaitfront_policies::kernels::Pass;
use rand::Rng;
use rand_distr::StandardNormal;
use rayon::prelude::*;

use super::course::Course;
use super::memory::Exchange;
use super::runner::{Actor, Runner};
use super::tally::{Tally, Totals};
use super::training::Training;
use crate::random::{Purpose, stream};
use crate::{Faults, Split};

pub(super) struct Smoother {
    seed: u64,
    perceptron: Perceptron,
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
    tally: Tally<R>,
    faults: Faults,
}

impl Smoother {
    pub fn new(perceptron: Perceptron, seed: u64) -> Self {
        Self { seed, perceptron, faults: Faults::default(), pairs_run: 0, penalised: true }
    }

    /// One that leaves the training penalty out.
    pub fn polishing(perceptron: Perceptron, seed: u64) -> Self {
        Self { penalised: false, ..Self::new(perceptron, seed) }
    }

    pub fn exchange(&mut self, exchange: &mut Exchange) {
        exchange.count("pairs_run", &mut self.pairs_run);
        exchange.faults(&mut self.faults);
    }

    /// Writes the mean estimate of the pairs in which neither rollout diverged. If there are none, it writes NaN.
    pub fn gradients<R: Real>(
        &mut self,
        course: &Course,
        training: &Training,
        actor: &mut Actor<R>,
        z: &[f64],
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
        let play = |first: &usize| self.play(course, training, actor, z, &directions, *first);
        let played: Vec<Played<R>> = firsts.par_iter().with_max_len(1).map(play).collect();
        self.pairs_run += training.pairs;

        let (costs, mut sound) = (played.iter().flat_map(|group| &group.costs).collect::<Vec<_>>(), 0.0);
        for (pair, direction) in costs.as_chunks().0.iter().zip(&directions) {
            let [Some(above), Some(below)] = pair else { continue };
            for (objective, gradient) in gradients.iter_mut().enumerate() {
                let rise = (above[objective] - below[objective]) * course.objectives[objective].unit;
                let slope = rise / (2.0 * training.radius);
                gradient.iter_mut().zip(direction).for_each(|(sum, along)| *sum += slope * f64::from(*along));
            }
            sound += 1.0;
        }
        gradients.iter_mut().flatten().for_each(|sum| *sum /= sound);
        played.iter().for_each(|group| self.faults += group.faults);
        Totals::of(played.iter().map(|group| &group.tally))
    }

    /// Runs the rollouts from `first` on, one in each lane. Rollouts 2i and 2i + 1 are pair i.
    fn play<R: Real>(
        &self,
        course: &Course,
        training: &Training,
        actor: &Actor<R>,
        z: &[f64],
        directions: &[Vec<f32>],
        first: usize,
    ) -> Played<R> {
        let (size, mut runner) = (R::LANES.min(2 * directions.len() - first), Runner::<R>::new(course));
        let mut network = LaneNetworks::<R>::new(&self.perceptron);
        for (lane, rollout) in (first..first + size).enumerate() {
            let radius = if rollout % 2 == 0 { training.radius } else { -training.radius };
            for ((weight, centre), along) in network.weights.iter_mut().zip(z).zip(&directions[rollout / 2]) {
                weight.set(lane, centre + radius * f64::from(*along));
            }
            runner.start(course, lane, self.seed, Split::Train, (self.pairs_run + rollout / 2) % training.scenarios);
        }
        let (mut record, mut tally) = (runner.record(course, &actor.network), Tally::new(course));
        let mut totals = vec![R::zero(); course.objectives.len()];
        for step in 0..training.horizon {
            runner.advance_by(course, actor, &mut record, |pass| network.forward(pass));
            R::compiled(
                #[inline(always)]
                || {
                    let penalty = if self.penalised { record.costs[totals.len()] } else { R::zero() };
                    let weight = R::of(training.discount.powi(step as i32));
                    for (total, cost) in totals.iter_mut().zip(&record.costs) {
                        *total += weight * R::select(record.counted, *cost + penalty, R::of(training.ending_cost));
                    }
                    tally.add(&record, &actor.scaling, R::ALL);
                },
            );
        }
        let live = runner.live;
        tally.keep_only(live);
        let costs = (0..size).map(|lane| live.has(lane).then(|| totals.iter().map(|total| total.get(lane)).collect()));
        Played { costs: costs.collect(), tally, faults: runner.faults }
    }
}

/// A perceptron with different weights in each lane.
struct LaneNetworks<'a, R> {
    widths: &'a [usize],
    /// In the order that [`Perceptron`] describes.
    weights: Vec<R>,
    units: Vec<R>,
}

impl<'a, R: Real> LaneNetworks<'a, R> {
    fn new(perceptron: &'a Perceptron) -> Self {
        let widths = perceptron.widths();
        Self { widths, weights: vec![R::zero(); perceptron.parameters()], units: vec![R::zero(); widths.iter().sum()] }
    }

    /// Fills in the output of `pass` from its input.
    fn forward(&mut self, pass: &mut Pass<R>) {
        R::compiled(
            #[inline(always)]
            || {
                let (mut inputs, mut later) = self.units.split_at_mut(self.widths[0]);
                let mut parameters = &self.weights[..];
                inputs.copy_from_slice(pass.input());
                for &width in &self.widths[1..] {
                    let ((weights, rest), (outputs, beyond)) =
                        (parameters.split_at(width * inputs.len()), later.split_at_mut(width));
                    for ((output, row), bias) in outputs.iter_mut().zip(weights.chunks_exact(inputs.len())).zip(rest) {
                        let mut sum = *bias;
                        for (weight, input) in row.iter().zip(&*inputs) {
                            sum = weight.mul_add(*input, sum);
                        }
                        *output = if beyond.is_empty() { sum } else { sum.tanh() };
                    }
                    (inputs, later, parameters) = (outputs, beyond, &rest[width..]);
                }
                pass.output_mut().copy_from_slice(inputs);
            },
        );
    }
}
