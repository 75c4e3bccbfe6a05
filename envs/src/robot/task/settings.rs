//! What a robot is asked to do, as a task file says it.

use serde::{Deserialize, Serialize};

use crate::error::{SettingError, require, require_within};

pub(super) const AUTOMATIC: &str = crate::robot::automatic::AUTOMATIC;

/// The `[task]` section: what the policy sees, how an episode starts and ends, and what is measured.
///
/// docs/tasks.md has the formulas.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Task {
    /// A built-in robot, or an MJCF or URDF file.
    pub robot: String,
    /// Each is `maximise FORMULA` or `minimise FORMULA`, with `NAME =` before a formula that is more than one term.
    pub objectives: Vec<String>,
    /// Conditions that `train` has to meet, such as `speed >= 3`.
    #[serde(default)]
    pub limits: Vec<String>,
    /// How an episode's steps make up its objectives.
    pub total: Total,
    /// The policy's inputs: `positions`, `velocities`, or formulas of the state.
    pub observations: Vec<String>,
    /// Joints that `positions` leaves out, besides a forward joint whose position affects nothing.
    pub unobserved: Vec<String>,
    /// `velocities` are clipped to this. Zero is no clipping.
    pub velocity_clip: f64,
    /// Physics steps per control step. Zero is as many as take about 0.04 s.
    pub frame_skip: usize,
    /// Control steps per episode.
    pub episode_steps: usize,
    /// The robot has fallen once one of these conditions fails. `auto` stands for the usual ones.
    pub healthy: Vec<String>,
    /// Whether a fall ends the episode. Its remaining steps then add nothing.
    pub end_on_fall: bool,
    /// It has also fallen once a velocity, or a position other than of the trunk's slides, is beyond this. Zero is no limit.
    #[serde(default)]
    pub healthy_state_range: f64,
    /// The body whose motion gives `speed`, `height` and `pitch`, or `auto`. If empty, the file's first joints give them.
    #[serde(default)]
    pub trunk: String,
    /// The state around which episodes begin.
    #[serde(default)]
    pub start: Start,
    /// How far a position servo may be sent from its start. Zero is its whole range, or 0.6 for a legged robot in 3D.
    #[serde(default)]
    pub servo_reach: f64,
    /// Whether a robot that has no floor gets one.
    #[serde(default)]
    pub floor: bool,
    /// The slide joint whose rate is `speed`, or `auto` for the trunk's motion.
    pub forward_joint: String,
    /// The hinge whose angle is `pitch`, or `auto` for the trunk's tilt.
    pub pitch_joint: String,
    /// Each position starts uniformly within this of `start`.
    pub reset_position: f64,
    /// Each velocity starts within this of zero, or with this deviation.
    pub reset_velocity: f64,
    /// Which of the two.
    pub reset_velocity_shape: Shape,
    /// The least reset noise of training and validation scenarios, so that they differ from a test that has none.
    pub practice_noise: f64,
    /// In each scenario, each body's mass is multiplied by a factor drawn uniformly within this of 1.
    pub vary_mass: f64,
    /// The same for all friction, by one factor.
    pub vary_friction: f64,
    /// The same for each motor's force.
    pub vary_strength: f64,
    /// In every scenario, each body's mass is multiplied by this.
    #[serde(default = "one")]
    pub mass_scale: f64,
    /// The same for all friction.
    #[serde(default = "one")]
    pub friction_scale: f64,
    /// The same for each motor's force.
    #[serde(default = "one")]
    pub strength_scale: f64,
}

fn one() -> f64 {
    1.0
}

/// The state around which episodes begin. The default is the file's rest pose.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected a keyframe's name in quotes, \"auto\", \"qpos0\", or a list of positions")]
#[non_exhaustive]
pub enum Start {
    /// A keyframe; `qpos0` for the rest pose; or `auto`.
    Named(String),
    /// A position for each joint.
    Positions(Vec<f64>),
}

impl Default for Start {
    fn default() -> Self {
        Self::Named("qpos0".into())
    }
}

/// How an episode's steps make up its objectives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Total {
    /// Their sum over the episode's full length.
    Mean,
    /// Their sum.
    Sum,
}

/// A distribution around zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Shape {
    /// Given by its deviation.
    Normal,
    /// Given by its reach.
    Uniform,
}

impl Task {
    pub(crate) const MOST_OBJECTIVES: usize = 16;

    pub(crate) fn check(&self) -> Result<(), SettingError> {
        let objectives = format!("must list from 2 to {} objectives", Self::MOST_OBJECTIVES);
        require((2..=Self::MOST_OBJECTIVES).contains(&self.objectives.len()), "task.objectives", &objectives)?;
        require((1..=256).contains(&self.observations.len()), "task.observations", "must list from 1 to 256 entries")?;
        require(self.healthy.len() <= 256, "task.healthy", "must list at most 256 conditions")?;
        require_within("task.frame_skip", self.frame_skip, [0, 1000])?;
        require_within("task.episode_steps", self.episode_steps, [1, 1_000_000])?;
        for (key, share) in
            ["task.vary_mass", "task.vary_friction", "task.vary_strength"].into_iter().zip(self.variation())
        {
            require_within(key, share, [0.0, 0.95])?;
        }
        for (key, scale) in
            ["task.mass_scale", "task.friction_scale", "task.strength_scale"].into_iter().zip(self.scales())
        {
            require_within(key, scale, [1e-3, 1e3])?;
        }
        [
            ("task.healthy_state_range", self.healthy_state_range),
            ("task.servo_reach", self.servo_reach),
            ("task.velocity_clip", self.velocity_clip),
            ("task.reset_position", self.reset_position),
            ("task.reset_velocity", self.reset_velocity),
            ("task.practice_noise", self.practice_noise),
        ]
        .into_iter()
        .try_for_each(|(key, value)| require_within(key, value, [0.0, 1e6]))
    }

    pub(crate) fn variation(&self) -> [f64; 3] {
        [self.vary_mass, self.vary_friction, self.vary_strength]
    }

    pub(crate) fn scales(&self) -> [f64; 3] {
        [self.mass_scale, self.friction_scale, self.strength_scale]
    }

    /// What turns a mean per step into an objective.
    pub(crate) fn steps_in_total(&self) -> f64 {
        if self.total == Total::Sum { self.episode_steps as f64 } else { 1.0 }
    }
}

/// Blames `key` for what is wrong with one of its entries.
pub(crate) fn faulty(key: &'static str, entry: &str) -> impl FnOnce(String) -> SettingError {
    move |problem| SettingError { key, requirement: format!("cannot be `{entry}`: {problem}") }
}
