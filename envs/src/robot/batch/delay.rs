//! The actions that are on their way to the motors.

use gaitfront_lanes::{Mask, Real};

use crate::robot::task::compiled::CompiledTask;

/// Each lane's actions come late by some whole control steps, and then by some physics steps.
pub(crate) struct Delay<R> {
    /// For each number of whole control steps from none to the longest, the lanes that have it.
    whole_steps: Vec<Mask>,
    /// For each physics step, the lanes whose new control has not arrived yet. It is empty without latency.
    pub waiting: Vec<Mask>,
    /// The latest actions, one step after another, the newest first.
    pub queue: Vec<R>,
}

impl<R: Real> Delay<R> {
    pub fn new(task: &CompiledTask) -> Self {
        Self {
            whole_steps: vec![Mask::NONE; task.queued_actions()],
            waiting: vec![Mask::NONE; if task.has_latency() { task.frame_skip() } else { 0 }],
            queue: vec![R::zero(); task.queued_actions() * task.actions()],
        }
    }

    /// Begins a scenario whose actions come this many physics `steps` late.
    pub fn reset(&mut self, task: &CompiledTask, lane: usize, steps: usize) {
        for lanes in self.whole_steps.iter_mut().chain(&mut self.waiting) {
            *lanes = lanes.without(Mask::lane(lane));
        }
        self.whole_steps[steps / task.frame_skip()] |= Mask::lane(lane);
        self.waiting[..steps % task.frame_skip()].iter_mut().for_each(|lanes| *lanes |= Mask::lane(lane));
        self.queue
            .iter_mut()
            .zip(task.idle_actions().iter().cycle())
            .for_each(|(queued, idle)| queued.set(lane, *idle));
    }

    /// Takes in the latest `action`. Gives the `ctrl` that reaches the motors in this control step, and under latency
    /// the `rows` of controls in force at its physics steps. A held motor's stay as they are.
    #[inline(always)]
    pub fn advance(&mut self, task: &CompiledTask, action: &[R], ctrl: &mut [R], rows: &mut [R]) {
        let driven = task.driven_actuators();
        driven.iter().zip(action).for_each(|(actuator, latest)| ctrl[*actuator] = *latest);
        if self.whole_steps.len() > 1 {
            self.queue.copy_within(..(self.whole_steps.len() - 1) * action.len(), action.len());
            self.queue[..action.len()].copy_from_slice(action);
            for (lanes, earlier) in self.whole_steps.iter().zip(self.queue.chunks_exact(action.len())).skip(1) {
                for (actuator, earlier) in driven.iter().zip(earlier) {
                    ctrl[*actuator] = R::select(*lanes, *earlier, ctrl[*actuator]);
                }
            }
        }
        if self.waiting.is_empty() {
            return;
        }
        for (index, actuator) in driven.iter().enumerate() {
            let mut previous = ctrl[*actuator];
            for (lanes, earlier) in self.whole_steps.iter().zip(self.queue.chunks_exact(action.len()).skip(1)) {
                previous = R::select(*lanes, earlier[index], previous);
            }
            for (lanes, row) in self.waiting.iter().zip(rows.chunks_exact_mut(ctrl.len())) {
                row[*actuator] = R::select(*lanes, previous, ctrl[*actuator]);
            }
        }
    }

    /// Pulls the gradients of a step's control, and of the `previous` one that it replaced, back through the `queue`.
    /// `ctrl` is left with that of this step's action. Both have an entry for each action, or `previous` is empty.
    #[inline(always)]
    pub fn pull_back(&self, ctrl: &mut [R], previous: &[R], queue: &mut [R]) {
        if self.whole_steps.len() > 1 {
            for (age, partials) in [&*ctrl, previous].into_iter().enumerate() {
                for (lanes, queued) in self.whole_steps.iter().zip(queue.chunks_exact_mut(ctrl.len()).skip(age)) {
                    for (total, partial) in queued.iter_mut().zip(partials) {
                        *total += partial.only(*lanes);
                    }
                }
            }
            ctrl.copy_from_slice(&queue[..ctrl.len()]);
            queue[..ctrl.len()].fill(R::zero());
            queue.rotate_left(ctrl.len());
        }
    }
}
