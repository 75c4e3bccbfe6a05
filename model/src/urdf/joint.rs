//! A `<joint>` as MJCF.

use std::f64::consts::{PI, TAU};
use std::ops::RangeInclusive;

use nalgebra::{Isometry3, Vector3};

use super::node::Node;
use crate::error::Result;
use crate::xml::{escaped, listed};

/// A limit this large, in radians, metres or newtons, is a way to write that there is none.
const BOUNDLESS: f64 = 1e9;
/// Angles of this size are more than two turns, and less than the round numbers that stand for no limit.
const LIKELY_DEGREES: RangeInclusive<f64> = 13.0..=360.0;
/// How far a joint can go from its only limit: a hinge in radians, and a slide in metres.
const ONE_SIDED_REACH: f64 = 2.0 * TAU;

pub(super) struct Joint {
    /// Its child's pose in its parent.
    pub pose: Isometry3<f64>,
    /// There is none if it does not move.
    pub element: Option<String>,
    /// What was assumed of it, in words that follow a list of such joints.
    pub note: Option<&'static str>,
    /// Its `<limit>`'s effort and velocity, if it is a hinge or a slide. Each is 0 if it is not given.
    pub motor: Option<[f64; 2]>,
}

/// Only a joint that `is_on_world` may be floating.
pub(super) fn convert(joint: Node, is_on_world: bool) -> Result<Joint> {
    let (name, kind, pose) = (escaped(joint.text("name")?), joint.text("type")?, joint.origin()?);
    let tag = match kind {
        "fixed" => return Ok(Joint { pose, element: None, note: None, motor: None }),
        "floating" if is_on_world => {
            return Ok(Joint {
                pose,
                element: Some(format!(r#"<freejoint name="{name}"/>"#)),
                note: None,
                motor: None,
            });
        }
        "revolute" | "continuous" => "hinge",
        "prismatic" => "slide",
        "spherical" => "ball",
        "floating" => return Err(joint.unsupported("which floats on a link that moves", "join it to the root link")),
        "planar" => return Err(joint.unsupported("of the type planar", "use revolute and prismatic joints")),
        _ => return Err(joint.invalid("needs the type revolute, continuous, prismatic, spherical, fixed or floating")),
    };
    let mut attributes = Vec::new();
    let (note, motor);
    if tag == "ball" {
        (note, motor) = (Some("spherical, so left with no servo and no limits"), None);
    } else {
        let axis = joint.child("axis").map_or(Ok([1.0, 0.0, 0.0]), |axis| axis.numbers("xyz", None))?;
        let direction = Vector3::from(axis).try_normalize(1e-10);
        let direction = direction.ok_or_else(|| joint.invalid("has an axis of no length; give it a direction"))?;
        attributes.push(("axis", listed(axis)));
        let limit = joint.child("limit");
        let bound = |name| limit.map_or(Ok(None), |limit| limit.bound(name)).map(|bound| bound.unwrap_or(0.0));
        let (effort, velocity) = (bound("effort")?, bound("velocity")?);
        motor = Some([effort, if velocity < BOUNDLESS { velocity } else { 0.0 }]);
        let range;
        (range, note) =
            limit.filter(|_| kind != "continuous").map_or(Ok((None, None)), |limit| read_range(limit, kind, effort))?;
        match range {
            Some([low, high]) if low == high => {
                let moved = direction * low;
                let locked = if tag == "slide" { Isometry3::from(moved) } else { Isometry3::rotation(moved) };
                return Ok(Joint {
                    pose: pose * locked,
                    element: None,
                    note: Some("locked, as the two limits are equal"),
                    motor: None,
                });
            }
            _ => attributes.extend(range.map(|range| ("range", listed(range)))),
        }
        attributes
            .extend((effort > 0.0 && effort < BOUNDLESS).then(|| ("actuatorfrcrange", listed([-effort, effort]))));
    }
    for (ours, theirs) in [("damping", "damping"), ("frictionloss", "friction")] {
        let value = joint.child("dynamics").map_or(Ok(0.0), |dynamics| dynamics.non_negative(theirs, Some(0.0)))?;
        attributes.extend((value > 0.0).then(|| (ours, listed([value]))));
    }
    let attributes: String = attributes.iter().map(|(name, value)| format!(r#" {name}="{value}""#)).collect();
    Ok(Joint { pose, element: Some(format!(r#"<joint name="{name}" type="{tag}"{attributes}/>"#)), note, motor })
}

/// The range in a `<limit>`, if it has one, and what was assumed of it.
fn read_range(limit: Node, kind: &str, effort: f64) -> Result<(Option<[f64; 2]>, Option<&'static str>)> {
    let given = [limit.bound("lower")?, limit.bound("upper")?];
    let [low, high] = given.map(|end| end.unwrap_or(0.0));
    if given == [None; 2] || (low <= -BOUNDLESS && high >= BOUNDLESS) {
        return Ok((None, None));
    }
    if [low, high, effort] == [0.0; 3] {
        return Ok((None, Some("unlimited, as limits and effort are all 0, which is how CAD tools leave them")));
    }
    if low > high || low >= BOUNDLESS || high <= -BOUNDLESS {
        return Err(limit.invalid("has its lower end above its upper; swap them"));
    }
    let is_half_turns = |angle: f64| angle.fract() != 0.0 && (angle / PI - (angle / PI).round()).abs() < 0.02;
    if kind == "revolute" && [low, high].iter().any(|end| LIKELY_DEGREES.contains(&end.abs()) && !is_half_turns(*end)) {
        return Err(limit.invalid(&format!(
            "runs from {low} to {high}, which are likely degrees; URDF takes radians, so write {:.4} and {:.4}, or make \
             the joint continuous if it turns freely",
            low.to_radians(),
            high.to_radians()
        )));
    }
    let one_sided = Some("limited on one side only, so stopped 4π radians or metres from there");
    Ok(match (low <= -BOUNDLESS, high >= BOUNDLESS) {
        (true, _) => (Some([high - ONE_SIDED_REACH, high]), one_sided),
        (_, true) => (Some([low, low + ONE_SIDED_REACH]), one_sided),
        _ => (Some([low, high]), None),
    })
}

/// The equality that has `joint` follow one of the hinges and slides `moving`, if it has a `<mimic>`.
pub(super) fn mimic(joint: Node, moving: &[&str]) -> Result<Option<String>> {
    let Some(mimic) = joint.child("mimic").filter(|_| moving.contains(&joint.name())) else { return Ok(None) };
    let leader = mimic.text("joint")?;
    if leader == joint.name() || !moving.contains(&leader) {
        return Err(mimic.invalid(&format!("names {leader:?}, which is no other joint that moves; correct it")));
    }
    let ([offset], [multiplier]) = (mimic.numbers("offset", Some([0.0]))?, mimic.numbers("multiplier", Some([1.0]))?);
    let [follower, leader] = [joint.name(), leader].map(escaped);
    Ok(Some(format!(r#"<joint joint1="{follower}" joint2="{leader}" polycoef="{offset:?} {multiplier:?} 0 0 0"/>"#)))
}
