//! `<joint>` and `<freejoint>`.

use nalgebra::{Isometry3, Point3};

use super::element::Element;
use super::orientation::direction;
use super::settings::Settings;
use super::surface::read_softness;
use crate::description::{Joint, JointType};
use crate::error::Result;

/// Reads a joint, and adds its rest position to `qpos0`. `frames` are the body's in the world, and the one that goes
/// from where the element is written to the body's.
pub(super) fn read(
    element: &Element,
    body: usize,
    [in_world, to_body]: [&Isometry3<f64>; 2],
    dofadr: usize,
    qpos0: &mut Vec<f64>,
    settings: &Settings,
) -> Result<Joint> {
    let kind = match element.keyword("type", &["hinge", "slide", "ball", "free"])? {
        _ if element.tag() == "freejoint" => JointType::Free,
        "hinge" => JointType::Hinge,
        "slide" => JointType::Slide,
        "ball" => JointType::Ball,
        _ => JointType::Free,
    };
    let (unit, qposadr) = (if kind == JointType::Slide { 1.0 } else { settings.angle_unit }, qpos0.len());
    match kind {
        JointType::Free => {
            let (pos, quat) = (in_world.translation, in_world.rotation);
            qpos0.extend([pos.x, pos.y, pos.z, quat.w, quat.i, quat.j, quat.k]);
        }
        JointType::Ball => qpos0.extend([1.0, 0.0, 0.0, 0.0]),
        JointType::Slide | JointType::Hinge => qpos0.push(element.number("ref", 0.0)? * unit),
    }
    let only_with = |switch: &str, value: f64| if settings.has(switch) { value } else { 0.0 };
    let range = element.limit("limited", "range", settings.automatic_limits)?;
    let range = range.filter(|_| settings.has("limit") && kind != JointType::Free);
    Ok(Joint {
        name: element.name().to_owned(),
        kind,
        body,
        qposadr,
        dofadr,
        pos: (to_body * Point3::from(element.array("pos")?.unwrap_or([0.0; 3]))).coords,
        axis: to_body * direction(element, "axis", element.array("axis")?.unwrap_or([0.0, 0.0, 1.0]).into())?,
        range: range.map(|range| range.map(|bound| bound * unit)),
        margin: element.number("margin", 0.0)?,
        softness: read_softness(element, "solreflimit", "solimplimit")?,
        stiffness: only_with("spring", element.number("stiffness", 0.0)?),
        springref: element.number("springref", 0.0)? * unit,
        damping: only_with("damper", element.non_negative("damping", 0.0)?),
        armature: element.non_negative("armature", 0.0)?,
        origin: element.origin(),
    })
}
