//! `<joint>`.

use nalgebra::{Isometry3, Point3};

use super::contact::read_softness;
use super::element::Element;
use super::orientation::{direction, in_plane};
use super::settings::Settings;
use super::{ALIGNMENT, Result};
use crate::model::{Joint, JointKind, Limit};

const PLANAR_ADVICE: &str = "a robot must move in the xz plane, with hinges about y and slides across y";

/// Reads a joint of the body whose frame in the world is `body`.
pub(super) fn read(
    element: &Element,
    body: &Isometry3<f64>,
    parent: Option<usize>,
    settings: &Settings,
) -> Result<Joint> {
    let axis = body * *direction(element, "axis", element.array("axis")?.unwrap_or([0.0, 0.0, 1.0]).into())?;
    let (kind, unit) = match element.keyword("type", &["hinge", "slide", "ball", "free"])? {
        "hinge" if axis.xz().norm() < ALIGNMENT => (JointKind::Hinge { sign: -axis.y.signum() }, settings.angle_unit),
        "slide" if axis.y.abs() < ALIGNMENT => (JointKind::Slide { axis: in_plane(&axis) }, 1.0),
        "hinge" | "slide" => {
            let feature = format!("motion out of the xz plane, by the axis of {},", element.label());
            return Err(element.unsupported(feature, PLANAR_ADVICE));
        }
        _ => return Err(element.unsupported_attribute("type", PLANAR_ADVICE)),
    };
    let position = Point3::from(element.array("pos")?.unwrap_or([0.0; 3]));
    // A slide has no anchor, and the body's origin keeps lever arms short.
    let anchor = body * if matches!(kind, JointKind::Hinge { .. }) { position } else { Point3::origin() };
    let range = element.limit("limited", "range", settings.automatic_limits)?;
    Ok(Joint {
        name: element.name().to_owned(),
        kind,
        reference: element.number("ref", 0.0)? * unit,
        parent,
        anchor: in_plane(&anchor.coords),
        spring_reference: element.number("springref", 0.0)? * unit,
        stiffness: element.number("stiffness", 0.0)?,
        damping: element.non_negative("damping", 0.0)?,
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
