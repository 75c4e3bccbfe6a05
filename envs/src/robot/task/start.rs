//! The state around which episodes begin.

use gaitfront_model::anatomy::{Anatomy, reheaded};
use gaitfront_model::plane::is_planar;
use gaitfront_model::{Description, JointType};
use nalgebra::UnitQuaternion;

use super::formula::{Vocabulary, find, label};
use super::ground::Stance;
use super::servos;
use super::settings::{Start, Task, faulty};
use crate::error::{SettingError, require};
use crate::robot::automatic::AUTOMATIC;

/// A rest pose is taken as the start unless it is further below the ground, or further above it, than these shares of
/// the robot's height. In three dimensions the first holds both ways.
const DEEPEST: f64 = 0.05;
const HIGHEST: f64 = 0.5;

/// A rest pose lies on its side if the keyframe `home` is turned so as to stand this many times as tall.
const TALLER: f64 = 1.5;

/// The keyframe `home`, or else the first.
fn home(robot: &Description) -> Option<usize> {
    robot.keys.iter().position(|key| key.name == "home").or((!robot.keys.is_empty()).then_some(0))
}

/// Positions at which the trunk is upright: the file's rest pose, unless that lies down and `home` stands. Says so then.
pub(super) fn upright<'a>(robot: &'a Description, trunk: usize, notes: &mut Vec<String>) -> &'a [f64] {
    let Some(key) = home(robot) else { return &robot.qpos0 };
    let [at_rest, at_home] =
        [&robot.qpos0, &robot.keys[key].qpos].map(|qpos| robot.kinematics(qpos).bodies[trunk].rotation);
    let (stance, centre) = (Stance::new(robot, trunk, &robot.keys[key].qpos), robot.bodies[trunk].ipos);
    let [lying, standing] = [at_rest, at_home].map(|upright| stance.depth(&centre, &upright, |_| true));
    if at_rest.angle_to(&at_home) < 1.0 || standing <= TALLER * lying {
        return &robot.qpos0;
    }
    let name = label(key, &robot.keys[key].name);
    notes.push(format!("The file's rest pose lies down, so the trunk is upright as in the keyframe `{name}`."));
    &robot.keys[key].qpos
}

/// The trunk's orientation at the positions `upright`, turned about the world's z to head as it does at `start`.
pub(super) fn level(robot: &Description, trunk: usize, [start, upright]: [&[f64]; 2]) -> UnitQuaternion<f64> {
    let [start, upright] = [start, upright].map(|qpos| robot.kinematics(qpos).bodies[trunk].rotation);
    reheaded(upright, start)
}

/// Replaces an automatic `start`, and says what it chose.
pub(super) fn choose(start: &mut Start, robot: &Description, trunk: usize) -> Option<String> {
    if *start != Start::Named(AUTOMATIC.into()) {
        return None;
    }
    if let Some(key) = home(robot) {
        let name = label(key, &robot.keys[key].name);
        *start = Start::Named(name.clone());
        return Some(format!("the keyframe `{name}`"));
    }
    let mut qpos = if is_planar(robot) { robot.qpos0.clone() } else { robot.pose_within_limits() };
    // Knees that cannot rest at zero have to be bent, and the hips with them.
    let is_free = robot
        .last_joint(trunk)
        .is_some_and(|joint| robot.joints[joint].kind == JointType::Free && robot.joints[joint].body == trunk);
    if is_free && qpos.iter().zip(&robot.qpos0).any(|(moved, rest)| (moved - rest).abs() > 0.1) {
        qpos = Anatomy::find(robot, trunk, &servos::torques(robot), None).map_or(qpos, |anatomy| anatomy.stance);
    }
    let bent = (qpos != robot.qpos0).then(|| "with its joints brought within their ranges".into());
    let lift = stand(robot, trunk, &mut qpos);
    let moved = lift.map(|lift| {
        format!("{} by {:.3} m to stand on the floor", if lift > 0.0 { "raised" } else { "lowered" }, lift.abs())
    });
    *start = if qpos == robot.qpos0 { Start::default() } else { Start::Positions(qpos) };
    Some([Some("the file's rest pose".to_owned()), bent, moved].into_iter().flatten().collect::<Vec<_>>().join(", "))
}

/// Puts `qpos` on the ground if it is far from there, and returns how far that raised it.
fn stand(robot: &Description, trunk: usize, qpos: &mut [f64]) -> Option<f64> {
    let stance = Stance::new(robot, trunk, qpos);
    let [_, [bottom, top]] = stance.bounds();
    let highest = if is_planar(robot) { HIGHEST } else { DEEPEST };
    let gap = stance.clearance().filter(|gap| !(-DEEPEST..=highest).contains(&(gap / (top - bottom))))?;
    let upward = stance.slides().into_iter().rev().filter(|(.., direction)| direction.z.abs() > 0.5);
    let (index, joint, direction) = upward.max_by(|a, b| a.2.z.abs().total_cmp(&b.2.z.abs()))?;
    let position = ((qpos[index] - gap / direction.z) * 1e6).round() / 1e6;
    robot.joints[joint].range.is_none_or(|[low, high]| (low..=high).contains(&position)).then(|| {
        qpos[index] = position;
        -gap
    })
}

/// Scales each quaternion in `qpos` to a length of 1.
pub(super) fn normalise(robot: &Description, qpos: &mut [f64]) {
    for joint in robot.joints.iter().filter(|joint| joint.kind.nv() > 1) {
        let quaternion = &mut qpos[joint.qposadr + joint.kind.nq() - 4..][..4];
        let length = quaternion.iter().fold(0.0, |length: f64, part| length.hypot(*part));
        quaternion.iter_mut().for_each(|part| *part /= length);
    }
}

/// The positions and velocities that `start` means.
pub(super) fn state(start: &Start, robot: &Description) -> Result<[Vec<f64>; 2], SettingError> {
    let still = |qpos: &[f64]| [qpos.to_vec(), vec![0.0; robot.nv()]];
    match start {
        _ if *start == Start::default() => Ok(still(&robot.qpos0)),
        Start::Named(name) => {
            let key =
                find("keyframe", robot.keys.iter().map(|key| &key.name), name).map_err(faulty("task.start", name))?;
            Ok([robot.keys[key].qpos.clone(), robot.keys[key].qvel.clone()])
        }
        Start::Positions(qpos) => {
            let fits = qpos.len() == robot.qpos0.len() && qpos.iter().all(|position| position.abs() < 1e6);
            require(fits, "task.start", &format!("must list all {} entries of qpos", robot.qpos0.len()))?;
            let mut qpos = qpos.clone();
            normalise(robot, &mut qpos);
            require(
                qpos.iter().all(|position| position.is_finite()),
                "task.start",
                "has a quaternion of zeros; for no turn, give 1, 0, 0, 0",
            )?;
            Ok(still(&qpos))
        }
    }
}

/// How far each entry of `qpos` may start from its rest.
///
/// The root of a legged robot that is under a metre high moves that much less, so as not to start deep in the floor.
pub(super) fn half_widths(
    task: &Task,
    robot: &Description,
    anatomy: Option<&Anatomy>,
) -> Result<Vec<f64>, SettingError> {
    let mut half_widths = vec![task.reset_position; robot.qpos0.len()];
    if let Some(Anatomy { trunk, height, .. }) = anatomy {
        half_widths[robot.joints[robot.bodies[*trunk].joints.start].qposadr..][..3]
            .fill(task.reset_position * height.min(1.0));
    }
    for entry in &task.reset_by_joint {
        let parse = || {
            let form = "write a joint and a number of 0 or more, as in `knee = 0.3`";
            let (name, number) = entry.rsplit_once('=').ok_or(form)?;
            let half_width = number.trim().parse().ok().filter(|value| (0.0..=1e6).contains(value)).ok_or(form)?;
            Ok((&robot.joints[Vocabulary::joint(robot, name.trim())?], half_width))
        };
        let (joint, half_width) = parse().map_err(faulty("task.reset_by_joint", entry))?;
        half_widths[joint.qposadr..][..joint.kind.nq()].fill(half_width);
    }
    Ok(half_widths)
}
