//! How far a robot gives way under its own weight, on servos of a given stiffness.

use nalgebra::{DMatrix, DVector, Point3, RowDVector, Vector3};

use super::support::Support;
use crate::description::Joint;

/// It stands on a floor with this slope both ways, so that legs which would buckle do.
const SLOPE: f64 = 0.03;
/// Feet, loops and the joints that are left out give way this many times less than the robot's weight over its height.
const RIGID: f64 = 1e3;
/// A joint that gives way by this many radians has collapsed.
const COLLAPSED: f64 = 0.5;

/// Where the springs balance the weight, or where the robot has collapsed.
pub(super) struct Sag {
    /// How far its centre of mass has moved.
    pub shift: Vector3<f64>,
    /// How far each degree of freedom has moved.
    pub deflections: DVector<f64>,
}

/// `stiffness` is each joint's, or `None` for one that is to stay as it is. Wheels roll, and other feet stay put
/// unless the floor is `slippery`.
pub(super) fn sag(support: &Support, height: f64, stiffness: &[Option<f64>], slippery: bool) -> Sag {
    let (robot, start) = (support.robot, support.robot.kinematics(support.qpos));
    let (weight, root) =
        (robot.mass() * support.gravity(), robot.joints[robot.chain(support.feet[0].body).last().unwrap_or(0)].body);
    let of_joint = |(joint, servo): (&Joint, &Option<f64>)| {
        let stiffness =
            if joint.body == root { 0.0 } else { servo.unwrap_or(RIGID * weight * height) + joint.stiffness };
        vec![stiffness + 1e-6 * weight * height; joint.kind.nv()]
    };
    let springs = DVector::from_vec(robot.joints.iter().zip(stiffness).flat_map(of_joint).collect());

    // Each pin holds a point of a body along one direction.
    let mut pins: Vec<(usize, Point3<f64>, Vector3<f64>)> = Vec::new();
    for foot in support.feet {
        let axle =
            robot.last_joint(foot.body).filter(|joint| support.wheels.contains(joint)).map(|joint| start.xaxis[joint]);
        let directions = axle.map_or(vec![Vector3::x(), Vector3::y(), Vector3::z()], |axle| vec![axle, Vector3::z()]);
        let directions = directions.into_iter().filter(|direction| !slippery || *direction == Vector3::z());
        pins.extend(directions.map(|direction| (foot.body, foot.centre.into(), direction)));
    }
    let rolling = support.wheels.first().map(|wheel| start.xaxis[*wheel].cross(&Vector3::z()));
    let loose = if slippery { vec![Vector3::x(), Vector3::y()] } else { Vec::from_iter(rolling) };
    let centre = start.bodies[root].inverse_transform_point(&robot.centre_of_mass(root, &start).into());
    pins.extend(loose.into_iter().map(|direction| (root, centre, direction)));
    // Nor does it spin.
    let ahead = centre + start.bodies[root].inverse_transform_vector(&Vector3::x()) * height;
    pins.extend(slippery.then_some((root, ahead, Vector3::y())));

    let (mut qpos, mut deflections, rigid) =
        (support.qpos.to_vec(), DVector::zeros(robot.nv()), RIGID * weight / height);
    let rest = DVector::from_vec(robot.equality_errors(&qpos));
    for _ in 0..200 {
        let (placed, (errors, loops)) = (robot.kinematics(&qpos), robot.loop_errors(&qpos));
        let mut forces =
            support.weights(&placed, Vector3::new(SLOPE, SLOPE, 1.0)) + springs.component_mul(&deflections);
        let mut hessian = DMatrix::from_diagonal(&springs) + loops.tr_mul(&loops) * rigid;
        forces += loops.tr_mul(&(errors - &rest)) * rigid;
        for (body, point, direction) in &pins {
            let (now, before) = (placed.bodies[*body] * point, start.bodies[*body] * point);
            let row: RowDVector<f64> =
                direction.transpose() * robot.jacobian(&placed, *body, &now.coords).fixed_rows::<3>(0);
            forces += row.transpose() * (rigid * direction.dot(&(now - before)));
            hessian += row.tr_mul(&row) * rigid;
        }
        let Some(step) = hessian.cholesky().map(|factor| -factor.solve(&forces)) else { break };
        let step = &step / (step.amax() / 0.1).max(1.0);
        (qpos, deflections) = (robot.moved(&qpos, &step), deflections + &step);
        if step.amax() < 1e-4 || deflections.amax() > COLLAPSED {
            break;
        }
    }
    let shift = robot.centre_of_mass(root, &robot.kinematics(&qpos)) - robot.centre_of_mass(root, &start);
    Sag { shift, deflections }
}
