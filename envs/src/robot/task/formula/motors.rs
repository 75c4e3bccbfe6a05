//! The terms that are about motors: their actions, and the joints that they drive.

use gaitfront_model::{Actuator, Description, Joint};
use gaitfront_sim::Actuators;

use super::graph::{Formulas, Input, Node};

/// The share of a joint's range, at each end, that counts as near its limit.
const LIMIT_MARGIN: f64 = 0.03;

/// The centre and the scale of the actions that a policy can give `actuator`.
pub(crate) fn control_range(actuator: &Actuator, robot: &Description) -> [f64; 2] {
    let of_servo = robot.joints[actuator.joint]
        .range
        .and_then(|[low, high]| Some([actuator.holding(robot, low)?, actuator.holding(robot, high)?]));
    let [first, second] = actuator.ctrlrange.or(of_servo).unwrap_or([-1.0, 1.0]);
    [first.midpoint(second), (second - first).abs() / 2.0]
}

/// What the policy drives.
#[derive(Clone, Debug, Default)]
pub(crate) struct Actions {
    /// For each action: its actuator, its centre and scale, and its value that costs no energy.
    pub actuators: Vec<usize>,
    pub ranges: Vec<[f64; 2]>,
    pub idle: Vec<f64>,
    /// For each actuator, its control if it is held.
    pub held_ctrl: Vec<f64>,
    /// The joints that turn wheels.
    pub wheels: Vec<usize>,
}

impl Actions {
    fn indexed_joints<'a>(&'a self, robot: &'a Description) -> impl Iterator<Item = (usize, &'a Joint)> {
        let is_driven = |index: usize| self.actuators.iter().any(|actuator| robot.actuators[*actuator].joint == index);
        robot.joints.iter().enumerate().filter(move |(index, joint)| joint.kind.nv() == 1 && is_driven(*index))
    }

    /// The hinges and slides that the policy drives, in the joints' order.
    pub fn joints<'a>(&'a self, robot: &'a Description) -> impl Iterator<Item = &'a Joint> {
        self.indexed_joints(robot).map(|(_, joint)| joint)
    }

    /// The same without the wheels, whose angles mean nothing.
    pub fn posed_joints<'a>(&'a self, robot: &'a Description) -> impl Iterator<Item = &'a Joint> {
        self.indexed_joints(robot).filter(|(index, _)| !self.wheels.contains(index)).map(|(_, joint)| joint)
    }

    fn is_wheel(&self, robot: &Description, action: usize) -> bool {
        self.wheels.contains(&robot.actuators[self.actuators[action]].joint)
    }

    /// Of the actions that are no wheel's, or 1 if they all are.
    pub(super) fn mean_squared_scale(&self, robot: &Description) -> f64 {
        let squares = || {
            (0..self.ranges.len())
                .filter(|action| !self.is_wheel(robot, *action))
                .map(|action| self.ranges[action][1].powi(2))
        };
        if squares().count() == 0 { 1.0 } else { squares().sum::<f64>() / squares().count() as f64 }
    }

    /// The sum over the actions of `size` of `of` each. A wheel's is a rate, so it is first brought to the others' scale.
    fn total(
        &self,
        formulas: &mut Formulas,
        robot: &Description,
        of: impl Fn(&mut Formulas, usize) -> usize,
        size: fn(usize) -> Node,
    ) -> usize {
        let term = |action: usize| {
            let value = of(formulas, action);
            let factor = if self.is_wheel(robot, action) {
                self.mean_squared_scale(robot).sqrt() / self.ranges[action][1]
            } else {
                1.0
            };
            let value = formulas.scaled(value, factor);
            formulas.push(size(value))
        };
        let terms = (0..self.ranges.len()).map(term).collect();
        formulas.sum(terms)
    }

    /// Each action counts from its idle value.
    pub(super) fn energy(&self, formulas: &mut Formulas, robot: &Description) -> usize {
        let effort = |formulas: &mut Formulas, action: usize| {
            let value = formulas.input(Input::Action(action));
            if self.idle[action] == 0.0 {
                return value;
            }
            let back = formulas.push(Node::Number(-self.idle[action]));
            formulas.push(Node::Add(value, back))
        };
        self.total(formulas, robot, effort, square)
    }

    pub(super) fn roughness(&self, formulas: &mut Formulas, robot: &Description) -> usize {
        self.total(formulas, robot, change, square)
    }

    /// The mean size of the actions' changes.
    pub(super) fn mean_change(&self, formulas: &mut Formulas, robot: &Description) -> usize {
        let total = self.total(formulas, robot, change, Node::Abs);
        formulas.scaled(total, 1.0 / self.ranges.len() as f64)
    }
}

fn square(node: usize) -> Node {
    Node::Multiply(node, node)
}

fn change(formulas: &mut Formulas, action: usize) -> usize {
    let [now, before] = [Input::Action(action), Input::PreviousAction(action)].map(|input| formulas.input(input));
    formulas.subtract(now, before)
}

/// The root mean square of `of` each of `joints`.
pub(super) fn over_joints<'a>(
    formulas: &mut Formulas,
    joints: impl Iterator<Item = &'a Joint>,
    of: impl Fn(&mut Formulas, &Joint) -> usize,
) -> usize {
    let of_joint = |joint| {
        let value = of(formulas, joint);
        formulas.push(square(value))
    };
    let squares: Vec<usize> = joints.map(of_joint).collect();
    let (count, total) = (squares.len().max(1), formulas.sum(squares));
    let mean = formulas.scaled(total, 1.0 / count as f64);
    formulas.push(Node::Sqrt(mean))
}

/// The sum over `joints` of how far each is inside the margin before either end of its range.
pub(super) fn near_limits<'a>(formulas: &mut Formulas, joints: impl Iterator<Item = &'a Joint>) -> usize {
    let of_joint = |joint: &Joint| {
        let [low, high] = joint.range?;
        let offset = formulas.travel(joint.qposadr, low.midpoint(high));
        let [size, room] =
            [Node::Abs(offset), Node::Number((0.5 - LIMIT_MARGIN) * (high - low))].map(|node| formulas.push(node));
        let excess = formulas.subtract(size, room);
        Some(formulas.clamp(excess, [0.0, f64::INFINITY]))
    };
    let excesses = joints.filter_map(of_joint).collect();
    formulas.sum(excesses)
}

/// The force on its joint that a motor's largest action asks for, within its limits.
pub(super) fn typical_force(motor: usize, robot: &Description) -> f64 {
    let (actuator, [least, most]) = (&robot.actuators[motor], Actuators::new(robot).force_range(motor));
    let gear = actuator.gear[..robot.joints[actuator.joint].kind.nv()].iter().fold(0.0, |size, part| part.hypot(size));
    (gear * actuator.gainprm * control_range(actuator, robot)[1]).abs().min(least.abs().max(most.abs()))
}
