//! The episodes under way in a batched environment, for a checkpoint.

use gaitfront_lanes::{Mask, Real};
use gaitfront_sim::State;
use serde::{Deserialize, Serialize};

use super::curriculum::Curriculum;
use super::env::BatchedEnv;
use super::sensors::Sensors;
use super::world::World;
use crate::environment::Split;
use crate::robot::task::compiled::CompiledTask;
use crate::robot::task::formula::PRIVILEGED;

/// All that a scenario's seed does not give again.
#[derive(Serialize, Deserialize)]
pub struct EnvState<R> {
    lanes: Vec<Lane>,
    state: State<R>,
    masks: [Mask; 3],
    last_action: Vec<R>,
    air_times: Vec<R>,
    steps: R,
    sensors: Sensors<R>,
    commands: Vec<R>,
    privileged: [R; PRIVILEGED],
    queue: Vec<R>,
    waits: Vec<[usize; 2]>,
    #[serde(default)]
    curricula: Vec<Curriculum>,
}

#[derive(Serialize, Deserialize)]
struct Lane {
    scenario: usize,
    level: f64,
    /// How far the scenario's two random streams have been read.
    positions: [u64; 2],
}

impl<R: Real> BatchedEnv<R> {
    /// For an environment whose first `size` lanes carry training scenarios.
    pub fn state_dict(&self, size: usize) -> EnvState<R> {
        let World { commands, privileged, delay, waits, randoms, .. } = &self.world;
        let lane = |lane: usize| Lane {
            scenario: self.scenarios[lane].get_stream() as usize,
            level: self.levels[lane],
            positions: [&self.scenarios[lane], &randoms[lane]].map(|random| random.get_word_pos() as u64),
        };
        EnvState {
            lanes: (0..size).map(lane).collect(),
            state: self.state.clone(),
            masks: [self.live, self.at_edge, self.fallen],
            last_action: self.last_action.clone(),
            air_times: self.air_times.clone(),
            steps: self.steps,
            sensors: self.sensors.clone(),
            commands: commands.clone(),
            privileged: *privileged,
            queue: delay.queue.clone(),
            waits: waits.clone(),
            curricula: self.curricula.clone(),
        }
    }

    pub fn load_state_dict(&mut self, task: &CompiledTask, seed: u64, saved: EnvState<R>) {
        self.curricula = saved.curricula;
        for (index, lane) in saved.lanes.into_iter().enumerate() {
            self.level = lane.level;
            self.reset(task, index, seed, Split::Train, lane.scenario);
            self.scenarios[index].set_word_pos(lane.positions[0].into());
            self.world.randoms[index].set_word_pos(lane.positions[1].into());
        }
        [self.live, self.at_edge, self.fallen] = saved.masks;
        (self.state, self.sensors) = (saved.state, saved.sensors);
        (self.last_action, self.air_times, self.steps) = (saved.last_action, saved.air_times, saved.steps);
        (self.world.commands, self.world.privileged) = (saved.commands, saved.privileged);
        (self.world.delay.queue, self.world.waits) = (saved.queue, saved.waits);
    }
}
