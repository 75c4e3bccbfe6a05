//! Whether a pose is one to stand in.

use std::f64::consts::TAU;
use std::ops::RangeInclusive;

use nalgebra::{Point3, UnitQuaternion, Vector2, Vector3};

use super::feet::{corners, lowest, mean};
use super::leg::{Leg, SOLE};
use super::root::{orientation, reheaded, set_orientation};
use crate::description::Description;
use crate::kinematics::Kinematics;

/// Feet are down together if their soles are within this share of a leg's length of one height.
const UNEVEN: f64 = 0.05;
/// A trunk lies on the floor if it is lower than this share of a leg's length.
const LYING: f64 = 0.1;
/// How far the centre of mass may miss feet that are points or in a row, as a share of a leg's length.
const IMBALANCE: f64 = 0.04;

pub(super) const FOLDED: &str = "its legs are folded";

/// What is asked of a stance.
pub(super) struct Demands {
    /// How far each knee is bent, in radians. A straight leg cannot reach further, and a folded one cannot lift its foot.
    bend: RangeInclusive<f64>,
    /// How far the centre of mass may be from the middle of the feet, as a share of the way to their edge.
    off_centre: f64,
}

/// Of a pose that was meant as a stance, and of one that only may be.
pub(super) const LENIENT: Demands = Demands { bend: 0.25..=2.2, off_centre: 0.8 };
pub(super) const STRICT: Demands = Demands { bend: 0.8..=2.0, off_centre: 0.2 };
/// A biped whose knees are straighter than this hardly lifts a foot by bending them, and learns to shuffle.
pub(super) const ON_TWO_LEGS: Demands = Demands { bend: 0.55..=2.2, ..LENIENT };

pub(super) struct Posture<'a> {
    pub robot: &'a Description,
    pub trunk: usize,
    pub legs: &'a [Leg],
    pub qpos: Vec<f64>,
    pub placed: Kinematics,
}

impl<'a> Posture<'a> {
    pub fn new(robot: &'a Description, trunk: usize, legs: &'a [Leg], qpos: Vec<f64>) -> Self {
        Self { robot, trunk, legs, placed: robot.kinematics(&qpos), qpos }
    }

    /// The pose with its trunk `upright` and its heading kept, unless its feet are more level as it is.
    pub fn levelled(
        robot: &'a Description,
        trunk: usize,
        legs: &'a [Leg],
        qpos: &[f64],
        upright: UnitQuaternion<f64>,
    ) -> Self {
        let (written, mut turned) = (orientation(robot, trunk, qpos), qpos.to_vec());
        let upright = reheaded(upright, written);
        set_orientation(robot, trunk, &mut turned, upright);
        let [as_it_is, turned] = [qpos.to_vec(), turned].map(|qpos| Self::new(robot, trunk, legs, qpos));
        let is_more_level = as_it_is.has_feet_down() && as_it_is.unevenness() < turned.unevenness() - 1e-3;
        if written.angle_to(&upright) < 1e-5 || is_more_level { as_it_is } else { turned }
    }

    /// The same robot at other positions.
    pub fn at(&self, qpos: Vec<f64>) -> Self {
        Self::new(self.robot, self.trunk, self.legs, qpos)
    }

    /// The mean length of its legs.
    pub fn length(&self) -> f64 {
        self.legs.iter().map(|leg| leg.length).sum::<f64>() / self.legs.len() as f64
    }

    pub fn sole(&self, leg: &Leg) -> f64 {
        leg.geoms.iter().map(|geom| self.robot.sole(*geom, &self.placed.bodies)).fold(f64::INFINITY, f64::min)
    }

    pub fn tip(&self, leg: &Leg) -> Point3<f64> {
        self.placed.bodies[leg.link] * Point3::from(leg.tip)
    }

    pub fn centre_of_mass(&self) -> Vector3<f64> {
        self.robot.centre_of_mass(self.trunk, &self.placed)
    }

    fn floor(&self) -> f64 {
        self.legs.iter().map(|leg| self.sole(leg)).fold(f64::INFINITY, f64::min)
    }

    /// How far the highest sole is off the floor, as a share of a leg's length. A flat sole counts with its tilt.
    fn unevenness(&self) -> f64 {
        let tilt = |leg: &Leg| {
            Some((self.placed.bodies[leg.link].rotation * leg.flat?.inverse() * Vector3::z()).z.clamp(-1.0, 1.0).acos())
        };
        let of_leg = |leg: &Leg| (self.sole(leg) - self.floor()) / self.length() + 0.25 * tilt(leg).unwrap_or(0.0);
        self.legs.iter().map(of_leg).fold(0.0, f64::max)
    }

    /// Whether the robot rests on all of its feet, and on nothing else.
    pub fn has_feet_down(&self) -> bool {
        let (floor, length) = (self.floor(), self.length());
        let clears = |geom: usize| self.robot.sole(geom, &self.placed.bodies) > floor - SOLE * length;
        self.unevenness() <= UNEVEN
            && self.centre_of_mass().z - floor > LYING * length
            && self.robot.grounded_geoms(self.trunk).into_iter().all(clears)
    }

    fn is_over_feet(&self, off_centre: f64) -> bool {
        let sole = |leg: &Leg| match leg.flat {
            Some(_) => lowest(corners(self.robot, &self.placed.bodies, &leg.geoms), UNEVEN * leg.length).0,
            None => vec![self.tip(leg)],
        };
        let points: Vec<_> = self.legs.iter().flat_map(sole).collect();
        let middle = mean(&self.legs.iter().map(|leg| self.tip(leg)).collect::<Vec<_>>()).xy();
        let offset = self.centre_of_mass().xy() - middle.coords;
        (0..32).map(|step| (TAU * f64::from(step) / 32.0).sin_cos()).all(|(sin, cos)| {
            let direction = Vector2::new(cos, sin);
            let edge = points.iter().map(|point| (point.xy() - middle).dot(&direction)).fold(0.0, f64::max);
            offset.dot(&direction) <= (off_centre * edge).max(IMBALANCE * self.length())
        })
    }

    /// Whether it has more than two legs, and their knees point no more along the world's x than against it.
    pub fn is_alike_at_both_ends(&self) -> bool {
        let pointing = |leg: &Leg| {
            let [knee, hip] = [leg.knee?.joint, leg.knee?.thigh].map(|joint| self.placed.xanchor[joint].x);
            Some(knee - hip.midpoint(self.tip(leg).x))
        };
        self.legs.len() > 2 && self.legs.iter().filter_map(pointing).sum::<f64>().abs() < 0.2 * self.length()
    }

    /// Why it is no stance, if it is none.
    pub fn flaw(&self, demands: Demands) -> Option<&'static str> {
        let position = |joint: usize| self.qpos[self.robot.joints[joint].qposadr];
        let bends = || self.legs.iter().filter_map(|leg| leg.knee).map(|knee| knee.bend(position(knee.joint)).abs());
        let is_beyond = |joint: &usize| {
            let range = self.robot.joints[*joint].range.filter(|_| self.robot.joints[*joint].kind.nv() == 1);
            range.is_some_and(|[low, high]| !(low - 0.02..=high + 0.02).contains(&position(*joint)))
        };
        let flaws = [
            (bends().any(|bend| bend > *demands.bend.end()), FOLDED),
            (!self.has_feet_down(), "it does not rest on all of its feet"),
            (bends().any(|bend| bend < *demands.bend.start()), "its legs are too straight"),
            (self.legs.iter().flat_map(|leg| &leg.joints).any(is_beyond), "a joint of a leg is beyond its range"),
            (!self.is_over_feet(demands.off_centre), "its weight is not over its feet"),
        ];
        flaws.into_iter().find_map(|(is_flawed, flaw)| is_flawed.then_some(flaw))
    }
}

impl Description {
    /// Of the bodies that hang from `root`.
    pub fn centre_of_mass(&self, root: usize, placed: &Kinematics) -> Vector3<f64> {
        let bodies = || self.moving_bodies().filter(|(index, _)| self.carries(root, *index));
        let moments = bodies().map(|(index, body)| (placed.bodies[index] * Point3::from(body.ipos)).coords * body.mass);
        moments.sum::<Vector3<f64>>() / bodies().map(|(_, body)| body.mass).sum::<f64>().max(f64::MIN_POSITIVE)
    }
}
