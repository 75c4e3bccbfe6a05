//! A legged robot's anatomy, from its geometry and its physics: which way is up, its legs, feet and wheels, a stance that
//! it can hold, and a servo for each joint. No name in the file plays a part, other than that of the keyframe `home`.
//!
//! [`limbs`] finds the legs, [`posture`] judges a pose, and [`bend`] makes one where the file has none that will do.

mod bend;
mod feet;
mod leg;
mod limbs;
mod loops;
mod posture;
mod root;
mod sag;
mod servos;
mod size;
mod stance;
mod support;

pub use feet::{Foot, feet_among, is_biped, without_shins};
pub use leg::{Knee, Leg};
use nalgebra::{Point3, UnitQuaternion, Vector3};
pub use root::reheaded;
use root::{orientation, set_orientation};
pub use servos::missing_armature;
pub use stance::Source;
pub use support::Support;

use crate::description::Description;
use crate::error::Result;

/// A stride takes this many times √(length / gravity): for a biped, by its hips' height, and for a dog's trot, by its
/// height. A biped that steps more slowly falls further to the side before it can catch itself.
const STRIDE: [f64; 2] = [2.05, 3.0];

/// How a robot with a free root stands.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Anatomy {
    /// The body that has the free joint.
    pub trunk: usize,
    /// The point of it that heights and speeds refer to: its origin, or its centre of mass if the origin is off the body.
    pub centre: Vector3<f64>,
    /// The positions at which it stands on a level floor. That floor is [`Self::height`] beneath the centre.
    pub stance: Vec<f64>,
    /// Where those came from.
    pub source: Source,
    /// How far the centre is above the soles.
    pub height: f64,
    /// There are none unless two or more limbs are alike.
    pub legs: Vec<Leg>,
    /// One for each leg. With no legs, the links that are near the floor.
    pub feet: Vec<Foot>,
    /// What was passed over or could not be found, a sentence each.
    pub notes: Vec<String>,
}

impl Anatomy {
    /// That of the tree whose free joint is on `trunk`, which must be able to touch the ground. `torques` are the most that
    /// each joint's motors give. The stance is `given`, if the robot has its feet down there.
    pub fn find(robot: &Description, trunk: usize, torques: &[f64], given: Option<&[f64]>) -> Result<Self> {
        size::check_units(robot, trunk)?;
        if robot.grounded_geoms(trunk).iter().all(|geom| robot.bodies[robot.geoms[*geom].body].weld == trunk) {
            let problem = "has no limb that can touch the floor, so it cannot stand; give its feet collision shapes";
            return Err(robot.bodies[trunk].origin.invalid(problem));
        }
        let (mut notes, mut rest) = (Vec::from_iter(size::check_inertia(robot, trunk)), robot.qpos0.clone());
        for joint in robot.joints.iter().filter(|joint| joint.kind.nv() == 1) {
            joint.range.iter().for_each(|[low, high]| rest[joint.qposadr] = rest[joint.qposadr].clamp(*low, *high));
        }
        // A URDF file has no keyframes of its own.
        let mut keys: Vec<usize> = (0..robot.keys.len()).filter(|_| !robot.options.origin.is_urdf()).collect();
        keys.sort_by_key(|key| robot.keys[*key].name != "home");
        let home = keys.first().map(|key| &robot.keys[*key].qpos[..]);
        let (legs, stance, source) = match limbs::find_legs(robot, trunk, &rest, home) {
            Some((legs, upright)) => {
                if (upright * orientation(robot, trunk, &rest).inverse() * Vector3::z()).z < 0.5 {
                    notes.push("In the file's rest pose its legs are not beneath it, so it is stood on them.".into());
                }
                set_orientation(robot, trunk, &mut rest, upright);
                let (stance, source) =
                    stance::choose((robot, trunk, &legs), torques, &rest, (given, &keys), &mut notes);
                (legs, stance, source)
            }
            None => {
                notes.push("Warning: no two of its limbs are alike and reach down, so it has no legs to bend.".into());
                match (given, home) {
                    (Some(given), _) => (Vec::new(), given.to_vec(), Source::Given),
                    (_, Some(home)) => (Vec::new(), home.to_vec(), Source::Keyframe(keys[0])),
                    _ => (Vec::new(), robot.pose_within_limits(), Source::Rest),
                }
            }
        };
        let (placed, centre) = (robot.kinematics(&stance), size::centre(robot, trunk));
        let top = placed.bodies[trunk].transform_point(&centre.into()).z;
        let sole = |geom: usize| (geom, robot.sole(geom, &placed.bodies));
        let standing = match legs.is_empty() {
            true => feet_among(robot, &placed.bodies, robot.grounded_geoms(trunk).into_iter().map(sole).collect(), top)
                .map(|(height, feet)| (height, without_shins(robot, feet))),
            false => leg::feet_of(robot, &placed.bodies, &legs, top),
        };
        let problem = "is not above any shape of the robot that can touch the floor, so it cannot stand; give it feet";
        let (height, feet) = standing.ok_or_else(|| robot.bodies[trunk].origin.invalid(problem))?;
        Ok(Self { trunk, centre, stance, source, height, legs, feet, notes })
    }

    /// The trunk's orientation in the stance.
    pub fn upright(&self, robot: &Description) -> UnitQuaternion<f64> {
        orientation(robot, self.trunk, &self.stance)
    }

    /// The joints that turn wheels.
    pub fn wheels(&self) -> impl Iterator<Item = usize> {
        self.legs.iter().filter_map(|leg| leg.wheel)
    }

    /// For each foot, whether it swings in the second half of a stride towards `forward`. Feet alternate along each side and
    /// across, which makes a walk of two, a trot of four and a tripod gait of six.
    pub fn swings_second(&self, robot: &Description, forward: Vector3<f64>) -> Vec<bool> {
        let placed = robot.kinematics(&self.stance);
        let points: Vec<_> =
            self.feet.iter().map(|foot| placed.bodies[foot.body].transform_point(&foot.centre.into())).collect();
        let (middle, left) = (feet::mean(&points), Vector3::z().cross(&forward));
        let is_right = |point: &Point3<f64>| (point - middle).dot(&left) < 0.0;
        let ahead = |point: &Point3<f64>| {
            points
                .iter()
                .filter(|other| is_right(other) == is_right(point) && (*other - point).dot(&forward) > 0.0)
                .count()
        };
        points.iter().map(|point| is_right(point) != (ahead(point) % 2 == 1)).collect()
    }

    /// The seconds of a stride: what its size suggests, or more if its motors are too slow for that.
    pub fn stride_period(&self, robot: &Description) -> f64 {
        let (support, placed) = (self.support(robot), robot.kinematics(&self.stance));
        let reach = |(leg, foot): (&Leg, &Foot)| placed.xanchor[leg.joints[0]].z - support.contact(&placed, foot).z;
        let (pendulums, length) = match self.legs.len() {
            2 => (STRIDE[0], self.legs.iter().zip(&self.feet).map(reach).sum::<f64>() / 2.0),
            _ => (STRIDE[1], self.height),
        };
        (pendulums * (length / support.gravity()).sqrt()).max(pendulums / 2.0 * length / support.top_speed())
    }

    /// What bears the robot in its stance.
    pub fn support<'a>(&'a self, robot: &'a Description) -> Support<'a> {
        Support {
            robot,
            qpos: &self.stance,
            feet: &self.feet,
            height: Some(self.height),
            wheels: self.wheels().collect(),
        }
    }
}
