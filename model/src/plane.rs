//! The plane in which a robot moves, and its geoms as seen from the side. The planar engine and drawing share these.

use nalgebra::{Isometry3, Matrix3, Rotation3, UnitQuaternion, Vector3};

use crate::description::{Description, JointType};
use crate::shape::Shape;

/// How far a unit vector may lie from an axis and still count as along it.
pub const ALIGNMENT: f64 = 1e-9;

/// The rotation from the file's world to one in which the robot's first hinge, or else its slides, move in the xz plane.
///
/// Up stays up if the plane has any of it, and forward is as near to x as it can be, or else to y.
pub fn rotation_to_xz(description: &Description) -> UnitQuaternion<f64> {
    let axes = description.kinematics(&description.qpos0).xaxis.into_iter().zip(&description.joints);
    let axes: Vec<_> = axes.map(|(axis, joint)| (snapped(axis), joint.kind == JointType::Hinge)).collect();
    let hinges = axes.iter().filter(|(_, is_hinge)| *is_hinge).map(|(axis, _)| *axis);
    let first = axes[0].0;
    let across_slides = axes.iter().map(|(axis, _)| axis.cross(&first)).chain([Vector3::z().cross(&first)]);
    let mut normals = hinges.chain(across_slides).filter_map(|normal| normal.try_normalize(ALIGNMENT));
    let normal = normals.next().unwrap_or(Vector3::y());
    let within = |axis: Vector3<f64>| (axis - normal * normal.dot(&axis)).try_normalize(ALIGNMENT);
    let up = within(Vector3::z()).or(within(Vector3::y())).unwrap_or(Vector3::y());
    let level = normal.cross(&up);
    let forward = level * if level.x.abs() > ALIGNMENT { level.x } else { level.y }.signum();
    if forward.x > 1.0 - ALIGNMENT.powi(2) && up.z > 1.0 - ALIGNMENT.powi(2) && normal.xz().norm() < ALIGNMENT {
        return UnitQuaternion::identity();
    }
    let rows = [forward, up.cross(&forward), up].map(|axis| axis.transpose());
    UnitQuaternion::from_rotation_matrix(&Rotation3::from_matrix_unchecked(Matrix3::from_rows(&rows)))
}

/// Half the axis and the radius of a capsule at `frame`: the shape itself, or the one that fits it as seen along y.
pub fn outline(shape: Shape, frame: &Isometry3<f64>) -> Option<(Vector3<f64>, f64)> {
    let reach = |direction: Vector3<f64>| shape.support(frame.rotation.inverse() * direction);
    match shape {
        Shape::Capsule { radius, half_length } => Some((frame * Vector3::z() * half_length, radius)),
        Shape::Plane | Shape::Mesh => None,
        _ => {
            let axes = (0..3).map(|axis| frame * *Vector3::ith_axis(axis));
            let seen = axes.filter_map(|axis| Vector3::new(axis.x, 0.0, axis.z).try_normalize(0.5));
            let longest = seen.max_by(|a, b| reach(*a).total_cmp(&reach(*b)))?;
            let radius = reach(longest.cross(&Vector3::y()));
            Some((longest * (reach(longest) - radius).max(0.0), radius))
        }
    }
}

/// A unit vector without the rounding that turning leaves, so that one along an axis is exactly that.
pub fn snapped(vector: Vector3<f64>) -> Vector3<f64> {
    vector.map(|part| if part.abs() < 1e-13 { 0.0 } else { part }).normalize()
}
