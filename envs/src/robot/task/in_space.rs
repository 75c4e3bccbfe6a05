//! What is assumed about a robot that moves in three dimensions.

use gaitfront_model::Description;
use gaitfront_model::ground::Ground;
use nalgebra::Vector3;

use super::formula::Trunk;
use super::ground::{FALLEN_SHARE, Stance, Travel, joint_of};
use super::settings::Task;
use crate::error::{SettingError, require};
use crate::robot::automatic::AUTOMATIC;

/// For a trunk that starts at the positions `start`.
pub(super) fn travel(task: &Task, robot: &Description, trunk: &Trunk, start: &[f64]) -> Result<Travel, SettingError> {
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
    let forward: Vec<(usize, f64)> =
        trunk.slides.iter().map(|(index, own)| (*index, own.x)).filter(|own| own.1 != 0.0).collect();
    Ok(Travel {
        healthy: usual_conditions(robot, trunk, &stance, stance.point(trunk.body, &trunk.centre)),
        forward: Some(forward).filter(|own| !own.is_empty()),
        recentred: recentred.map(|(index, _)| *index).collect(),
        unobserved: level().map(|(index, _)| *index).collect(),
        climbing: None,
        posture: None,
    })
}

/// What `auto` stands for among the conditions of health, when the trunk starts at `centre`.
fn usual_conditions(robot: &Description, trunk: &Trunk, stance: &Stance, centre: Vector3<f64>) -> Vec<String> {
    let beneath = Ground::new(robot).height(centre.x, centre.y, centre.z).filter(|_| !trunk.slides.is_empty());
    let Some(floor) = beneath else { return Vec::new() };
    let [_, [bottom, top]] = stance.bounds();
    let standing = centre.z - bottom.max(floor);
    let tilts = robot.chain(trunk.body).map(|joint| robot.joints[joint].kind.nv()).sum::<usize>() > trunk.slides.len();
    let sinks = trunk.slides.iter().any(|(_, direction)| direction.z != 0.0) && standing > 0.5 * (top - bottom);
    let least = FALLEN_SHARE * standing + if trunk.slopes.is_empty() { floor } else { 0.0 };
    [tilts.then(|| "tilt < 1".into()), sinks.then(|| format!("height > {least:.3}"))].into_iter().flatten().collect()
}
