//! `<actuator>`.

use super::Result;
use super::defaults::{Defaults, MAIN_CLASS};
use super::element::Element;
use super::settings::Settings;
use crate::{Joint, Motor};

pub(super) fn read_motors<'a>(
    root: &Element<'a>,
    settings: &Settings,
    defaults: &Defaults<'a>,
    joints: &[Joint],
) -> Result<Vec<Motor>> {
    let read = |element: Element<'a>| {
        let element = defaults.apply(element, MAIN_CLASS)?;
        let named = || joints.iter().enumerate().filter(|(_, joint)| !joint.name.is_empty());
        let Some((joint, _)) = named().find(|(_, joint)| element.text("joint") == Some(&joint.name)) else {
            let known = named().map(|(_, joint)| joint.name.as_str()).collect::<Vec<_>>().join(", ");
            return Err(element.invalid_attribute("joint", &format!("must name one of the joints: {known}")));
        };
        let range = element.limit("ctrllimited", "ctrlrange", settings.automatic_limits)?;
        Ok(Motor {
            name: element.name().to_owned(),
            range: range.unwrap_or([f64::NEG_INFINITY, f64::INFINITY]),
            joint,
            gear: element.leading("gear", [1.0, 0.0, 0.0, 0.0, 0.0, 0.0])?[0],
        })
    };
    root.children_named("actuator").flat_map(|section| section.children()).map(read).collect()
}
