//! Where a robot meets the ground, in three dimensions, and a pose within its joints' ranges.

use nalgebra::{Isometry3, Point3, Vector3};

use crate::description::{Description, Geom};
use crate::shape::Shape;

/// A joint that rests further outside its range than this share of it is meant to be bent.
const NEAR_RANGE: f64 = 0.1;

/// The lowest point of a geom that lies at `frame` in the world.
pub fn lowest_point(geom: &Geom, frame: &Isometry3<f64>) -> Point3<f64> {
    let down = frame.rotation.inverse() * -Vector3::z();
    let below = extremities(geom).into_iter().max_by(|a, b| a.dot(&down).total_cmp(&b.dot(&down))).unwrap_or_default();
    let above = frame * Point3::from(below);
    Point3::new(above.x, above.y, frame.translation.z - geom.support(down))
}

/// The points of a geom, in its own frame, that can lie furthest in some direction, to within its radius.
pub fn extremities(geom: &Geom) -> Vec<Vector3<f64>> {
    match geom.shape {
        Shape::Capsule { half_length, .. } | Shape::Cylinder { half_length, .. } => {
            [1.0, -1.0].map(|side| Vector3::z() * side * half_length).into()
        }
        Shape::Box(sides) => (0..8)
            .map(|corner| Vector3::from_fn(|axis, _| if corner >> axis & 1 == 1 { sides[axis] } else { -sides[axis] }))
            .collect(),
        _ => geom.polyhedron().vertices.clone(),
    }
}

impl Description {
    /// The rest pose, with every hinge and slide within its range. One that rests far beyond it is put halfway.
    #[doc(hidden)]
    pub fn pose_within_limits(&self) -> Vec<f64> {
        let mut qpos = self.qpos0.clone();
        for joint in self.joints.iter().filter(|joint| joint.kind.nv() == 1) {
            let (Some([low, high]), position) = (joint.range, &mut qpos[joint.qposadr]) else { continue };
            let is_far = (low - *position).max(*position - high) > NEAR_RANGE * (high - low);
            *position = if is_far { low.midpoint(high) } else { position.clamp(low, high) };
        }
        qpos
    }
}
