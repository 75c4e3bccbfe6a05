//! The joints that play no part in walking.

use gaitfront_model::Description;
use gaitfront_model::anatomy::Anatomy;

use crate::robot::task::formula::label;
use crate::robot::task::motors;
use crate::robot::task::settings::Motor;

/// Holds each motor that moves no foot, unless it is `asked` not to be, and says so. Those are the motors of arms and
/// heads, and the stand-ins that some files keep for joints that a model lacks.
pub fn hold_others(robot: &Description, anatomy: &Anatomy, asked: &mut [Motor]) -> Option<String> {
    let (moves_feet, mut names) = (anatomy.support(robot).moves_feet(), Vec::new());
    for (actuator, motor) in robot.actuators.iter().zip(asked) {
        let joint = &robot.joints[actuator.joint];
        // With no legs, nothing says which joints it walks with.
        let is_needed =
            if anatomy.legs.is_empty() { robot.carries(anatomy.trunk, joint.body) } else { moves_feet[actuator.joint] };
        if !is_needed && motor.hold.is_none() {
            motor.hold = Some(true);
            names.push(label(actuator.joint, &joint.name));
        }
    }
    let (names, key) = (Some(names.join("`, `")).filter(|names| !names.is_empty())?, motors::KEY);
    Some(format!("These joints move no foot, so they are held: `{names}`. To drive one, give it hold = false ({key})."))
}
