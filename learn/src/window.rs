//! Backpropagation through time: one group's rollout over the horizon, and the gradients of sums of its costs.

use gaitfront_envs::Diagnostics;
use gaitfront_envs::robot::batch::adjoint::Adjoint;
use gaitfront_envs::robot::batch::transition::Transition;
use gaitfront_lanes::Real;
use gaitfront_policies::kernels::Pass;

use crate::actor::gaussian::Decision;
use crate::actor::network::WeightGradient;
use crate::agent::Agent;
use crate::episodes::Episodes;
use crate::statistics::{RunningSums, Totals};
use crate::sums::Sum;

/// Beyond this, a tanh has all but lost its gradient.
const SATURATED: f64 = 2.0;

pub(crate) struct Window<R: Real> {
    pub episodes: Episodes<R>,
    pub steps: Vec<(Decision<R>, Transition<R>)>,
    /// For each sum, its gradient over all lanes.
    gradients: Vec<WeightGradient<R>>,
    deltas: Pass<R>,
    running: RunningSums<R>,
}

impl<R: Real> Window<R> {
    pub fn new(episodes: Episodes<R>, Agent { policy, actor, .. }: &Agent<R>) -> Self {
        let task = &policy.task;
        Self {
            steps: vec![(actor.decision(task), episodes.env.transition(task)); policy.settings.horizon],
            gradients: vec![actor.network.gradient(); task.own_objectives().len()],
            deltas: actor.network.pass(),
            running: RunningSums::new(task),
            episodes,
        }
    }

    /// Advances the episodes by the horizon.
    pub fn play(&mut self, Agent { policy, actor, .. }: &Agent<R>) {
        let Episodes { env, dial, .. } = &mut self.episodes;
        for (decision, transition) in &mut self.steps {
            decision.dial.copy_from_slice(&dial.inputs);
            actor.act(&policy.task, env, decision, &mut transition.action);
            env.step(&policy.task, transition);
        }
        R::compiled(
            #[inline(always)]
            || {
                self.running.clear();
                for (decision, transition) in &self.steps {
                    self.running.add(decision, transition, &actor.normaliser, env.live);
                }
            },
        );
    }

    /// Goes back through those steps, from the `adjoint` of the last state. Lanes that have diverged add nothing.
    ///
    /// Each lane's adjoint is clipped to the length `clip`. An action costs `saturation_cost` times half the square of
    /// how far it is into its tanh's flat part, where nothing else would bring it back.
    pub fn backward(&mut self, agent: &Agent<R>, mut adjoint: Adjoint<R>, [clip, saturation_cost]: [f64; 2]) {
        let (Agent { policy, actor, .. }, Episodes { env, sums, .. }) = (agent, &mut self.episodes);
        let (task, live) = (&policy.task, env.live);
        R::compiled(
            #[inline(always)]
            || {
                for gradient in &mut self.gradients[..sums.len()] {
                    gradient.clear();
                }
                for (step, (Decision { pass, .. }, transition)) in self.steps.iter_mut().enumerate().rev() {
                    let weight = policy.settings.discount.powi(step as i32);
                    adjoint.pull_back_step(env, task, transition, sums.iter().map(|sum| &sum.0[..]), weight);
                    if live != R::ALL {
                        // A zero delta would not cancel a NaN in the sum over lanes.
                        pass.keep_only(live);
                    }
                    let tape = actor.network.tape(pass);
                    for (sum, gradient) in self.gradients[..sums.len()].iter_mut().enumerate() {
                        // Through the delay, and the action's tanh.
                        let deltas = self.deltas.output_mut();
                        adjoint.pull_back_to_action(env, task, transition, (sum, clip), deltas);
                        for (index, (delta, [centre, scale])) in deltas.iter_mut().zip(&task.controls).enumerate() {
                            let squashed = (transition.action[index] - R::of(*centre)) * R::of(1.0 / scale);
                            let output = pass.output()[index];
                            let beyond = output - output.max(R::of(-SATURATED)).min(R::of(SATURATED));
                            let pull = (beyond * R::of(saturation_cost * weight)).only(transition.counted);
                            *delta =
                                (*delta * R::of(*scale) * squashed.neg_mul_add(squashed, R::of(1.0)) + pull).only(live);
                        }

                        // Through the network, to its parameters and to the observed state.
                        actor.network.backward(pass, tape.as_ref(), &mut self.deltas, step > 0, gradient);
                        if step > 0 {
                            actor.normaliser.pull_back(self.deltas.input_mut());
                            let deltas = &mut self.deltas.input_mut()[..task.observations()];
                            adjoint.pull_back_observation(env, task, transition, sum, deltas);
                        }
                    }
                }
            },
        );
    }

    /// The mean gradients over the lanes that did not diverge, or NaN if all did; and what the rollouts came to.
    ///
    /// Groups are fixed and summed in order, so the number of threads never changes a bit.
    pub fn reduce(mut windows: Vec<&mut Self>, agent: &mut Agent<R>, sums: &[Sum]) -> (Vec<Vec<f64>>, Totals) {
        let live: usize = windows.iter().map(|window| window.episodes.env.live.count()).sum();
        let totals = Totals::of(windows.iter().map(|window| (&window.running, &window.episodes.dial.positions[..])));
        agent.diagnostics +=
            windows.iter_mut().map(|window| std::mem::take(&mut window.episodes.env.diagnostics)).sum::<Diagnostics>();
        let gradient = |(index, sum): (usize, &Sum)| {
            let parts = windows.iter_mut().map(|window| &mut window.gradients[index]);
            agent.policy.spec.total(parts, sum.factor / live as f64)
        };
        (sums.iter().enumerate().map(gradient).collect(), totals)
    }
}
