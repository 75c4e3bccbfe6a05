//! What each motor's joint goes through in held-out episodes, at every physics step.

use gaitfront_envs::robot::{CompiledTask, PhysicsStep, Replay};
use gaitfront_model::{Description, JointType};
use gaitfront_sim::Actuators;
use rayon::prelude::*;
use serde::Serialize;
use serde_json::{Value, json};

use super::falls::Trial;
use crate::error::Result;

const EPISODES: usize = 16;
const LONGEST_SECONDS: f64 = 20.0;
/// The last seconds before a fall is detected are the fall itself.
const FALL_SECONDS: f64 = 1.0;
/// A torque is saturated from this share of its limit on, since a policy's tanh never quite reaches its ends.
const SATURATED: f64 = 0.99;

/// A joint with a motor. Its units are N m and rad, or N and m if it slides.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct JointLoad {
    /// The joint's name, or its number if it has none.
    pub name: String,
    /// Whether it slides.
    pub slides: bool,
    /// Whether its motors are held, outside the policy.
    pub held: bool,
    /// The most torque that its motors give at rest, if they have a limit.
    pub torque_limit: Option<f64>,
    /// The speed at which they can no longer drive it, if there is one.
    pub no_load_speed: Option<f64>,
    /// What it went through. There is nothing if every episode fell at once.
    #[serde(flatten)]
    pub usage: Option<Usage>,
}

/// A joint's figures over the physics steps in which the robot was up.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Usage {
    /// The greatest size of its motors' torque.
    pub peak_torque: f64,
    /// The root mean square of that torque.
    pub rms_torque: f64,
    /// The greatest size of its velocity.
    pub peak_speed: f64,
    /// The share of the time in which the torque was at the limit that holds at that speed.
    pub saturated: f64,
    /// The share of the time in which it was faster than its no-load speed.
    pub too_fast: f64,
    /// The share of the time in which it pressed on a stop.
    pub at_stops: f64,
    /// Its least distance from a stop, if it has any. That is negative where a stop gave way.
    pub stop_distance: Option<f64>,
}

impl JointLoad {
    /// Its fields and those of its usage, which are null if it has none.
    pub(super) fn to_json(&self) -> Value {
        let mut json = json!(self);
        for (name, _) in json!(Usage::default()).as_object().filter(|_| self.usage.is_none()).into_iter().flatten() {
            json[name] = Value::Null;
        }
        json
    }

    /// The units of its torque, its speed and its position.
    pub(super) fn units(&self) -> [&'static str; 3] {
        if self.slides { ["N", "m/s", "m"] } else { ["N m", "rad/s", "rad"] }
    }
}

/// The actuators that drive a hinge or a slide; or one actuator of a joint with several axes.
struct Drive {
    joint: usize,
    actuators: Vec<usize>,
    /// The direction of its force among the joint's degrees of freedom.
    axis: Vec<f64>,
    /// The least and the greatest torque at rest, which may be infinite.
    limits: [f64; 2],
}

fn drives(task: &CompiledTask) -> Vec<Drive> {
    let (robot, strength) = (task.description(), task.task().strength_scale);
    let (actuators, mut drives) = (Actuators::new(robot), Vec::<Drive>::new());
    for (index, actuator) in robot.actuators.iter().enumerate() {
        let joint = &robot.joints[actuator.joint];
        let gear = &actuator.gear[..joint.kind.nv()];
        let size = gear.iter().fold(0.0, |size: f64, part| size.hypot(*part));
        let limits = actuators.force_range(index).map(|end| strength * end);
        match drives.iter_mut().find(|drive| drive.joint == actuator.joint && gear.len() == 1) {
            _ if size == 0.0 => {}
            Some(drive) => {
                let [least, most] = joint.actfrcrange.unwrap_or([f64::NEG_INFINITY, f64::INFINITY]);
                drive.limits =
                    [0, 1].map(|end| (drive.limits[end] + limits[end]).max(strength * least).min(strength * most));
                drive.actuators.push(index);
            }
            None => {
                let axis = if gear.len() == 1 { vec![1.0] } else { gear.iter().map(|part| part / size).collect() };
                drives.push(Drive { joint: actuator.joint, actuators: vec![index], axis, limits });
            }
        }
    }
    drives
}

/// A motor with a limit of 1 for each drive. Its force at full control is the share of a limit that the torque-speed
/// curve leaves.
fn unit_motors(robot: &Description, drives: &[Drive]) -> Actuators<f64> {
    let unit = |drive: &Drive| {
        let mut motor = robot.actuators[drive.actuators[0]].clone();
        (motor.gear, motor.gainprm, motor.biasprm) = ([1.0, 0.0, 0.0, 0.0, 0.0, 0.0], 1.0, [0.0; 3]);
        (motor.ctrlrange, motor.forcerange) = (Some([-1.0, 1.0]), None);
        motor
    };
    let mut robot = robot.clone();
    robot.actuators = drives.iter().map(unit).collect();
    robot.joints.iter_mut().for_each(|joint| joint.actfrcrange = None);
    Actuators::new(&robot)
}

/// Sums and extremes over physics steps.
#[derive(Clone, Copy, Default)]
struct Tally {
    steps: usize,
    peak_torque: f64,
    squared_torque: f64,
    peak_speed: f64,
    saturated: usize,
    too_fast: usize,
    at_stops: usize,
    stop_distance: Option<f64>,
}

impl Tally {
    fn merged(self, other: Self) -> Self {
        Self {
            steps: self.steps + other.steps,
            peak_torque: self.peak_torque.max(other.peak_torque),
            squared_torque: self.squared_torque + other.squared_torque,
            peak_speed: self.peak_speed.max(other.peak_speed),
            saturated: self.saturated + other.saturated,
            too_fast: self.too_fast + other.too_fast,
            at_stops: self.at_stops + other.at_stops,
            stop_distance: self.stop_distance.into_iter().chain(other.stop_distance).reduce(f64::min),
        }
    }

    fn usage(self) -> Option<Usage> {
        let share = |count: usize| count as f64 / self.steps as f64;
        (self.steps > 0).then(|| Usage {
            peak_torque: self.peak_torque,
            rms_torque: (self.squared_torque / self.steps as f64).sqrt(),
            peak_speed: self.peak_speed,
            saturated: share(self.saturated),
            too_fast: share(self.too_fast),
            at_stops: share(self.at_stops),
            stop_distance: self.stop_distance,
        })
    }
}

/// Each drive's tally of one episode, up to where a fall began.
fn tallies(task: &CompiledTask, drives: &[Drive], unit_motors: &Actuators<f64>, replay: &Replay) -> Vec<Tally> {
    let robot = task.description();
    let falling = (FALL_SECONDS / robot.options.timestep).round() as usize;
    let counted = replay.fell_after.map_or(usize::MAX, |steps| (steps * task.frame_skip()).saturating_sub(falling));
    let full_controls = [-1.0, 1.0].map(|control| vec![control; drives.len()]);
    let of_drive = |(index, drive): (usize, &Drive)| {
        let joint = &robot.joints[drive.joint];
        let of_step = |(qpos, PhysicsStep { qvel, forces, .. }): (&[f64], &PhysicsStep)| {
            let torque: f64 = drive.actuators.iter().map(|actuator| forces[*actuator]).sum();
            let speed = drive.axis.iter().zip(&qvel[joint.dofadr..]).map(|(part, rate)| part * rate).sum::<f64>().abs();
            let is_at_limit = |(end, direction): (usize, f64)| {
                let share = unit_motors.force(index, [qpos, qvel, &full_controls[end]]).abs();
                let limit = direction * drive.limits[end];
                limit > 0.0 && direction * torque >= SATURATED * share * limit
            };
            let position = qpos[joint.qposadr];
            let range = joint.range.filter(|_| joint.kind.nv() == 1);
            let stop_distance = range.map(|[least, most]| (position - least).min(most - position));
            Tally {
                steps: 1,
                peak_torque: torque.abs(),
                squared_torque: torque * torque,
                peak_speed: speed,
                saturated: [(0, -1.0), (1, 1.0)].into_iter().any(is_at_limit).into(),
                too_fast: joint.no_load_speed.is_some_and(|most| speed > most).into(),
                at_stops: stop_distance.is_some_and(|distance| distance < joint.margin).into(),
                stop_distance,
            }
        };
        let steps = replay.poses.iter().map(|pose| &pose.qpos[..]).zip(&replay.physics);
        steps.take(counted).map(of_step).fold(Tally::default(), Tally::merged)
    };
    drives.iter().enumerate().map(of_drive).collect()
}

/// Plays the task with all its randomisation but that of the motors' strength, so that each has the limit that is shown.
pub(super) fn measure(trial: &Trial) -> Result<Vec<JointLoad>> {
    let mut settings = trial.settings();
    (settings.vary_strength, settings.end_on_fall) = (0.0, true);
    let episodes = if settings.has_one_held_out_scenario() { 1 } else { trial.episodes(EPISODES) };
    let task = trial.run.with_task(settings).task()?;
    let seconds = ((task.task().episode_steps as f64 - 0.5) * task.control_period()).min(LONGEST_SECONDS);
    let (robot, drives) = (task.description(), drives(&task));
    let unit_motors = unit_motors(robot, &drives);
    let play = |scenario| {
        trial.check_deadline()?;
        Ok(tallies(&task, &drives, &unit_motors, &trial.run.replay(&task, scenario, seconds)?))
    };
    let played: Vec<Vec<Tally>> = (0..episodes).into_par_iter().map(play).collect::<Result<_>>()?;
    let load = |(index, drive): (usize, &Drive)| {
        let (joint, [least, most]) = (&robot.joints[drive.joint], drive.limits);
        JointLoad {
            name: if joint.name.is_empty() { drive.joint.to_string() } else { joint.name.clone() },
            slides: joint.kind == JointType::Slide,
            held: !drive.actuators.iter().any(|actuator| task.driven_actuators().contains(actuator)),
            torque_limit: Some(most.max(-least)).filter(|limit| limit.is_finite()),
            no_load_speed: joint.no_load_speed,
            usage: played.iter().map(|episode| episode[index]).fold(Tally::default(), Tally::merged).usage(),
        }
    };
    Ok(drives.iter().enumerate().map(load).collect())
}
