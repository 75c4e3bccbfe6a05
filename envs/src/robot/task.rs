//! What a robot is asked to do.

use gaitfront_lanes::Real;
use gaitfront_sim::planar::State;
use gaitfront_sim::{JointKind, Model};
use rand::Rng;
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};

use super::training::EngineKind;
use crate::SettingError;
use crate::error::{require, require_within};
use crate::random::Random;

/// The `[task]` section: how an episode starts, what it lasts and what is measured.
///
/// The policy observes every position but the forward one, then every velocity.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Task {
    /// The name of a built-in robot.
    pub robot: String,
    /// Physics steps per control step.
    pub frame_skip: usize,
    /// Control steps per episode.
    pub episode_steps: usize,
    /// The slide joint whose rate is the robot's speed.
    pub forward_joint: String,
    /// The hinge that tilts the whole robot.
    pub pitch_joint: String,
    /// Beyond this pitch, in radians, the robot has fallen.
    pub fall_angle: f64,
    /// Each position starts uniformly within this of the rest pose.
    pub reset_position: f64,
    /// Each velocity starts normally distributed with this deviation.
    pub reset_velocity: f64,
}

/// What can be minimised, per control step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cost {
    /// Minus the forward speed.
    Speed,
    /// The sum of the squared actions.
    Energy,
}

impl Cost {
    pub fn name(self) -> &'static str {
        match self {
            Self::Speed => "minus_speed",
            Self::Energy => "energy",
        }
    }
}

/// A task tied to its robot.
#[derive(Clone, Debug)]
pub struct Course {
    pub(super) task: Task,
    pub(super) model: Model,
    pub(super) forward: usize,
    pub(super) pitch: usize,
    pub(super) costs: Vec<Cost>,
    pub(super) engine: EngineKind,
}

impl Course {
    /// Checks that `task` fits `model`.
    pub fn new(task: Task, model: Model) -> Result<Self, SettingError> {
        require_within("task.frame_skip", task.frame_skip, [1, 1000])?;
        require_within("task.episode_steps", task.episode_steps, [1, 1_000_000])?;
        require_within("task.fall_angle", task.fall_angle, [0.0, 1e6])?;
        require_within("task.reset_position", task.reset_position, [0.0, 1e6])?;
        require_within("task.reset_velocity", task.reset_velocity, [0.0, 1e6])?;
        require(!model.motors().is_empty(), "task.robot", "must have a motor")?;
        let find = |key, name: &str| {
            let names = || model.joints().iter().map(|joint| joint.name.as_str());
            names().position(|other| other == name).ok_or_else(|| {
                let known = names().collect::<Vec<_>>().join(", ");
                SettingError { key, requirement: format!("must be one of the robot's joints ({known}), not `{name}`") }
            })
        };
        let (forward, pitch) =
            (find("task.forward_joint", &task.forward_joint)?, find("task.pitch_joint", &task.pitch_joint)?);
        let slides = "must slide the whole robot along +x, with no spring or limit";
        require(model.travels_freely(forward), "task.forward_joint", slides)?;
        require(matches!(model.joints()[pitch].kind, JointKind::Hinge { .. }), "task.pitch_joint", "must be a hinge")?;
        Ok(Self { task, model, forward, pitch, costs: vec![Cost::Speed, Cost::Energy], engine: EngineKind::Planar })
    }

    /// The same course, replayed on `engine`. It begins on the planar one.
    pub fn on(self, engine: EngineKind) -> Self {
        Self { engine, ..self }
    }

    /// The robot.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// Seconds per control step.
    pub fn control_period(&self) -> f64 {
        self.model.timestep() * self.task.frame_skip as f64
    }

    pub(super) fn observations(&self) -> usize {
        2 * self.model.joints().len() - 1
    }

    pub(super) fn actions(&self) -> usize {
        self.model.motors().len()
    }

    /// Puts one lane of `state` at the start of the scenario that `random` describes.
    pub(super) fn start<R: Real>(&self, state: &mut State<R>, lane: usize, random: &mut Random) {
        for (position, joint) in state.qpos.iter_mut().zip(self.model.joints()) {
            position.set(lane, joint.reference + self.task.reset_position * random.random_range(-1.0..1.0));
        }
        for velocity in &mut state.qvel {
            velocity.set(lane, self.task.reset_velocity * random.sample::<f64, _>(StandardNormal));
        }
    }

    #[inline(always)]
    pub(super) fn observe<R: Real>(&self, state: &State<R>, observation: &mut [R]) {
        let (positions, velocities) = observation.split_at_mut(state.qpos.len() - 1);
        positions[..self.forward].copy_from_slice(&state.qpos[..self.forward]);
        positions[self.forward..].copy_from_slice(&state.qpos[self.forward + 1..]);
        velocities.copy_from_slice(&state.qvel);
    }

    /// The transpose of [`Self::observe`]: adds derivatives with respect to an observation to the state's.
    #[inline(always)]
    pub(super) fn pull_back_observation<R: Real>(&self, observation: &[R], qpos: &mut [R], qvel: &mut [R]) {
        let (positions, velocities) = observation.split_at(qpos.len() - 1);
        for (index, position) in positions.iter().enumerate() {
            qpos[index + usize::from(index >= self.forward)] += *position;
        }
        for (sum, velocity) in qvel.iter_mut().zip(velocities) {
            *sum += *velocity;
        }
    }
}
