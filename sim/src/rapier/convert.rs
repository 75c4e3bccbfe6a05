//! From the description's `f64` geometry to Rapier's `f32`, and back.

use nalgebra::{Isometry3, Quaternion, UnitQuaternion, Vector3};
use rapier3d::prelude::{Pose, Rotation, Vector};

pub(super) fn vector(vector: &Vector3<f64>) -> Vector {
    Vector::new(vector.x as f32, vector.y as f32, vector.z as f32)
}

pub(super) fn pose(frame: &Isometry3<f64>) -> Pose {
    let [x, y, z, w] = <[f64; 4]>::from(frame.rotation.coords).map(|part| part as f32);
    Pose::from_parts(vector(&frame.translation.vector), Rotation::from_xyzw(x, y, z, w))
}

pub(super) fn widened(rotation: Rotation) -> UnitQuaternion<f64> {
    UnitQuaternion::new_normalize(Quaternion::from(rotation.to_array().map(f64::from)))
}

/// The first four of `qpos`.
pub(super) fn quaternion(qpos: &[f64]) -> UnitQuaternion<f64> {
    UnitQuaternion::new_normalize(Quaternion::new(qpos[0], qpos[1], qpos[2], qpos[3]))
}
