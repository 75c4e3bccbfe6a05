//! A robot under the controller that its owner describes, with no gain worked out for it.

use gaitfront_model::anatomy::Support;
use gaitfront_model::{Description, JointType};
use gaitfront_sim::{Actuators, Robot};

use super::formula::label;
use super::settings::Task;
use super::warnings::is_stable;
use super::{motors, servos};
use crate::error::{SettingError, require};

/// `robot` with the limits and the servos that `task` gives it, and with an integrator that those leave stable.
pub fn under_given_gains(mut task: Task, mut robot: Robot, notes: &mut Vec<String>) -> Result<Robot, SettingError> {
    let asked = motors::by_actuator(&task.motors, robot.description())?;
    let description = robot.description();
    for (actuator, motor) in description.actuators.iter().zip(&asked) {
        let lacks_gains = servos::is_torque_motor(actuator, description) || description.options.origin.is_urdf();
        let requirement = format!(
            "must give the stiffness and the damping that the robot's controller uses, as in [20, 0.5], since the file has \
             none for `{}`; task.motors gives them joint by joint",
            label(actuator.joint, &description.joints[actuator.joint].name)
        );
        let is_given = task.servo_gains.is_listed() || motor.kp.and(motor.kv).is_some();
        require(is_given || !lacks_gains, "task.servo_gains", &requirement)?;
    }
    servos::limit(&mut robot, &asked)?;
    let description = robot.description();
    let support = Support { robot: description, qpos: &description.qpos0, feet: &[], height: None, wheels: Vec::new() };
    let robot = servos::fit(&mut task, &support, &asked, &mut Vec::new())?.unwrap_or_else(|| robot.clone());
    if is_steady(robot.description()) {
        return Ok(robot);
    }
    notes.push("The file's integrator is unstable under these gains, so it has become implicitfast.".into());
    servos::changed(robot.description(), "task.robot", |file| file.with_implicit_damping())
}

fn is_steady(robot: &Description) -> bool {
    let (actuators, step) = (Actuators::new(robot), 1.5 * robot.options.timestep);
    let mut joints = (0..robot.joints.len()).filter(|joint| robot.joints[*joint].kind != JointType::Free);
    joints.all(|joint| is_stable(robot, &actuators, joint, step, |_| true))
}
