//! The policy's inputs, each with the formula that gives it.

use gaitfront_model::JointType;

use super::automatic::Root;
use super::formula::{Formulas, Input, Node, Vocabulary, coordinates};
use super::settings::{Task, faulty};
use crate::error::{SettingError, require};

pub(super) fn of_state_alone(formulas: &Formulas) -> Result<(), String> {
    let problem = "only positions, velocities and contacts can be used here, as in `height` or `velocity(JOINT)`";
    if formulas.inputs().all(Input::is_of_state) { Ok(()) } else { Err(problem.into()) }
}

pub(super) fn compile(
    task: &Task,
    vocabulary: &Vocabulary,
    root: &Root,
) -> Result<(Formulas, Vec<String>), SettingError> {
    let joint = |name: &String| Vocabulary::joint(vocabulary.robot, name).map_err(faulty("task.unobserved", name));
    let hidden = task.unobserved.iter().map(joint).collect::<Result<Vec<_>, _>>()?;
    let [positions, velocities] = [JointType::nq, JointType::nv].map(|count| coordinates(vocabulary.robot, count));
    let is_seen = |index: &usize| !hidden.contains(&positions[*index].1) && !root.travel.unobserved.contains(index);
    let (mut observed, mut names, name) = (Formulas::default(), Vec::new(), |index: usize| &positions[index].0);
    for entry in &task.observations {
        let position = |joint: usize| {
            let (node, text) = (observed.input(Input::Position(joint)), format!("position({})", name(joint)));
            let Some(([forward, _], rise)) = root.travel.climbing.filter(|([_, up], _)| *up == joint) else {
                return (node, text);
            };
            let ahead = observed.input(Input::Position(forward));
            let back = observed.push(Node::Scale(ahead, -rise));
            (observed.push(Node::Add(node, back)), format!("{text} - {rise} * position({})", name(forward)))
        };
        let inputs: Vec<(usize, String)> = match entry.trim() {
            "positions" => (0..positions.len()).filter(is_seen).map(position).collect(),
            "velocities" => velocities
                .iter()
                .enumerate()
                .map(|(index, (own, _))| velocity(&mut observed, index, own, task.velocity_clip))
                .collect(),
            formula => {
                let value = observed.parse(formula, vocabulary);
                let value = value.and_then(|value| of_state_alone(&observed).map(|()| value));
                vec![(value.map_err(faulty("task.observations", entry))?.node, formula.into())]
            }
        };
        observed.outputs.extend(inputs.iter().map(|(node, _)| *node));
        names.extend(inputs.into_iter().map(|(_, name)| name));
    }
    require((1..=1024).contains(&names.len()), "task.observations", "must give from 1 to 1024 numbers")?;
    Ok((observed, names))
}

fn velocity(observed: &mut Formulas, joint: usize, name: &str, clip: f64) -> (usize, String) {
    let (node, text) = (observed.input(Input::Velocity(joint)), format!("velocity({name})"));
    if clip > 0.0 {
        (observed.clamp(node, [-clip, clip]), format!("min(max({text}, -{clip}), {clip})"))
    } else {
        (node, text)
    }
}
