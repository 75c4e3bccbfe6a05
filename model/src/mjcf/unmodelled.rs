//! Physics that is not modelled. A file may mention it wherever it has no effect.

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
