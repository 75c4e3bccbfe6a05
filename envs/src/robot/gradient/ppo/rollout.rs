//! One group's rollout for PPO: what it saw and did at each step, and how that turned out.

use gaitfront_lanes::{Mask, Real};

use crate::robot::actor::network::Actor;
use crate::robot::batch::env::BatchedEnv;
use crate::robot::batch::statistics::RunningSums;
use crate::robot::batch::transition::Transition;
use crate::robot::gradient::critic::{Experience, ValueFunction};
use crate::robot::gradient::lanes::Lanes;
use crate::robot::state_dict::StateDict;
use crate::robot::task::compiled::CompiledTask;
use crate::robot::training::Training;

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
        (self.counted[step], self.experience.going[step]) = (counted, counted);
        self.sums.add(transition, &actor.normaliser, counted);
    }

    /// Turns the costs into the critic's targets, and finds by how much those exceed what it expected: GAE.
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
        let expected = &mut self.advantages;
        critic.find_targets(
            training,
            &mut pass,
            &mut self.experience,
            #[inline(always)]
            |step, values| {
                if step < steps {
                    keep(expected, step, values, R::ALL);
                }
            },
        );
        critic.predict(&mut pass, &self.experience, 0);
        keep(expected, 0, pass.output(), R::ALL);
        for (index, (own, target)) in expected.iter_mut().zip(&self.experience.costs).enumerate() {
            *own = ((*target - *own) * R::of(critic.unit)).only(self.counted[index / task.objectives.len()]);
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
