//! Which geoms can touch, and the settings of each contact with the floor.

use nalgebra::Vector3;

use super::element::Element;
use super::geom::{Geom, Solid};
use super::tree::Tree;
use super::{ALIGNMENT, Result};
use crate::Shape;
use crate::model::{FloorContact, Softness};

/// MuJoCo's lower bound on a friction coefficient.
const LEAST_FRICTION: f64 = 1e-5;

/// The inverse weight is left at zero, to be filled in once the whole tree is known.
pub(super) fn read_softness(element: &Element, solref: &str, solimp: &str) -> Result<Softness> {
    let [first, second] = element.leading(solref, [0.02, 1.0])?;
    if (first > 0.0) != (second > 0.0) {
        return Err(element.invalid_attribute(solref, "must be two positive numbers, or two that are not positive"));
    }
    let solimp = element.leading(solimp, [0.9, 0.95, 0.001, 0.5, 2.0])?;
    Ok(Softness { solref: [first, second], solimp, inverse_weight: 0.0 })
}

/// The floor's height and the moving shapes. Any contact other than with the floor is refused.
pub(super) fn floor_and_shapes(tree: &Tree, body_weights: &[f64]) -> Result<(Option<f64>, Vec<Shape>)> {
    let mut floor: Option<&Geom> = None;
    let mut shapes = Vec::new();
    for geom in &tree.geoms {
        let (Some(joint), Solid::Capsule { radius, .. }) = (tree.bodies[geom.body].joint, geom.solid) else { continue };
        let mut floor_contact = None;
        for other in &tree.geoms {
            if !can_touch(tree, geom, other)? {
                continue;
            }
            check_is_floor(geom, other, floor)?;
            floor = Some(other);
            floor_contact = Some(mix(geom, &other.element, body_weights[geom.body])?);
        }
        let colour = geom.element.array("rgba")?.unwrap_or([0.5, 0.5, 0.5, 1.0]);
        let names = [geom.element.name(), tree.bodies[geom.body].element.name()];
        let name = names.into_iter().find(|name| !name.is_empty()).unwrap_or_default().into();
        shapes.push(Shape { name, radius, colour, joint, ends: geom.ends(), floor_contact });
    }
    Ok((floor.map(|floor| floor.frame.translation.z), shapes))
}

fn can_touch(tree: &Tree, a: &Geom, b: &Geom) -> Result<bool> {
    let (body_a, body_b) = (&tree.bodies[a.body], &tree.bodies[b.body]);
    let both_move = body_a.joint.is_some() && body_b.joint.is_some();
    let parent_and_child = both_move && (body_a.parent_joint == body_b.joint || body_b.parent_joint == body_a.joint);
    if body_a.joint == body_b.joint || parent_and_child {
        return Ok(false);
    }
    let attracts =
        |a: &Geom, b: &Geom| Ok(a.element.integer("contype", 1)? & b.element.integer("conaffinity", 1)? != 0);
    Ok(attracts(a, b)? || attracts(b, a)?)
}

fn check_is_floor(geom: &Geom, other: &Geom, floor: Option<&Geom>) -> Result<()> {
    let element = &other.element;
    if other.solid != Solid::Plane {
        let feature =
            format!("contact between {} and {} (line {})", element.label(), geom.element.label(), geom.element.line());
        return Err(
            element.unsupported(feature, "only a plane can be touched, so set conaffinity=\"0\" on all other geoms")
        );
    }
    if floor.is_some_and(|floor| !std::ptr::eq(floor, other)) {
        return Err(element.unsupported(format!("a second plane, {},", element.label()), "keep one floor"));
    }
    if (other.frame * Vector3::z() - Vector3::z()).norm() > ALIGNMENT {
        return Err(
            element.unsupported(format!("a tilted plane, {},", element.label()), "keep it level and tilt gravity")
        );
    }
    Ok(())
}

/// MuJoCo's rules: the geom of higher priority decides; equals take the larger friction and average their softness.
fn mix(geom: &Geom, floor: &Element, inverse_weight: f64) -> Result<FloorContact> {
    let own = &geom.element;
    let [a, b] = match own.integer("priority", 0)?.cmp(&floor.integer("priority", 0)?) {
        std::cmp::Ordering::Greater => [own, own],
        std::cmp::Ordering::Less => [floor, floor],
        std::cmp::Ordering::Equal => [own, floor],
    };
    let friction_of = |element: &Element| Ok(element.leading("friction", [1.0, 0.0, 0.0])?[0].max(LEAST_FRICTION));
    let friction = (has_friction(a)? | has_friction(b)?).then_some(f64::max(friction_of(a)?, friction_of(b)?));

    // The friction pyramid follows a capsule's axis, so it keeps to the plane only if that axis does.
    let across = (geom.frame * Vector3::z()).y.abs();
    if friction.is_some() && geom.ends().len() == 2 && across > ALIGNMENT && across < 1.0 - ALIGNMENT {
        let feature = format!("friction on {}, a capsule askew to the xz plane,", own.label());
        return Err(own.unsupported(feature, "lay it in that plane or along y"));
    }
    if inverse_weight < 1e-12 {
        let feature = format!("floor contact for {}, whose body's centre of mass cannot move,", own.label());
        return Err(own.unsupported(feature, "set contype=\"0\" and conaffinity=\"0\" on it"));
    }

    let (soft_a, soft_b) = (read_softness(a, "solref", "solimp")?, read_softness(b, "solref", "solimp")?);
    let both_are_time_constants = soft_a.solref[0] > 0.0 && soft_b.solref[0] > 0.0;
    let combine = |a: f64, b: f64| if both_are_time_constants { a.midpoint(b) } else { a.min(b) };
    let softness = Softness {
        solref: std::array::from_fn(|i| combine(soft_a.solref[i], soft_b.solref[i])),
        solimp: std::array::from_fn(|i| soft_a.solimp[i].midpoint(soft_b.solimp[i])),
        inverse_weight,
    };
    Ok(FloorContact { friction, margin: own.number("margin", 0.0)? + floor.number("margin", 0.0)?, softness })
}

fn has_friction(geom: &Element) -> Result<bool> {
    match geom.integer("condim", 3)? {
        1 => Ok(false),
        3 => Ok(true),
        _ => Err(geom.unsupported_attribute("condim", "use 1 (no friction) or 3 (sliding friction)")),
    }
}
