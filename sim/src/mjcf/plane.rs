//! The plane of motion. The rest of the reader works in a world that is turned so that this is its xz plane.

use nalgebra::{Matrix3, Rotation3, UnitQuaternion, Vector3};

use super::ALIGNMENT;

/// The turn from the file's world to ours, given each joint's axis there and whether it is a hinge.
///
/// Up stays up if the plane has any of it, and forward is as near to x as it can be, or else to y.
pub(super) fn turn(axes: &[(Vector3<f64>, bool)]) -> UnitQuaternion<f64> {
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

/// A point's coordinates in the plane of motion.
pub(super) fn in_plane(vector: &Vector3<f64>) -> [f64; 2] {
    [vector.x, vector.z]
}

/// The same, and then its depth.
pub(super) fn with_depth(vector: &Vector3<f64>) -> [f64; 3] {
    [vector.x, vector.z, vector.y]
}

/// A unit vector without the rounding that turning leaves, so that one along an axis is exactly that.
pub(super) fn snapped(vector: Vector3<f64>) -> Vector3<f64> {
    vector.map(|part| if part.abs() < 1e-13 { 0.0 } else { part }).normalize()
}
