//! Which training scenario each lane of a group takes next, and when.

use gaitfront_lanes::{Mask, Real};

use crate::environment::Split;
use crate::robot::batch::env::BatchedEnv;
use crate::robot::state_dict::StateDict;
use crate::robot::task::compiled::CompiledTask;
use crate::robot::training::Training;

pub(crate) struct Lanes {
    seed: u64,
    lanes: Vec<Lane>,
}

struct Lane {
    next_scenario: usize,
    steps_left: usize,
}

impl Lanes {
    pub fn new(seed: u64, (first, size): (usize, usize)) -> Self {
        Self { seed, lanes: (first..first + size).map(|next_scenario| Lane { next_scenario, steps_left: 0 }).collect() }
    }

    pub fn in_use(&self) -> Mask {
        Mask::first(self.lanes.len())
    }

    /// Before a window: restarts the lanes that have fallen, diverged or had their time; or all, if there is no critic.
    pub fn begin_window<R: Real>(
        &mut self,
        task: &CompiledTask,
        training: &Training,
        env: &mut BatchedEnv<R>,
        iteration: usize,
    ) {
        env.severity = training.severity_at(iteration);
        let ended = env.fallen | self.in_use().without(env.live);
        for index in 0..self.lanes.len() {
            if !training.has_critic() || self.lanes[index].steps_left == 0 || ended.has(index) {
                // The first episodes are cut short by different amounts, so that restarts are spread over time.
                let share = if iteration == 0 { self.lanes[index].next_scenario + 1 } else { training.lanes_in_use() };
                self.restart(task, training, env, index);
                self.lanes[index].steps_left = training.restart_after * share / training.lanes_in_use();
            }
            self.lanes[index].steps_left = self.lanes[index].steps_left.saturating_sub(training.horizon);
        }
    }

    pub fn restart<R: Real>(
        &mut self,
        task: &CompiledTask,
        training: &Training,
        env: &mut BatchedEnv<R>,
        index: usize,
    ) {
        let lane = &mut self.lanes[index];
        env.reset(task, index, self.seed, Split::Train, lane.next_scenario);
        lane.steps_left = training.restart_after;
        lane.next_scenario = (lane.next_scenario + training.lanes_in_use()) % training.scenarios;
    }

    /// These and their episodes under way.
    pub fn visit_state<R: Real>(&mut self, task: &CompiledTask, env: &mut BatchedEnv<R>, dict: &mut StateDict) {
        env.visit_state(task, self.seed, self.lanes.len(), dict);
        for lane in &mut self.lanes {
            dict.count("lane.next_scenario", &mut lane.next_scenario);
            dict.count("lane.steps_left", &mut lane.steps_left);
        }
    }
}
