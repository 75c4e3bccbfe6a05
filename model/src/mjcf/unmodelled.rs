//! Physics that is not modelled. A file may mention it wherever it has no effect.

use super::defaults::{Defaults, MAIN_CLASS};
use super::element::Element;
use crate::error::Result;

/// Attributes, each with the value that switches its physics off.
type Neutral = [(&'static str, &'static str)];

pub(super) const OPTION: &Neutral = &[("noslip_iterations", "0"), ("solmix", "average")];
pub(super) const FLAG: &Neutral = &[
    ("override", "disable"),
    ("clampctrl", "enable"),
    ("refsafe", "enable"),
    ("diagexact", "disable"),
    ("ipc", "disable"),
    ("sleep", "disable"),
    ("speculative", "disable"),
];
pub(super) const BODY: &Neutral = &[("gravcomp", "0")];
pub(super) const FRAME: &Neutral = &[("scale", "1")];
pub(super) const JOINT: &Neutral = &[("springyield", "0")];
pub(super) const GEOM: &Neutral = &[("fluidshape", "none")];
pub(super) const GEOM_WITH_MASS: &Neutral = &[("shellinertia", "false")];
/// MuJoCo 4.2 passes over `solmix` and earlier versions weigh by it, so only 1 has a single meaning.
pub(super) const TOUCHING_GEOM: &Neutral = &[("adhesion", "0"), ("solmix", "1")];
/// This one acts through a `<pair>` too.
pub(super) const SURFACE: &Neutral = &[("surfacevel", "0")];
pub(super) const PAIR: &Neutral = &[("adhesion", "0")];
pub(super) const ELLIPTIC_PAIR: &Neutral = &[("solreffriction", "0")];
pub(super) const ACTUATOR: &Neutral = &[("delay", "0")];

const NO_EQUALITIES: &str = "there are no equality constraints, so make the bodies a tree, or set active=\"false\"";

pub(super) fn is_neutral(element: &Element, name: &str, neutral: &str) -> bool {
    let same_number = |word: &str| word.parse::<f64>().is_ok_and(|number| neutral.parse() == Ok(number));
    element.text(name).is_none_or(|value| value == neutral || value.split_whitespace().all(same_number))
}

/// Refuses the first of `attributes` whose physics is switched on, in the element or in its defaults.
pub(super) fn refuse(element: &Element, attributes: &Neutral) -> Result<()> {
    match attributes.iter().find(|(name, neutral)| !is_neutral(element, name, neutral)) {
        Some((name, neutral)) => {
            Err(element
                .unsupported_attribute(name, &format!("set {name}=\"{neutral}\" to simulate the robot without it")))
        }
        None => Ok(()),
    }
}

/// The first coefficient of a polynomial stiffness or damping, whose others have to be zero.
pub(super) fn linear(element: &Element, name: &str) -> Result<f64> {
    match element.leading(name, [0.0; 3])? {
        [first, 0.0, 0.0] => Ok(first),
        _ => Err(element.unsupported_attribute(name, "forces are linear, so give one number")),
    }
}

/// Refuses equality constraints that act. Returns a line for each that does not.
pub(super) fn check_equalities<'a>(root: &Element<'a>, enabled: bool, defaults: &Defaults<'a>) -> Result<Vec<String>> {
    let mut idle = Vec::new();
    for element in root.children_named("equality").flat_map(|section| section.children()) {
        let element = defaults.apply_as(element, "equality", MAIN_CLASS)?;
        let feature = format!("{} in <equality>", element.label());
        if enabled && element.keyword("active", &["true", "false"])? == "true" {
            return Err(element.unsupported(feature, NO_EQUALITIES));
        }
        idle.push(format!("{}: {feature}, which exerts no force", element.place()));
    }
    Ok(idle)
}
