//! Position servos for a robot whose file has torque motors.

use gaitfront_model::{Actuator, Description, Mjcf};
use gaitfront_sim::Robot;

use super::formula::holding;
use super::settings::Task;
use super::values::{Numbers, rounded};
use crate::error::{SettingError, require};

const KEY: &str = "task.servo_gains";
/// An automatic servo's damping over its stiffness, in seconds.
const DAMPING_TIME: f64 = 0.015;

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
