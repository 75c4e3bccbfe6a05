//! Where a robot meets the ground, in three dimensions, and a pose in which it can stand.

use nalgebra::{Isometry3, Point3, Vector3};

use crate::description::{Description, Geom, JointType};
use crate::kinematics::Kinematics;
use crate::shape::Shape;

/// A joint that rests further outside its range than this share of it is meant to be bent.
const NEAR_RANGE: f64 = 0.1;
/// A limb is folded if it can become this many times longer.
const UNFOLDING: f64 = 2.0;
/// How many angles of a hip are tried.
const HIP_ANGLES: usize = 400;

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
    /// The rest pose, with every hinge and slide within its range. One that rests far beyond it, or folded
    /// against its stop, as a knee does, is bent halfway. The hinge before it swings the limb's end as low as it goes.
    #[doc(hidden)]
    pub fn pose_within_limits(&self) -> Vec<f64> {
        let (mut qpos, mut bent) = (self.qpos0.clone(), Vec::new());
        for (index, joint) in self.joints.iter().enumerate().filter(|(_, joint)| joint.kind.nv() == 1) {
            let (Some([low, high]), position) = (joint.range, &mut qpos[joint.qposadr]) else { continue };
            let (beyond, near) = ((low - *position).max(*position - high), NEAR_RANGE * (high - low));
            if beyond > near || (beyond > -near && self.unfolds(index, low.midpoint(high))) {
                *position = low.midpoint(high);
                bent.push(index);
            }
            *position = position.clamp(low, high);
        }
        for knee in &bent {
            let is_free = |hip: &usize| self.joints[*hip].kind == JointType::Hinge && !bent.contains(hip);
            if let Some(hip) = self.parent_joint(*knee).filter(is_free) {
                qpos[self.joints[hip].qposadr] = self.lowering(&qpos, hip, *knee);
            }
        }
        qpos
    }

    /// Whether turning `knee` to `angle` takes the limb's end much further from the joint before it.
    fn unfolds(&self, knee: usize, angle: f64) -> bool {
        let mut turned = self.qpos0.clone();
        turned[self.joints[knee].qposadr] = angle;
        let length = |qpos: &[f64]| {
            let placed = self.kinematics(qpos);
            Some((self.limb_end(&placed, knee)?.coords - placed.xanchor[self.parent_joint(knee)?]).norm())
        };
        length(&self.qpos0).zip(length(&turned)).is_some_and(|(folded, opened)| opened > UNFOLDING * folded)
    }

    /// The point furthest beyond `knee`.
    fn limb_end(&self, placed: &Kinematics, knee: usize) -> Option<Point3<f64>> {
        let beyond = self.geoms.iter().filter(|geom| self.chain(geom.body).any(|joint| joint == knee));
        let points = beyond.flat_map(|geom| {
            extremities(geom).into_iter().map(|point| placed.bodies[geom.body] * geom.frame() * Point3::from(point))
        });
        let reach = |point: &Point3<f64>| (point.coords - placed.xanchor[knee]).norm();
        points.max_by(|a, b| reach(a).total_cmp(&reach(b)))
    }

    /// The angle of `hip` at which the point furthest beyond `knee` is lowest.
    fn lowering(&self, qpos: &[f64], hip: usize, knee: usize) -> f64 {
        let (placed, joint) = (self.kinematics(qpos), &self.joints[hip]);
        let (now, Some(foot)) = (qpos[joint.qposadr], self.limb_end(&placed, knee)) else {
            return qpos[joint.qposadr];
        };
        let (arm, axis) = (foot.coords - placed.xanchor[hip], nalgebra::Unit::new_normalize(placed.xaxis[hip]));
        // A hip that cannot lower the foot stays where it is.
        let cost = |turn: &f64| {
            (nalgebra::UnitQuaternion::from_axis_angle(&axis, *turn) * arm).z + 0.01 * arm.norm() * turn * turn
        };
        let turns = (0..=HIP_ANGLES).map(|step| std::f64::consts::PI * (2.0 * step as f64 / HIP_ANGLES as f64 - 1.0));
        let allowed = turns.filter(|turn| joint.range.is_none_or(|[low, high]| (low..=high).contains(&(now + turn))));
        now + allowed.min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or(0.0)
    }
}
