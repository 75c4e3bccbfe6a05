//! The plane in which a robot moves, and its geoms as seen from the side. The planar engine and drawing share these.

use nalgebra::{Isometry3, Matrix3, Rotation3, UnitQuaternion, Vector2, Vector3};

use crate::description::{Description, Geom, Joint, JointType};
use crate::shape::Shape;

/// How far a unit vector may lie from an axis and still count as along it.
pub const ALIGNMENT: f64 = 1e-9;
/// How far a joint's axis may lean out of the plane and be taken for a rounded angle, such as 1.57 or 3.14.
pub const ROUNDED_ANGLE: f64 = 2e-3;

/// The rotation from the file's world to one in which the robot's first hinge, or else its slides, move in the xz plane.
///
/// Up stays up if the plane has any of it, and forward is as near to x as it can be, or else to y.
pub fn rotation_to_xz(description: &Description) -> UnitQuaternion<f64> {
    let axes = description.kinematics(&description.qpos0).xaxis.into_iter().zip(&description.joints);
    let axes: Vec<_> = axes.map(|(axis, joint)| (snapped(axis), joint.kind == JointType::Hinge)).collect();
    let hinges = axes.iter().filter(|(_, is_hinge)| *is_hinge).map(|(axis, _)| *axis);
    let first = axes[0].0;
    let across_slides = axes.iter().map(|(axis, _)| axis.cross(&first)).chain([Vector3::z().cross(&first)]);
    let mut normals = hinges.chain(across_slides).filter_map(|normal| normal.try_normalize(ROUNDED_ANGLE));
    let mut normal = normals.next().unwrap_or(Vector3::y());
    // If rounding has left the axes not quite parallel, the first may be the one that is off.
    let nearest = *Vector3::ith_axis(normal.iamax());
    if normal.cross(&nearest).norm() < ROUNDED_ANGLE && axes.iter().any(|axis| lean(axis, &normal) > ALIGNMENT) {
        normal = nearest;
    }
    let within = |axis: Vector3<f64>| (axis - normal * normal.dot(&axis)).try_normalize(ROUNDED_ANGLE);
    let up = within(Vector3::z()).or(within(Vector3::y())).unwrap_or(Vector3::y());
    let level = normal.cross(&up);
    let forward = level * if level.x.abs() > ROUNDED_ANGLE { level.x } else { level.y }.signum();
    if forward.x > 1.0 - ALIGNMENT.powi(2) && up.z > 1.0 - ALIGNMENT.powi(2) && normal.xz().norm() < ALIGNMENT {
        return UnitQuaternion::identity();
    }
    let rows = [forward, up.cross(&forward), up].map(|axis| axis.transpose());
    UnitQuaternion::from_rotation_matrix(&Rotation3::from_matrix_unchecked(Matrix3::from_rows(&rows)))
}

/// The sine of the angle by which a hinge's or a slide's axis misses the plane with this `normal`.
pub fn lean((axis, is_hinge): &(Vector3<f64>, bool), normal: &Vector3<f64>) -> f64 {
    if *is_hinge { axis.cross(normal).norm() } else { axis.dot(normal).abs() }
}

/// Whether all its joints are hinges and slides that keep to one plane.
pub fn is_planar(description: &Description) -> bool {
    leans(description).iter().all(|(lean, joint)| *lean < ROUNDED_ANGLE && joint.kind.nv() == 1)
}

fn leans(description: &Description) -> Vec<(f64, &Joint)> {
    let normal = rotation_to_xz(description).inverse() * Vector3::y();
    let axes = description.kinematics(&description.qpos0).xaxis.into_iter().zip(&description.joints);
    axes.map(|(axis, joint)| (lean(&(axis, joint.kind == JointType::Hinge), &normal), joint)).collect()
}

/// A line for each joint of a planar robot whose lean is taken for rounding.
pub fn roundings(description: &Description) -> Vec<String> {
    let is_planar = is_planar(description);
    let rounded = leans(description).into_iter().filter(|(lean, _)| is_planar && *lean > ALIGNMENT);
    let line = |(lean, joint): (f64, &Joint)| {
        let (place, label) = (joint.origin.place(), joint.origin.label());
        format!("{place}: the {lean:.0e} rad by which {label} leaves the plane, taken for a rounded angle")
    };
    rounded.map(line).collect()
}

/// A plane whose normal rises less than this is a wall.
pub const LEAST_RISE: f64 = 0.3;

/// Each plane that something can touch, seen from the side: its normal, forward and up, and its offset along that.
pub fn plane_edges(description: &Description) -> Vec<(Vector2<f64>, f64)> {
    let (rotation, rest) = (rotation_to_xz(description), description.kinematics(&description.qpos0));
    let touches = |index: usize| description.pairs.iter().any(|pair| pair.geoms[0] == index);
    let planes =
        description.geoms.iter().enumerate().filter(|(index, geom)| geom.shape == Shape::Plane && touches(*index));
    let edge = |(_, geom): (usize, &Geom)| {
        let frame = rotation * rest.bodies[geom.body] * geom.frame();
        let normal = snapped(frame * Vector3::z());
        let size = Some(normal.xz().norm()).filter(|size| *size > ROUNDED_ANGLE)?;
        Some((normal.xz() / size, normal.dot(&frame.translation.vector) / size))
    };
    planes.filter_map(edge).collect()
}

/// Those that are not walls, each as its height at x = 0 and its slope.
pub fn ground_lines(description: &Description) -> Vec<[f64; 2]> {
    let edges = plane_edges(description).into_iter().filter(|(normal, _)| normal.y > LEAST_RISE);
    edges.map(|(normal, offset)| [offset / normal.y, -normal.x / normal.y + 0.0]).collect()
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

/// Removes rounding error from a rotated unit vector, so that one along an axis is exactly that axis.
pub fn snapped(vector: Vector3<f64>) -> Vector3<f64> {
    vector.map(|part| if part.abs() < 1e-13 { 0.0 } else { part }).normalize()
}
