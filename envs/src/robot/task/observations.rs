//! The policy's observations, each with its formula, and the critic's privileged ones.

use gaitfront_model::JointType;

use super::automatic::Root;
use super::formula::{Formulas, Input, Node, PRIVILEGED, Vocabulary, coordinates, height_scan, label};
use super::legged::scale;
use super::sensors::{self, SensorLayout};
use super::settings::{Task, faulty};
use super::values::Numbers;
use crate::error::{SettingError, require};

/// The deviations of automatic sensor noise, on what is read from positions and from velocities.
const USUAL_NOISE: [f64; 2] = [0.02, 0.5];

const GROUND: &str = "ground_height";
const SCAN: &str = "height_scan";

#[derive(Clone, Debug)]
pub(crate) struct Observations {
    /// One control step's inputs to the policy, and then the critic's further ones.
    pub formulas: Formulas,
    /// The formula of each of the policy's inputs, its history included.
    pub names: Vec<String>,
    /// How many inputs one control step gives.
    pub width: usize,
    /// The deviation of the noise on each of those. It is empty if there is none.
    pub noise: Vec<f64>,
    pub sensors: SensorLayout,
}

pub(super) fn of_state_alone(formulas: &Formulas) -> Result<(), String> {
    let problem = "only positions, velocities and contacts can be used here, as in `height` or `velocity(JOINT)`";
    if formulas.inputs().all(Input::is_of_state) { Ok(()) } else { Err(problem.into()) }
}

/// A legged robot's task then lists any noise that it left automatic.
pub(super) fn compile(task: &mut Task, vocabulary: &Vocabulary, root: &Root) -> Result<Observations, SettingError> {
    let joint = |name: &String| Vocabulary::joint(vocabulary.robot, name).map_err(faulty("task.unobserved", name));
    let unobserved = task.unobserved.iter().map(joint).collect::<Result<Vec<_>, _>>()?;
    let mut reader = Reader { task, vocabulary, root, unobserved, formulas: Formulas::default() };
    let given = task.sensor_noise.given(
        "task.sensor_noise",
        task.observations.len(),
        "one for each entry of `observations`",
    )?;
    let (mut names, mut noise, mut by_entry) = (Vec::new(), Vec::new(), Vec::new());
    for (index, entry) in task.observations.iter().enumerate() {
        let readings = reader.entry(entry).map_err(faulty("task.observations", entry))?;
        let usual = |(node, _): &(usize, String)| usual_noise(&reader.formulas, *node);
        if let (None, Some(top_speed), Some(height)) = (given, root.top_speed, root.standing_height) {
            by_entry.push(
                scale::sensor_noise(entry, top_speed, height).unwrap_or(readings.iter().map(usual).fold(0.0, f64::max)),
            );
        }
        let of_entry = |reading| {
            given.map_or_else(|| by_entry.last().copied().or(Some(usual(reading))), |listed| listed.get(index).copied())
        };
        noise.extend(readings.iter().filter_map(of_entry));
        reader.formulas.outputs.extend(readings.iter().map(|(node, _)| *node));
        names.extend(readings.into_iter().map(|(_, name)| name));
    }
    let width = names.len();
    require((1..=1024).contains(&width), "task.observations", "must give from 1 to 1024 numbers")?;
    require(width * (1 + task.history) <= 1024, "task.history", "must leave the policy at most 1024 inputs")?;
    let earlier = |ago: usize| names[..width].iter().map(move |name| format!("earlier({ago}, {name})"));
    let history: Vec<String> = (1..=task.history).flat_map(earlier).collect();
    names.extend(history);
    for entry in &task.critic_observations {
        let nodes = reader.for_critic(entry).map_err(faulty("task.critic_observations", entry))?;
        reader.formulas.outputs.extend(nodes);
    }
    let mut formulas = reader.formulas;
    let sensors = sensors::find(task, vocabulary, root, &names[..width], &mut formulas)?;
    if !by_entry.is_empty() {
        task.sensor_noise = Numbers::Listed(by_entry);
    }
    Ok(Observations { formulas, names, width, noise, sensors })
}

/// Commands and the last action are known exactly.
fn usual_noise(formulas: &Formulas, node: usize) -> f64 {
    let mut subgraph = Formulas::default();
    subgraph.import(formulas, node);
    let of = |input| match input {
        Input::Position(_) => USUAL_NOISE[0],
        Input::Velocity(_) => USUAL_NOISE[1],
        _ => 0.0,
    };
    subgraph.inputs().map(of).fold(0.0, f64::max)
}

struct Reader<'a> {
    task: &'a Task,
    vocabulary: &'a Vocabulary<'a>,
    root: &'a Root,
    /// The joints whose positions are left out.
    unobserved: Vec<usize>,
    formulas: Formulas,
}

impl Reader<'_> {
    /// The node and the formula of each number that `entry` gives.
    fn entry(&mut self, entry: &str) -> Result<Vec<(usize, String)>, String> {
        if entry.trim() == SCAN {
            return self.scan()?.map(|text| Ok((self.formula(&text)?.0, text))).collect();
        }
        self.group(entry.trim()).map_or_else(|| Ok(vec![(self.formula(entry.trim())?.0, entry.trim().into())]), Ok)
    }

    /// The critic's further inputs have no running mean, so a formula is divided by its typical range.
    fn for_critic(&mut self, entry: &str) -> Result<Vec<usize>, String> {
        if entry.trim() == "scenario" {
            return Ok((0..PRIVILEGED).map(|index| self.formulas.input(Input::Privileged(index))).collect());
        }
        if entry.trim() == SCAN {
            let centred = self.scan()?.map(|text| self.for_critic(&format!("{text} - standing_height")));
            return centred.collect::<Result<Vec<_>, _>>().map(|nodes| nodes.concat());
        }
        if let Some(group) = self.group(entry.trim()) {
            return Ok(group.into_iter().map(|(node, _)| node).collect());
        }
        let (node, unit) = self.formula(entry)?;
        Ok(vec![self.formulas.scaled(node, if unit > 0.0 { unit.recip() } else { 1.0 })])
    }

    fn scan(&self) -> Result<impl Iterator<Item = String> + use<>, String> {
        self.root
            .standing_height
            .map(height_scan)
            .ok_or("it is sized for a robot that stands on the ground at the start".into())
    }

    fn formula(&mut self, text: &str) -> Result<(usize, f64), String> {
        let value = self.formulas.parse(text, self.vocabulary)?;
        let problem = "only positions, velocities, contacts, commands and the last action can be used here, as in `height` \
            or `velocity(JOINT)`";
        let reads_force = self.formulas.inputs().any(|input| matches!(input, Input::Force(_)));
        if reads_force && self.root.actions.actuators.len() < self.vocabulary.robot.actuators.len() {
            Err("a motor's force cannot be observed while joints are held; leave `hold` out of task.motors".into())
        } else if reads_force && self.task.has_delay() {
            Err("a motor's force cannot be observed while actions come late; set task.action_delay and task.latency to 0".into())
        } else if reads_force && self.task.encoder_offset > 0.0 {
            Err("a motor's force cannot be observed while encoders are off; set task.encoder_offset to 0".into())
        } else if self.formulas.inputs().all(Input::can_be_observed) {
            Ok((value.node, value.unit))
        } else {
            Err(problem.into())
        }
    }

    fn group(&mut self, name: &str) -> Option<Vec<(usize, String)>> {
        let (robot, root) = (self.vocabulary.robot, self.root);
        let [positions, velocities] = [JointType::nq, JointType::nv].map(|count| coordinates(robot, count));
        Some(match name {
            "positions" => {
                let is_seen = |index: &usize| {
                    let joint = &positions[*index].1;
                    !self.unobserved.contains(joint)
                        && !root.actions.wheels.contains(joint)
                        && !root.travel.unobserved.contains(index)
                };
                let seen: Vec<usize> = (0..positions.len()).filter(is_seen).collect();
                seen.into_iter().map(|index| self.position(index, &positions)).collect()
            }
            "velocities" => {
                velocities.iter().enumerate().map(|(index, (coordinate, _))| self.velocity(index, coordinate)).collect()
            }
            "joint_offsets" => root
                .actions
                .posed_joints(robot)
                .map(|joint| joint.qposadr)
                .map(|index| {
                    self.less(Input::Position(index), format!("position({})", positions[index].0), root.start[0][index])
                })
                .collect(),
            "joint_velocities" => root
                .actions
                .joints(robot)
                .map(|joint| self.velocity(joint.dofadr, &velocities[joint.dofadr].0))
                .collect(),
            "last_action" => (root.actions.actuators.iter().zip(&root.actions.idle).enumerate())
                .map(|(index, (actuator, idle))| {
                    self.less(
                        Input::Action(index),
                        format!("action({})", label(*actuator, &robot.actuators[*actuator].name)),
                        *idle,
                    )
                })
                .collect(),
            "commands" => (self.vocabulary.commands.iter().enumerate())
                .map(|(index, (name, _))| (self.formulas.input(Input::Command(index)), format!("command({name})")))
                .collect(),
            _ => return None,
        })
    }

    /// `input`, which is written as `text`, counted from `zero`.
    fn less(&mut self, input: Input, text: String, zero: f64) -> (usize, String) {
        let node = self.formulas.input(input);
        if zero == 0.0 {
            return (node, text);
        }
        let (back, sign) = (self.formulas.push(Node::Number(-zero)), if zero < 0.0 { '+' } else { '-' });
        (self.formulas.push(Node::Add(node, back)), format!("{text} {sign} {}", (zero.abs() * 1e12).round() / 1e12))
    }

    /// The trunk's height is counted from the ground beneath.
    fn position(&mut self, index: usize, names: &[(String, usize)]) -> (usize, String) {
        let (node, text) = (self.formulas.input(Input::Position(index)), format!("position({})", names[index].0));
        let Some(([forward, _], rise)) = self.root.travel.climbing.filter(|([_, up], _)| *up == index) else {
            let is_plain = self.root.floor.is_at_zero() || self.task.has_first_conventions();
            let Some((_, sense)) = self.root.travel.rising.filter(|(up, _)| *up == index && !is_plain) else {
                return (node, text);
            };
            let ground =
                self.vocabulary.term(&mut self.formulas, GROUND).expect("a trunk that rises has a height").node;
            let (back, sign) = (self.formulas.scaled(ground, -sense), if sense > 0.0 { '-' } else { '+' });
            return (self.formulas.push(Node::Add(node, back)), format!("{text} {sign} {GROUND}"));
        };
        let ahead = self.formulas.input(Input::Position(forward));
        let back = self.formulas.push(Node::Scale(ahead, -rise));
        (self.formulas.push(Node::Add(node, back)), format!("{text} - {rise} * position({})", names[forward].0))
    }

    fn velocity(&mut self, index: usize, name: &str) -> (usize, String) {
        let (node, text, clip) =
            (self.formulas.input(Input::Velocity(index)), format!("velocity({name})"), self.task.velocity_clip);
        if clip > 0.0 {
            (self.formulas.clamp(node, [-clip, clip]), format!("min(max({text}, -{clip}), {clip})"))
        } else {
            (node, text)
        }
    }
}
