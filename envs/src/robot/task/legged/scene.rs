//! What a robot's file holds besides the robot.

use std::collections::BTreeSet;

use gaitfront_model::{Joint, JointType, Shape};
use gaitfront_sim::{Ground, Robot};
use nalgebra::Vector3;

use crate::error::SettingError;
use crate::robot::task::servos;

/// Takes out of a scene that has a level floor all else that the robot at `trunk` could run into, and says so.
pub fn clear_floor(robot: &mut Robot, trunk: usize) -> Result<Option<String>, SettingError> {
    let description = robot.description();
    let Some(level) = Ground::new(description).level_floor() else { return Ok(None) };
    let (placed, touching) =
        (description.kinematics(&description.qpos0), description.pairs.iter().flat_map(|pair| pair.geoms));
    let is_obstacle = |index: &usize| {
        let geom = &description.geoms[*index];
        let frame = placed.bodies[geom.body] * geom.frame();
        let is_floor =
            geom.shape == Shape::Plane && (frame * Vector3::z()).z > 1.0 - 1e-6 && frame.translation.z > level - 1e-6;
        description.bodies[geom.body].weld == 0 && !is_floor
    };
    let geoms = Vec::from_iter(touching.filter(is_obstacle).collect::<BTreeSet<usize>>());
    let is_loose = |joint: &&Joint| {
        let is_driven = description
            .actuators
            .iter()
            .any(|motor| description.carries(joint.body, description.joints[motor.joint].body));
        joint.kind == JointType::Free && joint.body != trunk && !is_driven
    };
    let bodies: Vec<usize> = description.joints.iter().filter(is_loose).map(|joint| joint.body).collect();
    let count = geoms.len() + bodies.len();
    if count == 0 {
        return Ok(None);
    }
    *robot = servos::changed(description, "task.obstacles", |file| file.without(description, &geoms, &bodies))?;
    Ok(Some(format!(
        "It trains on the floor alone: the scene's obstacles, {count} in all, are left out. To keep them, give --set \
         task.obstacles=true."
    )))
}
