//! A stance by inverse kinematics: knees bent, soles level, and the weight over the middle of the feet.

use nalgebra::{DMatrix, DVector, Point3, Vector3, Vector6};

use super::feet::mean;
use super::leg::{Knee, Leg, feet_of};
use super::posture::{LENIENT, Posture};
use super::support::Support;
use crate::description::{Description, JointType};

/// How far knees are bent, in radians. A leg that ends in a point needs a quarter of its length in hand for a stride and
/// for uneven ground. One with a flat foot bears the whole weight, and has an ankle to help.
const BEND: [f64; 2] = [1.4, 0.7];
/// Straighter legs take less torque, and leave a long foot more room. These shares of that bend are tried in turn.
const EASINGS: [f64; 4] = [1.0, 0.8, 0.6, 0.45];
/// Standing takes at most this share of a motor's torque, since half of the feet bear the robot as it walks.
const EFFORT: f64 = 0.5;
/// A joint stays this share of its range from its stops, unless it rests nearer.
const MARGIN: f64 = 0.05;
/// A knee that is bent by this many radians in the middle of its range is meant to bend that way.
const LEANING: f64 = 0.2;

/// From `rest`, whose trunk is upright. `torques` are the most that each joint's motors give.
pub(super) fn stance<'a>(rest: &Posture<'a>, torques: &[f64]) -> Posture<'a> {
    let is_held = |posture: &Posture| {
        let top = posture.centre_of_mass().z;
        let Some((_, feet)) = feet_of(rest.robot, &posture.placed.bodies, rest.legs, top) else { return false };
        let support = Support { robot: rest.robot, qpos: &posture.qpos, feet: &feet, height: None, wheels: Vec::new() };
        let loads = support.standing_torques();
        let joints = rest.legs.iter().flat_map(|leg| &leg.joints).filter(|joint| rest.robot.is_driven(**joint));
        joints.into_iter().all(|joint| loads[rest.robot.joints[*joint].dofadr].abs() <= EFFORT * torques[*joint])
    };
    let mut best = bent(rest, EASINGS[0]);
    for easing in &EASINGS[1..] {
        let is_sound = best.flaw(LENIENT).is_none();
        if is_sound && is_held(&best) {
            break;
        }
        let next = bent(rest, *easing);
        if next.flaw(LENIENT).is_none() {
            best = next;
        }
    }
    best
}

/// The joints of `leg` that a stance may set.
fn movable(robot: &Description, leg: &Leg) -> Vec<usize> {
    // In a robot with loops, a motor elsewhere may set a joint that has none.
    let is_set =
        |joint: usize| robot.is_driven(joint) || (!robot.equalities.is_empty() && robot.joints[joint].stiffness == 0.0);
    let is_movable = |joint: &usize| robot.joints[*joint].kind.nv() == 1 && leg.wheel != Some(*joint) && is_set(*joint);
    leg.joints.iter().copied().filter(is_movable).collect()
}

/// `position`, brought clear of the stops of `joint`.
fn within_range(rest: &Posture, joint: usize, position: f64) -> f64 {
    let joint = &rest.robot.joints[joint];
    let Some([low, high]) = joint.range else { return position };
    let (margin, resting) = (MARGIN * (high - low).min(std::f64::consts::TAU), rest.robot.qpos0[joint.qposadr]);
    let resting = if (low..=high).contains(&resting) { resting } else { low.midpoint(high) };
    position.clamp((low + margin).min(resting), (high - margin).max(resting))
}

fn bent<'a>(rest: &Posture<'a>, easing: f64) -> Posture<'a> {
    let (robot, legs) = (rest.robot, rest.legs);
    let (mut qpos, mut targets) = (rest.qpos.clone(), legs.iter().map(|leg| foothold(rest, leg)).collect::<Vec<_>>());
    for leg in legs {
        for joint in movable(robot, leg) {
            let position = match (leg.knee.filter(|knee| knee.joint == joint), robot.joints[joint].range) {
                (Some(knee), _) => bent_knee(rest, leg, knee, easing * BEND[usize::from(leg.flat.is_some())]),
                (_, Some([low, high])) if robot.joints[joint].kind == JointType::Slide => low.midpoint(high),
                _ => continue,
            };
            qpos[robot.joints[joint].qposadr] = within_range(rest, joint, position);
        }
    }
    let mut posture = rest.at(qpos);
    // First each leg reaches as low as it can with its knee held, and then all meet the floor of the shortest.
    for round in 0..12 {
        let (is_levelling, floor) = (round >= 6, legs.iter().map(|leg| posture.sole(leg)).fold(f64::MIN, f64::max));
        let mut shift = posture.centre_of_mass() - mean(&targets).coords;
        // A robot that is nearly symmetric stands so.
        shift.iter_mut().filter(|part| part.abs() < 0.01 * rest.length()).for_each(|part| *part = 0.0);
        for (leg, target) in legs.iter().zip(&mut targets) {
            (target.x, target.y) = (target.x + shift.x, target.y + shift.y);
            let mut joints = movable(robot, leg);
            match is_levelling {
                true => target.z = posture.tip(leg).z - posture.sole(leg) + floor,
                false => joints.retain(|joint| {
                    leg.knee.is_none_or(|knee| knee.joint != *joint) && robot.joints[*joint].kind != JointType::Slide
                }),
            }
            posture = reach(rest, posture, leg, &joints, (*target, if is_levelling { 3.0 } else { 0.1 }));
        }
        let set: Vec<usize> = legs.iter().flat_map(|leg| movable(robot, leg)).collect();
        posture = rest.at(robot.closed(posture.qpos, &set));
    }
    let mut qpos = posture.qpos;
    for joint in legs.iter().flat_map(|leg| movable(robot, leg)).map(|joint| &robot.joints[joint]) {
        let [low, high] = joint.range.unwrap_or([f64::MIN, f64::MAX]);
        qpos[joint.qposadr] = ((qpos[joint.qposadr] * 1e4).round() / 1e4 + 0.0).clamp(low, high);
    }
    rest.at(qpos)
}

/// Where a foot is to go: as far to the side as at rest, and within the plane of its knee halfway back to beneath its
/// thigh. Legs that hang end up beneath the body, and legs that sprawl still do. The height is out of reach.
fn foothold(rest: &Posture, leg: &Leg) -> Point3<f64> {
    let hip = Point3::from(rest.placed.xanchor[leg.knee.map_or(leg.joints[0], |knee| knee.thigh)]);
    let offset = rest.tip(leg) - hip;
    let axis = rest.placed.xaxis[leg.knee.map_or(leg.joints[leg.joints.len() - 1], |knee| knee.joint)];
    let aside = axis * axis.dot(&offset);
    let mut target = hip + aside + (offset - aside) / 2.0;
    target.z = hip.z - leg.length;
    target
}

/// The position at which a knee has this `bend`, to the side that its range favours.
///
/// Where it favours neither, a biped's knees point where its toes do. Other robots' point up if their legs sprawl, and
/// else towards each other along the body, which leaves the weight in the middle.
fn bent_knee(rest: &Posture, leg: &Leg, knee: Knee, bend: f64) -> f64 {
    let (joint, placed) = (&rest.robot.joints[knee.joint], &rest.placed);
    let middle = joint.range.map_or(rest.qpos[joint.qposadr], |[low, high]| low.midpoint(high));
    let (hip, leaning) = (placed.xanchor[knee.thigh], knee.bend(middle));
    let outward = (hip - rest.centre_of_mass()) / leg.length;
    let toes = (rest.tip(leg).coords - placed.xanchor[leg.joints[leg.joints.len() - 1]]) / leg.length;
    let wanted = Vector3::new(0.01, 0.001, 0.0)
        + if rest.legs.len() == 2 { toes.xy().push(0.0) } else { Vector3::new(-outward.x, outward.y, 1.0) };
    let pointing = (rest.tip(leg).coords - hip).cross(&placed.xaxis[knee.joint]);
    let side = if leaning.abs() > LEANING { leaning } else { pointing.dot(&wanted) };
    middle - leaning + bend.copysign(side)
}

/// Moves `joints` so that the tip of `leg` nears `target` and a flat sole is level, by damped least squares. The miss in
/// height has this `weight`.
fn reach<'a>(
    rest: &Posture,
    mut posture: Posture<'a>,
    leg: &Leg,
    joints: &[usize],
    (target, weight): (Point3<f64>, f64),
) -> Posture<'a> {
    let (robot, level) = (rest.robot, if leg.flat.is_some() { 1.0 } else { 0.0 });
    let weights = Vector6::new(1.0, 1.0, weight, 0.0, 0.0, 0.0) / leg.length
        + Vector6::new(0.0, 0.0, 0.0, level, level, level / 2.0);
    for _ in (0..20).take_while(|_| !joints.is_empty()) {
        let (tip, turned) = (posture.tip(leg), posture.placed.bodies[leg.link].rotation);
        let (along, about) = (target - tip, (leg.flat.unwrap_or(turned) * turned.inverse()).scaled_axis());
        let miss = DVector::from_fn(6, |row, _| weights[row] * if row < 3 { along[row] } else { about[row - 3] });
        let whole = robot.jacobian(&posture.placed, leg.link, &tip.coords);
        let jacobian = DMatrix::from_fn(6, joints.len(), |row, column| {
            weights[row] * whole[(row, robot.joints[joints[column]].dofadr)]
        });
        let normal = jacobian.tr_mul(&jacobian) + DMatrix::identity(joints.len(), joints.len()) * 0.03;
        let Some(step) = normal.cholesky().map(|factor| factor.solve(&jacobian.tr_mul(&miss))) else { break };
        if step.amax() < 1e-6 {
            break;
        }
        let mut qpos = posture.qpos.clone();
        for (joint, change) in joints.iter().zip(&step) {
            let position = &mut qpos[robot.joints[*joint].qposadr];
            *position = within_range(rest, *joint, *position + change / (step.amax() / 0.3).max(1.0));
        }
        posture = posture.at(qpos);
    }
    posture
}
