//! Which of a file's trees is the robot, and which of its bodies is the trunk.

use gaitfront_model::plane::{is_planar, snapped};
use gaitfront_model::{Description, Geom, JointType};
use nalgebra::Vector3;

/// A body with less than this share of its tree's mass can be a mere carrier of the next, whatever it touches.
const CARRIER_SHARE: f64 = 0.05;

/// The first joint on the way from the world to `body`, which stands for its tree.
pub(super) fn tree_of(robot: &Description, body: usize) -> Option<usize> {
    robot.chain(body).last()
}

/// The robot is the tree with the most motors. Its trunk is the last body that passive root joints carry.
pub(super) fn find(robot: &Description) -> usize {
    let is_in = |root: usize, body: usize| tree_of(robot, body) == Some(root);
    let motors =
        |root: usize| robot.actuators.iter().filter(|actuator| is_in(root, robot.joints[actuator.joint].body)).count();
    let mass = |root: usize| {
        robot.moving_bodies().filter(|(index, _)| is_in(root, *index)).map(|(_, body)| body.mass).sum::<f64>()
    };
    let roots = (0..robot.joints.len()).rev().filter(|joint| robot.parent_joint(*joint).is_none());
    let root = roots.max_by(|a, b| motors(*a).cmp(&motors(*b)).then(mass(*a).total_cmp(&mass(*b)))).unwrap_or(0);

    let mut trunk = robot.joints[root].body;
    while let Some(child) = carried_by(robot, trunk, mass(root)) {
        trunk = child;
    }
    // The joints may sit on a bare body, with the trunk fixed in that.
    let welded = robot.moving_bodies().filter(|(_, body)| body.weld == trunk);
    let heaviest = welded.max_by(|(_, a), (_, b)| a.mass.total_cmp(&b.mass)).map_or(trunk, |(index, _)| index);
    if robot.geoms.iter().any(|geom| geom.body == trunk) { trunk } else { heaviest }
}

/// The one body that `carrier` leads to, if that one's joints only go on with the root's.
fn carried_by(robot: &Description, carrier: usize, total_mass: f64) -> Option<usize> {
    let is_part = |body: usize| robot.bodies[body].weld == carrier;
    let children: Vec<_> =
        robot.moving_bodies().filter(|(_, body)| !body.joints.is_empty() && is_part(body.parent)).collect();
    let [(child, body)] = children[..] else { return None };
    let touches = robot.pairs.iter().flat_map(|pair| pair.geoms).any(|geom| is_part(robot.geoms[geom].body));
    let mass: f64 = robot.moving_bodies().filter(|(index, _)| is_part(*index)).map(|(_, body)| body.mass).sum();
    let is_driven = robot.actuators.iter().any(|motor| body.joints.contains(&motor.joint));
    let count = |kind: JointType| robot.chain(child).filter(|joint| robot.joints[*joint].kind == kind).count();
    let [slides, turns] = if is_planar(robot) { [2, 1] } else { [3, 3] };
    let turning = count(JointType::Hinge) + 3 * (count(JointType::Ball) + count(JointType::Free));
    (count(JointType::Slide) <= slides
        && turning <= turns
        && !is_driven
        && (!touches || mass < CARRIER_SHARE * total_mass))
        .then_some(child)
}

/// The entries of `qpos` that carry `trunk` along a direction that no joint turns, each with that direction.
pub(super) fn straight_slides(robot: &Description, trunk: usize) -> Vec<(usize, Vector3<f64>)> {
    let (rest, mut chain) = (robot.kinematics(&robot.qpos0), robot.chain(trunk).collect::<Vec<_>>());
    chain.reverse();
    match chain.first().map(|root| &robot.joints[*root]) {
        Some(root) if root.kind == JointType::Free => {
            (0..3).map(|axis| (root.qposadr + axis, *Vector3::ith_axis(axis))).collect()
        }
        _ => {
            let slides = chain.into_iter().take_while(|joint| robot.joints[*joint].kind == JointType::Slide);
            slides.map(|joint| (robot.joints[joint].qposadr, snapped(rest.xaxis[joint]))).collect()
        }
    }
}

/// The point whose motion is the trunk's: its origin, or its centre of mass if the origin lies away from its geoms.
pub(super) fn centre(robot: &Description, trunk: usize) -> Vector3<f64> {
    let geoms: Vec<&Geom> = robot.geoms.iter().filter(|geom| geom.body == trunk).collect();
    let reach = |direction: Vector3<f64>| {
        let of = |geom: &&Geom| geom.pos.dot(&direction) + geom.support(geom.quat.inverse() * direction);
        geoms.iter().map(of).fold(f64::NEG_INFINITY, f64::max)
    };
    let is_near = (0..3).all(|axis| {
        let [ahead, behind] = [1.0, -1.0].map(|side| reach(Vector3::ith(axis, side)));
        ahead.min(behind) > -0.25 * (ahead + behind)
    });
    if is_near || geoms.is_empty() || robot.bodies[trunk].mass == 0.0 {
        Vector3::zeros()
    } else {
        robot.bodies[trunk].ipos
    }
}
