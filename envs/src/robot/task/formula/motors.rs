//! The terms that are about motors: their actions, forces and power.

use gaitfront_model::{Actuator, Description};

use super::graph::{Formulas, Input, Node};

const UNLIMITED: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// The middle of the controls that a policy can give `actuator`, and how far they reach from there.
pub(crate) fn control_range(actuator: &Actuator, robot: &Description) -> [f64; 2] {
    let (gain, constant, per_position) =
        (actuator.gainprm, actuator.biasprm[0], actuator.biasprm[1] * actuator.gear[0]);
    let holding = |position: f64| -(constant + per_position * position) / gain;
    let of_servo = robot.joints[actuator.joint].range.filter(|_| per_position != 0.0 && gain != 0.0);
    let [first, second] = actuator.ctrlrange.or(of_servo.map(|limits| limits.map(holding))).unwrap_or([-1.0, 1.0]);
    [first.midpoint(second), (second - first).abs() / 2.0]
}

pub(super) fn mean_squared_reach(robot: &Description) -> f64 {
    let motors = &robot.actuators;
    motors.iter().map(|motor| control_range(motor, robot)[1].powi(2)).sum::<f64>() / motors.len() as f64
}

pub(super) fn energy(formulas: &mut Formulas, robot: &Description) -> usize {
    let square = |motor| {
        let action = formulas.input(Input::Action(motor));
        formulas.push(Node::Multiply(action, action))
    };
    let terms = (0..robot.actuators.len()).map(square).collect();
    formulas.sum(terms)
}

pub(super) fn roughness(formulas: &mut Formulas, robot: &Description) -> usize {
    let square = |motor| {
        let [now, before] = [Input::Action(motor), Input::PreviousAction(motor)].map(|input| formulas.input(input));
        let change = formulas.subtract(now, before);
        formulas.push(Node::Multiply(change, change))
    };
    let terms = (0..robot.actuators.len()).map(square).collect();
    formulas.sum(terms)
}

/// Braking counts as much as driving. Motors whose joint clamps their sum count as one.
pub(super) fn power(formulas: &mut Formulas, robot: &Description) -> usize {
    let mut terms = Vec::new();
    for (motor, own) in robot.actuators.iter().enumerate() {
        let (range, on_joint) =
            (robot.joints[own.joint].actfrcrange, |other: &usize| robot.actuators[*other].joint == own.joint);
        let together: Vec<usize> = match range {
            Some(_) => (0..robot.actuators.len()).filter(on_joint).collect(),
            None => vec![motor],
        };
        if together[0] == motor {
            let forces =
                together.into_iter().map(|motor| force(formulas, robot, motor, Input::Rate(own.joint))).collect();
            let total = formulas.sum(forces);
            let (total, rate) =
                (formulas.clamp(total, range.unwrap_or(UNLIMITED)), formulas.input(Input::Rate(own.joint)));
            let signed = formulas.push(Node::Multiply(total, rate));
            terms.push(formulas.push(Node::Abs(signed)));
        }
    }
    formulas.sum(terms)
}

/// A motor's force after its gear, when `rate` is its joint's velocity.
pub(super) fn force(formulas: &mut Formulas, robot: &Description, motor: usize, rate: Input) -> usize {
    let own = &robot.actuators[motor];
    let action = formulas.input(Input::Action(motor));
    let control = formulas.clamp(action, own.ctrlrange.unwrap_or(UNLIMITED));
    let (rate, mut force) = (formulas.input(rate), control);
    if own.gainprm != 1.0 || own.biasprm != [0.0; 3] || own.forcerange.is_some() {
        let position = formulas.input(Input::Position(own.joint));
        let parts = [
            Node::Scale(control, own.gainprm),
            Node::Number(own.biasprm[0]),
            Node::Scale(position, own.biasprm[1] * own.gear[0]),
            Node::Scale(rate, own.biasprm[2] * own.gear[0]),
        ];
        let parts = parts.map(|node| formulas.push(node));
        force = formulas.sum(parts.into());
        force = formulas.clamp(force, own.forcerange.unwrap_or(UNLIMITED));
    }
    formulas.push(Node::Scale(force, own.gear[0]))
}

/// The force after its gear that a motor's largest action asks for, within its limits.
pub(super) fn typical_force(actuator: &Actuator, robot: &Description) -> f64 {
    let most = actuator.forcerange.map_or(f64::INFINITY, |[low, high]| low.abs().max(high.abs()));
    (actuator.gainprm * control_range(actuator, robot)[1]).abs().min(most) * actuator.gear[0].abs()
}
