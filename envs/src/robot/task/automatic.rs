//! What a task leaves to be worked out from its robot: the trunk, the start, the control period and what a fall is.

use gaitfront_model::{Description, JointType, Mjcf};
use gaitfront_sim::{Model, Robot};
use nalgebra::{Vector2, Vector3};

use super::formula::{Arm, Chain, Posture, Vocabulary, label};
use super::ground::Stance;
use super::settings::{AUTOMATIC, Task, faulty};
use super::{start, trunk};
use crate::error::{SettingError, require};

/// In seconds.
const CONTROL_PERIOD: f64 = 0.04;
/// A tall robot has fallen once its trunk is below this share of its height.
const FALLEN_SHARE: f64 = 0.6;

const NO_FLOOR: &str = "has no floor that it can touch, so it would fall for ever; add one with --set task.floor=true, \
    or add <geom type=\"plane\" size=\"0 0 1\"/> to its <worldbody>, and check contype, conaffinity and <flag contact>";

/// The robot's trunk, and how it moves.
#[derive(Clone, Debug)]
pub(super) struct Root {
    pub trunk: usize,
    pub posture: Posture,
    /// The positions and the velocities around which episodes begin.
    pub start: [Vec<f64>; 2],
    /// The forward slide, if its position does not affect the physics.
    pub travelling: Option<usize>,
    /// On a slope: the forward and the upward slide, and how far the second moves for each metre of the first.
    pub climbing: Option<([usize; 2], f64)>,
    /// What was assumed, a line for each setting.
    pub notes: Vec<String>,
}

/// Fills in whatever `task` leaves automatic. If it asks for a floor, `robot` gets one.
pub(super) fn resolve(task: &mut Task, robot: &mut Robot) -> Result<Root, SettingError> {
    let unusable = |error| SettingError { key: "task.robot", requirement: format!("cannot be used: {error}") };
    robot.planar().map_err(unusable)?;
    let mut notes = Vec::new();
    let (trunk, centre) = choose_trunk(task, robot.description(), &mut notes)?;
    let chain = Chain::to(robot.description(), trunk, &centre);
    if task.floor && at_rest(robot, trunk).clearance().is_none() {
        *robot = Mjcf::of(robot.description()).with_floor().and_then(|file| Robot::read(&file)).map_err(unusable)?;
        notes.push("Added a floor at height 0; the run's robot.xml has it (task.floor).".into());
    }
    let (description, model) = (robot.description(), robot.planar().map_err(unusable)?);
    let falls = if task.trunk.is_empty() { model.falls_forever() } else { at_rest(robot, trunk).falls_forever(&chain) };
    require(!falls, "task.robot", NO_FLOOR)?;

    let chosen = start::choose(&mut task.start, description, trunk, &chain);
    notes.extend(chosen.map(|pose| format!("Episodes start from {pose} (task.start).")));
    let start = start::state(&task.start, description)?;
    let stance = Stance::new(description, trunk, &start[0]);
    let ground = stance.ground(chain.depth);
    let mut posture = match task.trunk.is_empty() {
        true => of_first_joints(model, description),
        false => of_trunk(&chain, &ground, &start[0], description),
    };
    name_joints(task, &mut posture, description)?;

    if task.frame_skip == 0 {
        let timestep = description.options.timestep;
        task.frame_skip = (CONTROL_PERIOD / timestep).round().clamp(1.0, 1000.0) as usize;
        notes.push(format!("The policy acts every {:.4} s (task.frame_skip).", task.frame_skip as f64 * timestep));
    }
    if task.healthy.iter().any(|entry| entry == AUTOMATIC) {
        let conditions = usual_conditions(&posture, &chain, &stance, stance.point(trunk, &centre));
        notes.push(match &conditions[..] {
            [] => "Nothing counts as a fall, as the trunk cannot sink or tip towards a floor (task.healthy).".into(),
            _ => format!("It has fallen unless {} (task.healthy).", conditions.join(" and ")),
        });
        let expand = |entry: &String| if entry == AUTOMATIC { conditions.clone() } else { vec![entry.clone()] };
        task.healthy = task.healthy.iter().flat_map(expand).collect();
    }

    let slide_along = |chain: &Chain, axis: usize| chain.straight_slides().find(|(_, own)| own[1 - axis] == 0.0);
    let forward = posture.speed.as_ref().ok().and_then(|own| slide_along(own, 0));
    let travelling = forward.map(|(joint, _)| joint).filter(|joint| match task.trunk.is_empty() {
        true => model.travels_freely(*joint),
        false => {
            slide_along(&chain, 0).is_some_and(|(own, _)| own == *joint)
                && stance.is_alike_along(&[*joint], Vector2::x())
        }
    });
    let climbing = match (&posture.slopes[..], slide_along(&chain, 0).zip(slide_along(&chain, 1))) {
        ([[_, slope]], Some(((x, ahead), (z, up)))) if stance.is_alike_along(&[x, z], Vector2::new(1.0, *slope)) => {
            Some(([x, z], slope * ahead.x * up.y))
        }
        _ => None,
    };
    Ok(Root { trunk, posture, start, travelling, climbing, notes })
}

fn at_rest(robot: &Robot, trunk: usize) -> Stance<'_> {
    Stance::new(robot.description(), trunk, &robot.description().qpos0)
}

/// The trunk, and the point of it that is followed.
fn choose_trunk(
    task: &mut Task,
    robot: &Description,
    notes: &mut Vec<String>,
) -> Result<(usize, Vector3<f64>), SettingError> {
    let trunk = match task.trunk.as_str() {
        "" => return Ok((robot.joints[0].body, Vector3::zeros())),
        AUTOMATIC => trunk::find(robot),
        name => Vocabulary::body(robot, name).map_err(faulty("task.trunk", name))?,
    };
    let centre = trunk::centre(robot, trunk);
    if task.trunk == AUTOMATIC {
        task.trunk =
            label(robot.moving_bodies().take_while(|(own, _)| *own < trunk).count(), &robot.bodies[trunk].name);
        let point = if centre == Vector3::zeros() { "origin" } else { "centre of mass" };
        notes.push(format!("The trunk is the body `{}`; speed and height are its {point}'s (task.trunk).", task.trunk));
    }
    Ok((trunk, centre))
}

fn of_trunk(chain: &Chain, ground: &[[f64; 2]], start: &[f64], robot: &Description) -> Posture {
    let name = |joint: usize| label(joint, &robot.joints[joint].name);
    let turned = chain.arms.iter().find_map(|arm| arm.slide.filter(|_| arm.turned_by > 0));
    let speed = match turned {
        _ if chain.straight_slides().any(|(_, axis)| axis.x != 0.0) => Ok(chain.clone()),
        Some(slide) => Err(format!(
            "`speed` needs a slide joint that stays along x, and the hinge `{}` turns the slide `{}` that follows it; \
             put the root's slides before its hinge",
            name(chain.hinges[0].0),
            name(slide)
        )),
        None => Err("`speed` needs a slide joint along x that carries the trunk; give a robot with a fixed base \
            objectives of its own, such as `maximise site_vx(NAME)`, or name a slide in `task.forward_joint`"
            .into()),
    };
    let sense = chain.hinges.first().map_or(1.0, |(_, sign)| *sign);
    Posture {
        speed,
        height: Ok(chain.clone()),
        slopes: if ground.iter().any(|[_, slope]| *slope != 0.0) { ground.into() } else { Vec::new() },
        pitch: Ok(chain.hinges.iter().map(|(joint, sign)| (*joint, sign * sense, start[*joint])).collect()),
    }
}

/// With no trunk, the terms are read from the first body's slides and from the file's first hinge.
fn of_first_joints(model: &Model, robot: &Description) -> Posture {
    let ((rest, slides), hinge) =
        (model.root_height(), robot.joints.iter().position(|own| own.kind == JointType::Hinge));
    let arms: Vec<Arm> = slides.into_iter().map(|(joint, rise)| straight(joint, Vector2::y() * rise)).collect();
    let height = (!arms.is_empty()).then(|| Chain { base: Vector2::y() * rest, arms, ..Chain::default() });
    Posture {
        speed: model
            .forward_joint()
            .map(rate_of)
            .ok_or("`speed` needs a slide joint along x; name one in `task.forward_joint`".into()),
        height: height.ok_or("`height` needs a vertical slide joint on the first body; use `position(JOINT)`".into()),
        slopes: Vec::new(),
        pitch: hinge
            .map(|own| vec![(own, 1.0, robot.qpos0[own])])
            .ok_or("`pitch` needs a hinge; name one in `task.pitch_joint`".into()),
    }
}

fn straight(slide: usize, vector: Vector2<f64>) -> Arm {
    Arm { vector, turned_by: 0, slide: Some(slide) }
}

fn rate_of(slide: usize) -> Chain {
    Chain { arms: vec![straight(slide, Vector2::x())], ..Chain::default() }
}

/// Has `speed` and `pitch` follow the joints that `task` names for them, if it does.
fn name_joints(task: &Task, posture: &mut Posture, robot: &Description) -> Result<(), SettingError> {
    let named = |key, name: &str, kind: JointType, requirement: &str| {
        let joint =
            (name != AUTOMATIC).then(|| Vocabulary::joint(robot, name).map_err(faulty(key, name))).transpose()?;
        require(joint.is_none_or(|own| robot.joints[own].kind == kind), key, requirement).map(|()| joint)
    };
    if let Some(slide) = named("task.forward_joint", &task.forward_joint, JointType::Slide, "must be a slide joint")? {
        posture.speed = Ok(rate_of(slide));
    }
    if let Some(hinge) = named("task.pitch_joint", &task.pitch_joint, JointType::Hinge, "must be a hinge")? {
        posture.pitch = Ok(vec![(hinge, 1.0, robot.qpos0[hinge])]);
    }
    Ok(())
}

/// What `auto` stands for among the conditions of health, when the trunk starts at `centre`.
fn usual_conditions(posture: &Posture, chain: &Chain, stance: &Stance, centre: Vector3<f64>) -> Vec<String> {
    let beneath = stance.ground(chain.depth).iter().map(|[level, slope]| level + slope * centre.x).reduce(f64::max);
    let Some(floor) = beneath.filter(|_| chain.arms.iter().any(|arm| arm.slide.is_some())) else { return Vec::new() };
    let [[back, front], [bottom, top]] = stance.bounds();
    let (tilts, standing) = (posture.pitch.as_ref().is_ok_and(|own| !own.is_empty()), centre.z - bottom.max(floor));
    let sinks =
        posture.height.as_ref().is_ok_and(|own| own.arms.iter().any(|arm| arm.slide.is_some() && arm.vector.y != 0.0));
    let least = FALLEN_SHARE * standing + if posture.slopes.is_empty() { floor } else { 0.0 };
    // A robot that stands tall can fall without its trunk tilting.
    let is_tall = sinks && top - bottom > front - back && standing > 0.01 * (top - bottom);
    [tilts.then(|| "abs(pitch) < 1".into()), is_tall.then(|| format!("height > {least:.3}"))]
        .into_iter()
        .flatten()
        .collect()
}
