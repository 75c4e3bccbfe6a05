//! A legged robot's anatomy, as `joystick` takes it.

use gaitfront::model::anatomy::{Anatomy, Foot};
use gaitfront::sim::Actuators;
use gaitfront_envs::robot::{CompiledTask, rounded};
use gaitfront_report::StancePicture;
use gaitfront_train::text::{counted, number, table};
use serde_json::{Map, Value, json};

use super::file::{axis_name, label};

/// What the actuators on one hinge or slide give it.
struct Motor {
    joint: usize,
    kp: f64,
    kv: f64,
    torque: Option<f64>,
    is_held: bool,
}

fn motors(task: &CompiledTask) -> Vec<Motor> {
    let (robot, actuators) = (task.description(), Actuators::new(task.description()));
    let of_joint = |joint: usize| {
        let drives = |index: &usize| robot.actuators[*index].joint == joint && robot.actuators[*index].gear[0] != 0.0;
        let driving: Vec<usize> = (0..robot.actuators.len()).filter(drives).collect();
        let [kp, kv] = [0, 1].map(|term| driving.iter().map(|index| actuators.gains(*index)[term]).sum());
        let torque: f64 =
            driving.iter().map(|index| actuators.force_range(*index)).map(|[least, most]| most.max(-least)).sum();
        let is_held = !driving.iter().any(|index| task.driven_actuators().contains(index));
        (!driving.is_empty()).then_some(Motor { joint, kp, kv, torque: torque.is_finite().then_some(torque), is_held })
    };
    (0..robot.joints.len()).filter(|joint| robot.joints[*joint].kind.nv() == 1).filter_map(of_joint).collect()
}

fn foot_name(task: &CompiledTask, foot: &Foot) -> String {
    let robot = task.description();
    let place = robot.moving_bodies().take_while(|(body, _)| *body < foot.body).count();
    Some(robot.bodies[foot.body].name.clone()).filter(|name| !name.is_empty()).unwrap_or(place.to_string())
}

pub fn to_json(task: &CompiledTask) -> Value {
    let (robot, Some(anatomy)) = (task.description(), task.anatomy()) else { return Value::Null };
    let [forward, up] =
        task.trunk_axes().map(|axis| <[f64; 3]>::from(axis).map(|part| (part * 1e9).round() / 1e9 + 0.0));
    let motor = |Motor { joint, kp, kv, torque, .. }: Motor| {
        let joint = &robot.joints[joint];
        (joint.name.clone(), json!({ "kp": kp, "kv": kv, "torque": torque, "speed": joint.no_load_speed }))
    };
    json!({
        "feet": anatomy.feet.iter().map(|foot| foot_name(task, foot)).collect::<Value>(),
        "wheels": anatomy.wheels().map(|joint| robot.joints[joint].name.clone()).collect::<Value>(),
        "forward": forward,
        "up": up,
        "standing_height": anatomy.height,
        "top_speed": task.constant("top_speed"),
        "stance": anatomy.stance,
        "motors": motors(task).into_iter().map(motor).collect::<Map<_, _>>(),
    })
}

fn summary(task: &CompiledTask, anatomy: &Anatomy) -> String {
    let feet = match (anatomy.wheels().count(), anatomy.feet.len()) {
        (0, 1) => "1 foot".into(),
        (0, feet) => format!("{feet} feet"),
        (wheels, feet) if wheels == feet => counted(wheels, "wheel"),
        (wheels, feet) => format!("{feet} feet, {wheels} of them wheels"),
    };
    let [forward, up] = task.trunk_axes().map(|axis| axis_name(axis.into()));
    format!(
        "It stands {} m high on {feet}. In its root's frame, forward is {forward} and up is {up}.",
        rounded(anatomy.height)
    )
}

pub fn in_words(task: &CompiledTask) -> String {
    let (robot, Some(anatomy)) = (task.description(), task.anatomy()) else { return String::new() };
    let heading = ["motor of", "part", "stance", "kp", "kv", "torque", "no-load speed", "armature"];
    let row = |motor: Motor| {
        let joint = &robot.joints[motor.joint];
        let part = match anatomy.legs.iter().find(|leg| leg.joints.contains(&motor.joint)) {
            _ if motor.is_held => "held",
            Some(leg) if leg.wheel == Some(motor.joint) => "wheel",
            Some(leg) if leg.knee.is_some_and(|knee| knee.joint == motor.joint) => "knee",
            Some(_) => "leg",
            None => "other",
        };
        let numbers = [
            Some(anatomy.stance[joint.qposadr]),
            Some(motor.kp),
            Some(motor.kv),
            motor.torque,
            joint.no_load_speed,
            Some(joint.armature),
        ];
        let numbers = numbers.map(|value| value.map_or("no limit".into(), |value| number(value, 3)));
        [label(&joint.name, motor.joint), part.into()].into_iter().chain(numbers).collect()
    };
    let rows: Vec<Vec<String>> =
        [heading.map(Into::into).into()].into_iter().chain(motors(task).into_iter().map(row)).collect();
    let feet: Vec<String> = anatomy.feet.iter().map(|foot| label(&foot_name(task, foot), 0)).collect();
    format!("{}\nIts feet are {}.\n\n{}", summary(task, anatomy), feet.join(", "), table(&rows))
}

/// Has `picture` show the stance and the feet, if `task` has an anatomy.
pub fn mark<'a>(task: &'a CompiledTask, picture: &mut StancePicture<'a>) {
    let Some(anatomy) = task.anatomy() else { return };
    let placed = task.description().kinematics(&anatomy.stance);
    let sole = |foot: &Foot| {
        let mut point = placed.bodies[foot.body].transform_point(&foot.centre.into()).coords;
        point.z -= foot.radius;
        (foot_name(task, foot), point)
    };
    (picture.qpos, picture.feet) = (&anatomy.stance, anatomy.feet.iter().map(sole).collect());
    picture.caption = summary(task, anatomy);
}
