//! A robot's motors as its task has them: their limits and their servos.

use gaitfront_model::anatomy::{Support, is_biped, missing_armature};
use gaitfront_model::{Actuator, Description, Joint, Mjcf, ModelError};
use gaitfront_sim::{Actuators, Robot};

use super::formula::label;
use super::motors::{self, drives};
use super::settings::{Motor, Task};
use super::soft_servos;
use super::values::{Numbers, rounded};
use crate::error::{SettingError, require};

const KEY: &str = "task.servo_gains";

/// The places of the position servos among the actuators.
pub(super) fn position_servos(robot: &Description) -> impl Iterator<Item = usize> {
    (0..robot.actuators.len()).filter(|index| robot.actuators[*index].holding(robot, 0.0).is_some())
}

/// Whether it is a motor on a hinge or a slide that is switched on, and whose force its control alone sets.
pub(super) fn is_torque_motor(actuator: &Actuator, robot: &Description) -> bool {
    drives(actuator, robot) && actuator.gainprm != 0.0 && actuator.biasprm[1..] == [0.0; 2]
}

pub(super) fn has_torque_motors(robot: &Description) -> bool {
    robot.actuators.iter().any(|actuator| is_torque_motor(actuator, robot))
}

fn are_near(a: [f64; 2], b: [f64; 2]) -> bool {
    a.iter().zip(b).all(|(a, b)| (a - b).abs() <= 1e-9 * b.abs())
}

/// Whether every position servo has these gains.
pub(super) fn all_have(robot: &Description, gains: [f64; 2]) -> bool {
    position_servos(robot).all(|index| are_near(Actuators::new(robot).gains(index), gains))
}

/// The most torque that each joint's motors give both ways, which may be infinite.
pub fn torques(robot: &Description) -> Vec<f64> {
    let (actuators, mut torques) = (Actuators::new(robot), vec![0.0; robot.joints.len()]);
    for (index, actuator) in robot.actuators.iter().enumerate() {
        let [least, most] = actuators.force_range(index);
        torques[actuator.joint] += most.max(-least);
    }
    torques
}

/// The robot that `change` makes of this one's file.
pub(super) fn changed(
    robot: &Description,
    key: &'static str,
    change: impl FnOnce(Mjcf) -> Result<Mjcf, ModelError>,
) -> Result<Robot, SettingError> {
    let changed = change(Mjcf::of(robot)).and_then(|file| Robot::read(&file));
    changed.map_err(|error| SettingError { key, requirement: format!("cannot be used: {error}") })
}

/// Gives each actuator the torque and the no-load speed that is `asked` for it.
pub(super) fn limit(robot: &mut Robot, asked: &[Motor]) -> Result<(), SettingError> {
    let (description, limits) = (robot.description(), torques(robot.description()));
    let (mut joints, mut replacements) = (description.joints.clone(), vec![None; asked.len()]);
    for ((actuator, motor), replacement) in description.actuators.iter().zip(asked).zip(&mut replacements) {
        let joint = &mut joints[actuator.joint];
        let problem = format!("gives `{}` a speed, but it has no torque to fall from; give it one too", joint.name);
        require(
            motor.speed.is_none() || motor.torque.unwrap_or(limits[actuator.joint]).is_finite(),
            motors::KEY,
            &problem,
        )?;
        joint.no_load_speed = motor.speed.or(joint.no_load_speed);
        let Some(torque) = motor.torque else { continue };
        joint.actfrcrange = joint.actfrcrange.map(|_| [-torque, torque]);
        let (mut limited, force) = (actuator.clone(), torque / actuator.gear[0].abs());
        limited.forcerange = Some([-force, force]);
        if is_torque_motor(actuator, description) {
            limited.ctrlrange = Some([-1.0, 1.0].map(|side| side * force / actuator.gainprm.abs()));
        }
        *replacement =
            Some(limited).filter(|new| (new.forcerange, new.ctrlrange) != (actuator.forcerange, actuator.ctrlrange));
    }
    let differs =
        |(new, old): (&Joint, &Joint)| (new.no_load_speed, new.actfrcrange) != (old.no_load_speed, old.actfrcrange);
    if replacements.iter().any(Option::is_some) || joints.iter().zip(&description.joints).any(differs) {
        let change = |file: Mjcf| file.with_joints(description, &joints)?.with_actuators(description, &replacements);
        *robot = changed(description, motors::KEY, change)?;
    }
    Ok(())
}

/// The robot with a rotor on each joint whose no-load speed needs one, which it says.
pub(super) fn with_rotors(support: &Support, notes: &mut Vec<String>) -> Result<Option<Robot>, SettingError> {
    let (robot, mut joints) = (support.robot, support.robot.joints.clone());
    let missing = missing_armature(support, &torques(robot));
    joints.iter_mut().zip(&missing).for_each(|(joint, armature)| joint.armature = armature.unwrap_or(joint.armature));
    let (count, most) = (missing.iter().flatten().count(), missing.iter().flatten().copied().fold(0.0, f64::max));
    if count == 0 {
        return Ok(None);
    }
    notes.push(format!(
        "The file gives no armature, without which {count} of its joints would reach their no-load speed in under 5 ms. \
         So they got up to {most} kg m², the least that a geared motor has. The run's robot.xml has it, to copy and correct."
    ));
    changed(robot, "task.robot", |file| file.with_joints(robot, &joints)).map(Some)
}

/// The robot with the servos that `task` and `asked` give it, unless it has them already. Says what was chosen.
///
/// `task.servo_gains` then lists any gains that were worked out, so that the policy keeps them on another file.
pub(super) fn fit(
    task: &mut Task,
    support: &Support,
    asked: &[Motor],
    notes: &mut Vec<String>,
) -> Result<Option<Robot>, SettingError> {
    let (robot, actuators, automatic) = (support.robot, Actuators::new(support.robot), support.gains());
    let count = if task.servo_gains.has(2 * asked.len()) { 2 * asked.len() } else { 2 };
    let given = task.servo_gains.given(KEY, count, "a stiffness and a damping, or such a pair for each actuator")?;
    require(
        given.is_none_or(|gains| gains.len() != 2 || gains[0] > 0.0),
        KEY,
        "needs a stiffness above 0, as in [30, 0.5]",
    )?;
    motors::check_wheels(&task.motors, robot, &support.wheels)?;
    let may_stiffen = given.is_none() && task.legged && is_biped(support.feet) && !robot.options.origin.is_urdf();
    let (stiffened, reasons) =
        if may_stiffen { soft_servos::stiffened(support, asked, &automatic) } else { Default::default() };
    let (mut replacements, mut listed, mut worked_out) = (Vec::new(), Vec::new(), 0);
    for (index, (actuator, motor)) in robot.actuators.iter().zip(asked).enumerate() {
        let (own, is_wheel) = (actuators.gains(index), support.wheels.contains(&actuator.joint));
        let (is_motor, is_velocity_servo) = (is_torque_motor(actuator, robot), own[0] == 0.0 && own[1] > 0.0);
        // A URDF file has no gains of its own.
        let lacks_gains = is_motor || robot.options.origin.is_urdf() || (is_wheel && !is_velocity_servo);
        let mut gains = match given {
            _ if !drives(actuator, robot) || actuator.gainprm == 0.0 => own,
            Some(&[kp, kv]) if !is_wheel && !is_velocity_servo => [kp, kv],
            Some(pairs) if pairs.len() > 2 => [pairs[2 * index], pairs[2 * index + 1]],
            Some([]) if !motor.asks_for_servo() && !is_wheel => own,
            _ if lacks_gains && (is_wheel || !is_velocity_servo) => {
                worked_out += 1;
                automatic[actuator.joint]
            }
            _ => stiffened.get(index).copied().flatten().unwrap_or(own),
        };
        listed.extend(gains);
        gains = [if is_wheel { 0.0 } else { motor.kp.unwrap_or(gains[0]) }, motor.kv.unwrap_or(gains[1])];
        let joint = &robot.joints[actuator.joint];
        replacements.push(match (gains[0] > 0.0, own[0] > 0.0) {
            _ if are_near(own, gains) && (!is_wheel || actuator.ctrlrange.is_some()) => None,
            (true, true) => Some(with_gains(actuator, gains)),
            (true, false) => {
                let targets = joint.range.filter(|_| !task.has_first_conventions());
                Some(in_place_of(actuator, targets, actuators.force_range(index), gains))
            }
            (false, _) => {
                let problem =
                    format!("must leave the velocity servo on `{}` a kv above 0", label(actuator.joint, &joint.name));
                require(gains[1] > 0.0, if motor.kv.is_some() { motors::KEY } else { KEY }, &problem)?;
                let own_rates = actuator.ctrlrange.filter(|_| is_velocity_servo && !robot.options.origin.is_urdf());
                let per_control = (actuator.gainprm / (actuator.biasprm[2] * actuator.gear[0])).abs();
                let rates = own_rates.map(|range| range.map(|end| end * per_control));
                let rates = rates.or_else(|| is_wheel.then(|| support.wheel_range(actuator.joint)));
                Some(in_place_of(actuator, rates, actuators.force_range(index), gains))
            }
        });
    }
    if (worked_out > 0 || !reasons.is_empty()) && given.is_none() {
        task.servo_gains = Numbers::Listed(listed);
    }
    if replacements.iter().all(Option::is_none) {
        return Ok(None);
    }
    let robot = changed(robot, KEY, |file| file.with_actuators(robot, &replacements))?;
    notes.extend(reasons);
    notes.push(describe(robot.description(), worked_out > 0));
    Ok(Some(robot))
}

fn describe(robot: &Description, are_worked_out: bool) -> String {
    let actuators = Actuators::new(robot);
    let [kp, kv] = [0, 1].map(|term| {
        let gains =
            || (0..robot.actuators.len()).map(|index| rounded(actuators.gains(index)[term])).filter(|gain| *gain > 0.0);
        match [f64::min, f64::max].map(|pick| gains().reduce(pick).unwrap_or(0.0)) {
            [least, most] if least == most => least.to_string(),
            [least, most] => format!("{least} to {most}"),
        }
    });
    let source = if are_worked_out { ", from each joint's load and inertia" } else { "" };
    format!(
        "Its motors got servos{source}, with a stiffness of {kp} and a damping of {kv}; the run's robot.xml has them ({KEY}, {}).",
        motors::KEY
    )
}

/// A servo whose control, within `controls`, is its joint's position, or with no stiffness its rate. It has the motor's
/// `forces` and its rotor.
fn in_place_of(motor: &Actuator, controls: Option<[f64; 2]>, forces: [f64; 2], [kp, kv]: [f64; 2]) -> Actuator {
    let (mut servo, square) = (motor.clone(), motor.gear[0].powi(2));
    (servo.gear, servo.biasprm) = ([1.0, 0.0, 0.0, 0.0, 0.0, 0.0], [0.0, 0.0 - kp, -kv]);
    (servo.gainprm, servo.ctrlrange) = (if kp > 0.0 { kp } else { kv }, controls);
    (servo.armature, servo.damping) = (square * motor.armature, square * motor.damping);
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
