//! The gradient of PPO's clipped surrogate, over some steps of the rollouts.

use gaitfront_lanes::Real;
use gaitfront_policies::kernels::Pass;

use super::rollout::Rollout;
use crate::actor::gaussian::Actor;
use crate::actor::network::WeightGradient;
use crate::agent::Agent;
use crate::parts::for_each_part;
use crate::sums::Sum;

/// ε: a sample's gradient is dropped once its action has become this much more or less likely, in the direction that helps.
const CLIP: f64 = 0.2;
/// A clamp on the log importance ratio.
const GREATEST_LOG_RATIO: f64 = 1.0;
/// Where a tanh has saturated, noise no longer explores. So half the square of each mean costs this much.
pub(super) const SATURATION_COST: f64 = 0.03;
/// Half the square of each weight in the first layer costs this much. The policy then answers less to its inputs' noise.
pub(super) const WEIGHT_DECAY: f64 = 4e-4;

pub(super) struct Surrogate<R> {
    parts: Vec<Part<R>>,
}

#[derive(Clone)]
struct Part<R> {
    passes: [Pass<R>; 2],
    deltas: [Pass<R>; 2],
    /// By the parameters, and by the logarithm of each standard deviation.
    gradient: WeightGradient<R>,
    of_noise: Vec<R>,
}

impl<R: Real> Surrogate<R> {
    pub fn new(actor: &Actor<R>) -> Self {
        let (pass, gradient) = (actor.network.pass(), actor.network.gradient());
        let (of_noise, passes) = (pass.output().into(), [pass.clone(), pass]);
        Self { parts: vec![Part { deltas: passes.clone(), of_noise, passes, gradient }] }
    }

    /// Over `rows`, each of which is a group and a step: the mean gradient of each of `sums`, and their total gradient
    /// by the logarithms of the standard deviations.
    pub fn gradients(
        &mut self,
        agent: &Agent<R>,
        sums: &[Sum],
        rollouts: &[Rollout<R>],
        rows: &[(usize, usize)],
    ) -> (Vec<Vec<f64>>, Vec<f64>) {
        let count: usize = rows.iter().map(|(group, step)| rollouts[*group].counted()[*step].count()).sum();
        let mut of_noise = vec![0.0; agent.actor.noise.len()];
        let gradient = |(which, sum): (usize, &Sum)| {
            let parts = for_each_part(&mut self.parts, rows, |part, rows| {
                R::compiled(
                    #[inline(always)]
                    || {
                        part.gradient.clear();
                        part.of_noise.fill(R::zero());
                        for pair in rows.chunks(2) {
                            part.add(&agent.actor, which, rollouts, pair);
                        }
                    },
                );
            });
            for (index, total) in of_noise.iter_mut().enumerate() {
                *total += parts.iter().map(|part| part.of_noise[index].total()).sum::<f64>();
            }
            let parts = parts.iter_mut().map(|part| &mut part.gradient);
            let mut total = agent.policy.spec.total(parts, sum.factor / count as f64);
            for weights in agent.policy.spec.first_weights() {
                for (partial, weight) in total[weights.clone()].iter_mut().zip(&agent.variables()[weights]) {
                    *partial += sum.factor * WEIGHT_DECAY * weight;
                }
            }
            total
        };
        (sums.iter().enumerate().map(gradient).collect(), of_noise)
    }
}

impl<R: Real> Part<R> {
    /// Adds the gradient of one or two `rows`, for the `sum` at this place in each rollout's list.
    #[inline(always)]
    fn add(&mut self, actor: &Actor<R>, sum: usize, rollouts: &[Rollout<R>], rows: &[(usize, usize)]) {
        for (pass, (group, step)) in self.passes.iter_mut().zip(rows.iter().cycle()) {
            let width = pass.input().len();
            pass.input_mut().copy_from_slice(&rollouts[*group].inputs[step * width..][..width]);
        }
        actor.network.forward_pair(&mut self.passes);
        self.deltas[1].output_mut().fill(R::zero());
        for (index, (group, step)) in rows.iter().enumerate() {
            self.differentiate(index, &actor.noise, sum, &rollouts[*group], *step);
        }
        actor.network.backward_pair(&self.passes, &mut self.deltas, &mut self.gradient);
    }

    /// Finds the derivatives by the means of the pass at this `place`.
    #[inline(always)]
    fn differentiate(&mut self, place: usize, deviations: &[f64], sum: usize, rollout: &Rollout<R>, step: usize) {
        let (means, deltas) = (self.passes[place].output(), self.deltas[place].output_mut());
        let counted = rollout.counted()[step];

        // The importance ratio.
        let (mut log_ratio, samples) = (-rollout.log_probabilities[step], &rollout.samples[step * deviations.len()..]);
        for (index, draw) in deltas.iter_mut().enumerate() {
            *draw = (samples[index] - means[index]) * R::of(deviations[index].recip());
            log_ratio -= *draw * *draw * R::of(0.5);
        }
        let mut ratio = log_ratio.min(R::of(GREATEST_LOG_RATIO));
        (0..R::LANES).for_each(|lane| ratio.set(lane, ratio.get(lane).exp()));

        // Advantages are of costs, so a step lowers the ratio where one is positive.
        let advantage = rollout.episodes.sums[sum]
            .of(&rollout.advantages[step * (rollout.advantages.len() / rollout.counted().len())..]);
        let is_costly = R::zero().lt(advantage);
        let clipped = (is_costly & ratio.lt(R::of(1.0 - CLIP))) | R::of(1.0 + CLIP).lt(ratio).without(is_costly);
        let weight = (advantage * ratio).only(counted.without(clipped));

        for (index, delta) in deltas.iter_mut().enumerate() {
            self.of_noise[index] += weight * (*delta * *delta - R::of(1.0));
            let score = *delta * R::of(deviations[index].recip());
            *delta = score.mul_add(weight, means[index] * R::of(SATURATION_COST)).only(counted);
        }
    }
}
