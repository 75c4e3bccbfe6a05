//! A task's objectives, and the further costs that its limits need.

use super::formula::{Formulas, Node, Vocabulary, is_word};
use super::settings::{Task, faulty};
use crate::error::SettingError;

/// The terms that an evaluation always reports, as means per step.
const REPORTED: [&str; 3] = ["speed", "energy", "power"];
pub(crate) const COST_OF_TRANSPORT: &str = "cost_of_transport";
/// It varies far less than the power and the speed that it is made of, as those rise together.
const TRANSPORT_UNIT: f64 = 1.0;

/// A cost of the task.
#[derive(Clone, Debug)]
pub struct Objective {
    /// As minimised.
    pub name: String,
    /// The unit of its cost in training, which makes training independent of its scale.
    pub unit: f64,
}

/// A figure that a limit bounds.
#[derive(Clone, Debug)]
pub struct Figure {
    /// As the limit gives it.
    pub name: String,
    /// 1 for an upper bound, and −1 for a lower.
    pub sign: f64,
    /// The cost that is the figure times that sign.
    pub cost: usize,
    /// Whether it is an objective's total, and not a mean per step.
    pub is_total: bool,
}

impl Figure {
    /// Whether what is reported is the mean per step of its cost, which otherwise only steers it.
    pub fn is_mean_of_its_cost(&self) -> bool {
        !self.is_total && self.name != COST_OF_TRANSPORT
    }
}

pub(super) fn compile(task: &Task, vocabulary: &Vocabulary) -> Result<(Vec<Objective>, Formulas), SettingError> {
    let (mut objectives, mut costs) = (Vec::<Objective>::new(), Formulas::default());
    for entry in &task.objectives {
        let objective = objective(entry, vocabulary, &mut costs).map_err(faulty("task.objectives", entry))?;
        let bare = |objective: &Objective| objective.name.trim_start_matches("minus_").to_owned();
        if objectives.iter().any(|other| bare(other) == bare(&objective)) {
            return Err(faulty("task.objectives", entry)("another objective has its name; rename one".into()));
        }
        objectives.push(objective);
    }
    Ok((objectives, costs))
}

fn objective(entry: &str, vocabulary: &Vocabulary, costs: &mut Formulas) -> Result<Objective, String> {
    let (verb, rest) = entry.trim().split_once(char::is_whitespace).unwrap_or_default();
    let (sign, prefix) = match verb {
        "minimise" | "minimize" => (1.0, ""),
        "maximise" | "maximize" => (-1.0, "minus_"),
        _ => return Err("it must be `maximise` or `minimise` and then a formula, as in `maximise speed`".into()),
    };
    let (name, formula) = named(rest);
    let value = costs.parse(formula, vocabulary)?;
    if !is_word(name) || name.starts_with("minus_") {
        return Err(format!("it needs a name of letters, digits and `_`, as in `{verb} goal = {}`", formula.trim()));
    }
    add(costs, value.node, [sign, value.unit], format!("{prefix}{name}"))
}

fn named(text: &str) -> (&str, &str) {
    text.split_once('=').map_or((text.trim(), text), |(name, formula)| (name.trim(), formula))
}

fn add(costs: &mut Formulas, node: usize, [sign, unit]: [f64; 2], name: String) -> Result<Objective, String> {
    if !(1e-30..1e30).contains(&unit) {
        return Err("nothing that the robot does can change it; add a term".into());
    }
    let cost = costs.push(Node::Scale(node, sign / unit));
    costs.outputs.push(cost);
    Ok(Objective { name, unit })
}

/// The figure `name`: an objective, or else `formula`. Its cost joins `objectives`, unless it is one already.
pub(super) fn figure(
    task: &Task,
    vocabulary: &Vocabulary,
    (objectives, costs): (&mut Vec<Objective>, &mut Formulas),
    (name, formula, sign): (&str, &str, f64),
) -> Result<Figure, String> {
    let entries =
        task.objectives.iter().map(|entry| named(entry.trim().split_once(char::is_whitespace).unwrap_or_default().1));
    let declared = entries
        .into_iter()
        .find(|(entry, formula)| *entry == name && (!REPORTED.contains(entry) || formula.trim() == name));
    let minimised = format!("{}{name}", if sign < 0.0 { "minus_" } else { "" });
    let cost =
        objectives.iter().position(|other| declared.is_some() && other.name == minimised).unwrap_or(objectives.len());
    if cost == objectives.len() {
        let value = costs.parse(declared.map_or(formula, |(_, formula)| formula), vocabulary)?;
        let unit = match name {
            COST_OF_TRANSPORT if declared.is_none() => TRANSPORT_UNIT,
            _ => value.unit,
        };
        objectives.push(add(costs, value.node, [sign, unit], minimised)?);
    }
    Ok(Figure { name: name.into(), sign, cost, is_total: declared.is_some() && !REPORTED.contains(&name) })
}
