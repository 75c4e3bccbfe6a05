//! Which geoms can touch. Plain contacts with the floor go with their shapes, and all others become pairs.

use nalgebra::Vector3;

use super::defaults::{Defaults, MAIN_CLASS};
use super::element::Element;
use super::geom::{Geom, Solid};
use super::plane::{in_plane, snapped, with_depth};
use super::settings::Settings;
use super::tree::Tree;
use super::{ALIGNMENT, Result, surface};
use crate::model::{Base, Pair, Part, Surface};
use crate::{Model, Shape};

const MOST_PAIRS: usize = 5000;
const PART_THEM: &str = "set contype=\"0\" and conaffinity=\"0\" on it, or <exclude> the two bodies";

/// Gives `model` its floor, shapes and pairs.
pub(super) fn add_contacts<'a>(
    model: &mut Model,
    tree: &Tree<'a>,
    settings: &Settings,
    defaults: &Defaults<'a>,
    body_weights: &[f64],
) -> Result<()> {
    let (mut floor, mut on_floor) = (None, vec![None; tree.geoms.len()]);
    for ([first, second], mut surface) in candidates(tree, settings, defaults)? {
        let [first, second] = if tree.geoms[second].solid == Solid::Plane { [second, first] } else { [first, second] };
        let (a, b) = (&tree.geoms[first], &tree.geoms[second]);
        if stay_apart(a, b, surface.margin) {
            continue;
        }
        surface.softness.inverse_weight = body_weights[a.body] + body_weights[b.body];
        check(a, b, &surface)?;
        let is_level = a.solid == Solid::Plane && (normal(a) - Vector3::z()).norm() < ALIGNMENT;
        let is_floor = is_level && *floor.get_or_insert(first) == first;
        if is_floor && on_floor[second].is_none() && (surface.friction.is_none() || rubs_in_plane(tree, b)) {
            on_floor[second] = Some(surface);
        } else {
            model.pairs.extend(pairs(tree, a, b, &surface));
        }
        if model.pairs.len() > MOST_PAIRS {
            return Err(b.element.invalid(&format!("makes more than {MOST_PAIRS} pairs that can touch; {PART_THEM}")));
        }
    }
    model.floor = floor.map(|floor| tree.geoms[floor].centre().z);
    for (geom, floor_contact) in tree.geoms.iter().zip(on_floor) {
        let (Some(joint), Some((half_axis, radius))) = (tree.bodies[geom.body].joint, geom.outline()) else { continue };
        let colour = geom.element.array("rgba")?.unwrap_or([0.5, 0.5, 0.5, 1.0]);
        let names = [geom.element.name(), tree.bodies[geom.body].element.name()];
        let name = names.into_iter().find(|name| !name.is_empty()).unwrap_or_default().into();
        let ends = ends(geom, half_axis).iter().map(in_plane).collect();
        model.shapes.push(Shape { name, radius, colour, joint, ends, floor_contact });
    }
    Ok(())
}

/// Every two geoms that MuJoCo would test.
fn candidates<'a>(tree: &Tree<'a>, settings: &Settings, defaults: &Defaults<'a>) -> Result<Vec<([usize; 2], Surface)>> {
    let (mut found, mut excluded) = (Vec::new(), Vec::new());
    let joint_of = |geom: usize| tree.bodies[tree.geoms[geom].body].joint;
    for element in tree.bodies[0].element.children_named("contact").flat_map(|section| section.children()) {
        if element.tag() == "exclude" {
            let names = || ["world"].into_iter().chain(tree.bodies[1..].iter().map(|body| body.element.name()));
            excluded.push(both(&element, ["body1", "body2"], "bodies", names)?);
        } else if settings.collision != "dynamic" {
            let geoms =
                both(&element, ["geom1", "geom2"], "geoms", || tree.geoms.iter().map(|geom| geom.element.name()))?;
            found.push((geoms, surface::of_pair(&defaults.apply(element, MAIN_CLASS)?)?));
        }
    }
    let listed: Vec<[usize; 2]> = found.iter().map(|(geoms, _)| *geoms).collect();
    for (second, b) in tree.geoms.iter().enumerate().filter(|_| settings.collision != "predefined") {
        for (first, a) in tree.geoms[..second].iter().enumerate() {
            let (body_a, body_b) = (&tree.bodies[a.body], &tree.bodies[b.body]);
            let both_move = body_a.joint.is_some() && body_b.joint.is_some();
            let are_kin = both_move && (body_a.parent_joint == body_b.joint || body_b.parent_joint == body_a.joint);
            let attract = (a.affinities[0] & b.affinities[1]) | (a.affinities[1] & b.affinities[0]) != 0;
            if attract
                && body_a.joint != body_b.joint
                && !(are_kin && settings.has("filterparent"))
                && !excluded.contains(&[a.body.min(b.body), a.body.max(b.body)])
                && !listed.contains(&[first, second])
                && settings.has("contact")
                && found.len() <= 4 * MOST_PAIRS
            {
                found.push(([first, second], surface::mix(&a.element, &b.element)?));
            }
        }
    }
    if found.len() > 4 * MOST_PAIRS {
        let problem = format!("has more than {MOST_PAIRS} pairs that can touch; set conaffinity=\"0\" on most geoms");
        return Err(tree.bodies[0].element.invalid(&problem));
    }
    found.retain(|([first, second], _)| settings.has("contact") && joint_of(*first) != joint_of(*second));
    Ok(found)
}

/// The two things that `element` names, in order.
fn both<'n, I: Iterator<Item = &'n str>>(
    element: &Element,
    attributes: [&str; 2],
    kind: &str,
    names: impl Fn() -> I,
) -> Result<[usize; 2]> {
    let [a, b] = [element.reference(attributes[0], kind, names())?, element.reference(attributes[1], kind, names())?];
    Ok([a.min(b), a.max(b)])
}

fn normal(plane: &Geom) -> Vector3<f64> {
    snapped(plane.frame * Vector3::z())
}

/// Whether their depths keep them apart, however they move.
fn stay_apart(a: &Geom, b: &Geom, margin: f64) -> bool {
    let (between, reach) = (b.centre().y - a.centre().y, b.reach(Vector3::y()) + margin - 1e-12);
    match a.solid {
        Solid::Plane => normal(a).xz().norm() < ALIGNMENT && between * normal(a).y >= reach,
        _ => between.abs() >= a.reach(Vector3::y()) + reach,
    }
}

fn check(a: &Geom, b: &Geom, surface: &Surface) -> Result<()> {
    let refuse = |own: &Geom, other: &Geom, why: &str, advice: &str| {
        let (label, line) = (other.element.label(), other.element.line());
        own.element
            .unsupported(format!("contact between {}, {why}, and {label} (line {line})", own.element.label()), advice)
    };
    for (own, other) in [(b, a), (a, b)] {
        if !matches!(own.solid, Solid::Plane | Solid::Capsule { .. }) {
            let why = format!("a {}", own.element.text("type").unwrap_or("mesh"));
            return Err(refuse(
                own,
                other,
                &why,
                &format!("only spheres, capsules and planes touch, so make it one, {PART_THEM}"),
            ));
        }
    }
    if surface.softness.inverse_weight < 1e-12 {
        return Err(refuse(b, a, "whose body's centre of mass cannot move", PART_THEM));
    }
    Ok(())
}

/// A capsule's direction.
fn axis(geom: &Geom) -> Option<Vector3<f64>> {
    geom.outline()?.0.try_normalize(0.0)
}

/// The friction pyramid on a floor follows a capsule's axis, or for a sphere one of the file's axes.
fn rubs_in_plane(tree: &Tree, geom: &Geom) -> bool {
    let is_square = |across: f64| !(ALIGNMENT..=1.0 - ALIGNMENT).contains(&across.abs());
    match axis(geom) {
        Some(axis) => is_square(axis.y),
        None => (0..3).all(|own| is_square((tree.turn * Vector3::ith_axis(own)).y)),
    }
}

/// The centres of the spheres at its ends: one for a sphere, two for a capsule.
fn ends(geom: &Geom, half_axis: Vector3<f64>) -> Vec<Vector3<f64>> {
    let sides = if half_axis == Vector3::zeros() { &[0.0][..] } else { &[1.0, -1.0] };
    sides.iter().map(|side| geom.centre() + half_axis * *side).collect()
}

fn pairs(tree: &Tree, a: &Geom, b: &Geom, surface: &Surface) -> Vec<Pair> {
    let part = |geom: &Geom, centre: Vector3<f64>| {
        let ((half_axis, radius), joint) = (geom.outline().unwrap_or_default(), tree.bodies[geom.body].joint);
        Part { joint, centre: with_depth(&centre), half_axis: with_depth(&half_axis), radius }
    };
    if a.solid != Solid::Plane {
        return vec![Pair {
            base: Base::Part(part(a, a.centre())),
            part: part(b, b.centre()),
            surface: surface.clone(),
        }];
    }
    let base = Base::Plane { normal: with_depth(&normal(a)), offset: normal(a).dot(&a.centre()) };
    let ends = ends(b, b.outline().unwrap_or_default().0);
    ends.into_iter().map(|end| Pair { base: base.clone(), part: part(b, end), surface: surface.clone() }).collect()
}
