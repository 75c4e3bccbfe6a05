//! One episode in full, for drawing and for export.

use gaitfront_model::Terrain;

use super::env::BatchedEnv;
use super::evaluator::TermEvaluator;
use crate::environment::Split;
use crate::interrupt;
use crate::robot::task::compiled::CompiledTask;

/// The robot at one physics step of an episode.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Pose {
    /// The joint positions.
    pub qpos: Vec<f64>,
    /// How far forward the robot has come, in metres.
    pub distance: f64,
}

/// What the motors did in one physics step of an episode.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PhysicsStep {
    /// The velocities at its start.
    pub qvel: Vec<f64>,
    /// Each actuator's force on its joint, a held one's too.
    pub forces: Vec<f64>,
}

/// One control step of an episode.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ControlStep {
    /// The positions at its start.
    pub qpos: Vec<f64>,
    /// The velocities at its start.
    pub qvel: Vec<f64>,
    /// The action that was held.
    pub action: Vec<f64>,
    /// The control that it sent to each actuator, a held one too. It may have arrived later.
    pub ctrl: Vec<f64>,
    /// The value of each objective's formula over it, as minimised.
    pub objectives: Vec<f64>,
    /// Each of the task's commands during it.
    pub commands: Vec<f64>,
    /// For each command, the formula that is meant to follow it, after the step; or zero if it has none.
    pub reached: Vec<f64>,
}

/// An episode.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Replay {
    /// One for each physics step.
    pub poses: Vec<Pose>,
    /// One for each of `poses`.
    pub physics: Vec<PhysicsStep>,
    /// One for each control step.
    pub steps: Vec<ControlStep>,
    /// If the robot fell, or its simulation diverged: after how many control steps.
    pub fell_after: Option<usize>,
}

impl CompiledTask {
    /// The robot where its episodes begin.
    pub fn start_pose(&self) -> Pose {
        let qpos = self.start_state()[0].clone();
        Pose { distance: self.distance(&qpos), qpos }
    }

    /// The same task, whose replays are given commands by a `script`: from each time on, in seconds, a value for each.
    ///
    /// # Panics
    /// If an entry does not have one value for each command.
    #[doc(hidden)]
    pub fn scripted(mut self, script: Vec<(f64, Vec<f64>)>) -> Self {
        assert!(script.iter().all(|(_, values)| values.len() == self.commands.len()));
        self.script = script;
        self
    }

    /// What takes the place of the level floor in a held-out scenario.
    #[doc(hidden)]
    pub fn terrain_of(&self, seed: u64, scenario: usize) -> Option<Terrain> {
        let mut env = BatchedEnv::<f64>::new(self);
        env.reset(self, 0, seed, Split::Test, scenario);
        env.world.terrains[0]
    }

    /// Plays a held-out scenario for `seconds`, or until its episode ends. `act` writes each action.
    #[doc(hidden)]
    pub fn replay(
        &self,
        mut act: impl FnMut(&mut BatchedEnv<f64>, &mut [f64]),
        seed: u64,
        scenario: usize,
        seconds: f64,
    ) -> Replay {
        let mut env = BatchedEnv::new(self);
        let mut transition = env.transition(self);
        let followers =
            self.formulas_of(self.commands.iter().map(|command| command.followed_by.as_deref().unwrap_or("0")));
        let mut reached = TermEvaluator::new(&followers);
        env.reset(self, 0, seed, Split::Test, scenario);

        let (mut replay, mut travelled) = (Replay::default(), vec![0.0; self.recentred.len()]);
        for step in 0..(seconds / self.control_period()).ceil() as usize {
            if let Some((_, commands)) =
                self.script.iter().rfind(|(from, _)| *from <= step as f64 * self.control_period())
            {
                env.world.commands.clone_from(commands);
            }
            travelled.iter_mut().zip(&self.recentred).for_each(|(sum, index)| *sum += env.state.qpos[*index]);
            act(&mut env, &mut transition.action);
            env.step(self, &mut transition);
            replay.fell_after = replay.fell_after.or(env.fallen.has(0).then_some(step + 1));
            if !env.undiverged().any() {
                break;
            }
            for (index, state) in transition.states[..self.frame_skip()].iter().enumerate() {
                let mut qpos = state.qpos.to_vec();
                self.recentred.iter().zip(&travelled).for_each(|(index, sum)| qpos[*index] += sum);
                replay.poses.push(Pose { distance: self.distance(&qpos), qpos });
                let force = |actuator| env.simulator.actuator_force(actuator, state, transition.ctrl_at(index));
                let forces = (0..self.description().actuators.len()).map(force).collect();
                replay.physics.push(PhysicsStep { qvel: state.qvel.to_vec(), forces });
            }
            reached.read_step(&followers, env.scene(self), &transition);
            let mut ctrl = self.held_controls().to_vec();
            self.driven_actuators()
                .iter()
                .zip(&transition.action)
                .for_each(|(actuator, action)| ctrl[*actuator] = *action);
            replay.steps.push(ControlStep {
                ctrl,
                commands: transition.commands.clone(),
                reached: (0..self.commands.len()).map(|index| reached.value(&followers, index)).collect(),
                qpos: replay.poses[replay.poses.len() - self.frame_skip()].qpos.clone(),
                qvel: transition.states[0].qvel.to_vec(),
                action: transition.action.clone(),
                objectives: self
                    .objectives
                    .iter()
                    .zip(&transition.costs)
                    .map(|(objective, cost)| objective.unit * cost)
                    .collect(),
            });
            if !env.going(self).any() || interrupt::is_raised() {
                break;
            }
        }
        replay
    }
}
