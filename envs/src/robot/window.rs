//! One group's rollout over the horizon, and every objective's gradient through it.

use gaitfront_lanes::{Mask, Real};
use gaitfront_policies::kernels::{Packed, Pass};
use gaitfront_sim::planar::Cotangent;

use super::critic::{Experience, Values};
use super::runner::{Actor, Record, Runner};
use super::task::{Cost, Course};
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

pub(super) struct Window<R: Real> {
    pub runner: Runner<R>,
    /// For each objective, the sum over the lanes of its gradient.
    pub gradients: Vec<Packed<R>>,
    records: Vec<Record<R>>,
    cotangents: Vec<Cotangent<R>>,
    deltas: Pass<R>,
    /// The critic's activations and deltas at the end of the window.
    closing: Option<[Pass<R>; 2]>,
}

impl<R: Real> Window<R> {
    pub fn new(shared: &Shared<R>) -> Self {
        let Shared { course, actor, .. } = shared;
        let runner = Runner::new(course);
        Self {
            gradients: vec![actor.network.clone(); course.costs.len()],
            records: vec![runner.record(course, &actor.network); shared.training.horizon],
            cotangents: vec![Cotangent::zero(&course.model); course.costs.len()],
            deltas: actor.network.pass(),
            closing: shared.critic.map(|critic| [critic.network.pass(), critic.network.pass()]),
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
                    let weight = shared.training.discount.powi(step as i32);
                    self.pull_back_physics(shared, step, weight);
                    self.pull_back_policy(shared, step, weight);
                }
            },
        );
    }

    /// Starts the backward pass from the critic's value of the last state, or from nothing.
    #[inline(always)]
    fn close(&mut self, shared: &Shared<R>) {
        for (gradient, cotangent) in self.gradients.iter_mut().zip(&mut self.cotangents) {
            gradient.values_mut().fill(R::zero());
            cotangent.qpos.fill(R::zero());
            cotangent.qvel.fill(R::zero());
        }
        let (Some(critic), Some([pass, deltas])) = (shared.critic, &mut self.closing) else { return };
        shared.course.observe(&self.runner.state, pass.input_mut());
        shared.actor.scaling.apply(pass.input_mut());
        critic.network.forward(pass);
        let weight = shared.training.discount.powi(self.records.len() as i32) * critic.unit;
        for (objective, cotangent) in self.cotangents.iter_mut().enumerate() {
            deltas.output_mut().fill(R::zero());
            deltas.output_mut()[objective] = R::of(weight);
            critic.network.backward(pass, deltas, true);
            shared.actor.scaling.pull_back(deltas.input_mut());
            shared.course.pull_back_observation(deltas.input(), &mut cotangent.qpos, &mut cotangent.qvel);
        }
    }

    #[inline(always)]
    fn pull_back_physics(&mut self, shared: &Shared<R>, step: usize, weight: f64) {
        let (course, record) = (shared.course, &self.records[step]);
        let lean_slope = lean(shared, record) * R::of(2.0 * weight * shared.training.lean_cost);
        for (cotangent, cost) in self.cotangents.iter_mut().zip(&course.costs) {
            let per_metre = if *cost == Cost::Speed { -weight / course.control_period() } else { 0.0 };
            cotangent.qpos[course.forward] = R::of(per_metre);
            cotangent.qpos[course.pitch] += lean_slope;
            cotangent.ctrl.fill(R::zero());
        }
        for states in record.states.windows(2).rev() {
            self.runner.engine.linearise(&states[0], &states[1], &record.action);
            for cotangent in &mut self.cotangents {
                self.runner.engine.pull_back(cotangent);
            }
        }
    }

    #[inline(always)]
    fn pull_back_policy(&mut self, shared: &Shared<R>, step: usize, weight: f64) {
        let (course, record, live) = (shared.course, &mut self.records[step], self.runner.live);
        if live != R::ALL {
            // A zero delta would not cancel a NaN in the sum over lanes.
            record.pass.keep_only(live);
        }
        for ((cotangent, gradient), cost) in self.cotangents.iter_mut().zip(&mut self.gradients).zip(&course.costs) {
            cotangent.qpos[course.forward] = R::zero();
            let sound = restrain(cotangent, live, shared.training.adjoint_clip);
            self.runner.faults.non_finite_gradients += live.without(sound).count() as u64;

            let per_action = R::of(if *cost == Cost::Energy { 2.0 * weight } else { 0.0 });
            for ((delta, action), ctrl) in self.deltas.output_mut().iter_mut().zip(&record.action).zip(&cotangent.ctrl)
            {
                *delta = (action.mul_add(per_action, *ctrl) * action.neg_mul_add(*action, R::of(1.0))).only(live);
            }
            shared.actor.network.backward(&record.pass, &mut self.deltas, step > 0);
            gradient.accumulate(&record.pass, &self.deltas);
            if step > 0 {
                shared.actor.scaling.pull_back(self.deltas.input_mut());
                course.pull_back_observation(self.deltas.input(), &mut cotangent.qpos, &mut cotangent.qvel);
            }
        }
    }

    /// Copies out what the critic learns from, and sums the window's observations and their squares.
    pub fn recall(&self, shared: &Shared<R>, experience: &mut Experience<R>, sums: &mut [[R; 2]]) {
        let Some([closing, _]) = &self.closing else { return };
        let (course, live) = (shared.course, self.runner.live);
        R::compiled(
            #[inline(always)]
            || {
                experience.live = live;
                let passes = self.records.iter().map(|record| &record.pass).chain([closing]);
                for (kept, pass) in experience.inputs.chunks_exact_mut(sums.len()).zip(passes) {
                    for (kept, input) in kept.iter_mut().zip(pass.input()) {
                        *kept = input.only(live);
                    }
                }
                for (kept, record) in experience.costs.chunks_exact_mut(course.costs.len()).zip(&self.records) {
                    let lean = lean(shared, record);
                    for (kept, cost) in kept.iter_mut().zip(&course.costs) {
                        *kept = (lean * lean).mul_add(R::of(shared.training.lean_cost), record.cost(*cost)).only(live);
                    }
                }
                sums.fill([R::zero(); 2]);
                let scaling = &shared.actor.scaling;
                for record in &self.records {
                    for (index, ([sum, squares], input)) in sums.iter_mut().zip(record.pass.input()).enumerate() {
                        let (unit, mean) =
                            (R::of(1.0 / f64::from(scaling.scale[index])), R::of(scaling.mean[index].into()));
                        let observation = input.mul_add(unit, mean).only(live);
                        (*sum, *squares) = (*sum + observation, observation.mul_add(observation, *squares));
                    }
                }
            },
        );
    }
}

/// How far the pitch is beyond the lean angle after a step, with its sign. Exact gradients carry no such penalty.
#[inline(always)]
fn lean<R: Real>(shared: &Shared<R>, record: &Record<R>) -> R {
    if shared.critic.is_none() {
        return R::zero();
    }
    shared.training.lean(record.states[record.states.len() - 1].qpos[shared.course.pitch])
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
