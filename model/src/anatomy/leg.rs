//! The parts of one leg: its knee, and its foot or its wheel.

use std::f64::consts::{PI, TAU};

use nalgebra::{Isometry3, Point3, Unit, UnitQuaternion, Vector3};

use super::feet::{FOOT_SHARE, Foot, SOLE_SHARE, corners, foot, lowest, mean};
use crate::description::{Description, JointType};
use crate::kinematics::Kinematics;

/// A foot, with any toes, is no longer than this share of its leg.
const FOOT: f64 = 0.35;
/// What lies within this share of a leg's length of its lowest point is its sole.
pub(super) const SOLE: f64 = 0.02;
/// A sole is flat if it is longer than this share of its leg.
const FLAT: f64 = 0.08;
/// A knee has at least this share of its leg on either side.
const SEGMENT: f64 = 0.15;
/// A wheel's least radius is at least this share of its greatest. A mesh's hull has few vertices.
const ROUND: f64 = 0.85;
/// How far a sole may be tilted in the file's rest pose, in radians.
const SOLE_TILT: f64 = 0.6;

/// A limb that the robot stands on.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Leg {
    /// The joints that move no other leg, from the hip to the foot. Those of toes are left out.
    pub joints: Vec<usize>,
    /// The distance along them to the tip.
    pub length: f64,
    /// The hinge that shortens it most, if one does.
    pub knee: Option<Knee>,
    /// Its last joint, if that turns a wheel.
    pub wheel: Option<usize>,
    /// That wheel's radius.
    pub(super) radius: Option<f64>,
    /// The body that its last joint moves, and the geoms from there on that can touch the ground.
    pub(super) link: usize,
    pub(super) geoms: Vec<usize>,
    /// In that body's frame: the middle of its sole, its wheel's hub, or its far end.
    pub(super) tip: Vector3<f64>,
    /// If it has an ankle and a flat sole: that body's orientation when the sole is level, and the trunk heads as at rest.
    pub(super) flat: Option<UnitQuaternion<f64>>,
}

/// A leg's knee.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Knee {
    /// Its joint.
    pub joint: usize,
    /// The joint at the other end of the thigh.
    pub(super) thigh: usize,
    /// Its position when the leg is straight.
    straight: f64,
}

impl Knee {
    /// The angle from straight at this `position` of its joint, from −π to π.
    pub fn bend(&self, position: f64) -> f64 {
        (position - self.straight + PI).rem_euclid(TAU) - PI
    }
}

impl Leg {
    /// The leg that `joints` make. `rest` and `home` are the file's poses, with the trunk upright.
    pub(super) fn new(robot: &Description, mut joints: Vec<usize>, rest: &[f64], home: Option<&[f64]>) -> Self {
        let placed = robot.kinematics(rest);
        let link_of = |joints: &[usize]| robot.joints[joints[joints.len() - 1]].body;
        let (geoms, last) = (robot.grounded_geoms(link_of(&joints)), joints[joints.len() - 1]);
        let end = far_end(robot, &placed, &geoms, placed.xanchor[last]);
        let length = length_along(&placed, &joints, end).max(geoms_radius(robot, link_of(&joints)));
        let radius = wheel_radius(robot, &placed, last, &geoms);
        let wheel = radius.map(|_| last);
        while let Some(ankle) = before_toe(robot, &placed, &joints, end, length).filter(|_| wheel.is_none()) {
            joints.truncate(ankle + 1);
        }

        let link = link_of(&joints);
        let (geoms, frame) = (robot.grounded_geoms(link), placed.bodies[link]);
        let mut leg =
            Self { joints, length, knee: None, wheel, radius, link, geoms, tip: Vector3::zeros(), flat: None };
        let mut tip = end;
        if wheel.is_some() {
            let points: Vec<_> =
                corners(robot, &placed.bodies, &leg.geoms).into_iter().map(|(point, _)| point).collect();
            let (anchor, axis) = (placed.xanchor[last], placed.xaxis[last]);
            tip = (anchor + axis * axis.dot(&(mean(&points).coords - anchor))).into();
        }
        leg.knee = knee(robot, &placed, &leg, tip, rest);
        let is_foot = (end.coords - placed.xanchor[leg.joints[leg.joints.len() - 1]]).norm() < FOOT * length;
        leg.tip = frame.inverse_transform_point(&tip).coords;
        let mut poses =
            [placed].into_iter().chain(home.map(|home| robot.kinematics(home))).filter(|_| wheel.is_none() && is_foot);
        if let Some(((turn, middle), frame)) =
            poses.find_map(|pose| Some((leg.flat_sole(robot, &pose)?, pose.bodies[link])))
        {
            (leg.flat, leg.tip) = (Some(turn * frame.rotation), frame.inverse_transform_point(&middle).coords);
        }
        leg
    }

    /// The turn that lays the foot flat, as it would come to rest by itself, and where the middle of its sole is before that.
    fn flat_sole(&self, robot: &Description, placed: &Kinematics) -> Option<(UnitQuaternion<f64>, Point3<f64>)> {
        let turned = |tilt: &Vector3<f64>| {
            placed.bodies.iter().map(|frame| UnitQuaternion::new(*tilt) * frame).collect::<Vec<_>>()
        };
        let points: Vec<_> = corners(robot, &placed.bodies, &self.geoms).into_iter().map(|(point, _)| point).collect();
        let middle = middle_of(&points);
        // A round sole rests anyhow, and so stays as it is.
        let height = |tilt: &Vector3<f64>| {
            let frames = turned(tilt);
            let sole = self.geoms.iter().map(|geom| robot.sole(*geom, &frames)).fold(f64::INFINITY, f64::min);
            (UnitQuaternion::new(*tilt) * middle).z - sole + 0.01 * self.length * tilt.norm()
        };
        let mut tilt = Vector3::zeros();
        for step in [0.03, 0.01, 0.003, 0.001] {
            let moves = [Vector3::x(), -Vector3::x(), Vector3::y(), -Vector3::y()].map(|axis| axis * step);
            let lower = |tilt: Vector3<f64>| {
                moves
                    .iter()
                    .map(|change| tilt + change)
                    .find(|next| next.norm() < SOLE_TILT && height(next) < height(&tilt))
            };
            while let Some(next) = lower(tilt) {
                tilt = next;
            }
        }
        // Soles are a little rounded, and files mean them to be level.
        let tilt = if tilt.norm() < 0.05 { Vector3::zeros() } else { tilt };
        let (sole, _) = lowest(corners(robot, &turned(&tilt), &self.geoms), SOLE * self.length);
        let (middle, turn) = (middle_of(&sole), UnitQuaternion::new(tilt));
        let is_flat = sole.iter().any(|point| 2.0 * (point - middle).xy().norm() > FLAT * self.length);
        is_flat.then(|| (turn, turn.inverse() * middle))
    }
}

/// The middle of the box around `points`.
fn middle_of(points: &[Point3<f64>]) -> Point3<f64> {
    let (least, most) =
        points.iter().fold((points[0], points[0]), |(least, most), point| (least.inf(point), most.sup(point)));
    nalgebra::center(&least, &most)
}

/// Their mean radius, if `geoms` are round about `joint` and that turns without end.
fn wheel_radius(robot: &Description, placed: &Kinematics, joint: usize, geoms: &[usize]) -> Option<f64> {
    let is_endless = robot.joints[joint].range.is_none_or(|[low, high]| high - low > 2.0 * TAU);
    let axis = Unit::new_normalize(placed.xaxis[joint]);
    let spoke = axis.cross(&Vector3::ith(axis.iamin(), 1.0)).normalize();
    let radius = |step: u8| {
        let direction = UnitQuaternion::from_axis_angle(&axis, TAU * f64::from(step) / 16.0) * spoke;
        let reach = |geom: &usize| {
            let (geom, anchor) = (&robot.geoms[*geom], placed.xanchor[joint]);
            let frame = placed.bodies[geom.body] * geom.frame();
            (frame.translation.vector - anchor).dot(&direction) + geom.support(frame.rotation.inverse() * direction)
        };
        geoms.iter().map(reach).fold(f64::MIN, f64::max)
    };
    let radii: Vec<f64> = (0..16).map(radius).collect();
    let greatest = radii.iter().copied().fold(0.0, f64::max);
    let is_round = radii.iter().all(|radius| *radius >= ROUND * greatest);
    (robot.joints[joint].kind == JointType::Hinge && is_endless && is_round).then(|| radii.iter().sum::<f64>() / 16.0)
}

/// If the last link is only a toe: the place among `joints` of the one that moves the foot, which lies as low at rest.
fn before_toe(
    robot: &Description,
    placed: &Kinematics,
    joints: &[usize],
    end: Point3<f64>,
    length: f64,
) -> Option<usize> {
    let toe = robot.joints[*joints.last()?].body;
    let ankle = joints.iter().rposition(|joint| robot.joints[*joint].body != toe)?;
    let foot = robot.joints[joints[ankle]].body;
    let sole = |link: usize| {
        let geoms =
            robot.grounded_geoms(link).into_iter().filter(|geom| robot.bodies[robot.geoms[*geom].body].weld == link);
        geoms.map(|geom| robot.sole(geom, &placed.bodies)).fold(f64::INFINITY, f64::min)
    };
    (length_along(placed, &joints[ankle..], end) < FOOT * length && sole(foot) < sole(toe) + SOLE / 2.0 * length)
        .then_some(ankle)
}

/// The hinge whose axis is furthest from both ends of the leg.
fn knee(robot: &Description, placed: &Kinematics, leg: &Leg, tip: Point3<f64>, rest: &[f64]) -> Option<Knee> {
    let across = |joint: usize, point: Vector3<f64>| {
        let (offset, axis) = (point - placed.xanchor[joint], placed.xaxis[joint]);
        offset - axis * axis.dot(&offset)
    };
    let shorter_side =
        |joint: usize| across(joint, placed.xanchor[leg.joints[0]]).norm().min(across(joint, tip.coords).norm());
    let hinges = leg.joints.iter().copied().filter(|joint| robot.joints[*joint].kind == JointType::Hinge);
    let joint = hinges.max_by(|a, b| shorter_side(*a).total_cmp(&shorter_side(*b)))?;
    let is_far = |other: &usize| across(joint, placed.xanchor[*other]).norm() > SEGMENT * leg.length;
    let is_parallel = |other: &usize| placed.xaxis[*other].dot(&placed.xaxis[joint]).abs() > 0.9;
    let (above, below) = leg.joints.split_at(leg.joints.iter().position(|other| *other == joint)?);
    let thigh = above.iter().copied().filter(is_far).rfind(is_parallel).unwrap_or(leg.joints[0]);
    let ankle = below.iter().copied().find(is_far).map_or(tip.coords, |ankle| placed.xanchor[ankle]);
    let (upper, lower) = (-across(joint, placed.xanchor[thigh]), across(joint, ankle));
    let bend = upper.cross(&lower).dot(&placed.xaxis[joint]).atan2(upper.dot(&lower));
    let straight = rest[robot.joints[joint].qposadr] - bend;
    (shorter_side(joint) > SEGMENT * leg.length).then_some(Knee { joint, thigh, straight })
}

/// The point of `geoms` that is furthest from `anchor`, or the middle of those that are about as far.
pub(super) fn far_end(robot: &Description, placed: &Kinematics, geoms: &[usize], anchor: Vector3<f64>) -> Point3<f64> {
    let mut points: Vec<_> = corners(robot, &placed.bodies, geoms).into_iter().map(|(point, _)| point).collect();
    let furthest = points.iter().map(|point| (point.coords - anchor).norm()).fold(0.0, f64::max);
    points.retain(|point| (point.coords - anchor).norm() >= 0.97 * furthest);
    mean(&points)
}

/// The distance along `joints`, from the first to the point `end`.
pub(super) fn length_along(placed: &Kinematics, joints: &[usize], end: Point3<f64>) -> f64 {
    let points: Vec<_> = joints.iter().map(|joint| placed.xanchor[*joint]).chain([end.coords]).collect();
    points.windows(2).map(|pair| (pair[1] - pair[0]).norm()).sum()
}

/// Of the largest geom on `link`. A limb that is only a wheel is that long.
pub(super) fn geoms_radius(robot: &Description, link: usize) -> f64 {
    let geoms = robot.grounded_geoms(link).into_iter().map(|geom| robot.geoms[geom].bounding_radius());
    geoms.fold(0.0, f64::max)
}

/// How far the height `top` is above the lowest of the legs' soles, and each leg's foot.
pub(super) fn feet_of(
    robot: &Description,
    frames: &[Isometry3<f64>],
    legs: &[Leg],
    top: f64,
) -> Option<(f64, Vec<Foot>)> {
    let sole = |geom: &usize| robot.sole(*geom, frames);
    let height = top - legs.iter().flat_map(|leg| &leg.geoms).map(sole).reduce(f64::min)?;
    let of_leg = |leg: &Leg| {
        let (lowest, mut geoms) = (leg.geoms.iter().map(sole).fold(f64::INFINITY, f64::min), leg.geoms.clone());
        geoms.retain(|geom| sole(geom) - lowest <= FOOT_SHARE * height);
        // The foot is named after the body that bears it.
        geoms.sort_by_key(|geom| {
            (robot.bodies[robot.geoms[*geom].body].weld, sole(geom) - lowest > SOLE_SHARE * height)
        });
        let mut foot = foot(robot, frames, geoms, height);
        if let Some(radius) = leg.radius {
            let hub = frames[leg.link] * Point3::from(leg.tip);
            (foot.centre, foot.radius) = (frames[foot.body].inverse_transform_point(&hub).coords, radius);
        } else if leg.flat.is_some() {
            foot.flatten(robot, frames, SOLE * leg.length);
        }
        foot
    };
    (height > 0.0).then(|| (height, legs.iter().map(of_leg).collect()))
}
