//! What is assumed about a robot that moves in a plane.

use gaitfront_model::{Description, JointType};
use gaitfront_sim::{Model, Robot};
use nalgebra::{Vector2, Vector3};

use super::formula::{Arm, Chain, Floor, Posture, Vocabulary, label};
use super::ground::{Stance, Travel};
use super::settings::{Task, faulty};
use crate::error::{SettingError, require};
use crate::robot::automatic::AUTOMATIC;

/// For a trunk, by its body and its centre, that starts at the positions `start` and has no pitch at `upright`.
pub(super) fn travel(
    task: &Task,
    robot: &Robot,
    (trunk, centre): (usize, Vector3<f64>),
    floor: &Floor,
    [start, upright]: [&[f64]; 2],
) -> Result<Travel, SettingError> {
    let (description, chain) = (robot.description(), Chain::to(robot.description(), trunk, &centre));
    let (stance, model) =
        (Stance::new(description, trunk, start), robot.planar().ok().filter(|_| task.trunk.is_empty()));
    let mut posture = match model {
        Some(model) => of_first_joints(model, description),
        None => of_trunk(&chain, upright, description),
    };
    name_joints(task, &mut posture, description)?;

    let slide_along =
        |chain: &Chain, axis: usize| chain.straight_slides().find(|(_, direction)| direction[1 - axis] == 0.0);
    let forward = posture.speed.as_ref().ok().and_then(|speed| slide_along(speed, 0));
    let travelling = forward.map(|(joint, _)| joint).filter(|joint| match model {
        Some(model) => model.travels_freely(*joint),
        None => {
            slide_along(&chain, 0).is_some_and(|(slide, _)| slide == *joint)
                && stance.is_alike_along(&[*joint], Vector3::x())
        }
    });
    let climbing = match (floor.plane, slide_along(&chain, 0).zip(slide_along(&chain, 1))) {
        (Some([_, slope, _]), Some(((x, ahead), (z, up))))
            if slope != 0.0 && stance.is_alike_along(&[x, z], Vector3::new(1.0, 0.0, slope)) =>
        {
            Some(([x, z], slope * ahead.x * up.y))
        }
        _ => None,
    };
    let slides = posture.speed.iter().flat_map(|chain| chain.straight_slides());
    Ok(Travel {
        healthy: usual_conditions(&posture, &chain, &stance, stance.fallen_height(&centre, floor)),
        forward: posture.speed.is_ok().then(|| slides.map(|(joint, axis)| (joint, axis.x)).collect()),
        recentred: travelling.into_iter().collect(),
        unobserved: travelling.or(climbing.map(|([forward, _], _)| forward)).into_iter().collect(),
        climbing,
        rising: slide_along(&chain, 1).map(|(joint, up)| (joint, up.y)),
        posture: Some(posture),
    })
}

fn of_trunk(chain: &Chain, upright: &[f64], robot: &Description) -> Posture {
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
        pitch: Ok(chain.hinges.iter().map(|(joint, sign)| (*joint, sign * sense, upright[*joint])).collect()),
    }
}

/// With no trunk, the terms are read from the first body's slides and from the file's first hinge.
fn of_first_joints(model: &Model, robot: &Description) -> Posture {
    let ((rest, slides), hinge) =
        (model.root_height(), robot.joints.iter().position(|joint| joint.kind == JointType::Hinge));
    let arms: Vec<Arm> = slides.into_iter().map(|(joint, rise)| straight(joint, Vector2::y() * rise)).collect();
    let height = (!arms.is_empty()).then(|| Chain { base: Vector2::y() * rest, arms, ..Chain::default() });
    Posture {
        speed: model
            .forward_joint()
            .map(rate_of)
            .ok_or("`speed` needs a slide joint along x; name one in `task.forward_joint`".into()),
        height: height.ok_or("`height` needs a vertical slide joint on the first body; use `position(JOINT)`".into()),
        pitch: hinge
            .map(|joint| vec![(joint, 1.0, robot.qpos0[joint])])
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
        require(joint.is_none_or(|index| robot.joints[index].kind == kind), key, requirement).map(|()| joint)
    };
    if let Some(slide) = named("task.forward_joint", &task.forward_joint, JointType::Slide, "must be a slide joint")? {
        posture.speed = Ok(rate_of(slide));
    }
    if let Some(hinge) = named("task.pitch_joint", &task.pitch_joint, JointType::Hinge, "must be a hinge")? {
        posture.pitch = Ok(vec![(hinge, 1.0, robot.qpos0[hinge])]);
    }
    Ok(())
}

/// What `auto` stands for among the conditions of health, from [`Stance::fallen_height`].
fn usual_conditions(posture: &Posture, chain: &Chain, stance: &Stance, heights: Option<[f64; 2]>) -> Vec<String> {
    let is_carried = chain.arms.iter().any(|arm| arm.slide.is_some());
    let Some([standing, least]) = heights.filter(|_| is_carried) else { return Vec::new() };
    let ([[back, front], [bottom, top]], tilts) =
        (stance.bounds(), posture.pitch.as_ref().is_ok_and(|hinges| !hinges.is_empty()));
    let sinks = posture
        .height
        .as_ref()
        .is_ok_and(|chain| chain.arms.iter().any(|arm| arm.slide.is_some() && arm.vector.y != 0.0));
    // A robot that stands tall can fall without its trunk tilting.
    let is_tall = sinks && top - bottom > front - back && standing > 0.01 * (top - bottom);
    [tilts.then(|| "abs(pitch) < 1".into()), is_tall.then(|| format!("height > {least:.3}"))]
        .into_iter()
        .flatten()
        .collect()
}
