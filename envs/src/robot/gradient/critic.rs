//! The critic: one network that predicts each objective's discounted future cost, fitted by TD(λ) with Adam.

use gaitfront_lanes::{Mask, Real};
use gaitfront_policies::Perceptron;
use gaitfront_policies::kernels::{Packed, Pass};
use rand::seq::SliceRandom;

use super::sums::Sum;
use crate::random::{Purpose, Random, stream};
use crate::robot::actor::symmetry;
use crate::robot::state_dict::StateDict;
use crate::robot::task::compiled::CompiledTask;
use crate::robot::task::mirror::Reflection;
use crate::robot::training::Training;

const MINI_BATCHES: usize = 4;
/// Adam's two decay rates, short because the targets move with the policy.
const DECAY: [f64; 2] = [0.7, 0.95];
/// Beside the error of a weighted sum, each cost's own error counts this much, over the square of their number.
const OWN_WEIGHT: f64 = 0.5;

/// A prediction is the network's output times `unit`, so that the network itself predicts a cost per step.
#[derive(Clone)]
pub(crate) struct ValueFunction<R> {
    pub network: Packed<R>,
    pub unit: f64,
}

impl<R: Real> ValueFunction<R> {
    /// Fills in `pass` for the state before one step of `experience`.
    #[inline(always)]
    pub fn predict(&self, pass: &mut Pass<R>, experience: &Experience<R>, step: usize) {
        let width = pass.input().len();
        pass.input_mut().copy_from_slice(&experience.inputs[step * width..][..width]);
        self.network.forward(pass);
    }

    /// Replaces each cost of `experience` by its λ-return, in the network's units.
    #[inline(always)]
    fn find_targets(&self, training: &Training, pass: &mut Pass<R>, experience: &mut Experience<R>) {
        let objectives = pass.output().len();
        for step in (0..training.horizon).rev() {
            self.predict(pass, experience, step + 1);
            for (objective, predicted) in pass.output().iter().enumerate() {
                let later = *experience.costs.get((step + 1) * objectives + objective).unwrap_or(predicted);
                let future = (later - *predicted).mul_add(R::of(training.critic_trace), *predicted);
                let future = R::select(experience.going[step + 1], future, R::of(experience.ending_cost));
                let cost = &mut experience.costs[step * objectives + objective];
                *cost = future.mul_add(R::of(training.discount), *cost * R::of(1.0 / self.unit));
            }
        }
    }
}

/// One group's window. Lanes that are not live hold zeros.
#[derive(Clone)]
pub(crate) struct Experience<R> {
    /// The scaled observation before each step, and after the last.
    pub inputs: Vec<R>,
    /// Each step's cost under each objective. Fitting turns these into targets.
    pub costs: Vec<R>,
    /// The lanes whose episode goes on before each step, and after the last.
    pub going: Vec<Mask>,
    /// What each step after an ending costs. It is used up before a checkpoint is.
    pub ending_cost: f64,
}

impl<R: Real> Experience<R> {
    pub fn new(task: &CompiledTask, horizon: usize) -> Self {
        let zeros = |count| vec![R::zero(); count];
        Self {
            inputs: zeros((horizon + 1) * task.critic_inputs()),
            costs: zeros(horizon * task.objectives.len()),
            going: vec![Mask::NONE; horizon + 1],
            ending_cost: 0.0,
        }
    }

    pub fn visit_state(&mut self, dict: &mut StateDict) {
        dict.lanes("experience.inputs", &mut self.inputs);
        dict.lanes("experience.costs", &mut self.costs);
        dict.masks("experience.going", &mut self.going);
    }
}

pub(crate) enum Part<'a, R> {
    /// The targets, and half of the updates.
    First,
    /// The rest. `before` is a copy of the critic, to go back to if the fit overflows.
    Second { before: &'a ValueFunction<R> },
}

pub(crate) struct Critic<R> {
    pub values: ValueFunction<R>,
    /// Fits that came out non-finite and were undone.
    pub undone: u64,
    /// The one sum of the costs that the policy learns from, if there is one. The fit then goes mostly by its error.
    pub emphasis: Option<Sum>,
    gradient: Packed<R>,
    moments: Vec<[R; 2]>,
    updates: f64,
    pass: Pass<R>,
    deltas: Pass<R>,
    random: Random,
    /// Every group and step, in the order of the last pass.
    rows: Vec<(usize, usize)>,
    /// The reflection of its weights, if a state and its mirror image have the same value.
    mirror: Option<Reflection>,
}

impl<R: Real> Critic<R> {
    pub fn new(task: &CompiledTask, training: &Training, groups: usize, seed: u64) -> Self {
        let widths = [&[task.critic_inputs()][..], &training.critic_hidden, &[task.objectives.len()]].concat();
        let (perceptron, mut random) = (Perceptron::new(&widths), stream(seed, Purpose::Critic, 0));
        let gradient = Packed::zeros(&perceptron);
        let mut network = gradient.clone();
        let (mut first, costs) =
            (perceptron.random_parameters(0.0, &mut random), (0..task.objectives.len()).map(|own| (own, 1.0)));
        let inputs = training.symmetric.then(|| task.mirror()?.critic_inputs).flatten();
        let mirror = inputs.map(|inputs| symmetry::of_parameters(&widths, &inputs, &costs.collect()));
        mirror.iter().for_each(|mirror| symmetry::copy_across(mirror, &mut first));
        network.pack(&first);
        Self {
            moments: vec![[R::zero(); 2]; network.values().len()],
            updates: 0.0,
            undone: 0,
            emphasis: None,
            pass: network.pass(),
            deltas: network.pass(),
            values: ValueFunction { network, unit: 1.0 / (1.0 - training.discount) },
            rows: (0..groups).flat_map(|group| (0..training.horizon).map(move |step| (group, step))).collect(),
            gradient,
            random,
            mirror,
        }
    }

    pub fn visit_state(&mut self, dict: &mut StateDict) {
        dict.lanes("critic.weights", self.values.network.values_mut());
        dict.lanes("critic.moments", self.moments.as_flattened_mut());
        self.updates = dict.number("critic.updates", self.updates);
        self.undone = dict.number("critic.undone", self.undone as f64) as u64;
        dict.position("critic.random", &mut self.random);
        self.rows.iter_mut().flat_map(|(group, step)| [group, step]).for_each(|own| dict.count("critic.rows", own));
    }

    /// Does one part of fitting the critic to `experiences`, which uses them up.
    pub fn fit(&mut self, training: &Training, experiences: &mut [Experience<R>], part: Part<R>) {
        if !experiences.iter().any(|experience| experience.going[0].any()) {
            return;
        }
        let mut rows = std::mem::take(&mut self.rows);
        let size = rows.len().div_ceil(if training.is_ppo() { training.mini_batches() } else { MINI_BATCHES });
        let batches = rows.len().div_ceil(size);
        let all = if training.is_ppo() { training.epochs } else { training.critic_passes } * batches;
        let updates = if matches!(part, Part::First) { 0..all / 2 } else { all / 2..all };
        R::compiled(
            #[inline(always)]
            || {
                // PPO has found the targets with its advantages.
                if matches!(part, Part::First) && !training.is_ppo() {
                    for experience in experiences.iter_mut() {
                        self.values.find_targets(training, &mut self.pass, experience);
                    }
                }
                for update in updates {
                    if update % batches == 0 {
                        rows.shuffle(&mut self.random);
                    }
                    for &(group, step) in rows.iter().skip(update % batches * size).take(size) {
                        self.add_gradient(&experiences[group], step);
                    }
                    self.update(training.critic_rate);
                }
                let Part::Second { before } = part else { return };
                if let Some(mirror) = &self.mirror {
                    let mut weights = vec![0.0; mirror.len()];
                    self.values.network.unpack(1.0, &mut weights);
                    symmetry::project(mirror, &mut weights);
                    self.values.network.pack(&weights);
                }
                let mut finite = R::ALL;
                for (value, [_, square]) in self.values.network.values().iter().zip(&self.moments) {
                    finite &= value.within(1e30) & square.within(1e37);
                }
                if finite != R::ALL {
                    self.values.network.values_mut().copy_from_slice(before.network.values());
                    self.moments.fill([R::zero(); 2]);
                    (self.updates, self.undone) = (0.0, self.undone + 1);
                }
            },
        );
        self.rows = rows;
    }

    #[inline(always)]
    fn add_gradient(&mut self, experience: &Experience<R>, step: usize) {
        self.values.predict(&mut self.pass, experience, step);
        let targets = &experience.costs[step * self.pass.output().len()..];
        for ((delta, predicted), target) in self.deltas.output_mut().iter_mut().zip(self.pass.output()).zip(targets) {
            *delta = (*predicted - *target).only(experience.going[step]);
        }
        if let Some(sum) = &self.emphasis {
            let (errors, costs) = (self.deltas.output_mut(), self.pass.output().len());
            let of_sum = sum.of(errors);
            errors.iter_mut().for_each(
                #[inline(always)]
                |error| *error *= R::of(OWN_WEIGHT / costs.pow(2) as f64),
            );
            for (cost, share) in &sum.shares {
                errors[*cost] += of_sum * R::of(*share);
            }
        }
        self.values.network.backward(&self.pass, &mut self.deltas, false);
        self.gradient.accumulate(&self.pass, &self.deltas);
    }

    /// One Adam step, which also clears the gradient.
    #[inline(always)]
    fn update(&mut self, rate: f64) {
        self.updates += 1.0;
        let [of_mean, of_square] = DECAY.map(|decay| 1.0 - decay.powf(self.updates));
        let rate = R::of(rate * of_square.sqrt() / of_mean);
        let parameters = self.values.network.values_mut().iter_mut();
        for ((parameter, gradient), [mean, square]) in parameters.zip(self.gradient.values_mut()).zip(&mut self.moments)
        {
            *mean = (*gradient - *mean).mul_add(R::of(1.0 - DECAY[0]), *mean);
            *square = gradient.mul_add(*gradient, -*square).mul_add(R::of(1.0 - DECAY[1]), *square);
            *parameter = (*mean / (square.sqrt() + R::of(1e-6))).neg_mul_add(rate, *parameter);
            *gradient = R::zero();
        }
    }
}
