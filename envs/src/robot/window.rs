//! One group's rollout over the horizon, and every objective's gradient through it.

use gaitfront_lanes::{Mask, Real};
use gaitfront_policies::kernels::{Packed, Pass};
use gaitfront_sim::planar::Cotangent;

use super::advantage;
use super::course::Course;
use super::critic::{Experience, Values};
use super::meter::Slopes;
use super::runner::{Actor, Record, Runner};
use super::tally::Tally;
use super::training::Training;

/// A squared adjoint beyond this is about to overflow f32.
const LARGEST_SQUARE: f64 = 1e30;

/// What all groups share in one iteration.
pub(super) struct Shared<'a, R> {
    pub course: &'a Course,
    pub training: &'a Training,
    pub actor: &'a Actor<R>,
    /// What values the state at the end of the window, for short-horizon gradients.
    pub critic: Option<&'a Values<R>>,
}

impl<R> Shared<'_, R> {
    /// The share of each action's gradient that is sampled. Without noise there is nothing to sample.
    fn sampled(&self) -> f64 {
        if self.critic.is_some() && self.actor.noise > 0.0 { self.training.sampled } else { 0.0 }
    }

    fn uses_derivatives(&self) -> bool {
        self.sampled() < 1.0
    }
}

pub(super) struct Window<R: Real> {
    pub runner: Runner<R>,
    /// For each objective, the sum over the lanes of its gradient.
    pub gradients: Vec<Packed<R>>,
    records: Vec<Record<R>>,
    slopes: Vec<Slopes<R>>,
    deltas: Pass<R>,
    /// The critic's activations and deltas at the end of the window.
    closing: Option<[Pass<R>; 2]>,
    /// For the sampled share of the gradient: the critic's activations, and what [`advantage::find`] gives.
    sampling: Option<(Pass<R>, Vec<R>)>,
}

impl<R: Real> Window<R> {
    pub fn new(shared: &Shared<R>) -> Self {
        let Shared { course, actor, .. } = shared;
        let runner = Runner::new(course);
        Self {
            gradients: vec![actor.network.clone(); course.objectives.len()],
            records: vec![runner.record(course, &actor.network); shared.training.horizon],
            slopes: vec![Slopes::zero(course); course.objectives.len()],
            deltas: actor.network.pass(),
            closing: shared.critic.map(|critic| [critic.network.pass(), critic.network.pass()]),
            sampling: shared.critic.filter(|_| shared.training.sampled > 0.0).map(|critic| {
                (critic.network.pass(), vec![R::zero(); (shared.training.horizon + 1) * course.objectives.len()])
            }),
            runner,
        }
    }

    /// Advances the scenarios by the horizon, then differentiates. Lanes that diverge add nothing.
    pub fn differentiate(&mut self, shared: &Shared<R>) {
        for record in &mut self.records {
            self.runner.advance(shared.course, shared.actor, record);
        }
        R::compiled(
            #[inline(always)]
            || {
                self.close(shared);
                for step in (0..self.records.len()).rev() {
                    if shared.uses_derivatives() {
                        self.pull_back_physics(shared, step);
                    }
                    self.pull_back_policy(shared, step);
                }
            },
        );
    }

    /// Starts the backward pass from the critic's value of the last state, or from nothing.
    #[inline(always)]
    fn close(&mut self, shared: &Shared<R>) {
        for (gradient, slopes) in self.gradients.iter_mut().zip(&mut self.slopes) {
            gradient.values_mut().fill(R::zero());
            slopes.state.qpos.fill(R::zero());
            slopes.state.qvel.fill(R::zero());
            slopes.action.fill(R::zero());
        }
        let (Some(critic), Some([pass, deltas])) = (shared.critic, &mut self.closing) else { return };
        self.runner.observe(shared.course, pass.input_mut());
        shared.actor.scaling.apply(pass.input_mut());
        critic.network.forward(pass);
        if let Some((own, excesses)) = &mut self.sampling {
            own.output_mut().copy_from_slice(pass.output());
            advantage::find(shared.training, critic, &self.records, self.runner.going(shared.course), own, excesses);
        }
        let weight = R::of(shared.training.discount.powi(self.records.len() as i32) * critic.unit);
        for (objective, slopes) in self.slopes.iter_mut().enumerate() {
            deltas.output_mut().fill(R::zero());
            deltas.output_mut()[objective] = weight.only(self.runner.going(shared.course));
            critic.network.backward(pass, deltas, true);
            pull_back_observation(shared, &mut self.runner, deltas.input_mut(), slopes);
        }
    }

    #[inline(always)]
    fn pull_back_physics(&mut self, shared: &Shared<R>, step: usize) {
        let (course, record, meter) = (shared.course, &self.records[step], &mut self.runner.costs);
        let weight = R::of(shared.training.discount.powi(step as i32)).only(record.counted);
        meter.read_step(&course.costs, course, record);
        for (objective, slopes) in self.slopes.iter_mut().enumerate() {
            slopes.state.ctrl.fill(R::zero());
            slopes.earlier_qpos.fill(R::zero());
            slopes.earlier_action.fill(R::zero());
            meter.weigh(&course.costs, objective, weight);
            meter.weigh(&course.costs, course.objectives.len(), weight);
            meter.pull_back(&course.costs, course, slopes);
        }
        for states in record.states.windows(2).rev() {
            self.runner.engine.linearise(&states[0], &states[1], &record.action);
            for slopes in &mut self.slopes {
                self.runner.engine.pull_back(&mut slopes.state);
            }
        }
    }

    #[inline(always)]
    fn pull_back_policy(&mut self, shared: &Shared<R>, step: usize) {
        let (course, record, live) = (shared.course, &mut self.records[step], self.runner.live);
        if live != R::ALL {
            // A zero delta would not cancel a NaN in the sum over lanes.
            record.pass.keep_only(live);
        }
        self.runner.observed.read_state(&course.observed, &record.states[0]);
        let (sampled, goes_on) = (shared.sampled(), step > 0 && shared.uses_derivatives());
        for (objective, (slopes, gradient)) in self.slopes.iter_mut().zip(&mut self.gradients).enumerate() {
            for (sum, term) in slopes.state.qpos.iter_mut().zip(&slopes.earlier_qpos) {
                *sum += *term;
            }
            if let Some(joint) = course.recentred {
                slopes.state.qpos[joint] = R::zero();
            }
            let sound = restrain(&mut slopes.state, live, shared.training.adjoint_clip);
            self.runner.faults.non_finite_gradients += live.without(sound).count() as u64;

            for (index, (delta, action)) in self.deltas.output_mut().iter_mut().zip(&record.action).enumerate() {
                let slope = slopes.action[index] + slopes.state.ctrl[index];
                let ([centre, reach], one) = (course.controls[index], R::of(1.0));
                let squashed = (*action - R::of(centre)) * R::of(1.0 / reach);
                *delta = (slope * R::of(reach) * squashed.neg_mul_add(squashed, one)).only(live);
            }
            if let Some((_, excesses)) = self.sampling.as_ref().filter(|_| sampled > 0.0) {
                let weight = sampled * shared.training.discount.powi(step as i32) / shared.actor.noise;
                let excess = excesses[step * course.objectives.len() + objective] * R::of(weight);
                for (delta, draw) in self.deltas.output_mut().iter_mut().zip(&record.draws) {
                    *delta = draw.mul_add(excess, *delta * R::of(1.0 - sampled)).only(live);
                }
            }
            std::mem::swap(&mut slopes.action, &mut slopes.earlier_action);
            shared.actor.network.backward(&record.pass, &mut self.deltas, goes_on);
            gradient.accumulate(&record.pass, &self.deltas);
            if goes_on {
                pull_back_observation(shared, &mut self.runner, self.deltas.input_mut(), slopes);
            }
        }
    }

    /// Copies out what the critic learns from.
    pub fn recall(&self, shared: &Shared<R>, experience: &mut Experience<R>) {
        let Some([closing, _]) = &self.closing else { return };
        let (objectives, live) = (shared.course.objectives.len(), self.runner.live);
        R::compiled(
            #[inline(always)]
            || {
                let counted =
                    self.records.iter().map(|record| record.counted).chain([self.runner.going(shared.course)]);
                experience.going.iter_mut().zip(counted).for_each(|(kept, counted)| *kept = counted & live);
                let passes = self.records.iter().map(|record| &record.pass).chain([closing]);
                for (kept, pass) in experience.inputs.chunks_exact_mut(closing.input().len()).zip(passes) {
                    for (kept, input) in kept.iter_mut().zip(pass.input()) {
                        *kept = input.only(live);
                    }
                }
                for (kept, record) in experience.costs.chunks_exact_mut(objectives).zip(&self.records) {
                    for (kept, cost) in kept.iter_mut().zip(&record.costs) {
                        *kept = (*cost + record.costs[objectives]).only(live);
                    }
                }
            },
        );
    }

    /// Sums the window's observations and costs.
    pub fn tally(&self, shared: &Shared<R>, tally: &mut Tally<R>) {
        R::compiled(
            #[inline(always)]
            || {
                tally.clear();
                for record in &self.records {
                    tally.add(record, &shared.actor.scaling, self.runner.live);
                }
            },
        );
    }
}

/// Adds to `slopes` what `deltas`, the derivatives by the scaled inputs, mean for the state that was last observed.
#[inline(always)]
fn pull_back_observation<R: Real>(
    shared: &Shared<R>,
    runner: &mut Runner<R>,
    deltas: &mut [R],
    slopes: &mut Slopes<R>,
) {
    shared.actor.scaling.pull_back(deltas);
    for (index, delta) in deltas.iter().enumerate() {
        runner.observed.weigh(&shared.course.observed, index, *delta);
    }
    runner.observed.pull_back(&shared.course.observed, shared.course, slopes);
}

/// Shortens each lane of `cotangent` to `longest`, unless that is zero. Lanes that are not live, or not finite, are
/// zeroed; the rest are returned.
#[inline(always)]
fn restrain<R: Real>(cotangent: &mut Cotangent<R>, live: Mask, longest: f64) -> Mask {
    let Cotangent { qpos, qvel, ctrl } = cotangent;
    let mut square = R::zero();
    for part in [&*qpos, &*qvel, &*ctrl] {
        for value in part {
            square = value.mul_add(*value, square);
        }
    }
    let sound = live & square.within(LARGEST_SQUARE);
    let factor = if longest > 0.0 { R::of(longest) / square.sqrt().max(R::of(longest)) } else { R::of(1.0) };
    for part in [qpos, qvel, ctrl] {
        for value in part {
            *value = (*value * factor).only(sound);
        }
    }
    sound
}
