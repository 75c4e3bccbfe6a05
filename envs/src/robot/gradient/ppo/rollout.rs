//! One group's rollout for PPO: what it saw and did at each step, and how that turned out.

use gaitfront_lanes::{Mask, Real};

use crate::robot::actor::network::Actor;
use crate::robot::batch::env::BatchedEnv;
use crate::robot::batch::statistics::RunningSums;
use crate::robot::batch::transition::Transition;
use crate::robot::batch::world::Events;
use crate::robot::gradient::critic::{Experience, ValueFunction};
use crate::robot::gradient::lanes::Lanes;
use crate::robot::state_dict::StateDict;
use crate::robot::task::compiled::CompiledTask;
use crate::robot::training::Training;

/// Events that come more often than every so many steps do not end a trace, or little would be left to learn from.
const RARE_EVENTS: usize = 10;

/// A group's episodes under way, and its last rollout, step after step.
pub(super) struct Rollout<R: Real> {
    pub env: BatchedEnv<R>,
    pub lanes: Lanes,
    transition: Transition<R>,
    pub experience: Experience<R>,
    pub sums: RunningSums<R>,
    pub falls: usize,
    pub inputs: Vec<R>,
    /// Each action before its tanh, and the logarithm of the density that it had, up to a constant.
    pub samples: Vec<R>,
    pub log_densities: Vec<R>,
    /// One for each cost.
    pub advantages: Vec<R>,
    pub counted: Vec<Mask>,
    events: Vec<Events>,
    /// For each step, the lanes that it took to the ground's edge.
    at_edge: Vec<Mask>,
}

impl<R: Real> Rollout<R> {
    pub fn new(task: &CompiledTask, training: &Training, actor: &Actor<R>, lanes: Lanes) -> Self {
        let (env, steps) = (BatchedEnv::new(task), training.horizon);
        let zeros = |width: usize| vec![R::zero(); steps * width];
        Self {
            transition: env.transition(task, &actor.network),
            env,
            lanes,
            experience: Experience::new(task, steps),
            sums: RunningSums::new(task),
            falls: 0,
            inputs: zeros(task.observations()),
            samples: zeros(task.actions()),
            log_densities: zeros(1),
            advantages: zeros(task.objectives.len()),
            counted: vec![Mask::NONE; steps],
            events: vec![Events::default(); steps],
            at_edge: vec![Mask::NONE; steps],
        }
    }

    /// The critic has had its part by the time that this is saved.
    pub fn visit_state(&mut self, task: &CompiledTask, dict: &mut StateDict) {
        dict.faults(&mut self.env.faults);
        self.lanes.visit_state(task, &mut self.env, dict);
        dict.lanes("ppo.inputs", &mut self.inputs);
        dict.lanes("ppo.samples", &mut self.samples);
        dict.lanes("ppo.log_densities", &mut self.log_densities);
        dict.lanes("ppo.advantages", &mut self.advantages);
        dict.masks("ppo.counted", &mut self.counted);
    }

    /// A lane whose episode ends sits out one step, which marks the end for the critic, and then begins another.
    pub fn play(
        &mut self,
        task: &CompiledTask,
        training: &Training,
        actor: &Actor<R>,
        (deviations, assistance): (&[f64], f64),
    ) {
        let (mut draws, mut sitting_out) = (vec![R::zero(); task.actions()], Mask::NONE);
        self.experience.ending_cost = self.env.fall_price * training.ending_cost;
        self.falls = 0;
        R::compiled(
            #[inline(always)]
            || self.sums.clear(),
        );
        for step in 0..training.horizon {
            sitting_out.iter().for_each(|lane| self.lanes.restart(task, training, &mut self.env, lane));
            sitting_out = self.lanes.in_use().without(self.env.going(task));
            if assistance > 0.0 {
                R::compiled(
                    #[inline(always)]
                    || self.env.push(task, assistance),
                );
            }
            let fallen = self.env.fallen;
            self.env.draw_noise(&mut draws);
            self.env.step_with(
                task,
                actor,
                &mut self.transition,
                #[inline(always)]
                |pass| {
                    actor.network.forward(pass);
                    for ((output, draw), deviation) in pass.output_mut().iter_mut().zip(&draws).zip(deviations) {
                        *output = draw.mul_add(R::of(*deviation), *output);
                    }
                },
            );
            self.falls += self.env.fallen.without(fallen).count();
            R::compiled(
                #[inline(always)]
                || self.record(actor, step, &draws),
            );
        }
    }

    /// Keeps the step that was just taken. One that diverged counts as coming after its episode's end.
    #[inline(always)]
    fn record(&mut self, actor: &Actor<R>, step: usize, draws: &[R]) {
        let (transition, counted) = (&self.transition, self.transition.counted & self.env.live);
        keep(&mut self.inputs, step, transition.pass.input(), counted);
        keep(&mut self.samples, step, transition.pass.output(), counted);
        keep(&mut self.experience.inputs, step, transition.critic_input(), counted);
        let costs = self.advantages.len() / self.counted.len();
        for (kept, cost) in self.experience.costs[step * costs..][..costs].iter_mut().zip(&transition.costs) {
            *kept = (*cost + transition.costs[costs]).only(counted);
        }
        self.log_densities[step] = R::zero();
        for draw in draws {
            self.log_densities[step] -= *draw * *draw * R::of(0.5);
        }
        (self.counted[step], self.experience.going[step], self.events[step]) = (counted, counted, transition.events);
        self.at_edge[step] = self.env.at_edge & transition.counted;
        self.sums.add(transition, &actor.normaliser, counted);
    }

    /// Turns the costs into the critic's targets, and finds by how much those exceed what it expected: GAE.
    ///
    /// A new command or a push moves the value far more than any action does, and is no action's doing. So the step before
    /// one counts as having gone as expected, which ends the advantages' trace there. The critic's own trace goes on
    /// through a push, so that it learns which states can bear one.
    #[inline(always)]
    pub fn find_advantages(
        &mut self,
        task: &CompiledTask,
        training: &Training,
        actor: &Actor<R>,
        critic: &ValueFunction<R>,
    ) {
        let (mut pass, steps, going) = (critic.network.pass(), training.horizon, self.env.going(task));
        self.env.observe(task, &actor.normaliser, pass.input_mut());
        keep(&mut self.experience.inputs, steps, pass.input(), going);
        self.experience.going[steps] = going;
        critic.predict(&mut pass, &self.experience, steps);

        // For each cost, what the steps that follow are worth: to the policy, and to the critic.
        let (mut later, costs) = (vec![[R::zero(); 2]; pass.output().len()], pass.output().len());
        later.iter_mut().zip(pass.output()).for_each(|(own, value)| *own = [*value; 2]);
        for step in (0..steps).rev() {
            critic.predict(&mut pass, &self.experience, step);
            let (Events { commanded, pushed }, goes_on) =
                (self.events[step].rare(task, RARE_EVENTS), self.experience.going[step + 1]);
            // So does the step before one that ends at the ground's edge, which is no failure.
            let of_critic =
                self.counted[step].without(commanded | self.at_edge.get(step + 1).copied().unwrap_or(Mask::NONE));
            for (index, (value, later)) in (step * costs..).zip(pass.output().iter().zip(&mut later)) {
                let (cost, mut errors) = (self.experience.costs[index] * R::of(1.0 / critic.unit), [R::zero(); 2]);
                for (trace, lanes) in [of_critic.without(pushed), of_critic].into_iter().enumerate() {
                    let future = R::select(goes_on, later[trace], R::of(self.experience.ending_cost));
                    errors[trace] = (future.mul_add(R::of(training.discount), cost) - *value).only(lanes);
                    later[trace] = errors[trace].mul_add(R::of(training.critic_trace), *value);
                }
                (self.advantages[index], self.experience.costs[index]) =
                    (errors[0] * R::of(critic.unit), *value + errors[1]);
            }
        }
    }
}

/// Writes `values` as one step's row of `rows`, with zeros outside `lanes`.
#[inline(always)]
fn keep<R: Real>(rows: &mut [R], step: usize, values: &[R], lanes: Mask) {
    for (kept, value) in rows[step * values.len()..].iter_mut().zip(values) {
        *kept = value.only(lanes);
    }
}
