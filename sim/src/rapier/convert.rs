//! From the description's `f64` geometry to Rapier's `f32`.

use nalgebra::{Isometry3, Vector3};
use rapier3d::prelude::{Pose, Rotation, Vector};

pub(super) fn vector(vector: &Vector3<f64>) -> Vector {
    Vector::new(vector.x as f32, vector.y as f32, vector.z as f32)
}

pub(super) fn pose(frame: &Isometry3<f64>) -> Pose {
    let [x, y, z, w] = <[f64; 4]>::from(frame.rotation.coords).map(|part| part as f32);
    Pose::from_parts(vector(&frame.translation.vector), Rotation::from_xyzw(x, y, z, w))
}
