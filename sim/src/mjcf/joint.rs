//! `<joint>`.

use nalgebra::{Point3, Vector3};

use super::element::Element;
use super::orientation::direction;
use super::plane::{in_plane, snapped};
use super::settings::Settings;
use super::surface::read_softness;
use super::tree::TreeBody;
use super::{ALIGNMENT, Result};
use crate::model::{Joint, JointKind, Limit};

pub(super) const PLANAR_ADVICE: &str = "a robot must move in one plane, so give its root two slides in that plane and a \
    hinge across it, and keep all hinges parallel";

/// A joint's axis in the world, and whether it is a hinge.
pub(super) fn axis(element: &Element, body: &TreeBody) -> Result<(Vector3<f64>, bool)> {
    let axis = body.basis * *direction(element, "axis", element.array("axis")?.unwrap_or([0.0, 0.0, 1.0]).into())?;
    match element.keyword("type", &["hinge", "slide", "ball", "free"])? {
        kind @ ("hinge" | "slide") => Ok((snapped(axis), kind == "hinge")),
        _ => Err(element.unsupported_attribute("type", PLANAR_ADVICE)),
    }
}

pub(super) fn read(element: &Element, body: &TreeBody, parent: Option<usize>, settings: &Settings) -> Result<Joint> {
    let (kind, unit) = match axis(element, body)? {
        (axis, true) if axis.xz().norm() < ALIGNMENT => {
            (JointKind::Hinge { sign: -axis.y.signum() }, settings.angle_unit)
        }
        (axis, false) if axis.y.abs() < ALIGNMENT => (JointKind::Slide { axis: in_plane(&axis) }, 1.0),
        _ => {
            let feature = format!("motion in three dimensions, by the axis of {},", element.label());
            return Err(element.unsupported(feature, PLANAR_ADVICE));
        }
    };
    let position = Point3::from(element.array("pos")?.unwrap_or([0.0; 3]));
    // A slide has no anchor, and the body's origin keeps lever arms short.
    let anchor =
        if matches!(kind, JointKind::Hinge { .. }) { body.basis * position } else { body.frame * Point3::origin() };
    let only_with = |switch: &str, value: f64| if settings.has(switch) { value } else { 0.0 };
    let range = element.limit("limited", "range", settings.automatic_limits)?.filter(|_| settings.has("limit"));
    Ok(Joint {
        name: element.name().to_owned(),
        kind,
        reference: element.number("ref", 0.0)? * unit,
        parent,
        anchor: in_plane(&anchor.coords),
        spring_reference: element.number("springref", 0.0)? * unit,
        stiffness: only_with("spring", element.number("stiffness", 0.0)?),
        damping: only_with("damper", element.non_negative("damping", 0.0)?),
        armature: element.non_negative("armature", 0.0)?,
        limit: range.map(|range| read_limit(element, range.map(|bound| bound * unit))).transpose()?,
    })
}

fn read_limit(element: &Element, range: [f64; 2]) -> Result<Limit> {
    let margin = element.number("margin", 0.0)?;
    if 2.0 * margin >= range[1] - range[0] {
        return Err(
            element.unsupported_attribute("margin", "it reaches both limits at once, so keep it under half the range")
        );
    }
    Ok(Limit { range, margin, softness: read_softness(element, "solreflimit", "solimplimit")? })
}
