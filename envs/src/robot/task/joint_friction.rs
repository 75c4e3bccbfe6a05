//! How much dry friction a scenario may add to each joint.

use gaitfront_model::{Description, JointType};
use gaitfront_sim::Actuators;

use super::automatic::Root;
use crate::error::SettingError;

/// For each joint, `share` of the torque limit of the strongest motor with which the policy drives it. A limit counts as
/// at most the robot's weight times its height, since files give numbers such as 1000 for none. It is empty if `share` is zero.
pub(super) fn greatest(share: f64, robot: &Description, root: &Root) -> Result<Vec<f64>, SettingError> {
    if share == 0.0 {
        return Ok(Vec::new());
    }
    let (actuators, mut greatest) = (Actuators::new(robot), vec![0.0; robot.joints.len()]);
    let weight = robot.mass() * 9.81;
    for actuator in &root.actions.actuators {
        let ([least, most], joint) = (actuators.force_range(*actuator), robot.actuators[*actuator].joint);
        let of_weight = match robot.joints[joint].kind {
            JointType::Hinge => root.standing_height.map(|height| weight * height),
            JointType::Slide => Some(weight),
            _ => continue,
        };
        let limit = Some(most.max(-least).min(of_weight.unwrap_or(f64::INFINITY)))
            .filter(|limit| limit.is_finite())
            .ok_or_else(|| SettingError {
                key: "task.joint_friction",
                requirement:
                    "needs each motor's torque limit on a robot that does not stand; give `torque` in task.motors"
                        .into(),
            })?;
        greatest[joint] = (share * limit).max(greatest[joint]);
    }
    Ok(greatest)
}
