//! The terms that a formula can name, for one robot.

use gaitfront_sim::Model;

use super::parse::Value;
use super::{Formulas, Input, Node};
use crate::robot::automatic;

const TERMS: &str = "speed, energy, power, roughness, height, pitch, upright, alive";
/// Typical ranges, beside 1 m/s of speed and 1 of energy: in metres, and in watts per kilogram.
const HEIGHT_UNIT: f64 = 0.1;
const POWER_UNIT: f64 = 20.0;

pub(in crate::robot) struct Vocabulary<'a> {
    pub model: &'a Model,
    pub forward: Option<usize>,
    pub pitch: Option<usize>,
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

    pub fn joint(model: &Model, name: &str) -> Result<usize, String> {
        Self::find("joint", model.joints().iter().map(|joint| &joint.name), name)
    }

    pub(super) fn named(&self, formulas: &mut Formulas, function: &str, name: &str) -> Result<Value, String> {
        let input = match function {
            "position" => Input::Position(Self::joint(self.model, name)?),
            "velocity" => Input::Velocity(Self::joint(self.model, name)?),
            _ => Input::Action(Self::find("motor", self.model.motors().iter().map(|motor| &motor.name), name)?),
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
            "power" => (self.sum_over_motors(formulas, Self::power), POWER_UNIT * self.model.mass()),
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
        let rest = formulas.push(Node::Number(-self.model.joints()[joint].reference));
        formulas.push(Node::Add(position, rest))
    }

    fn height(&self, formulas: &mut Formulas) -> Result<usize, String> {
        let (rest, slides) = self.model.root_height();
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
        let motors = self.model.motors();
        motors.iter().map(|motor| automatic::controls(motor, self.model)[1].powi(2)).sum::<f64>() / motors.len() as f64
    }

    fn sum_over_motors(&self, formulas: &mut Formulas, term: fn(&Self, &mut Formulas, usize) -> usize) -> usize {
        let terms = (0..self.model.motors().len()).map(|motor| term(self, formulas, motor)).collect();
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
        let own = &self.model.motors()[motor];
        let action = formulas.input(Input::Action(motor));
        let control = formulas.clamp(action, own.range);
        let rate = formulas.input(Input::Rate(own.joint));
        let mut force = control;
        if !own.is_plain() {
            let position = formulas.input(Input::Position(own.joint));
            let parts = [
                Node::Scale(control, own.gain),
                Node::Number(own.bias[0]),
                Node::Scale(position, own.bias[1]),
                Node::Scale(rate, own.bias[2]),
            ];
            let parts = parts.map(|node| formulas.push(node));
            force = formulas.sum(parts.into());
            force = formulas.clamp(force, own.force_range);
        }
        let force = formulas.push(Node::Scale(force, own.gear));
        let signed = formulas.push(Node::Multiply(force, rate));
        formulas.push(Node::Abs(signed))
    }
}
