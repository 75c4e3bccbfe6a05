//! The terms that a formula can name, for one robot.

use gaitfront_model::{Actuator, Description};

use super::graph::{Formulas, Input, Node, Value};

const TERMS: &str = "speed, energy, power, roughness, height, pitch, upright, alive";
/// Typical ranges, beside 1 m/s of speed and 1 of energy: in metres, and in watts per kilogram.
const HEIGHT_UNIT: f64 = 0.1;
const POWER_UNIT: f64 = 20.0;
const UNLIMITED: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

pub(crate) struct Vocabulary<'a> {
    pub robot: &'a Description,
    pub forward: Option<usize>,
    pub pitch: Option<usize>,
    /// The trunk's height at rest, and the slides that raise it, each with its slope.
    pub height: &'a (f64, Vec<(usize, f64)>),
}

impl Vocabulary<'_> {
    /// Functions of the name of a joint or a motor.
    pub const NAMED: [&'static str; 3] = ["position", "velocity", "action"];

    /// The place of `name` among `names`. Parts that have no name go by their number, from 0.
    pub fn find<'n>(kind: &str, names: impl Iterator<Item = &'n String>, name: &str) -> Result<usize, String> {
        let label = |(index, name): (usize, &String)| if name.is_empty() { index.to_string() } else { name.clone() };
        let labels: Vec<String> = names.enumerate().map(label).collect();
        let found = labels.iter().position(|label| label == name);
        found.ok_or_else(|| format!("the robot has no {kind} `{name}` ({})", labels.join(", ")))
    }

    pub fn joint(robot: &Description, name: &str) -> Result<usize, String> {
        Self::find("joint", robot.joints.iter().map(|joint| &joint.name), name)
    }

    pub(crate) fn named(&self, formulas: &mut Formulas, function: &str, name: &str) -> Result<Value, String> {
        let input = match function {
            "position" => Input::Position(Self::joint(self.robot, name)?),
            "velocity" => Input::Velocity(Self::joint(self.robot, name)?),
            _ => Input::Action(Self::find("motor", self.robot.actuators.iter().map(|motor| &motor.name), name)?),
        };
        Ok(Value::varying(formulas.input(input), 1.0))
    }

    pub fn term(&self, formulas: &mut Formulas, name: &str) -> Result<Value, String> {
        let lacks =
            |key: &str, part: &str| format!("`{name}` needs {part}; name one in `task.{key}`, or use other terms");
        let pitch = || self.pitch.ok_or_else(|| lacks("pitch_joint", "a hinge that tilts the robot"));
        let (node, unit) = match name {
            "speed" => {
                let forward = self.forward.ok_or_else(|| lacks("forward_joint", "a slide joint along x"))?;
                (formulas.input(Input::Rate(forward)), 1.0)
            }
            "energy" => (self.sum_over_motors(formulas, Self::squared_action), self.mean_squared_reach()),
            "roughness" => (self.sum_over_motors(formulas, Self::squared_change), self.mean_squared_reach()),
            "power" => (self.sum_over_motors(formulas, Self::power), POWER_UNIT * self.robot.mass()),
            "height" => (self.height(formulas)?, HEIGHT_UNIT),
            "pitch" => (self.travel(formulas, pitch()?), 1.0),
            "upright" => {
                let pitch = self.travel(formulas, pitch()?);
                (formulas.push(Node::Cos(pitch)), HEIGHT_UNIT)
            }
            // A fall is rare, so this is nearly a constant.
            "alive" => (formulas.input(Input::Alive), 0.01),
            _ => return Err(format!("there is no term `{name}` ({TERMS})")),
        };
        Ok(Value::varying(node, unit))
    }

    /// How far a joint is from its rest position.
    fn travel(&self, formulas: &mut Formulas, joint: usize) -> usize {
        let position = formulas.input(Input::Position(joint));
        let rest = formulas.push(Node::Number(-self.robot.qpos0[joint]));
        formulas.push(Node::Add(position, rest))
    }

    fn height(&self, formulas: &mut Formulas) -> Result<usize, String> {
        let (rest, slides) = self.height.clone();
        if slides.is_empty() {
            return Err("`height` needs a vertical slide joint on the first body; use `position(JOINT)`".into());
        }
        let mut terms = vec![formulas.push(Node::Number(rest))];
        for (joint, slope) in slides {
            let travel = self.travel(formulas, joint);
            terms.push(formulas.push(Node::Scale(travel, slope)));
        }
        Ok(formulas.sum(terms))
    }

    fn mean_squared_reach(&self) -> f64 {
        let motors = &self.robot.actuators;
        motors.iter().map(|motor| control_range(motor, self.robot)[1].powi(2)).sum::<f64>() / motors.len() as f64
    }

    fn sum_over_motors(&self, formulas: &mut Formulas, term: fn(&Self, &mut Formulas, usize) -> usize) -> usize {
        let terms = (0..self.robot.actuators.len()).map(|motor| term(self, formulas, motor)).collect();
        formulas.sum(terms)
    }

    fn squared_action(&self, formulas: &mut Formulas, motor: usize) -> usize {
        let action = formulas.input(Input::Action(motor));
        formulas.push(Node::Multiply(action, action))
    }

    fn squared_change(&self, formulas: &mut Formulas, motor: usize) -> usize {
        let [now, before] = [Input::Action(motor), Input::PreviousAction(motor)].map(|input| formulas.input(input));
        let change = formulas.subtract(now, before);
        formulas.push(Node::Multiply(change, change))
    }

    /// Braking counts as much as driving.
    fn power(&self, formulas: &mut Formulas, motor: usize) -> usize {
        let own = &self.robot.actuators[motor];
        let action = formulas.input(Input::Action(motor));
        let control = formulas.clamp(action, own.ctrlrange.unwrap_or(UNLIMITED));
        let rate = formulas.input(Input::Rate(own.joint));
        let mut force = control;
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
        let force = formulas.push(Node::Scale(force, own.gear[0]));
        let signed = formulas.push(Node::Multiply(force, rate));
        formulas.push(Node::Abs(signed))
    }
}

/// The middle of the controls that a policy can give `actuator`, and how far they reach from there.
pub(crate) fn control_range(actuator: &Actuator, robot: &Description) -> [f64; 2] {
    let (gain, constant, per_position) =
        (actuator.gainprm, actuator.biasprm[0], actuator.biasprm[1] * actuator.gear[0]);
    let holding = |position: f64| -(constant + per_position * position) / gain;
    let of_servo = robot.joints[actuator.joint].range.filter(|_| per_position != 0.0 && gain != 0.0);
    let [first, second] = actuator.ctrlrange.or(of_servo.map(|limits| limits.map(holding))).unwrap_or([-1.0, 1.0]);
    [first.midpoint(second), (second - first).abs() / 2.0]
}
