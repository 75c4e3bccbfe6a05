//! Position servos: their gains and action scale, and the servos added to torque motors.

use gaitfront_model::{Actuator, Description, JointType, Mjcf};
use gaitfront_sim::{Actuators, Robot};
use nalgebra::{DVector, Point3};

use super::formula::{Foot, holding};
use super::settings::Task;
use super::values::{Numbers, rounded};
use crate::error::{SettingError, require};

const KEY: &str = "task.servo_gains";
/// An automatic servo's damping over its stiffness, in seconds.
const DAMPING_TIME: f64 = 0.015;
/// The bounds on a legged robot's action scale, in radians or metres from its stance.
const ACTION_SCALE: [f64; 2] = [0.6, 1.2];
/// Two feet of a trot bear twice what four do at rest. The rest is for landing, and for the stride itself.
const ACTION_SCALE_IN_SAGS: f64 = 5.0;
/// A servo is stiff if a full action gives more than this share of the robot's weight times its standing height.
/// Exploration noise then throws the robot about, and the policy learns to saturate its actions.
const STIFF: f64 = 0.8;
/// The least action scale of a stiff servo, which a stride needs.
const STIFF_ACTION_SCALE: f64 = 0.4;

/// The places of the position servos among the actuators.
pub(super) fn position_servos(robot: &Description) -> impl Iterator<Item = usize> {
    (0..robot.actuators.len()).filter(|index| holding(&robot.actuators[*index], robot, 0.0).is_some())
}

/// The same of the motors on hinges and slides that are switched on, and whose force their control alone sets.
pub(super) fn torque_motors(robot: &Description) -> impl Iterator<Item = usize> {
    let is_motor = |actuator: &Actuator| {
        let acts = actuator.gear[0] * actuator.gainprm != 0.0;
        acts && actuator.biasprm[1..] == [0.0; 2] && robot.joints[actuator.joint].kind.nv() == 1
    };
    (0..robot.actuators.len()).filter(move |index| is_motor(&robot.actuators[*index]))
}

/// Whether every position servo has these gains, and no torque motor is left.
pub(super) fn all_have(robot: &Description, gains: [f64; 2]) -> bool {
    torque_motors(robot).next().is_none() && retuned(robot, gains).is_empty()
}

/// The position servos whose gains are other than these.
fn retuned(robot: &Description, gains: [f64; 2]) -> Vec<usize> {
    let actuators = Actuators::new(robot);
    let differs = |index: &usize| actuators.gains(*index).iter().zip(gains).any(|(a, b)| (a - b).abs() > 1e-9 * b);
    position_servos(robot).filter(differs).collect()
}

/// The action scale of a robot that stands on `feet` at `qpos`. Soft servos need more, as they sag under its weight.
pub(super) fn action_scale(robot: &Description, qpos: &[f64], feet: &[Foot], standing_height: Option<f64>) -> f64 {
    let (placed, mut torques) = (robot.kinematics(qpos), DVector::zeros(robot.nv()));
    for foot in feet {
        let jacobian =
            robot.jacobian(&placed, foot.body, &(placed.bodies[foot.body] * Point3::from(foot.centre)).coords);
        torques += jacobian.fixed_rows::<3>(0).tr_mul(&robot.options.gravity) * (robot.mass() / feet.len() as f64);
    }
    let actuators = Actuators::new(robot);
    let sag = |index: usize| torques[robot.joints[robot.actuators[index].joint].dofadr] / actuators.gains(index)[0];
    let sags = position_servos(robot).map(|index| sag(index).abs());
    let least = gentle_action_scale(robot, standing_height).clamp(STIFF_ACTION_SCALE, ACTION_SCALE[0]);
    rounded((ACTION_SCALE_IN_SAGS * sags.fold(0.0, f64::max)).clamp(least, ACTION_SCALE[1]))
}

/// The action scale beyond which the servos on hinges are stiff, by their mean. There is none without servos or feet.
pub(super) fn gentle_action_scale(robot: &Description, standing_height: Option<f64>) -> f64 {
    let turns = |index: &usize| robot.joints[robot.actuators[*index].joint].kind == JointType::Hinge;
    let actuators = Actuators::new(robot);
    let gains: Vec<[f64; 2]> = position_servos(robot).filter(turns).map(|index| actuators.gains(index)).collect();
    let Some(height) = standing_height.filter(|_| !gains.is_empty()) else { return f64::INFINITY };
    let [kp, kv] = [0, 1].map(|term| gains.iter().map(|servo| servo[term].abs()).sum::<f64>() / gains.len() as f64);
    let gravity = robot.options.gravity.norm();
    // Part of the action goes into the servo's damping, at the pace of a leg that swings as a pendulum.
    (STIFF * robot.mass() * gravity * height + kv * (gravity / height).sqrt()) / kp
}

/// Gives each torque motor a servo, if `task` asks for that, and says so. Gains that it lists go to the file's own
/// servos too. Automatic ones hold `holding_torque`, the robot's weight times its standing height, at one radian.
pub(super) fn fit(task: &mut Task, robot: &mut Robot, holding_torque: f64) -> Result<Option<String>, SettingError> {
    let (description, given) = (robot.description(), task.servo_gains.given(KEY, 2, "a stiffness and a damping")?);
    if task.servo_gains.is_none() {
        return Ok(None);
    }
    let gains = given.map_or_else(|| automatic(description, holding_torque), |listed| [listed[0], listed[1]]);
    let motors: Vec<usize> = torque_motors(description).collect();
    let servos = if given.is_some() { retuned(description, gains) } else { Vec::new() };
    let which = match (motors.is_empty(), servos.is_empty()) {
        (true, true) => return Ok(None),
        (true, false) => "Each position servo now has",
        (false, true) => "Each torque motor is now a position servo with",
        (false, false) => "Each torque motor is now a position servo, and every servo has",
    };
    require(
        gains[0] > 0.0,
        KEY,
        "needs a stiffness above 0, as in [30, 0.5]; `auto` is for a robot that stands on a floor",
    )?;
    let actuators = Actuators::new(description);
    let replace = |index: usize| match &description.actuators[index] {
        motor if motors.contains(&index) => {
            let targets = description.joints[motor.joint].range.filter(|_| !task.has_first_conventions());
            Some(in_place_of(motor, targets, actuators.force_range(index), gains))
        }
        servo => servos.contains(&index).then(|| with_gains(servo, gains)),
    };
    let replacements: Vec<Option<Actuator>> = (0..description.actuators.len()).map(replace).collect();
    // Where the file's servos keep gains of their own, a list would not say that.
    if retuned(description, gains).len() == servos.len() {
        task.servo_gains = Numbers::Listed(gains.into());
    }
    let changed = Mjcf::of(description).with_actuators(description, &replacements).and_then(|file| Robot::read(&file));
    *robot = changed.map_err(|error| SettingError { key: KEY, requirement: format!("cannot be used: {error}") })?;
    let [kp, kv] = gains;
    Ok(Some(format!("{which} a stiffness of {kp} and a damping of {kv}; the run's robot.xml has them ({KEY}).")))
}

/// The damping is kept to what the timestep can follow on the lightest joint.
fn automatic(robot: &Description, holding_torque: f64) -> [f64; 2] {
    let lightest = robot
        .actuators
        .iter()
        .map(|actuator| robot.dof_invweight0[robot.joints[actuator.joint].dofadr])
        .fold(0.0, f64::max);
    [holding_torque, (DAMPING_TIME * holding_torque).min(0.5 / (lightest * robot.options.timestep))].map(rounded)
}

/// A servo whose control is its joint's position, within `targets`. It has the motor's `forces` and its rotor.
fn in_place_of(motor: &Actuator, targets: Option<[f64; 2]>, forces: [f64; 2], [kp, kv]: [f64; 2]) -> Actuator {
    let (mut servo, square) = (motor.clone(), motor.gear[0].powi(2));
    (servo.gear, servo.gainprm, servo.biasprm) = ([1.0, 0.0, 0.0, 0.0, 0.0, 0.0], kp, [0.0, -kp, -kv]);
    (servo.armature, servo.damping) = (square * motor.armature, square * motor.damping);
    servo.ctrlrange = targets;
    servo.forcerange = forces.iter().all(|end| end.is_finite()).then_some(forces);
    servo
}

/// The same servo with these gains at its joint. Each control keeps its target position.
fn with_gains(servo: &Actuator, gains: [f64; 2]) -> Actuator {
    let (mut changed, [per_length, per_velocity]) = (servo.clone(), gains.map(|gain| -gain / servo.gear[0].powi(2)));
    let [gain, constant] = [servo.gainprm, servo.biasprm[0]].map(|term| term / servo.biasprm[1] * per_length + 0.0);
    (changed.gainprm, changed.biasprm) = (gain, [constant, per_length, per_velocity]);
    changed
}
