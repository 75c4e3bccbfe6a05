//! The choice of a stance.

use nalgebra::{UnitQuaternion, Vector3};

use super::bend;
use super::leg::Leg;
use super::posture::{self, Posture};
use super::root::{orientation, reheaded, set_orientation};
use crate::description::Description;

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

/// The first pose that is a stance: the `given` one, one of the `keys`, or else one that is made from `rest`.
pub(super) fn choose(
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
        let demands = if legs.len() == 2 { posture::ON_TWO_LEGS } else { posture::LENIENT };
        let Some(flaw) = posture.flaw(demands) else { return (posture.qpos, Source::Keyframe(*key)) };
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
