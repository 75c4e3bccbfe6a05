use std::path::PathBuf;

use gaitfront::model::plane::ground_lines;
use gaitfront::sim::{Joint, JointKind, Model, Motor};
use gaitfront_train::problem::{bare_task, read_robot};
use gaitfront_train::text::{counted, number, plain, table};
use serde_json::{Value, json};

use crate::cli::failure::Result;
use crate::cli::terminal::say;

#[derive(clap::Args)]
pub struct Arguments {
    /// A built-in robot (see `list`), or an MJCF file
    robot: PathBuf,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let robot = read_robot(&arguments.robot)?;
    let model = robot.planar()?;
    let task = bare_task(&arguments.robot);
    let assumed =
        task.as_ref().map_or_else(|error| vec![format!("It cannot be trained as it is: {error}")], |task| task.notes());
    if arguments.json {
        let mut json = to_json(model);
        (json["task"], json["assumed"]) = (json!(task.ok().as_ref().map(|task| task.task())), assumed.into());
        return say(&json.to_string());
    }
    let assumed: String = assumed.iter().map(|line| format!("\n  {}", plain(line))).collect();
    say(&format!("{}\n\nWith no task file:{assumed}", describe(model)))
}

/// Parts that have no name go by their number, here as in a task file.
fn label(name: &str, index: usize) -> String {
    if name.is_empty() { index.to_string() } else { plain(name) }
}

fn kind_of(kind: JointKind) -> &'static str {
    if matches!(kind, JointKind::Hinge { .. }) { "hinge" } else { "slide" }
}

fn finite(range: [f64; 2]) -> Option<[f64; 2]> {
    Some(range).filter(|range| range[0].is_finite())
}

fn to_json(model: &Model) -> Value {
    let joint = |own: &Joint| json!({ "name": own.name, "type": kind_of(own.kind), "rest": own.reference, "range": own.range() });
    let motor =
        |own: &Motor| json!({ "name": own.name, "joint": own.joint, "gear": own.gear, "range": finite(own.range) });
    json!({
        "mass": model.mass(),
        "timestep": model.timestep(),
        "integrator": model.integrator(),
        "floor": model.floor(),
        "bodies": model.bodies().iter().map(|own| json!({ "name": own.name, "mass": own.mass })).collect::<Value>(),
        "joints": model.joints().iter().map(joint).collect::<Value>(),
        "actuators": model.motors().iter().map(motor).collect::<Value>(),
        "skipped": model.skipped(),
    })
}

fn describe(model: &Model) -> String {
    let between =
        |range: Option<[f64; 2]>| range.map_or("none".into(), |ends| ends.map(|end| number(end, 3)).join(" to "));
    let headed = |heading: &[&str], rows: Vec<Vec<String>>| {
        table(&[vec![heading.iter().map(|own| (*own).into()).collect()], rows].concat())
    };
    let bodies = model.bodies().iter().enumerate().map(|(at, own)| vec![label(&own.name, at), number(own.mass, 4)]);
    let joints = model.joints().iter().enumerate().map(|(at, own)| {
        vec![label(&own.name, at), kind_of(own.kind).into(), number(own.reference, 3), between(own.range())]
    });
    let motors = model.motors().iter().enumerate().map(|(at, own)| {
        let kind = match own.bias {
            [_, 0.0, 0.0] => "motor",
            [_, 0.0, _] => "velocity servo",
            _ => "position servo",
        };
        let (joint, [gear, gain]) =
            (label(&model.joints()[own.joint].name, own.joint), [own.gear, own.gain].map(|own| number(own, 3)));
        vec![label(&own.name, at), joint, kind.into(), gear, gain, between(finite(own.range))]
    });
    let mut parts = vec![
        overview(model),
        headed(&["body", "kg"], bodies.collect()),
        headed(&["joint", "type", "rest", "limits (m or rad)"], joints.collect()),
        match model.motors() {
            [] => "It has no actuator.".into(),
            _ => headed(&["actuator", "joint", "type", "gear", "gain", "control range"], motors.collect()),
        },
    ];
    let skipped: String = model.skipped().iter().map(|line| format!("\n  {}", plain(line))).collect();
    parts.extend((!skipped.is_empty()).then(|| format!("Skipped, with no effect on the motion:{skipped}")));
    parts.join("\n\n")
}

/// The slope, in degrees, of each plane that something can touch and that is not a wall.
fn planes(model: &Model) -> impl Iterator<Item = f64> {
    ground_lines(model.description()).into_iter().map(|[_, slope]| slope.atan().to_degrees())
}

fn overview(model: &Model) -> String {
    let [forward, up] =
        model.plane().map(|direction| match direction.iter().position(|part| part.abs() > 1.0 - 1e-9) {
            Some(axis) => format!("{}{}", if direction[axis] < 0.0 { "-" } else { "" }, ["x", "y", "z"][axis]),
            None => format!("({})", direction.map(|part| number(part, 3)).join(", ")),
        });
    let floor = match model.floor() {
        Some(height) => format!("It can touch a floor at height {}.", number(height, 3)),
        None if planes(model).next().is_some() => {
            let slopes = planes(model).map(|degrees| format!("{}°", number(degrees, 3))).collect::<Vec<_>>();
            format!("It can touch ground that rises ahead at {}.", slopes.join(" and "))
        }
        None if model.falls_forever() => {
            "It has no floor that it can touch, so it falls for ever and cannot be trained.".into()
        }
        None => "It has no floor that it can touch.".into(),
    };
    let (mass, timestep, integrator) = (number(model.mass(), 4), model.timestep(), model.integrator());
    let mut lines = vec![
        format!("{mass} kg, moving in the plane of {forward} and {up}, by {integrator} steps of {timestep} s."),
        floor,
    ];
    lines.extend(
        (model.limb_pairs() > 0)
            .then(|| format!("{} of its shapes can touch each other.", counted(model.limb_pairs(), "pair"))),
    );
    lines.extend(model.has_fluid().then(|| "A fluid drags on it.".into()));
    lines.join("\n")
}
