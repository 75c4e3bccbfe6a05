//! The links of a robot whose shapes overlap as it stands. URDF's shapes are often rough, and it cannot say what is not to touch.

use std::collections::BTreeSet;

use nalgebra::Translation3;

use crate::convex::{Collider, Placed, Solid};
use crate::description::Description;

/// In metres. Shapes that are this near count as overlapping.
const MEETING: f64 = 1e-6;

/// Each two moving bodies that are tested for contact, and that overlap at `qpos`.
pub(super) fn overlapping_bodies(robot: &Description, qpos: &[f64]) -> BTreeSet<[usize; 2]> {
    let (bodies, mut collider) = (robot.kinematics(qpos).bodies, Collider::default());
    let solids: Vec<_> = robot.geoms.iter().map(Solid::new).collect();
    let placed = |index: usize| {
        let (geom, solid) = (&robot.geoms[index], solids[index].as_ref()?);
        let frame = bodies[geom.body] * geom.frame() * Translation3::from(solid.centre);
        let axes = frame.rotation.to_rotation_matrix().into_inner();
        (robot.bodies[geom.body].weld > 0).then_some(Placed { solid, position: frame.translation.vector, axes })
    };
    let overlaps = |geoms: &[usize; 2]| match geoms.map(placed) {
        [Some(first), Some(second)] => !collider.collide(&[first, second], MEETING).0.is_empty(),
        _ => false,
    };
    let pairs = robot.pairs.iter().map(|pair| pair.geoms).filter(overlaps);
    pairs.map(|geoms| geoms.map(|geom| robot.geoms[geom].body)).map(|[a, b]| [a.min(b), a.max(b)]).collect()
}
