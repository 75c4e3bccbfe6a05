//! The terms that are about motors: their actions, forces and power.

use gaitfront_model::{Actuator, Description, Joint, JointType};

use super::frames::{Scratch, Term};
use super::graph::{Formulas, Input, Node};

/// The input that reaches a motor.
pub(super) type Control = fn(usize) -> Input;

const UNLIMITED: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// The middle of the controls that a policy can give `actuator`, and how far they reach from there.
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

pub(super) fn mean_squared_reach(controls: &[[f64; 2]]) -> f64 {
    controls.iter().map(|[_, reach]| reach.powi(2)).sum::<f64>() / controls.len() as f64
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
    let is_driven = |index: usize| robot.actuators.iter().any(|own| own.joint == index);
    robot
        .joints
        .iter()
        .enumerate()
        .filter(move |(index, own)| own.kind.nv() == 1 && is_driven(*index))
        .map(|(_, own)| own)
}

/// Braking counts as much as driving. Motors whose joint clamps their sum count as one. A servo's force is taken halfway
/// through the step, which gives its spring's work exactly.
pub(super) fn power(formulas: &mut Formulas, robot: &Description, control: Control, period: f64) -> usize {
    let mut terms = Vec::new();
    for (motor, own) in robot.actuators.iter().enumerate() {
        let (range, on_joint) =
            (robot.joints[own.joint].actfrcrange, |other: &usize| robot.actuators[*other].joint == own.joint);
        let together: Vec<usize> = match range {
            Some(_) => (0..robot.actuators.len()).filter(on_joint).collect(),
            None => vec![motor],
        };
        let (joint, rate) = (&robot.joints[own.joint], Input::Rate(robot.joints[own.joint].qposadr));
        if joint.kind.nv() > 1 {
            let [force, rate] = on_several_axes(formulas, robot, (motor, control));
            let signed = formulas.push(Node::Multiply(force, rate));
            terms.push(formulas.push(Node::Abs(signed)));
        } else if together[0] == motor {
            let forces = together
                .into_iter()
                .map(|motor| force(formulas, robot, (motor, control), (rate, period / 2.0)))
                .collect();
            let total = formulas.sum(forces);
            let (total, rate) = (formulas.clamp(total, range.unwrap_or(UNLIMITED)), formulas.input(rate));
            let signed = formulas.push(Node::Multiply(total, rate));
            terms.push(formulas.push(Node::Abs(signed)));
        }
    }
    formulas.sum(terms)
}

/// A motor's force after its gear, this many seconds `ago`, when `rate` is its joint's velocity.
pub(super) fn force(
    formulas: &mut Formulas,
    robot: &Description,
    (motor, control): (usize, Control),
    (rate, ago): (Input, f64),
) -> usize {
    let own = &robot.actuators[motor];
    if robot.joints[own.joint].kind.nv() > 1 {
        let [force, _] = on_several_axes(formulas, robot, (motor, control));
        return formulas.scaled(force, gear_size(own, robot));
    }
    let action = formulas.input(control(motor));
    let control = formulas.clamp(action, own.ctrlrange.unwrap_or(UNLIMITED));
    let (rate, mut force) = (formulas.input(rate), control);
    if own.gainprm != 1.0 || own.biasprm != [0.0; 3] || own.forcerange.is_some() {
        let mut position = formulas.input(Input::Position(robot.joints[own.joint].qposadr));
        if ago > 0.0 {
            let back = formulas.push(Node::Scale(rate, -ago));
            position = formulas.push(Node::Add(position, back));
        }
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
    (actuator.gainprm * control_range(actuator, robot)[1]).abs().min(most) * gear_size(actuator, robot)
}

fn gear_size(actuator: &Actuator, robot: &Description) -> f64 {
    actuator.gear[..robot.joints[actuator.joint].kind.nv()].iter().fold(0.0, |size, part| part.hypot(size))
}

/// For a motor on a ball or a free joint: its force before its gear, and the rate of its length.
fn on_several_axes(formulas: &mut Formulas, robot: &Description, (motor, control): (usize, Control)) -> [usize; 2] {
    let (own, mut scratch) = (&robot.actuators[motor], Scratch::default());
    let (joint, gear) = (&robot.joints[own.joint], own.gear.map(Term::Number));
    let rates: Vec<Term> =
        (0..joint.kind.nv()).map(|axis| scratch.input(Input::Velocity(joint.dofadr + axis))).collect();
    let (rate, mut length) = (scratch.dot(&rates, &gear), Term::Number(0.0));
    if joint.kind == JointType::Ball {
        // The rotation vector of at most half a turn: the quaternion's vector, times 2 atan(sin / w) / sin.
        let [w, vector @ ..] = [0, 1, 2, 3].map(|part| scratch.input(Input::Position(joint.qposadr + part)));
        let sin = scratch.length(&[&vector[..], &[Term::Number(1e-9)]].concat());
        let tangent = scratch.apply(Node::Divide, sin, w);
        let half = scratch.apply(Node::Atan2, tangent, Term::Number(1.0));
        let (ratio, along) = (scratch.apply(Node::Divide, half, sin), scratch.dot(&vector, &gear));
        length = scratch.multiply(ratio, along);
    }
    let [constant, per_length, per_rate] = own.biasprm;
    let bias =
        scratch.dot(&[Term::Number(1.0), length, rate], &[constant, 2.0 * per_length, per_rate].map(Term::Number));
    let action = formulas.input(control(motor));
    let control = formulas.clamp(action, own.ctrlrange.unwrap_or(UNLIMITED));
    let parts = vec![formulas.scaled(control, own.gainprm), scratch.export(bias, formulas)];
    let force = formulas.sum(parts);
    [formulas.clamp(force, own.forcerange.unwrap_or(UNLIMITED)), scratch.export(rate, formulas)]
}
