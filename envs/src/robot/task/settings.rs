//! What a robot is asked to do, as a task file says it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::terrain_choice::{LEVELS, TerrainChoice};
use super::values::{ActionScale, Interval, Numbers};
use crate::error::{SettingError, require, require_within};
use crate::robot::automatic::{self, Automatic};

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
    /// The formula that a vector environment gives as its reward. Training does not use it. If empty, the preference
    /// makes one of the objectives.
    #[serde(default)]
    pub reward: String,
    /// How an episode's steps make up its objectives.
    pub total: Total,
    /// The policy's inputs: `positions`, `velocities`, or formulas of the state.
    pub observations: Vec<String>,
    /// Joints that `positions` leaves out, besides a forward joint whose position affects nothing.
    pub unobserved: Vec<String>,
    /// `velocities` are clipped to this. Zero is no clipping.
    pub velocity_clip: f64,
    /// The control period as a number of the file's physics steps. Zero leaves it to `control_period`, as a stored run does.
    pub frame_skip: usize,
    /// The seconds of a control step. `auto` is the whole number of the file's steps that comes nearest to 0.04 s.
    #[serde(default = "automatic_size", with = "automatic")]
    pub control_period: f64,
    /// The seconds of a physics step, in place of the file's. Zero is the file's.
    /// `auto` is a longer one where the file's would be slow, and the robot can follow that.
    #[serde(default, with = "automatic")]
    pub timestep: f64,
    /// Control steps per episode.
    pub episode_steps: usize,
    /// The robot has fallen once one of these conditions fails. `auto` stands for the usual ones.
    pub healthy: Vec<String>,
    /// Whether a fall ends the episode. Its remaining steps then add nothing.
    pub end_on_fall: bool,
    /// It has also fallen once a velocity, or a position other than of the trunk's slides, is beyond this. Zero is no limit.
    #[serde(default)]
    pub healthy_state_range: f64,
    /// The body whose motion gives `speed`, `height` and `pitch`; `free-joint`; or `auto`. If empty, the file's first joints give them.
    #[serde(default)]
    pub trunk: String,
    /// Whether the robot's stance, feet and wheels come from its anatomy, and the task's sizes from its own.
    #[serde(default)]
    pub legged: bool,
    /// The direction in the world that is forward at the start.
    #[serde(default = "along_x")]
    pub forward: [f64; 3],
    /// Whether the rest of a scene stays, where that has a level floor.
    #[serde(default = "yes")]
    pub obstacles: bool,
    /// The state around which episodes begin.
    #[serde(default)]
    pub start: Start,
    /// How far a position servo may be sent from its start. Zero is its whole range, or 0.4 to 1.2 for a legged robot in 3D.
    #[serde(default)]
    pub servo_reach: ActionScale,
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
    /// The same for the time constant of every contact.
    #[serde(default = "one")]
    pub softness_scale: f64,
    /// In each scenario, that time constant is multiplied by a factor drawn uniformly within this of 1.
    #[serde(default)]
    pub vary_softness: f64,
    /// In each scenario, each body's centre of mass moves along each axis by up to this share of its radius of gyration.
    #[serde(default)]
    pub vary_centre_of_mass: f64,
    /// The kilograms that a scenario adds at the trunk's centre of mass.
    #[serde(default)]
    pub payload: Interval,
    /// The coefficient of friction between the robot and the ground, in place of the file's. Zero is the file's.
    #[serde(default)]
    pub floor_friction: Interval,
    /// In each scenario, each joint's damping is multiplied by a factor drawn uniformly within this of 1.
    #[serde(default)]
    pub vary_damping: f64,
    /// In each scenario, each driven joint gets more dry friction, up to this share of its motor's torque limit.
    #[serde(default)]
    pub joint_friction: f64,
    /// Each is `JOINT = NUMBER`, which stands in for `reset_position` at that joint.
    #[serde(default)]
    pub reset_by_joint: Vec<String>,
    /// Each is `NAME = FORMULA` or `NAME [UNIT] = FORMULA`. Other formulas can use it, and every evaluation reports it.
    #[serde(default)]
    pub terms: Vec<String>,
    /// What a scenario asks of the robot. Each is `NAME = LEAST to MOST`, then perhaps `, chance P` and `, for FORMULA`.
    #[serde(default)]
    pub commands: Vec<String>,
    /// The seconds after which commands are drawn again.
    #[serde(default = "four")]
    pub command_period: f64,
    /// The seconds in which `phase` goes round once, or `auto` for a legged robot's stride.
    #[serde(default = "one", with = "automatic")]
    pub gait_period: f64,
    /// How many earlier control steps' observations follow the latest in the policy's input.
    #[serde(default)]
    pub history: usize,
    /// What the critic sees besides `observations`, which it sees without noise.
    #[serde(default)]
    pub critic_observations: Vec<String>,
    /// The stiffness and the damping of every position servo, and of one that takes the place of each torque motor; such a
    /// pair for each actuator; `auto` for the torque motors alone; or none.
    #[serde(default)]
    pub servo_gains: Numbers,
    /// Gains, torques and no-load speeds by joint, and the joints that are held. They override the file and `servo_gains`.
    #[serde(default)]
    pub motors: Motors,
    /// Whether domain randomisation that the task leaves off gets default ranges. A run stores those in its place.
    #[serde(default)]
    pub robust: bool,
    /// By how many control steps a scenario's actions come late.
    #[serde(default)]
    pub action_delay: Interval,
    /// By how many seconds they come late besides, to a whole physics step.
    #[serde(default)]
    pub latency: Interval,
    /// In each scenario, each axis of the policy's gyro is off by up to this, in rad/s.
    #[serde(default)]
    pub gyro_bias: f64,
    /// In each scenario, the policy's IMU is mounted turned by up to this, in radians.
    #[serde(default)]
    pub imu_tilt: f64,
    /// In each scenario, each hinge's zero is off by up to this, in radians, for the policy and for its servo.
    #[serde(default)]
    pub encoder_offset: f64,
    /// The deviation of the normal noise on each entry of `observations`; `auto`; or none.
    #[serde(default)]
    pub sensor_noise: Numbers,
    /// The velocity, in m/s, that a push adds to the trunk in a random level direction.
    #[serde(default)]
    pub push_speed: Interval,
    /// The seconds between two pushes.
    #[serde(default = "three")]
    pub push_period: f64,
    /// The floor sinks by a random depth up to this, in metres, at each point of a grid.
    #[serde(default, with = "automatic")]
    pub bumps: f64,
    /// That grid's spacing, in metres.
    #[serde(default = "usual_spacing", with = "automatic")]
    pub bump_spacing: f64,
    /// The share of scenarios that have those bumps.
    #[serde(default = "one")]
    pub bumps_share: f64,
    /// The ground that takes the place of a level floor.
    #[serde(default)]
    pub terrain: TerrainChoice,
    /// The levels that it has, from 1 to 10. At the tenth it has the sizes below, and at any other that share of their heights.
    #[serde(default = "all_levels")]
    pub terrain_levels: Interval,
    /// The rise of a stair, and the most that two blocks differ by, in metres.
    #[serde(default = "automatic_size", with = "automatic")]
    pub step_height: f64,
    /// The tread of a stair, in metres. The other kinds of ground are spaced in proportion.
    #[serde(default = "automatic_size", with = "automatic")]
    pub step_width: f64,
    /// The rise of a slope over one metre.
    #[serde(default = "usual_slope")]
    pub slope: f64,
    /// The most that two points of rough ground differ by, in metres.
    #[serde(default = "automatic_size", with = "automatic")]
    pub rough_height: f64,
    /// Whether each episode is a try at crossing the terrain: the robot is steered straight ahead until it is over.
    #[serde(default)]
    pub crossing: bool,
    /// What heights, angles and the last action mean: 2, or 1 in a run that was stored without this setting.
    #[serde(default = "two")]
    pub conventions: usize,
}

fn one() -> f64 {
    1.0
}

fn yes() -> bool {
    true
}

fn along_x() -> [f64; 3] {
    [1.0, 0.0, 0.0]
}

pub(super) fn usual_spacing() -> f64 {
    0.2
}

fn two() -> usize {
    2
}

fn automatic_size() -> f64 {
    f64::AUTO
}

pub(super) fn all_levels() -> Interval {
    [1.0, LEVELS as f64].into()
}

pub(super) fn usual_slope() -> f64 {
    0.4
}

fn three() -> f64 {
    3.0
}

fn four() -> f64 {
    4.0
}

/// What is said of one joint's motor. What is left out stays as the file has it, or is worked out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table of kp, kv, torque, speed or hold, as in {kp = 25, kv = 0.5}")]
#[non_exhaustive]
pub struct Motor {
    /// Its servo's stiffness. With 0 it is a velocity servo, as a wheel's always is.
    pub kp: Option<f64>,
    /// Its servo's damping.
    pub kv: Option<f64>,
    /// The most torque, or force, that it gives its joint.
    pub torque: Option<f64>,
    /// Its joint's no-load speed.
    pub speed: Option<f64>,
    /// Whether its servo keeps the joint at the stance, outside the policy.
    pub hold: Option<bool>,
}

/// Motors by a joint's name, or by a pattern in which `*` stands for any text and `?` for one letter.
pub type Motors = BTreeMap<String, Motor>;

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
    /// Their mean over the steps that the episode lasted, so that a fall does not lessen a cost.
    WhileUp,
}

/// A distribution around zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Shape {
    /// Given by its deviation.
    Normal,
    /// Given by its half-width.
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
        let varied = ["task.vary_mass", "task.vary_friction", "task.vary_strength", "task.vary_softness"];
        varied
            .into_iter()
            .zip(self.variation())
            .try_for_each(|(key, spread)| require_within(key, spread, [0.0, 0.95]))?;
        let scaled = ["task.mass_scale", "task.friction_scale", "task.strength_scale", "task.softness_scale"];
        scaled.into_iter().zip(self.scales()).try_for_each(|(key, scale)| require_within(key, scale, [1e-3, 1e3]))?;
        require_within("task.vary_centre_of_mass", self.vary_centre_of_mass, [0.0, 2.0])?;
        require(self.terms.len() <= 32, "task.terms", "must list at most 32 terms")?;
        require(self.commands.len() <= 16, "task.commands", "must list at most 16 commands")?;
        require(self.critic_observations.len() <= 256, "task.critic_observations", "must list at most 256 entries")?;
        if self.gives_period() {
            require_within("task.control_period", self.control_period, [1e-6, 100.0])?;
        }
        require_within("task.conventions", self.conventions, [1, 2])?;
        require_within("task.history", self.history, [0, 16])?;
        require_within("task.command_period", self.command_period, [1e-3, 1e6])?;
        require_within("task.push_period", self.push_period, [1e-3, 1e6])?;
        let unless_automatic = |value: f64| if value == f64::AUTO { 1.0 } else { value };
        require_within("task.bumps", unless_automatic(self.bumps), [0.0, 1.0])?;
        require_within("task.bump_spacing", unless_automatic(self.bump_spacing), [1e-3, 1e3])?;
        require_within("task.gait_period", unless_automatic(self.gait_period), [1e-3, 1e6])?;
        require_within("task.step_height", unless_automatic(self.step_height), [1e-4, 10.0])?;
        require_within("task.step_width", unless_automatic(self.step_width), [1e-3, 1e3])?;
        require_within("task.rough_height", unless_automatic(self.rough_height), [1e-4, 10.0])?;
        require_within("task.slope", self.slope, [1e-3, 2.0])?;
        let [least, most] = self.terrain_levels.ends();
        let are_levels = least.fract() == 0.0 && most.fract() == 0.0 && (1.0..=most).contains(&least);
        let levels = format!("must be a whole number from 1 to {LEVELS}, or [least, most] of two such");
        require(are_levels && most <= LEVELS as f64, "task.terrain_levels", &levels)?;
        require(self.has_terrain() || !self.crossing, "task.crossing", "needs a terrain to cross; give --terrain")?;
        let [x, y, z] = self.forward;
        let is_level = x.hypot(y).is_normal() && z.abs() <= 0.1 * x.hypot(y);
        require(is_level, "task.forward", "must be a level direction in the world, such as [0, 1, 0]")?;
        require_within("task.bumps_share", self.bumps_share, [0.0, 1.0])?;
        Interval { most: unless_automatic(self.push_speed.most), ..self.push_speed }.check("task.push_speed", 100.0)?;
        self.action_delay.check("task.action_delay", 16.0)?;
        let is_whole = self.action_delay.ends().iter().all(|steps| steps.fract() == 0.0);
        require(is_whole, "task.action_delay", "counts control steps, so give whole numbers")?;
        self.latency.check("task.latency", 100.0)?;
        self.floor_friction.check("task.floor_friction", 10.0)?;
        let grips = self.floor_friction.least > 0.0 || self.floor_friction.most == 0.0;
        require(grips, "task.floor_friction", "must be above 0, or 0 for the file's")?;
        Interval { most: unless_automatic(self.payload.most), ..self.payload }.check("task.payload", 1e6)?;
        require_within("task.vary_damping", self.vary_damping, [0.0, 0.95])?;
        require_within("task.joint_friction", self.joint_friction, [0.0, 1.0])?;
        require_within("task.gyro_bias", self.gyro_bias, [0.0, 10.0])?;
        require_within("task.imu_tilt", self.imu_tilt, [0.0, 0.3])?;
        require_within("task.encoder_offset", self.encoder_offset, [0.0, 1.0])?;
        [
            ("task.healthy_state_range", self.healthy_state_range),
            ("task.timestep", if self.timestep == f64::AUTO { 0.0 } else { self.timestep }),
            ("task.velocity_clip", self.velocity_clip),
            ("task.reset_position", self.reset_position),
            ("task.reset_velocity", self.reset_velocity),
            ("task.practice_noise", self.practice_noise),
        ]
        .into_iter()
        .chain(self.servo_reach.numbers().iter().map(|scale| ("task.servo_reach", *scale)))
        .try_for_each(|(key, value)| require_within(key, value, [0.0, 1e6]))
    }

    /// Whether `control_period` is a number.
    pub(crate) fn gives_period(&self) -> bool {
        self.control_period != f64::AUTO
    }

    pub(crate) fn variation(&self) -> [f64; 4] {
        [self.vary_mass, self.vary_friction, self.vary_strength, self.vary_softness]
    }

    pub(crate) fn scales(&self) -> [f64; 4] {
        [self.mass_scale, self.friction_scale, self.strength_scale, self.softness_scale]
    }

    /// Whether actions can come late.
    pub(crate) fn has_delay(&self) -> bool {
        self.action_delay.most > 0.0 || self.latency.most > 0.0
    }

    /// Whether the policy's sensors have errors that last for a scenario.
    pub(crate) fn has_sensor_errors(&self) -> bool {
        [self.gyro_bias, self.imu_tilt, self.encoder_offset] != [0.0; 3]
    }

    /// Whether some scenarios have a terrain or bumps.
    #[doc(hidden)]
    pub fn has_uneven_ground(&self) -> bool {
        self.has_terrain() || self.has_bumps()
    }

    #[doc(hidden)]
    pub fn has_terrain(&self) -> bool {
        self.terrain != TerrainChoice::None
    }

    #[doc(hidden)]
    pub fn has_bumps(&self) -> bool {
        self.bumps != 0.0 && self.bumps_share > 0.0
    }

    /// Whether there are pushes or bumps, which a curriculum lets grow.
    #[doc(hidden)]
    pub fn is_rough(&self) -> bool {
        self.has_bumps() || self.push_speed.most != 0.0
    }

    /// Whether a scenario draws anything once it has begun.
    pub(crate) fn has_events(&self) -> bool {
        !self.commands.is_empty() || self.push_speed.most != 0.0 || self.has_delay() || !self.sensor_noise.is_none()
    }

    /// Whether all held-out scenarios are the same.
    #[doc(hidden)]
    pub fn has_one_held_out_scenario(&self) -> bool {
        let spreads = [
            self.reset_position,
            self.reset_velocity,
            self.vary_centre_of_mass,
            self.payload.most - self.payload.least,
            self.floor_friction.most - self.floor_friction.least,
            self.vary_damping,
            self.joint_friction,
        ];
        let varies = !self.reset_by_joint.is_empty() || self.has_events() || self.has_uneven_ground() || self.robust;
        spreads == [0.0; 7] && self.variation() == [0.0; 4] && !varies && !self.has_sensor_errors()
    }

    /// The factor from a mean per step to an objective.
    #[doc(hidden)]
    pub fn steps_in_total(&self) -> f64 {
        if self.total == Total::Sum { self.episode_steps as f64 } else { 1.0 }
    }
}

/// Makes an error about one entry of `key`.
pub(crate) fn faulty(key: &'static str, entry: &str) -> impl FnOnce(String) -> SettingError {
    move |problem| SettingError { key, requirement: format!("cannot be `{entry}`: {problem}") }
}
