//! The no-load speed of a joint's motors. MJCF has no attribute for it, so it is kept among the file's `<custom>` numbers,
//! which MuJoCo loads and leaves alone.

use super::element::Element;
use crate::description::Joint;
use crate::error::Result;
use crate::xml::escaped;

/// A `<numeric>` has this name, followed by its joint's.
const PREFIX: &str = "no_load_speed:";

/// Each such `<numeric>`, with the name of its joint.
pub(super) fn entries<'a>(root: &Element<'a>) -> impl Iterator<Item = (&'a str, Element<'a>)> {
    let numbers = root.children_named("custom").flat_map(|section| section.children_named("numeric"));
    numbers.filter_map(|number| Some((number.name().strip_prefix(PREFIX)?, number)))
}

pub(super) fn is_entry(element: &Element) -> bool {
    element.tag() == "numeric" && element.name().starts_with(PREFIX)
}

pub(super) fn read(root: &Element, joints: &mut [Joint]) -> Result<()> {
    for (name, number) in entries(root) {
        let joint = joints.iter_mut().find(|joint| joint.name == name && joint.kind.nv() == 1);
        let joint = joint.ok_or_else(|| number.invalid("names no hinge or slide; correct it, or remove it"))?;
        let speed = Some(number.number("data", 0.0)?).filter(|speed| *speed > 0.0);
        joint.no_load_speed = Some(speed.ok_or_else(|| number.invalid_attribute("data", "must be a positive speed"))?);
    }
    Ok(())
}

pub(crate) fn element(joint: &str, speed: f64) -> String {
    format!(r#"<numeric name="{PREFIX}{}" data="{speed:?}"/>"#, escaped(joint))
}
