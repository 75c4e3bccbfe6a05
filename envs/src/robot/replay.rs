//! One episode's poses, for drawing.

use gaitfront_policies::kernels::Packed;
use gaitfront_policies::{Policy, WeightsError};

use super::course::Course;
use super::runner::{Actor, Runner};
use super::scaling::Scaling;
use crate::Split;

/// The robot at one physics step of an episode.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Pose {
    /// The joint positions.
    pub qpos: Vec<f64>,
    /// How far forward the robot has come, in metres.
    pub distance: f64,
}

impl Course {
    /// Plays `policy` without noise on a held-out scenario, for `seconds` or until the episode is ended by a fall or diverges.
    pub fn replay(&self, policy: &Policy, seed: u64, scenario: usize, seconds: f64) -> Result<Vec<Pose>, WeightsError> {
        let (mut network, (scaling, parameters)) = (Packed::<f64>::zeros(policy.perceptron()), self.take_up(policy)?);
        network.pack(&parameters);
        let (actor, mut runner) = (Actor { network, scaling, noise: 0.0 }, Runner::new(self));
        let mut record = runner.record(self, &actor.network);
        runner.start(self, 0, seed, Split::Test, scenario);

        let (mut poses, mut travelled) = (Vec::new(), 0.0);
        for _ in 0..(seconds / self.control_period()).ceil() as usize {
            runner.advance(self, &actor, &mut record);
            if !runner.live.any() {
                break;
            }
            for state in &record.states[..self.task.frame_skip] {
                let mut qpos = state.qpos.to_vec();
                self.recentred.into_iter().for_each(|joint| qpos[joint] += travelled);
                poses.push(Pose { distance: self.forward.map_or(0.0, |joint| qpos[joint]), qpos });
            }
            if !runner.going(self).any() {
                break;
            }
            travelled += self.recentred.map_or(0.0, |joint| runner.state.qpos[joint]);
        }
        Ok(poses)
    }

    /// A policy's scaling and parameters, if its inputs and outputs are this task's.
    pub(super) fn take_up(&self, policy: &Policy) -> Result<(Scaling, Vec<f64>), WeightsError> {
        let widths = policy.perceptron().widths();
        let (has, needs) = ([widths[0], widths[widths.len() - 1]], [self.observations(), self.actions()]);
        if has != needs {
            let problem = format!("its policy has {has:?} observations and actions, and the task has {needs:?}");
            return Err(WeightsError::Mismatch(problem));
        }
        let scaling = Scaling { mean: policy.observation_mean().into(), scale: policy.observation_scale().into() };
        Ok((scaling, policy.parameters().iter().copied().map(f64::from).collect()))
    }
}
