//! Which of a robot's limbs are legs, and so which way is up.
//!
//! Legs come in twos or more that are alike in length and mass. Their hips are level, and at rest they reach lowest.

use std::f64::consts::{FRAC_PI_2, PI};

use nalgebra::{Point3, UnitQuaternion, Vector3};

use super::feet::mean;
use super::leg::{Leg, far_end, geoms_radius, length_along};
use super::root::{orientation, set_orientation};
use crate::description::Description;

/// A branch is a toe, a finger or a push rod if it forks off in this last share of a longer limb, or is no longer than
/// this share of the rest of that limb.
const TWIG: f64 = 0.35;
/// Limbs are alike if their lengths differ by at most the first share, and their masses by the second.
const ALIKE: [f64; 2] = [0.15, 0.3];
/// The hips of limbs that are alike are level to within this share of their length.
const LEVEL: f64 = 0.1;
/// Another pair is of legs too if its hips are within this share of a leg's length of being as high, and further than
/// that ahead or behind. Arms are above the legs.
const OTHER_PAIR: f64 = 0.3;
/// At rest, two legs reach down by at least the first share of their length. More may sprawl, as an insect's do.
const HANGING: [f64; 2] = [0.5, -0.3];
/// Legs weigh at least this share of what the heaviest limbs that are alike do.
const HEAVY: f64 = 0.7;

/// A chain of joints from where it leaves the others to its last link, measured at rest.
struct Limb {
    joints: Vec<usize>,
    link: usize,
    length: f64,
    mass: f64,
    /// Its first joint and its far end, in the trunk's frame.
    hip: Point3<f64>,
    end: Point3<f64>,
}

/// The legs, and the trunk's orientation at which they are beneath it. That is the one at `rest`, or the one at `home`,
/// or else a quarter or a half turn from the first.
pub(super) fn find_legs(
    robot: &Description,
    trunk: usize,
    rest: &[f64],
    home: Option<&[f64]>,
) -> Option<(Vec<Leg>, UnitQuaternion<f64>)> {
    let (limbs, written) = (limbs(robot, trunk, rest), orientation(robot, trunk, rest));
    let groups = alike(&limbs);
    let turns = [(0, FRAC_PI_2), (0, -FRAC_PI_2), (1, FRAC_PI_2), (1, -FRAC_PI_2), (0, PI)];
    let mut turned =
        turns.map(|(axis, angle)| UnitQuaternion::from_axis_angle(&Vector3::ith_axis(axis), angle) * written);
    let lowest = |turn: &UnitQuaternion<f64>| groups.iter().map(|group| drop_of(group, turn)).fold(f64::MIN, f64::max);
    turned.sort_by(|a, b| lowest(b).total_cmp(&lowest(a)));
    let of_file = [written].into_iter().chain(home.map(|home| orientation(robot, trunk, home)));
    // Legs that stick out at rest still count, the way up that the file has.
    let mut tries = of_file.clone().chain(turned).map(|turn| (turn, true)).chain(of_file.map(|turn| (turn, false)));
    let (legs, upright) = tries.find_map(|(turn, must_hang)| Some((legs(&groups, &turn, must_hang)?, turn)))?;

    let stood_up = |qpos: &[f64]| {
        let mut qpos = qpos.to_vec();
        set_orientation(robot, trunk, &mut qpos, upright);
        qpos
    };
    let is_shared =
        |joint: &usize| legs.iter().filter(|leg| robot.chain(leg.link).any(|other| other == *joint)).count() > 1;
    let leg = |limb: &&Limb| {
        let mut joints: Vec<usize> = robot.chain(limb.link).filter(|joint| !is_shared(joint)).collect();
        joints.reverse();
        Leg::new(robot, joints, &stood_up(&robot.qpos0), home.map(stood_up).as_deref())
    };
    let mut legs: Vec<Leg> = legs.iter().map(leg).collect();
    legs.sort_by_key(|leg| leg.link);
    Some((legs, upright))
}

fn limbs(robot: &Description, trunk: usize, rest: &[f64]) -> Vec<Limb> {
    let (placed, grounded) = (robot.kinematics(rest), robot.grounded_geoms(trunk));
    let link_of = |geom: &usize| robot.bodies[robot.geoms[*geom].body].weld;
    let is_last =
        |link: &usize| grounded.iter().map(link_of).all(|other| other == *link || !robot.carries(*link, other));
    let mut links: Vec<usize> = grounded.iter().map(link_of).filter(|link| *link != trunk && is_last(link)).collect();
    links.sort_unstable();
    links.dedup();
    let reach = |link: usize| {
        let mut joints: Vec<usize> = robot.chain(link).filter(|joint| robot.joints[*joint].body != trunk).collect();
        let geoms: Vec<usize> = grounded.iter().copied().filter(|geom| link_of(geom) == link).collect();
        let end = far_end(robot, &placed, &geoms, placed.xanchor[joints[0]]);
        joints.reverse();
        (link, joints, end)
    };
    let mut reaches: Vec<_> = links.into_iter().map(reach).collect();
    reaches.sort_by(|a, b| length_along(&placed, &b.1, b.2).total_cmp(&length_along(&placed, &a.1, a.2)));

    let shared = |a: &[usize], b: &[usize]| a.iter().zip(b).take_while(|(a, b)| a == b).count();
    let mut kept: Vec<(usize, Vec<usize>, Point3<f64>)> = Vec::new();
    for (link, joints, end) in reaches {
        let is_twig = kept.iter().any(|(_, longer, its_end)| {
            let (fork, whole) = (shared(&joints, longer), length_along(&placed, longer, *its_end));
            let beyond = length_along(&placed, &longer[fork..], *its_end);
            fork > 0 && (beyond < TWIG * whole || length_along(&placed, &joints[fork..], end) < TWIG * beyond)
        });
        kept.extend((!is_twig).then_some((link, joints, end)));
    }
    let to_trunk = placed.bodies[trunk].inverse();
    let limb = |(link, joints, end): &(usize, Vec<usize>, Point3<f64>)| {
        let others = kept.iter().filter(|(other, ..)| other != link);
        let joints = joints[others.map(|(_, other, _)| shared(joints, other)).max().unwrap_or(0)..].to_vec();
        let bodies = robot.moving_bodies().filter(|(body, _)| robot.carries(robot.joints[joints[0]].body, *body));
        Limb {
            link: *link,
            length: length_along(&placed, &joints, *end).max(geoms_radius(robot, *link)),
            mass: bodies.map(|(_, body)| body.mass).sum(),
            hip: to_trunk * Point3::from(placed.xanchor[joints[0]]),
            end: to_trunk * end,
            joints,
        }
    };
    kept.iter().map(limb).collect()
}

/// The groups of two or more limbs that are alike.
fn alike(limbs: &[Limb]) -> Vec<Vec<&Limb>> {
    let is_near = |a: f64, b: f64, share: f64| (a - b).abs() <= share * a.max(b);
    let mut groups: Vec<Vec<&Limb>> = Vec::new();
    for limb in limbs {
        let is_like = |other: &Limb| {
            other.joints.len() == limb.joints.len()
                && is_near(other.length, limb.length, ALIKE[0])
                && is_near(other.mass, limb.mass, ALIKE[1])
        };
        match groups.iter_mut().find(|group| is_like(group[0])) {
            Some(group) => group.push(limb),
            None => groups.push(vec![limb]),
        }
    }
    groups.retain(|group| group.len() > 1);
    groups
}

fn middle(group: &[&Limb], turn: &UnitQuaternion<f64>, of: fn(&Limb) -> Point3<f64>) -> Point3<f64> {
    mean(&group.iter().map(|limb| turn * of(limb)).collect::<Vec<_>>())
}

/// How far a group's ends are below its hips.
fn drop_of(group: &[&Limb], turn: &UnitQuaternion<f64>) -> f64 {
    middle(group, turn, |limb| limb.hip).z - middle(group, turn, |limb| limb.end).z
}

/// The limbs that are legs if the trunk has the orientation `turn`.
fn legs<'a>(groups: &[Vec<&'a Limb>], turn: &UnitQuaternion<f64>, must_hang: bool) -> Option<Vec<&'a Limb>> {
    let hips = |group: &[&Limb]| middle(group, turn, |limb| limb.hip);
    let ends = |group: &[&Limb]| middle(group, turn, |limb| limb.end);
    let is_level = |group: &[&Limb]| {
        let height = hips(group).z;
        group.iter().all(|limb| ((turn * limb.hip).z - height).abs() <= LEVEL * limb.length)
    };
    let lowest = groups.iter().min_by(|a, b| ends(a).z.total_cmp(&ends(b).z))?;
    // Arms can be as long and as heavy as the legs beneath them.
    let lowest: Vec<&Limb> = match is_level(lowest) {
        true => lowest.clone(),
        false => below_the_rest(lowest, turn).filter(|lower| is_level(lower))?,
    };
    let (length, centre) = (lowest[0].length, hips(&lowest));
    let is_other_pair = |group: &&Vec<&Limb>| {
        let offset = (hips(group) - centre) / length;
        let is_as_long = (0.6..1.6).contains(&(group[0].length / length));
        is_as_long
            && is_level(group)
            && offset.z.abs() < OTHER_PAIR
            && (offset.xy().norm() > OTHER_PAIR || lowest.len() > 2)
    };
    let others =
        groups.iter().filter(|group| group.iter().all(|limb| limb.link != lowest[0].link)).filter(is_other_pair);
    let legs: Vec<&Limb> = lowest.iter().chain(others.flatten()).copied().collect();
    let heaviest = groups.iter().map(|group| group[0].mass).fold(0.0, f64::max);
    let hangs = drop_of(&legs, turn) > HANGING[usize::from(legs.len() > 2)] * length;
    (!must_hang || (hangs && legs.iter().any(|leg| leg.mass >= HEAVY * heaviest))).then_some(legs)
}

/// Of limbs that are alike, those whose hips are lowest, if they hang straight down and the others are well above them.
fn below_the_rest<'a>(group: &[&'a Limb], turn: &UnitQuaternion<f64>) -> Option<Vec<&'a Limb>> {
    let (lowest, length) = (group.iter().map(|limb| (turn * limb.hip).z).reduce(f64::min)?, group[0].length);
    let (lower, upper): (Vec<&Limb>, Vec<&Limb>) =
        group.iter().partition(|limb| (turn * limb.hip).z < lowest + OTHER_PAIR * length);
    let aside = (middle(&lower, turn, |limb| limb.end) - middle(&lower, turn, |limb| limb.hip)).xy().norm();
    let hangs = drop_of(&lower, turn) > 0.7 * length && aside < 0.3 * length;
    (lower.len() > 1 && hangs && drop_of(&upper, turn) > -0.3 * length).then_some(lower)
}
