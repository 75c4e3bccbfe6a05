//! Position servos: how far they are sent, and those that a robot with torque motors is given.

use gaitfront_model::{Actuator, Description, JointType, Mjcf};
use gaitfront_sim::Robot;
use nalgebra::{DVector, Point3};

use super::formula::{Foot, holding};
use super::settings::Task;
use super::values::{Numbers, rounded};
use crate::error::{SettingError, require};

const KEY: &str = "task.servo_gains";
/// An automatic servo's damping over its stiffness, in seconds.
const DAMPING_TIME: f64 = 0.015;
/// The least and the most that a legged robot's servos are sent from its stance, in radians or metres.
const REACH: [f64; 2] = [0.6, 1.2];
/// Two feet of a trot bear twice what four do at rest. The rest is for landing, and for the stride itself.
const REACH_IN_SAGS: f64 = 5.0;
/// A servo is stiff if at its reach it gives more than this share of the robot's weight times its standing height.
/// Exploring then throws the robot about, and the policy hides from the noise in saturation.
const STIFF: f64 = 0.8;
/// So a stiff servo is sent less far, though a stride needs this much.
const STIFF_REACH: f64 = 0.4;

/// How far to send the servos of a robot that stands on `feet` at `qpos`. Soft ones spend some of that on bearing it.
pub(super) fn reach(robot: &Description, qpos: &[f64], feet: &[Foot], standing_height: Option<f64>) -> f64 {
    let (placed, mut torques) = (robot.kinematics(qpos), DVector::zeros(robot.nv()));
    for foot in feet {
        let jacobian =
            robot.jacobian(&placed, foot.body, &(placed.bodies[foot.body] * Point3::from(foot.centre)).coords);
        torques += jacobian.fixed_rows::<3>(0).tr_mul(&robot.options.gravity) * (robot.mass() / feet.len() as f64);
    }
    let servos = robot.actuators.iter().filter(|own| holding(own, robot, 0.0).is_some());
    let sags =
        servos.map(|own| (torques[robot.joints[own.joint].dofadr] / (own.biasprm[1] * own.gear[0].powi(2))).abs());
    let least = gentle_reach(robot, standing_height).clamp(STIFF_REACH, REACH[0]);
    rounded((REACH_IN_SAGS * sags.fold(0.0, f64::max)).clamp(least, REACH[1]))
}

/// The reach beyond which the servos on hinges are stiff, by their mean. Without any, or without feet, there is none.
pub(super) fn gentle_reach(robot: &Description, standing_height: Option<f64>) -> f64 {
    let turns =
        |own: &&Actuator| holding(own, robot, 0.0).is_some() && robot.joints[own.joint].kind == JointType::Hinge;
    let servos: Vec<&Actuator> = robot.actuators.iter().filter(turns).collect();
    let Some(height) = standing_height.filter(|_| !servos.is_empty()) else { return f64::INFINITY };
    let [kp, kv] = [1, 2].map(|term| {
        servos.iter().map(|own| (own.biasprm[term] * own.gear[0].powi(2)).abs()).sum::<f64>() / servos.len() as f64
    });
    let gravity = robot.options.gravity.norm();
    // Some of the reach goes into the servo's own damping, at the pace of a leg that swings as a pendulum.
    (STIFF * robot.mass() * gravity * height + kv * (gravity / height).sqrt()) / kp
}

/// Gives each torque motor on a hinge or a slide a servo, if `task` asks for that, and says so. An automatic one holds
/// `holding_torque`, the robot's weight times its standing height, at an error of one radian.
pub(super) fn fit(task: &mut Task, robot: &mut Robot, holding_torque: f64) -> Result<Option<String>, SettingError> {
    let (description, given) = (robot.description(), task.servo_gains.given(KEY, 2, "a stiffness and a damping")?);
    let is_motor =
        |own: &Actuator| holding(own, description, 0.0).is_none() && description.joints[own.joint].kind.nv() == 1;
    if task.servo_gains.is_none() || !description.actuators.iter().any(is_motor) {
        return Ok(None);
    }
    let gains = given.map_or_else(|| automatic(description, holding_torque), |own| [own[0], own[1]]);
    require(
        gains[0] > 0.0,
        KEY,
        "needs a stiffness above 0, as in [30, 0.5]; `auto` is for a robot that stands on a floor",
    )?;
    let servo =
        |index: usize| Some(&description.actuators[index]).filter(|own| is_motor(own)).map(|own| (gains, torques(own)));
    let changed = Mjcf::of(description).with_servos(servo).and_then(|file| Robot::read(&file));
    *robot = changed.map_err(|error| SettingError { key: KEY, requirement: format!("cannot be used: {error}") })?;
    task.servo_gains = Numbers::Listed(gains.into());
    Ok(Some(format!(
        "Each torque motor is now a position servo with a stiffness of {} and a damping of {}; the run's robot.xml has them ({KEY}).",
        gains[0], gains[1]
    )))
}

/// The damping is kept to what the timestep can follow on the lightest joint.
fn automatic(robot: &Description, holding_torque: f64) -> [f64; 2] {
    let lightest =
        robot.actuators.iter().map(|own| robot.dof_invweight0[robot.joints[own.joint].dofadr]).fold(0.0, f64::max);
    [holding_torque, (DAMPING_TIME * holding_torque).min(0.5 / (lightest * robot.options.timestep))].map(rounded)
}

/// The least and the greatest force that a motor can put on its joint, if it has limits.
fn torques(motor: &Actuator) -> Option<[f64; 2]> {
    let ordered = |[a, b]: [f64; 2]| [a.min(b), a.max(b)];
    let asked = motor.ctrlrange.map(|own| ordered(own.map(|control| motor.gainprm * control)));
    let forces = asked.into_iter().chain(motor.forcerange).reduce(|a, b| [a[0].max(b[0]), a[1].min(b[1])]);
    forces.map(|own| ordered(own.map(|force| motor.gear[0] * force)))
}
