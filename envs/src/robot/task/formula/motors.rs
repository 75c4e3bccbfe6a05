//! The terms that are about motors: their actions, and the joints that they drive.

use gaitfront_model::{Actuator, Description, Joint};
use gaitfront_sim::Actuators;

use super::graph::{Formulas, Input, Node};

/// The centre and the scale of the actions that a policy can give `actuator`.
pub(crate) fn control_range(actuator: &Actuator, robot: &Description) -> [f64; 2] {
    let of_servo = robot.joints[actuator.joint]
        .range
        .and_then(|[low, high]| Some([holding(actuator, robot, low)?, holding(actuator, robot, high)?]));
    let [first, second] = actuator.ctrlrange.or(of_servo).unwrap_or([-1.0, 1.0]);
    [first.midpoint(second), (second - first).abs() / 2.0]
}

/// For a position servo on a hinge or a slide: the control at which it exerts no force at `position`.
pub(crate) fn holding(actuator: &Actuator, robot: &Description, position: f64) -> Option<f64> {
    let (gain, constant, per_position) =
        (actuator.gainprm, actuator.biasprm[0], actuator.biasprm[1] * actuator.gear[0]);
    let is_servo = per_position != 0.0 && gain != 0.0 && robot.joints[actuator.joint].kind.nv() == 1;
    is_servo.then(|| -(constant + per_position * position) / gain)
}

pub(super) fn mean_squared_action_scale(controls: &[[f64; 2]]) -> f64 {
    controls.iter().map(|[_, action_scale]| action_scale.powi(2)).sum::<f64>() / controls.len() as f64
}

/// Each action counts from its entry of `stance`.
pub(super) fn energy(formulas: &mut Formulas, stance: &[f64]) -> usize {
    let square = |(motor, idle): (usize, &f64)| {
        let mut action = formulas.input(Input::Action(motor));
        if *idle != 0.0 {
            let back = formulas.push(Node::Number(-idle));
            action = formulas.push(Node::Add(action, back));
        }
        formulas.push(Node::Multiply(action, action))
    };
    let terms = stance.iter().enumerate().map(square).collect();
    formulas.sum(terms)
}

pub(super) fn roughness(formulas: &mut Formulas, robot: &Description) -> usize {
    let square = |motor| {
        let change = change(formulas, motor);
        formulas.push(Node::Multiply(change, change))
    };
    let terms = (0..robot.actuators.len()).map(square).collect();
    formulas.sum(terms)
}

/// The mean size of the actions' changes.
pub(super) fn action_change(formulas: &mut Formulas, robot: &Description) -> usize {
    let size = |motor| {
        let change = change(formulas, motor);
        formulas.push(Node::Abs(change))
    };
    let terms = (0..robot.actuators.len()).map(size).collect();
    let total = formulas.sum(terms);
    formulas.scaled(total, 1.0 / robot.actuators.len() as f64)
}

fn change(formulas: &mut Formulas, motor: usize) -> usize {
    let [now, before] = [Input::Action(motor), Input::PreviousAction(motor)].map(|input| formulas.input(input));
    formulas.subtract(now, before)
}

/// The root mean square of `of` each hinge and slide that a motor drives.
pub(super) fn over_joints(
    formulas: &mut Formulas,
    robot: &Description,
    of: impl Fn(&mut Formulas, &Joint) -> usize,
) -> usize {
    let square = |joint| {
        let value = of(formulas, joint);
        formulas.push(Node::Multiply(value, value))
    };
    let squares: Vec<usize> = driven_joints(robot).map(square).collect();
    let (count, total) = (squares.len().max(1), formulas.sum(squares));
    let mean = formulas.scaled(total, 1.0 / count as f64);
    formulas.push(Node::Sqrt(mean))
}

/// The hinges and slides that a motor drives, in the joints' order.
pub(crate) fn driven_joints(robot: &Description) -> impl Iterator<Item = &Joint> {
    let is_driven = |index: usize| robot.actuators.iter().any(|actuator| actuator.joint == index);
    robot
        .joints
        .iter()
        .enumerate()
        .filter(move |(index, joint)| joint.kind.nv() == 1 && is_driven(*index))
        .map(|(_, joint)| joint)
}

/// The force on its joint that a motor's largest action asks for, within its limits.
pub(super) fn typical_force(motor: usize, robot: &Description) -> f64 {
    let (actuator, [least, most]) = (&robot.actuators[motor], Actuators::new(robot).force_range(motor));
    let gear = actuator.gear[..robot.joints[actuator.joint].kind.nv()].iter().fold(0.0, |size, part| part.hypot(size));
    (gear * actuator.gainprm * control_range(actuator, robot)[1]).abs().min(least.abs().max(most.abs()))
}
