//! `task.motors`: what a robot's owner says of its motors, by joint.

use gaitfront_model::{Actuator, Description, Joint};
use wildmatch::WildMatch;

use super::settings::{Motor, Motors, faulty};
use crate::error::SettingError;

pub(super) const KEY: &str = "task.motors";

impl Motor {
    /// Whether it needs a servo.
    pub(super) fn asks_for_servo(&self) -> bool {
        self.kp.or(self.kv).is_some() || self.hold == Some(true)
    }

    fn check(&self) -> Result<(), String> {
        let numbers = [("torque", self.torque), ("speed", self.speed)];
        match numbers.into_iter().find(|(_, number)| number.is_some_and(|number| !(1e-9..=1e9).contains(&number))) {
            Some((name, _)) => Err(format!("its {name} must be a number above 0")),
            None if [self.kp, self.kv].iter().flatten().any(|gain| !(0.0..=1e9).contains(gain)) => {
                Err("its kp and kv must be 0 or more".into())
            }
            None if *self == Self::default() => Err("it sets nothing; give it kp, kv, torque, speed or hold".into()),
            None => Ok(()),
        }
    }
}

/// Whether `actuator` exerts a force on a hinge or a slide.
pub(super) fn drives(actuator: &Actuator, robot: &Description) -> bool {
    actuator.gear[0] != 0.0 && robot.joints[actuator.joint].kind.nv() == 1
}

/// What `motors` says of each actuator's joint. For each of its numbers, the longest pattern that gives it wins.
pub(super) fn by_actuator(motors: &Motors, robot: &Description) -> Result<Vec<Motor>, SettingError> {
    let matches = |pattern: &str, actuator: &Actuator| {
        drives(actuator, robot) && WildMatch::new(pattern).matches(&robot.joints[actuator.joint].name)
    };
    for (pattern, motor) in motors {
        motor.check().map_err(faulty(KEY, pattern))?;
        if !robot.actuators.iter().any(|actuator| matches(pattern, actuator)) {
            let driven = robot.actuators.iter().filter(|actuator| drives(actuator, robot));
            let names: Vec<&str> = driven.map(|actuator| &*robot.joints[actuator.joint].name).collect();
            return Err(faulty(KEY, pattern)(format!("it matches no joint that has a motor ({})", names.join(", "))));
        }
    }
    let of_actuator = |actuator: &Actuator| {
        let entries: Vec<_> = motors.iter().filter(|(pattern, _)| matches(pattern, actuator)).collect();
        let joint = &robot.joints[actuator.joint];
        let shares_joint =
            robot.actuators.iter().filter(|other| other.joint == actuator.joint && drives(other, robot)).count() > 1;
        if let (true, Some((pattern, _))) = (shares_joint, entries.first()) {
            return Err(faulty(KEY, pattern)(format!(
                "several actuators drive `{}`; set them in the robot's file",
                joint.name
            )));
        }
        Ok(Motor {
            kp: winner(&entries, joint, |motor| motor.kp)?,
            kv: winner(&entries, joint, |motor| motor.kv)?,
            torque: winner(&entries, joint, |motor| motor.torque)?,
            speed: winner(&entries, joint, |motor| motor.speed)?,
            hold: winner(&entries, joint, |motor| motor.hold)?,
        })
    };
    robot.actuators.iter().map(of_actuator).collect()
}

/// Refuses a stiffness that is given to `wheels` alone.
pub(super) fn check_wheels(motors: &Motors, robot: &Description, wheels: &[usize]) -> Result<(), SettingError> {
    let is_for_wheels = |pattern: &str| {
        let mut joints = robot.actuators.iter().map(|actuator| actuator.joint);
        joints.all(|joint| wheels.contains(&joint) || !WildMatch::new(pattern).matches(&robot.joints[joint].name))
    };
    match motors.iter().find(|(pattern, motor)| motor.kp.is_some_and(|kp| kp > 0.0) && is_for_wheels(pattern)) {
        Some((pattern, _)) => Err(faulty(KEY, pattern)("a wheel's servo has no stiffness; give it a kv alone".into())),
        None => Ok(()),
    }
}

/// The value that the longest of the patterns gives. A joint's own name counts as the longest.
fn winner<T: PartialEq + Copy>(
    entries: &[(&String, &Motor)],
    joint: &Joint,
    of: fn(&Motor) -> Option<T>,
) -> Result<Option<T>, SettingError> {
    let rank = |pattern: &str| (pattern == joint.name, pattern.chars().count());
    let given = || entries.iter().filter_map(|(pattern, motor)| Some((*pattern, of(motor)?)));
    let Some((longest, value)) = given().max_by_key(|(pattern, _)| rank(pattern)) else { return Ok(None) };
    match given().find(|(pattern, other)| rank(pattern) == rank(longest) && *other != value) {
        Some((rival, _)) => Err(faulty(KEY, longest)(format!(
            "`{rival}` is as long, and gives `{}` another value; make one of them longer",
            joint.name
        ))),
        None => Ok(Some(value)),
    }
}
