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
mod sag;
mod servos;
mod size;

pub use feet::{Foot, feet_among, without_shins};
pub use leg::{Knee, Leg};
use nalgebra::{Point3, Quaternion, UnitQuaternion, Vector3};
use posture::Posture;
pub use servos::{Support, missing_armature};

use crate::description::{Description, Geom, JointType};
use crate::error::Result;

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

/// Where a stance came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    /// The caller's.
    Given,
    /// One of the file's keyframes.
    Keyframe(usize),
    /// The file's rest pose.
    Rest,
    /// Inverse kinematics.
    Computed,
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
        let (mut notes, mut rest) = (Vec::new(), robot.qpos0.clone());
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
                let (stance, source) = choose_stance((robot, trunk, &legs), torques, &rest, (given, &keys), &mut notes);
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
            false => feet::of_legs(robot, &placed.bodies, &legs, top),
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

/// The first pose that is a stance: the `given` one, one of the `keys`, or else one that is made from `rest`.
fn choose_stance(
    (robot, trunk, legs): (&Description, usize, &[Leg]),
    torques: &[f64],
    rest: &[f64],
    (given, keys): (Option<&[f64]>, &[usize]),
    notes: &mut Vec<String>,
) -> (Vec<f64>, Source) {
    let upright = orientation(robot, trunk, rest);
    let levelled = |qpos: &[f64]| Posture::levelled(robot, trunk, legs, qpos, upright);
    if let Some(posture) = given.map(levelled).filter(Posture::has_feet_down) {
        return (posture.qpos, Source::Given);
    }
    let mut base = None;
    for key in keys {
        let posture = levelled(&robot.keys[*key].qpos);
        let Some(flaw) = posture.flaw(posture::LENIENT) else { return (posture.qpos, Source::Keyframe(*key)) };
        if *key == keys[0] {
            let name = Some(&robot.keys[*key].name).filter(|name| !name.is_empty());
            notes.push(format!("The keyframe `{}` is no stance: {flaw}.", name.map_or(key.to_string(), String::clone)));
            // One that stands still shows which way the robot heads, and how it holds its arms.
            base = (posture.has_feet_down() && flaw != posture::FOLDED).then_some(posture.qpos);
        }
    }
    let mut base = base.unwrap_or(rest.to_vec());
    let mut heading = reheaded(upright, orientation(robot, trunk, &base));
    set_orientation(robot, trunk, &mut base, upright);
    for joint in legs.iter().flat_map(|leg| &leg.joints).map(|joint| &robot.joints[*joint]) {
        base[joint.qposadr] = rest[joint.qposadr];
    }
    let at_rest = Posture::new(robot, trunk, legs, robot.closed(base, &[]));
    let (mut stance, source) = match legs.len() > 2 && at_rest.flaw(posture::STRICT).is_none() {
        true => (at_rest, Source::Rest),
        false => (bend::stance(&at_rest, torques), Source::Computed),
    };
    notes.extend(
        stance.flaw(posture::LENIENT).map(|flaw| format!("Warning: in the best stance that was found, {flaw}.")),
    );
    // With no keyframe and no front to its legs, all that tells its head from its tail is its root's x.
    if keys.is_empty() && (heading * Vector3::x()).x < -0.99 && stance.is_alike_at_both_ends() {
        heading = UnitQuaternion::from_axis_angle(&Vector3::z_axis(), std::f64::consts::PI) * heading;
        notes.push("Its legs are alike at both ends, so it is turned round to head along its root's x.".into());
    }
    set_orientation(robot, trunk, &mut stance.qpos, heading);
    (stance.qpos, source)
}

fn quaternion_address(robot: &Description, trunk: usize) -> usize {
    robot.joints[robot.bodies[trunk].joints.start].qposadr + 3
}

fn orientation(robot: &Description, trunk: usize, qpos: &[f64]) -> UnitQuaternion<f64> {
    let parts = &qpos[quaternion_address(robot, trunk)..];
    UnitQuaternion::new_normalize(Quaternion::new(parts[0], parts[1], parts[2], parts[3]))
}

fn set_orientation(robot: &Description, trunk: usize, qpos: &mut [f64], turn: UnitQuaternion<f64>) {
    let sign = if turn.w < -1e-12 { -1.0 } else { 1.0 };
    let parts = [turn.w, turn.i, turn.j, turn.k].map(|part| if part.abs() < 1e-12 { 0.0 } else { sign * part });
    qpos[quaternion_address(robot, trunk)..][..4].copy_from_slice(&parts);
}

/// The orientation `upright`, turned about the world's z to head as `other` does.
pub fn reheaded(upright: UnitQuaternion<f64>, other: UnitQuaternion<f64>) -> UnitQuaternion<f64> {
    let turn = other * upright.inverse();
    UnitQuaternion::try_new(Quaternion::from_parts(turn.w, Vector3::z() * turn.k), 1e-6).unwrap_or_default() * upright
}

impl Description {
    /// The body with the free joint that the most motors hang from.
    pub fn free_root(&self) -> Option<usize> {
        let roots = self.joints.iter().rev().filter(|joint| joint.kind == JointType::Free).map(|joint| joint.body);
        roots.max_by_key(|root| {
            self.actuators.iter().filter(|motor| self.carries(*root, self.joints[motor.joint].body)).count()
        })
    }

    /// Whether `body` is `ancestor`, or hangs from it.
    pub fn carries(&self, ancestor: usize, body: usize) -> bool {
        let parent = |body: &usize| (*body > ancestor).then(|| self.bodies[*body].parent);
        std::iter::successors(Some(body), parent).any(|other| other == ancestor)
    }

    /// The geoms that hang from `root` and can touch something fixed.
    pub fn grounded_geoms(&self, root: usize) -> Vec<usize> {
        let is_fixed = |geom: &Geom| self.bodies[geom.body].weld == 0;
        let pairs = self.pairs.iter().flat_map(|pair| [pair.geoms, [pair.geoms[1], pair.geoms[0]]]);
        let pairs = pairs
            .filter(|[fixed, moving]| is_fixed(&self.geoms[*fixed]) && self.carries(root, self.geoms[*moving].body));
        let mut geoms: Vec<usize> = pairs.map(|[_, moving]| moving).collect();
        geoms.sort_unstable();
        geoms.dedup();
        geoms
    }
}
