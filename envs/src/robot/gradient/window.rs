//! One group's rollout over the horizon, and the gradients of sums of its costs.

use gaitfront_lanes::{Mask, Real};
use gaitfront_policies::kernels::Pass;
use gaitfront_sim::Cotangent;

use super::critic::{Experience, ValueFunction};
use super::gae;
use super::sums::Sum;
use crate::robot::actor::network::{Actor, WeightGradient};
use crate::robot::batch::env::BatchedEnv;
use crate::robot::batch::evaluator::Partials;
use crate::robot::batch::statistics::RunningSums;
use crate::robot::batch::transition::Transition;
use crate::robot::task::compiled::CompiledTask;
use crate::robot::training::Training;

/// A squared adjoint beyond this is about to overflow f32.
const LARGEST_SQUARE: f64 = 1e30;

/// Beyond this, a tanh has all but lost its slope.
const SATURATED: f64 = 2.0;

/// What all groups share in one iteration.
pub(crate) struct Shared<'a, R> {
    pub task: &'a CompiledTask,
    pub training: &'a Training,
    pub actor: &'a Actor<R>,
    /// What values the state at the end of the window, for short-horizon gradients.
    pub critic: Option<&'a ValueFunction<R>>,
    /// The forward push, in m/s².
    pub assistance: f64,
    pub sums: &'a [Sum],
}

impl<R> Shared<'_, R> {
    /// The score-function share of each action's gradient. Without noise there is no such estimate.
    fn score_share(&self) -> f64 {
        if self.critic.is_some() && self.actor.noise > 0.0 { self.training.sampled } else { 0.0 }
    }

    fn uses_derivatives(&self) -> bool {
        self.score_share() < 1.0
    }
}

pub(crate) struct Window<R: Real> {
    pub env: BatchedEnv<R>,
    /// For each sum, its gradient over all lanes. There is room for one for each cost.
    pub gradients: Vec<WeightGradient<R>>,
    transitions: Vec<Transition<R>>,
    /// For each sum, its derivatives by the state and the controls, and its other partial derivatives.
    cotangents: Vec<Cotangent<R>>,
    partials: Vec<Partials<R>>,
    /// Those by the contact forces, one sum after another.
    of_forces: Vec<R>,
    /// Each sum's derivative by the motors' power.
    of_power: Vec<R>,
    deltas: Pass<R>,
    /// The critic's activations and deltas at the end of the window.
    terminal: Option<[Pass<R>; 2]>,
    /// For the score-function share of the gradient: the critic's activations, and the advantages.
    gae_buffers: Option<(Pass<R>, Vec<R>)>,
}

impl<R: Real> Window<R> {
    pub fn new(shared: &Shared<R>) -> Self {
        let Shared { task, actor, .. } = shared;
        let env = BatchedEnv::new(task);
        Self {
            gradients: vec![actor.network.gradient(); task.objectives.len()],
            transitions: vec![env.transition(task, &actor.network); shared.training.horizon],
            cotangents: vec![Cotangent::zero_for(task.description()); task.objectives.len()],
            partials: vec![Partials::zero(task); task.objectives.len()],
            of_forces: Vec::new(),
            of_power: Vec::new(),
            deltas: actor.network.pass(),
            terminal: shared.critic.map(|critic| [critic.network.pass(), critic.network.pass()]),
            gae_buffers: shared.critic.filter(|_| shared.training.sampled > 0.0).map(|critic| {
                (critic.network.pass(), vec![R::zero(); (shared.training.horizon + 1) * task.objectives.len()])
            }),
            env,
        }
    }

    /// Advances the scenarios by the horizon, then differentiates. Lanes that diverge add nothing.
    pub fn differentiate(&mut self, shared: &Shared<R>) {
        for transition in &mut self.transitions {
            if shared.assistance > 0.0 {
                R::compiled(
                    #[inline(always)]
                    || self.env.push(shared.task, shared.assistance),
                );
            }
            self.env.step(shared.task, shared.actor, transition);
        }
        R::compiled(
            #[inline(always)]
            || {
                self.bootstrap(shared);
                for step in (0..self.transitions.len()).rev() {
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
    fn bootstrap(&mut self, shared: &Shared<R>) {
        let gradients = &mut self.gradients[..shared.sums.len()];
        for ((gradient, state), partials) in gradients.iter_mut().zip(&mut self.cotangents).zip(&mut self.partials) {
            gradient.clear();
            state.qpos.fill(R::zero());
            state.qvel.fill(R::zero());
            partials.action.fill(R::zero());
            partials.contact_force.fill(R::zero());
            partials.queue.fill(R::zero());
            partials.history.fill(R::zero());
        }
        let (Some(critic), Some([pass, deltas])) = (shared.critic, &mut self.terminal) else { return };
        self.env.observe(shared.task, &shared.actor.normaliser, pass.input_mut());
        critic.network.forward(pass);
        if let Some((own, advantages)) = &mut self.gae_buffers {
            own.output_mut().copy_from_slice(pass.output());
            let ending = (self.env.going(shared.task), self.env.fall_price * shared.training.ending_cost);
            gae::advantages(shared.training, critic, &self.transitions, ending, own, advantages);
        }
        let weight = R::of(shared.training.discount.powi(self.transitions.len() as i32) * critic.unit);
        for ((sum, state), partials) in shared.sums.iter().zip(&mut self.cotangents).zip(&mut self.partials) {
            deltas.output_mut().fill(R::zero());
            for (cost, share) in &sum.shares {
                deltas.output_mut()[*cost] = (weight * R::of(*share)).only(self.env.going(shared.task));
            }
            critic.network.backward(pass, deltas, true);
            shared.actor.normaliser.pull_back(&mut deltas.input_mut()[..shared.task.observed.width]);
            self.env.pull_back_observation(shared.task, None, deltas.input_mut(), (state, partials));
        }
    }

    #[inline(always)]
    fn pull_back_physics(&mut self, shared: &Shared<R>, step: usize) {
        let (task, transition) = (shared.task, &self.transitions[step]);
        let weight = R::of(shared.training.discount.powi(step as i32)).only(transition.counted);
        self.env.read_costs(task, transition);
        self.of_power.clear();
        self.of_forces.clear();
        for ((sum, state), partials) in shared.sums.iter().zip(&mut self.cotangents).zip(&mut self.partials) {
            state.ctrl.fill(R::zero());
            partials.earlier_qpos.fill(R::zero());
            partials.earlier_action.fill(R::zero());
            for (cost, share) in &sum.shares {
                self.env.costs.weigh(&task.costs, *cost, weight * R::of(*share));
            }
            self.env.costs.weigh(&task.costs, task.objectives.len(), weight);
            if shared.training.prices_falls() {
                self.env.costs.weigh(&task.costs, task.objectives.len() + 1, weight * R::of(self.env.fall_price));
            }
            self.env.pull_back_costs(task, transition, (state, partials));
            self.of_power.push(std::mem::replace(&mut partials.power, R::zero()));
            self.of_forces.extend(partials.contact_force.iter_mut().map(|own| std::mem::replace(own, R::zero())));
        }
        let (Transition { states, ctrl, .. }, cotangents) = (transition, &mut self.cotangents[..shared.sums.len()]);
        if task.reads_power {
            return self.env.simulator.pull_back_with_power(
                states,
                ctrl,
                cotangents,
                [&self.of_forces, &self.of_power],
            );
        }
        let physics = self.env.simulator.differentiable().expect("the settings were checked against the engine");
        physics.pull_back(states, ctrl, cotangents, &self.of_forces);
    }

    #[inline(always)]
    fn pull_back_policy(&mut self, shared: &Shared<R>, step: usize) {
        let (task, transition, live) = (shared.task, &mut self.transitions[step], self.env.live);
        if live != R::ALL {
            // A zero delta would not cancel a NaN in the sum over lanes.
            transition.pass.keep_only(live);
        }
        self.env.recall_observation(task, transition);
        let tape = shared.actor.network.tape(&transition.pass);
        let (score_share, to_input) = (shared.score_share(), step > 0 && shared.uses_derivatives());
        for (((sum, state), partials), gradient) in
            shared.sums.iter().zip(&mut self.cotangents).zip(&mut self.partials).zip(&mut self.gradients)
        {
            // Clip the state's cotangent.
            for (total, term) in state.qpos.iter_mut().zip(&partials.earlier_qpos) {
                *total += *term;
            }
            for index in &task.recentred {
                state.qpos[*index] = R::zero();
            }
            let finite = clip(state, live, shared.training.adjoint_clip);
            self.env.faults.non_finite_gradients += live.without(finite).count() as u64;

            // Through the delay, and the action's tanh.
            pull_back_delay(&self.env.world.delays, &mut state.ctrl, &mut partials.queue);
            for (index, (delta, action)) in self.deltas.output_mut().iter_mut().zip(&transition.action).enumerate() {
                let partial = partials.action[index] + state.ctrl[index];
                let ([centre, reach], one) = (task.controls[index], R::of(1.0));
                let squashed = (*action - R::of(centre)) * R::of(1.0 / reach);
                *delta = (partial * R::of(reach) * squashed.neg_mul_add(squashed, one)).only(live);
            }
            for (motor, [low, high]) in &task.clipped {
                let (action, delta) = (transition.action[*motor], &mut self.deltas.output_mut()[*motor]);
                *delta = delta.only(R::of(*low).lt(action) & action.lt(R::of(*high)));
            }

            // Mix in the score-function estimate.
            if let Some((_, advantages)) = self.gae_buffers.as_ref().filter(|_| score_share > 0.0) {
                let weight = score_share * shared.training.discount.powi(step as i32) / shared.actor.noise;
                let advantage = sum.of(&advantages[step * task.objectives.len()..]) * R::of(weight);
                for (delta, draw) in self.deltas.output_mut().iter_mut().zip(&transition.draws) {
                    *delta = draw.mul_add(advantage, *delta * R::of(1.0 - score_share)).only(live);
                }
            }

            // An action that has saturated has no other slope to bring it back.
            if shared.training.saturation_cost > 0.0 && shared.critic.is_some() {
                let weight = R::of(shared.training.saturation_cost * shared.training.discount.powi(step as i32));
                for (delta, output) in self.deltas.output_mut().iter_mut().zip(transition.pass.output()) {
                    let beyond = *output - output.max(R::of(-SATURATED)).min(R::of(SATURATED));
                    *delta += (weight * beyond).only(transition.counted & live);
                }
            }
            std::mem::swap(&mut partials.action, &mut partials.earlier_action);

            // Through the network to its weights, and to the observed state.
            shared.actor.network.backward(&transition.pass, tape.as_ref(), &mut self.deltas, to_input, gradient);
            if to_input {
                shared.actor.normaliser.pull_back(self.deltas.input_mut());
                let latest = pull_back_history(self.deltas.input_mut(), &mut partials.history);
                self.env.pull_back_observation(task, Some(transition), latest, (state, partials));
            }
        }
    }

    /// Copies out what the critic learns from.
    pub fn copy_experience(&self, shared: &Shared<R>, experience: &mut Experience<R>) {
        let Some([terminal, _]) = &self.terminal else { return };
        let (objectives, live) = (shared.task.objectives.len(), self.env.live);
        experience.ending_cost = self.env.fall_price * shared.training.ending_cost;
        R::compiled(
            #[inline(always)]
            || {
                let counted =
                    self.transitions.iter().map(|transition| transition.counted).chain([self.env.going(shared.task)]);
                experience.going.iter_mut().zip(counted).for_each(|(kept, counted)| *kept = counted & live);
                let inputs = self.transitions.iter().map(Transition::critic_input).chain([terminal.input()]);
                for (kept, inputs) in experience.inputs.chunks_exact_mut(terminal.input().len()).zip(inputs) {
                    for (kept, input) in kept.iter_mut().zip(inputs) {
                        *kept = input.only(live);
                    }
                }
                for (kept, transition) in experience.costs.chunks_exact_mut(objectives).zip(&self.transitions) {
                    for (kept, cost) in kept.iter_mut().zip(&transition.costs) {
                        *kept = (*cost + transition.costs[objectives]).only(live);
                    }
                }
            },
        );
    }

    /// Sums the window's observations and costs.
    pub fn add_up(&self, shared: &Shared<R>, sums: &mut RunningSums<R>) {
        R::compiled(
            #[inline(always)]
            || {
                sums.clear();
                for transition in &self.transitions {
                    sums.add(transition, &shared.actor.normaliser, self.env.live);
                }
            },
        );
    }
}

/// Turns derivatives by what reached the motors into those by this step's action, by way of the `queue`.
#[inline(always)]
fn pull_back_delay<R: Real>(delays: &[Mask], ctrl: &mut [R], queue: &mut [R]) {
    if delays.len() > 1 {
        for (lanes, waiting) in delays.iter().zip(queue.chunks_exact_mut(ctrl.len())) {
            for (total, own) in waiting.iter_mut().zip(&*ctrl) {
                *total += own.only(*lanes);
            }
        }
        ctrl.copy_from_slice(&queue[..ctrl.len()]);
        queue[..ctrl.len()].fill(R::zero());
        queue.rotate_left(ctrl.len());
    }
}

/// Turns derivatives by the policy's whole input into those by its latest readings, by way of the `history`.
#[inline(always)]
fn pull_back_history<'a, R: Real>(deltas: &'a mut [R], history: &mut [R]) -> &'a [R] {
    for (delta, later) in deltas.iter_mut().zip(&*history) {
        *delta += *later;
    }
    let (latest, earlier) = deltas.split_at_mut(deltas.len() - history.len());
    history.copy_from_slice(earlier);
    latest
}

/// Shortens each lane of `cotangent` to `longest`, unless that is zero. Lanes that are not live, or not finite, are
/// zeroed; the rest are returned.
#[inline(always)]
fn clip<R: Real>(cotangent: &mut Cotangent<R>, live: Mask, longest: f64) -> Mask {
    let Cotangent { qpos, qvel, ctrl } = cotangent;
    let mut square = R::zero();
    for part in [&*qpos, &*qvel, &*ctrl] {
        for value in part {
            square = value.mul_add(*value, square);
        }
    }
    let finite = live & square.within(LARGEST_SQUARE);
    let factor = if longest > 0.0 { R::of(longest) / square.sqrt().max(R::of(longest)) } else { R::of(1.0) };
    for part in [qpos, qvel, ctrl] {
        for value in part {
            *value = (*value * factor).only(finite);
        }
    }
    finite
}
