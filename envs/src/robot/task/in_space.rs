//! What is assumed about a robot that moves in three dimensions.

use gaitfront_model::Description;
use nalgebra::Vector3;

use super::formula::{Floor, Trunk};
use super::ground::{Stance, Travel, joint_of};
use super::settings::Task;
use crate::error::{SettingError, require};
use crate::robot::automatic::AUTOMATIC;

/// For a trunk that starts at the positions `start`.
pub(super) fn travel(
    task: &Task,
    robot: &Description,
    trunk: &Trunk,
    floor: &Floor,
    start: &[f64],
) -> Result<Travel, SettingError> {
    for (key, joint) in [("task.forward_joint", &task.forward_joint), ("task.pitch_joint", &task.pitch_joint)] {
        require(
            joint == AUTOMATIC,
            key,
            "must be auto for a robot that is not planar; use `velocity(JOINT)` or `position(JOINT)`",
        )?;
    }
    let stance = Stance::new(robot, trunk.body, start);
    let level = || trunk.slides.iter().filter(|(_, direction)| direction.z == 0.0);
    let recentred = level().filter(|(index, direction)| stance.is_alike_along(&[joint_of(robot, *index)], *direction));
    let ahead = trunk.heading * Vector3::x();
    let forward: Vec<(usize, f64)> = trunk
        .slides
        .iter()
        .map(|(index, direction)| (*index, direction.dot(&ahead)))
        .filter(|slide| slide.1 != 0.0)
        .collect();
    Ok(Travel {
        healthy: usual_conditions(robot, trunk, &stance, floor),
        forward: Some(forward).filter(|slides| !slides.is_empty()),
        recentred: recentred.map(|(index, _)| *index).collect(),
        unobserved: level().map(|(index, _)| *index).collect(),
        climbing: None,
        rising: trunk.slides.iter().find(|(_, direction)| direction.z.abs() == 1.0).map(|(index, up)| (*index, up.z)),
        posture: None,
    })
}

/// What `auto` stands for among the conditions of health.
fn usual_conditions(robot: &Description, trunk: &Trunk, stance: &Stance, floor: &Floor) -> Vec<String> {
    let heights = stance.fallen_height(&trunk.centre, floor).filter(|_| !trunk.slides.is_empty());
    let (Some([standing, least]), [_, [bottom, top]]) = (heights, stance.bounds()) else { return Vec::new() };
    let tilts = robot.chain(trunk.body).map(|joint| robot.joints[joint].kind.nv()).sum::<usize>() > trunk.slides.len();
    let sinks = trunk.slides.iter().any(|(_, direction)| direction.z != 0.0) && standing > 0.5 * (top - bottom);
    [tilts.then(|| "tilt < 1".into()), sinks.then(|| format!("height > {least:.3}"))].into_iter().flatten().collect()
}
