//! How two geoms meet: friction, margin and softness, mixed from both or given by a `<pair>`.

use super::Result;
use super::element::Element;
use crate::model::{Softness, Surface};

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

/// MuJoCo's rules: the geom of higher priority decides; equals take the larger friction and average their softness.
pub(super) fn mix(first: &Element, second: &Element) -> Result<Surface> {
    let [a, b] = match first.integer("priority", 0)?.cmp(&second.integer("priority", 0)?) {
        std::cmp::Ordering::Greater => [first, first],
        std::cmp::Ordering::Less => [second, second],
        std::cmp::Ordering::Equal => [first, second],
    };
    let friction_of = |element: &Element| Ok(element.leading("friction", [1.0, 0.0, 0.0])?[0].max(LEAST_FRICTION));
    let friction = (has_friction(a)? | has_friction(b)?).then_some(f64::max(friction_of(a)?, friction_of(b)?));
    let (soft_a, soft_b) = (read_softness(a, "solref", "solimp")?, read_softness(b, "solref", "solimp")?);
    let both_are_time_constants = soft_a.solref[0] > 0.0 && soft_b.solref[0] > 0.0;
    let combine = |a: f64, b: f64| if both_are_time_constants { a.midpoint(b) } else { a.min(b) };
    let softness = Softness {
        solref: std::array::from_fn(|i| combine(soft_a.solref[i], soft_b.solref[i])),
        solimp: std::array::from_fn(|i| soft_a.solimp[i].midpoint(soft_b.solimp[i])),
        inverse_weight: 0.0,
    };
    Ok(Surface { friction, margin: first.number("margin", 0.0)? + second.number("margin", 0.0)?, softness })
}

/// A `<pair>` takes nothing from its geoms.
pub(super) fn of_pair(pair: &Element) -> Result<Surface> {
    let ([first, second, ..], slides) = (pair.leading("friction", [1.0, 1.0, 0.0, 0.0, 0.0])?, has_friction(pair)?);
    if slides && first != second {
        return Err(pair
            .unsupported_attribute("friction", "friction is alike in all directions, so give its first number twice"));
    }
    let (margin, softness) = (pair.number("margin", 0.0)?, read_softness(pair, "solref", "solimp")?);
    Ok(Surface { friction: slides.then_some(first.max(LEAST_FRICTION)), margin, softness })
}

fn has_friction(element: &Element) -> Result<bool> {
    match element.integer("condim", 3)? {
        1 => Ok(false),
        3 => Ok(true),
        _ => Err(element.unsupported_attribute("condim", "use 1 (no friction) or 3 (sliding friction)")),
    }
}
