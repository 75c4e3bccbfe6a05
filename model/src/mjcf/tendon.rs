//! `<tendon>`. The only force that one may exert is that of a fixed tendon's limits.

use super::defaults::{Defaults, MAIN_CLASS};
use super::element::Element;
use super::settings::Settings;
use super::surface::read_softness;
use super::unmodelled::is_neutral;
use crate::description::{Joint, Tendon};
use crate::error::Result;

const ADVICE: &str =
    "a tendon may only be a <fixed> one with limits, so drive joints directly and give them their own stiffness";

/// Returns the tendons that have limits, and adds a line to `skipped` for each that exerts no force.
pub(super) fn read_tendons<'a>(
    root: &Element<'a>,
    settings: &Settings,
    defaults: &Defaults<'a>,
    joints: &[Joint],
    skipped: &mut Vec<String>,
) -> Result<Vec<Tendon>> {
    let mut tendons = Vec::new();
    for element in root.children_named("tendon").flat_map(|section| section.children()) {
        let element = defaults.apply_as(element, "tendon", MAIN_CLASS)?;
        let (feature, range) =
            (format!("{} in <tendon>", element.label()), element.limit("limited", "range", settings.automatic_limits)?);
        let is_passive = element.children().next().is_some()
            && element.children().all(|part| is_neutral(&part, "capstan", "0"))
            && ["stiffness", "damping", "frictionloss", "armature"].iter().all(|name| is_neutral(&element, name, "0"));
        match range.filter(|_| settings.has("limit")) {
            None if is_passive => skipped.push(format!("{}: {feature}, which exerts no force", element.place())),
            Some(range) if is_passive && element.tag() == "fixed" => tendons.push(Tendon {
                joints: terms(&element, joints)?,
                range,
                margin: element.number("margin", 0.0)?,
                softness: read_softness(&element, "solreflimit", "solimplimit")?,
                invweight0: 0.0,
                origin: element.origin(),
            }),
            _ => return Err(element.unsupported(feature, ADVICE)),
        }
    }
    Ok(tendons)
}

fn terms(tendon: &Element, joints: &[Joint]) -> Result<Vec<(usize, f64)>> {
    let mut terms = std::collections::BTreeMap::new();
    for part in tendon.children() {
        let scalar = joints.iter().map(|joint| if joint.kind.nv() == 1 { joint.name.as_str() } else { "" });
        *terms.entry(part.reference("joint", "hinges and slides", scalar)?).or_default() += part.number("coef", 1.0)?;
    }
    match terms.values().any(|coefficient| *coefficient != 0.0) {
        true => Ok(terms.into_iter().collect()),
        false => Err(tendon.invalid("has no length; give a joint of it a coef")),
    }
}
