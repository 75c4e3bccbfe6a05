//! The gradient of PPO's clipped surrogate, over some steps of the rollouts.

use gaitfront_lanes::Real;
use gaitfront_policies::kernels::Pass;

use super::rollout::Rollout;
use crate::robot::actor::network::{Actor, WeightGradient};
use crate::robot::gradient::sums::Sum;

/// A sample's gradient is dropped once its action has become this much more or less likely, in the direction that helps.
const CLIP: f64 = 0.2;
/// No sample counts more than e to this times.
const GREATEST_LOG_RATIO: f64 = 1.0;

/// What a mini-batch's steps share.
pub(super) struct Objective<'a, R> {
    pub actor: &'a Actor<R>,
    pub sum: &'a Sum,
    /// Of each action's noise.
    pub deviations: &'a [f64],
    pub saturation_cost: f64,
}

pub(super) struct Surrogate<R> {
    pass: Pass<R>,
    deltas: Pass<R>,
    /// By the weights, and by the logarithm of each deviation.
    pub gradient: WeightGradient<R>,
    pub of_noise: Vec<R>,
}

impl<R: Real> Surrogate<R> {
    pub fn new(actor: &Actor<R>) -> Self {
        let (pass, gradient) = (actor.network.pass(), actor.network.gradient());
        Self { deltas: pass.clone(), of_noise: pass.output().into(), pass, gradient }
    }

    /// Finds the gradient of the sum over `rows`, each of which is a group and a step.
    pub fn differentiate(&mut self, objective: &Objective<R>, rollouts: &[Rollout<R>], rows: &[(usize, usize)]) {
        R::compiled(
            #[inline(always)]
            || {
                self.gradient.clear();
                self.of_noise.fill(R::zero());
                for (group, step) in rows {
                    self.add(objective, &rollouts[*group], *step);
                }
            },
        );
    }

    #[inline(always)]
    fn add(&mut self, objective: &Objective<R>, rollout: &Rollout<R>, step: usize) {
        let Objective { actor, sum, deviations, saturation_cost } = *objective;
        let (width, counted) = (self.pass.input().len(), rollout.counted[step]);
        self.pass.input_mut().copy_from_slice(&rollout.inputs[step * width..][..width]);
        actor.network.forward(&mut self.pass);

        // How much likelier the sampled action has become.
        let (mut log_ratio, samples) = (-rollout.log_densities[step], &rollout.samples[step * deviations.len()..]);
        for (index, draw) in self.deltas.output_mut().iter_mut().enumerate() {
            *draw = (samples[index] - self.pass.output()[index]) * R::of(deviations[index].recip());
            log_ratio -= *draw * *draw * R::of(0.5);
        }
        let mut ratio = log_ratio.min(R::of(GREATEST_LOG_RATIO));
        (0..R::LANES).for_each(|lane| ratio.set(lane, ratio.get(lane).exp()));

        // Advantages are of costs, so a step lowers the ratio where one is positive.
        let advantage = sum.of(&rollout.advantages[step * (rollout.advantages.len() / rollout.counted.len())..]);
        let is_costly = R::zero().lt(advantage);
        let clipped = (is_costly & ratio.lt(R::of(1.0 - CLIP))) | R::of(1.0 + CLIP).lt(ratio).without(is_costly);
        let weight = (advantage * ratio).only(counted.without(clipped));

        // Where a tanh has saturated, noise no longer explores. So the mean is drawn towards zero.
        for (index, delta) in self.deltas.output_mut().iter_mut().enumerate() {
            self.of_noise[index] += weight * (*delta * *delta - R::of(1.0));
            let score = *delta * R::of(deviations[index].recip());
            *delta = score.mul_add(weight, self.pass.output()[index] * R::of(saturation_cost)).only(counted);
        }
        let tape = actor.network.tape(&self.pass);
        actor.network.backward(&self.pass, tape.as_ref(), &mut self.deltas, false, &mut self.gradient);
    }
}
