//! MuJoCo's `sameframe`: a frame that nearly equals its body's frame or inertial frame is snapped to it.
//!
//! It shows in files that were saved with six digits, where a geom and its body's centre of mass differ in the last.

use nalgebra::{UnitQuaternion, Vector3};

use super::tree::Tree;
use crate::invweight::SAME_FRAME;

type Pose = (Vector3<f64>, UnitQuaternion<f64>);

/// A smaller difference is the rounding of arithmetic, which is left as it is.
const ROUNDING: f64 = 1e-12;

pub(super) fn snap_frames(tree: &mut Tree) {
    let identity = (Vector3::zeros(), UnitQuaternion::identity());
    for body in tree.bodies.iter_mut().map(|parsed| &mut parsed.body) {
        (body.ipos, body.iquat) = snapped((body.ipos, body.iquat), &[identity]);
    }
    for geom in tree.geoms.iter_mut().map(|parsed| &mut parsed.geom) {
        let body = &tree.bodies[geom.body].body;
        (geom.pos, geom.quat) = snapped((geom.pos, geom.quat), &[identity, (body.ipos, body.iquat)]);
    }
}

/// Takes the orientation of the first of `frames` that has nearly this one, and its position if that is near too.
fn snapped((pos, quat): Pose, frames: &[Pose]) -> Pose {
    let turn =
        |other: &UnitQuaternion<f64>| (quat.coords - other.coords).amax().min((quat.coords + other.coords).amax());
    let Some((other_pos, other_quat)) = frames.iter().find(|(_, other)| turn(other) < SAME_FRAME) else {
        return (pos, quat);
    };
    let is_near = (ROUNDING..SAME_FRAME).contains(&(pos - other_pos).amax());
    (if is_near { *other_pos } else { pos }, if turn(other_quat) > ROUNDING { *other_quat } else { quat })
}
