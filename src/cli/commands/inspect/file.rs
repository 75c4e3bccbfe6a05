//! What was read from a robot's file.

use gaitfront::EngineKind;
use gaitfront::model::plane::ground_lines;
use gaitfront::model::{Actuator, Body, Description, Integrator, Joint, JointType};
use gaitfront::sim::Ground;
use gaitfront::sim::{Model, Robot};
use gaitfront_train::text::{counted, number, plain, table};
use serde_json::{Value, json};

pub fn in_words(robot: &Robot, engine: EngineKind) -> String {
    let overview = robot.planar().map_or_else(|_| spatial_overview(robot.description(), engine), planar_overview);
    format!("{overview}\n\n{}", tables(robot.description()))
}

/// A unit vector, by the name of its axis if it lies along one.
pub fn axis_name(direction: [f64; 3]) -> String {
    match direction.iter().position(|part| part.abs() > 1.0 - 1e-9) {
        Some(axis) => format!("{}{}", if direction[axis] < 0.0 { "-" } else { "" }, ["x", "y", "z"][axis]),
        None => format!("({})", direction.map(|part| number(part, 3)).join(", ")),
    }
}

/// Parts that have no name go by their number, here as in a task file.
pub fn label(name: &str, index: usize) -> String {
    if name.is_empty() { index.to_string() } else { plain(name) }
}

fn kind_of(joint: &Joint) -> String {
    format!("{:?}", joint.kind).to_lowercase()
}

fn integrator(robot: &Description) -> &'static str {
    match robot.options.integrator {
        Integrator::Euler => "Euler",
        Integrator::Rk4 => "RK4",
        _ => "implicitfast",
    }
}

/// The height of the highest level plane that something can touch.
fn floor(robot: &Description) -> Option<f64> {
    Ground::new(robot).level_floor()
}

pub fn to_json(robot: &Robot) -> Value {
    let (description, planar) = (robot.description(), robot.planar().ok());
    let body = |(_, body): (usize, &Body)| {
        let [x, y, z, w] = body.iquat.coords.into();
        let [inertia, ipos] = [body.inertia, body.ipos].map(<[f64; 3]>::from);
        json!({ "name": body.name, "mass": body.mass, "inertia": inertia, "ipos": ipos, "iquat": [w, x, y, z] })
    };
    let joint = |joint: &Joint| {
        let rest = &description.qpos0[joint.qposadr..][..joint.kind.nq()];
        let rest = if let [only] = rest { json!(only) } else { json!(rest) };
        json!({
            "name": joint.name,
            "type": kind_of(joint),
            "rest": rest,
            "range": joint.range,
            "damping": joint.damping,
            "armature": joint.armature,
            "frictionloss": joint.frictionloss,
        })
    };
    let motor = |actuator: &Actuator| {
        let Actuator { name, joint, gear, ctrlrange, .. } = actuator;
        json!({ "name": name, "joint": joint, "gear": gear[0], "range": ctrlrange })
    };
    json!({
        "mass": description.mass(),
        "timestep": description.options.timestep,
        "integrator": planar.map_or(integrator(description), Model::integrator),
        "floor": planar.map_or_else(|| floor(description), Model::floor),
        "bodies": description.moving_bodies().map(body).collect::<Value>(),
        "joints": description.joints.iter().map(joint).collect::<Value>(),
        "actuators": description.actuators.iter().map(motor).collect::<Value>(),
        "keyframes": description.keys.iter().map(|key| json!({ "name": key.name, "qpos": key.qpos, "ctrl": key.ctrl })).collect::<Value>(),
        "skipped": description.skipped,
    })
}

fn tables(robot: &Description) -> String {
    let between =
        |range: Option<[f64; 2]>| range.map_or("none".into(), |ends| ends.map(|end| number(end, 3)).join(" to "));
    let headed = |heading: &[&str], rows: Vec<Vec<String>>| {
        table(&[vec![heading.iter().map(|title| (*title).into()).collect()], rows].concat())
    };
    let bodies =
        robot.moving_bodies().enumerate().map(|(at, (_, body))| vec![label(&body.name, at), number(body.mass, 4)]);
    let joints = robot.joints.iter().enumerate().map(|(at, joint)| {
        let rest =
            matches!(joint.kind, JointType::Hinge | JointType::Slide).then(|| number(robot.qpos0[joint.qposadr], 3));
        let passive = [joint.damping, joint.armature, joint.frictionloss].map(|value| number(value, 3));
        [label(&joint.name, at), kind_of(joint), rest.unwrap_or_default(), between(joint.range)]
            .into_iter()
            .chain(passive)
            .collect()
    });
    let motors = robot.actuators.iter().enumerate().map(|(at, actuator)| {
        let kind = match actuator.biasprm {
            [_, 0.0, 0.0] => "motor",
            [_, 0.0, _] => "velocity servo",
            _ => "position servo",
        };
        let joint = &robot.joints[actuator.joint];
        let gear = actuator.gear[..joint.kind.nv()].iter().map(|part| number(*part, 3)).collect::<Vec<_>>().join(" ");
        vec![
            label(&actuator.name, at),
            label(&joint.name, actuator.joint),
            kind.into(),
            gear,
            number(actuator.gainprm, 3),
            between(actuator.ctrlrange),
        ]
    });
    let mut parts = vec![
        headed(&["body", "kg"], bodies.collect()),
        headed(
            &["joint", "type", "rest", "limits (m or rad)", "damping", "armature", "friction loss"],
            joints.collect(),
        ),
        match robot.actuators[..] {
            [] => "It has no actuator.".into(),
            _ => headed(&["actuator", "joint", "type", "gear", "gain", "control range"], motors.collect()),
        },
    ];
    let skipped: String = robot.skipped.iter().map(|line| format!("\n  {}", plain(line))).collect();
    parts.extend((!skipped.is_empty()).then(|| format!("Skipped, with no effect on the motion:{skipped}")));
    parts.join("\n\n")
}

fn spatial_overview(robot: &Description, engine: EngineKind) -> String {
    let (mass, freedom) = (number(robot.mass(), 4), robot.nv());
    let (steps, timestep, engine) = (integrator(robot), robot.options.timestep, engine.name());
    let is_fixed = |geom: &usize| robot.bodies[robot.geoms[*geom].body].weld == 0;
    let with_world = robot.pairs.iter().filter(|pair| pair.geoms.iter().any(is_fixed)).count();
    let mut lines = vec![
        format!(
            "{mass} kg with {freedom} degrees of freedom, on the {engine} engine, by {steps} steps of {timestep} s."
        ),
        match floor(robot) {
            Some(height) => format!("It can touch a floor at height {}.", number(height, 3)),
            None if with_world > 0 => "It can touch fixed shapes, and no level floor.".into(),
            None => "It has no floor that it can touch.".into(),
        },
    ];
    let self_pairs = robot.pairs.len() - with_world;
    lines.extend(
        (self_pairs > 0)
            .then(|| format!("The file lets {} of its shapes touch each other.", counted(self_pairs, "pair"))),
    );
    lines.extend(robot.options.has_fluid().then(|| "A fluid drags on it.".into()));
    lines.join("\n")
}

/// The slope, in degrees, of each plane that something can touch and that is not a wall.
fn planes(model: &Model) -> impl Iterator<Item = f64> {
    ground_lines(model.description()).into_iter().map(|[_, slope]| slope.atan().to_degrees())
}

fn planar_overview(model: &Model) -> String {
    let [forward, up] = model.plane().map(axis_name);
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
