//! `<joint>` and `<freejoint>`.

use nalgebra::{Isometry3, Point3};

use super::element::Element;
use super::orientation::direction;
use super::settings::Settings;
use super::surface::read_softness;
use super::unmodelled;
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
    unmodelled::refuse(element, unmodelled::JOINT)?;
    let coefficient = |switch, name| if settings.has(switch) { unmodelled::linear(element, name) } else { Ok(0.0) };
    let damping = if springdamper(element)?.is_some() { 0.0 } else { coefficient("damper", "damping")? };
    if damping < 0.0 {
        return Err(element.invalid_attribute("damping", "must not be negative"));
    }
    let actfrcrange = element.limit("actuatorfrclimited", "actuatorfrcrange", settings.automatic_limits)?;
    let range =
        if kind == JointType::Free { None } else { element.limit("limited", "range", settings.automatic_limits)? };
    if kind == JointType::Ball && range.is_some_and(|[low, _]| low != 0.0) {
        return Err(element.invalid_attribute("range", "must be 0 and then the greatest angle, for a ball joint"));
    }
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
        stiffness: coefficient("spring", "stiffness")?,
        springref: element.number("springref", 0.0)? * unit,
        damping,
        armature: element.non_negative("armature", 0.0)?,
        frictionloss: if settings.has("frictionloss") { element.non_negative("frictionloss", 0.0)? } else { 0.0 },
        friction_softness: read_softness(element, "solreffriction", "solimpfriction")?,
        actfrcrange: actfrcrange.filter(|_| settings.has("actuation") && kind.nv() == 1),
        no_load_speed: None,
        origin: element.origin(),
    })
}

/// The time constant and the damping ratio that replace a joint's stiffness and damping, if it has them.
pub(super) fn springdamper(element: &Element) -> Result<Option<[f64; 2]>> {
    match element.array("springdamper")?.unwrap_or([0.0; 2]) {
        [0.0, 0.0] => Ok(None),
        given if given.iter().all(|value| *value > 0.0) => Ok(Some(given)),
        _ => Err(element.invalid_attribute("springdamper", "must be two positive numbers")),
    }
}
