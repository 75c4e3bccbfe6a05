//! Which motors the policy drives, and over what range.

use gaitfront_model::Description;

use super::formula::{Actions, control_range};

/// For a robot that starts at `start`. A position servo's target stays within its entry of `scales` of that, unless it is 0.
pub(super) fn find(robot: &Description, start: &[f64], scales: &[f64], held: &[bool], wheels: Vec<usize>) -> Actions {
    let mut actions = Actions { wheels, ..Actions::default() };
    for (index, actuator) in robot.actuators.iter().enumerate() {
        let (whole, position) = (control_range(actuator, robot), start[robot.joints[actuator.joint].qposadr]);
        let action_scale = scales[index];
        let still = actuator.holding(robot, position);
        let (range, idle) =
            match still.zip(actuator.holding(robot, position + action_scale)).filter(|_| action_scale > 0.0) {
                Some((idle, furthest)) => {
                    let most =
                        if actuator.ctrlrange.is_some() { whole[1] + (idle - whole[0]).abs() } else { f64::INFINITY };
                    ([idle, (furthest - idle).abs().min(most)], idle)
                }
                None => (whole, 0.0),
            };
        actions.held_ctrl.push(still.filter(|_| held[index]).unwrap_or(0.0));
        if !held[index] {
            actions.actuators.push(index);
            actions.ranges.push(range);
            actions.idle.push(idle);
        }
    }
    actions
}
