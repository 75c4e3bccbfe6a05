//! One group's rollout for PPO: what it saw and did at each step, and the advantages of that.

use gaitfront_envs::robot::batch::transition::Transition;
use gaitfront_envs::robot::batch::world::Events;
use gaitfront_lanes::{Mask, Real};

use crate::actor::gaussian::Decision;
use crate::agent::Agent;
use crate::critic::{Critic, Experience};
use crate::episodes::Episodes;
use crate::statistics::RunningSums;
use crate::sums::Sum;

/// Events that come more often than every so many steps do not end a trace, or little would be left to learn from.
const RARE_EVENTS: usize = 10;

/// The contact solver's tolerance in rollouts. PPO differentiates no physics, and its own noise is far larger.
const SOLVER_TOLERANCE: f64 = 0.17;

/// A group's episodes under way, and its last rollout, step after step.
pub(super) struct Rollout<R: Real> {
    pub episodes: Episodes<R>,
    decision: Decision<R>,
    transition: Transition<R>,
    pub experience: Experience<R>,
    pub running: RunningSums<R>,
    pub falls: usize,
    pub inputs: Vec<R>,
    /// Each action before its tanh, and its log probability up to a constant.
    pub samples: Vec<R>,
    pub log_probabilities: Vec<R>,
    /// One for each cost.
    pub advantages: Vec<R>,
    events: Vec<Events>,
    /// For each step, the lanes that it took to the ground's edge.
    at_edge: Vec<Mask>,
}

impl<R: Real> Rollout<R> {
    pub fn new(mut episodes: Episodes<R>, Agent { policy, actor, .. }: &Agent<R>) -> Self {
        let (task, steps) = (&policy.task, policy.settings.horizon);
        let zeros = |width: usize| vec![R::zero(); steps * width];
        episodes.env.simulator.set_tolerance(SOLVER_TOLERANCE);
        Self {
            decision: actor.decision(task),
            transition: episodes.env.transition(task),
            episodes,
            experience: Experience::new(policy),
            running: RunningSums::new(task),
            falls: 0,
            inputs: zeros(policy.inputs()),
            samples: zeros(task.actions()),
            log_probabilities: zeros(1),
            advantages: zeros(task.objectives.len()),
            events: vec![Events::default(); steps],
            at_edge: vec![Mask::NONE; steps + 1],
        }
    }

    /// The lanes in which each step counts.
    pub fn counted(&self) -> &[Mask] {
        &self.experience.trajectory.going[..self.events.len()]
    }

    /// A lane whose episode ends sits out one step, which marks the end for GAE, and then begins another.
    pub fn play(&mut self, agent @ Agent { policy, actor, .. }: &Agent<R>, sums: &[Sum]) {
        let (task, mut sitting_out) = (&policy.task, Mask::NONE);
        (self.falls, self.running) = (0, RunningSums::new(task));
        self.episodes.begin_rollout(agent, sums);
        self.decision.dial.copy_from_slice(&self.episodes.dial.inputs);
        for step in 0..policy.settings.horizon {
            sitting_out.iter().for_each(|lane| self.episodes.restart(policy, lane));
            sitting_out = self.episodes.in_use().without(self.episodes.env.going(task));
            let env = &mut self.episodes.env;
            let fallen = env.fallen;
            actor.act(task, env, &mut self.decision, &mut self.transition.action);
            env.step(task, &mut self.transition);
            self.falls += env.fallen.without(fallen).count();
            R::compiled(
                #[inline(always)]
                || self.record(agent, step),
            );
        }
    }

    /// Keeps the step that was just taken. One that diverged counts as coming after its episode's end.
    #[inline(always)]
    fn record(&mut self, Agent { policy, actor, .. }: &Agent<R>, step: usize) {
        let (decision, transition, env) = (&self.decision, &self.transition, &self.episodes.env);
        let (counted, input) = (transition.counted & env.live, decision.pass.input());
        for (kept, value) in self.inputs[step * input.len()..].iter_mut().zip(input) {
            *kept = value.only(counted);
        }
        self.log_probabilities[step] = R::zero();
        for (index, (draw, mean)) in decision.draws.iter().zip(decision.pass.output()).enumerate() {
            self.samples[step * actor.noise.len() + index] =
                draw.mul_add(R::of(actor.noise[index]), *mean).only(counted);
            self.log_probabilities[step] -= *draw * *draw * R::of(0.5);
        }
        self.experience.record_state(step, decision.critic_input(), counted);
        self.experience.record_costs(policy, step, &transition.costs);
        self.events[step] = transition.events.rare(&policy.task, RARE_EVENTS);
        self.at_edge[step] = env.at_edge & transition.counted;
        self.running.add(decision, transition, &actor.normaliser, counted);
    }

    /// Finds the critic's targets and the advantages.
    ///
    /// A new command or a push moves the value far more than any action does, so the advantages' trace is cut before
    /// one, and before the ground's edge. The critic's trace goes on through a push, to learn which states can bear one.
    #[inline(always)]
    pub fn find_advantages(&mut self, Agent { policy, actor, .. }: &Agent<R>, critic: &Critic<R>) {
        let (task, settings, env) = (&policy.task, &policy.settings, &mut self.episodes.env);
        let mut last = vec![R::zero(); policy.critic_inputs()];
        actor.observe_for_critic(task, env, &self.decision.dial, &mut last);
        self.experience.record_state(settings.horizon, &last, env.going(task));

        let cut = |step: usize| self.events[step].commanded | self.at_edge[step + 1];
        self.experience.find_targets(critic, env.fall_multiplier * settings.ending_cost, cut);
        let cut = |step: usize| cut(step) | self.events[step].pushed;
        self.experience.trajectory.advantages(critic.factors, cut, &mut self.advantages);
        for advantage in &mut self.advantages {
            *advantage *= R::of(1.0 / (1.0 - settings.discount));
        }
    }
}
