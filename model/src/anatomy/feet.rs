//! The links that a robot stands on.

use nalgebra::{Isometry3, Point3, Vector3};

use crate::description::Description;
use crate::ground::extremities;

/// A geom is part of a foot if it is within this share of the standing height of being the lowest.
pub(super) const FOOT_SHARE: f64 = 0.1;
/// A foot's sole is what lies within this share of the standing height of its lowest point.
pub(super) const SOLE_SHARE: f64 = 0.02;

/// A link on which a robot stands.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Foot {
    /// Those of its geoms that are near the ground.
    pub geoms: Vec<usize>,
    /// The body of the first of those.
    pub body: usize,
    /// The point that it rolls about, in that body's frame.
    pub centre: Vector3<f64>,
    /// How far below that its sole is.
    pub radius: f64,
    /// If its sole is flat: half of the length and half of the width of the rectangle around that, in the body's frame.
    pub half_sides: Option<[Vector3<f64>; 2]>,
}

/// Whether `feet` are two flat soles. Two wheels or two points are not.
pub fn is_biped(feet: &[Foot]) -> bool {
    feet.len() == 2 && feet.iter().all(|foot| foot.half_sides.is_some())
}

impl Description {
    /// The world's z of a geom's lowest point, where the bodies have these `frames`.
    pub fn sole(&self, geom: usize, frames: &[Isometry3<f64>]) -> f64 {
        let frame = frames[self.geoms[geom].body] * self.geoms[geom].frame();
        frame.translation.z - self.geoms[geom].support(frame.rotation.inverse() * -Vector3::z())
    }
}

/// The corners and the ends of axes of `geoms` in the world, each with the height of the surface beneath it.
pub(super) fn corners(robot: &Description, frames: &[Isometry3<f64>], geoms: &[usize]) -> Vec<(Point3<f64>, f64)> {
    let mut corners = Vec::new();
    for index in geoms {
        let (geom, sole) = (&robot.geoms[*index], robot.sole(*index, frames));
        let frame = frames[geom.body] * geom.frame();
        let points: Vec<_> = extremities(geom).into_iter().map(|point| frame * Point3::from(point)).collect();
        let radius = points.iter().map(|point| point.z).fold(f64::INFINITY, f64::min) - sole;
        corners.extend(points.into_iter().map(|point| (point, point.z - radius)));
    }
    corners
}

/// Those that reach to within `tolerance` of the lowest, and that lowest height.
pub(super) fn lowest(mut corners: Vec<(Point3<f64>, f64)>, tolerance: f64) -> (Vec<Point3<f64>>, f64) {
    let sole = corners.iter().map(|(_, reached)| *reached).fold(f64::INFINITY, f64::min);
    corners.retain(|(_, reached)| reached - sole <= tolerance);
    (corners.into_iter().map(|(point, _)| point).collect(), sole)
}

pub(super) fn mean(points: &[Point3<f64>]) -> Point3<f64> {
    (points.iter().map(|point| point.coords).sum::<Vector3<f64>>() / points.len() as f64).into()
}

/// The foot that `geoms` make, on a robot of this `height`.
pub(super) fn foot(robot: &Description, frames: &[Isometry3<f64>], geoms: Vec<usize>, height: f64) -> Foot {
    let (points, sole) = lowest(corners(robot, frames, &geoms), SOLE_SHARE * height);
    let (centre, body) = (mean(&points), robot.geoms[geoms[0]].body);
    let (radius, centre) = (centre.z - sole, frames[body].inverse_transform_point(&centre).coords);
    Foot { geoms, body, centre, radius, half_sides: None }
}

impl Foot {
    /// Takes its sole to be the least rectangle around what is within `tolerance` of its lowest point.
    pub(super) fn flatten(&mut self, robot: &Description, frames: &[Isometry3<f64>], tolerance: f64) {
        let (points, _) = lowest(corners(robot, frames, &self.geoms), tolerance);
        let rectangle = |degrees: i8| {
            let (sin, cos) = f64::from(degrees).to_radians().sin_cos();
            [Vector3::new(cos, sin, 0.0), Vector3::new(-sin, cos, 0.0)].map(|axis| {
                let [most, least] =
                    [f64::max, f64::min].map(|pick| points.iter().map(|point| point.coords.dot(&axis)).reduce(pick));
                let (most, least) = most.zip(least).unwrap_or_default();
                (axis * most.midpoint(least), axis * (most - least) / 2.0)
            })
        };
        let outline = |sides: &[(Vector3<f64>, Vector3<f64>); 2]| sides[0].1.norm() + sides[1].1.norm();
        let least = (-45..=45).map(rectangle).min_by(|a, b| outline(a).total_cmp(&outline(b)));
        let ([(along, length), (across, width)], frame) = (least.unwrap_or_default(), frames[self.body]);
        let middle = along + across + Vector3::z() * (frame * Point3::from(self.centre)).z;
        let sides = if length.norm() < width.norm() { [width, length] } else { [length, width] };
        self.centre = frame.inverse_transform_point(&middle.into()).coords;
        self.half_sides = Some(sides.map(|side| frame.inverse_transform_vector(&side)));
    }
}

/// Given geoms with the heights of their soles: how far the height `top` is above the lowest, and the links that have a
/// geom about as low.
pub fn feet_among(
    robot: &Description,
    frames: &[Isometry3<f64>],
    soles: Vec<(usize, f64)>,
    top: f64,
) -> Option<(f64, Vec<Foot>)> {
    let lowest = soles.iter().map(|(_, sole)| *sole).reduce(f64::min)?;
    let height = top - lowest;
    let link = |geom: usize| robot.bodies[robot.geoms[geom].body].weld;
    let mut feet: Vec<Vec<usize>> = Vec::new();
    for (geom, _) in soles.into_iter().filter(|(_, sole)| sole - lowest <= FOOT_SHARE * height) {
        match feet.iter_mut().find(|foot| link(foot[0]) == link(geom)) {
            Some(foot) => foot.push(geom),
            None => feet.push(vec![geom]),
        }
    }
    (height > 0.0).then(|| (height, feet.into_iter().map(|geoms| foot(robot, frames, geoms, height)).collect()))
}

/// Those of `feet` from which no other hangs. A shin or an ankle is near the ground too.
pub fn without_shins(robot: &Description, feet: Vec<Foot>) -> Vec<Foot> {
    let carries =
        |foot: &Foot, other: &Foot| other.body != foot.body && robot.carries(robot.bodies[foot.body].weld, other.body);
    feet.iter().filter(|foot| !feet.iter().any(|other| carries(foot, other))).cloned().collect()
}
