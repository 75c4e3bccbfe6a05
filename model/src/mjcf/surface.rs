//! The parameters of a contact: mixed from its two geoms, or given by a `<pair>`.

use super::element::Element;
use super::geom::ParsedGeom;
use super::settings::Settings;
use super::unmodelled;
use crate::description::{Pair, Softness};
use crate::error::Result;

/// MuJoCo's defaults.
pub(super) const GEOM_FRICTION: [f64; 3] = [1.0, 0.005, 0.0001];
pub(super) const PAIR_FRICTION: [f64; 5] = [1.0, 1.0, 0.005, 0.0001, 0.0001];
/// MuJoCo's lower bound on a friction coefficient.
const LEAST_FRICTION: f64 = 1e-5;

pub(super) fn read_softness(element: &Element, solref: &str, solimp: &str) -> Result<Softness> {
    let [first, second] = element.leading(solref, [0.02, 1.0])?;
    if (first > 0.0) != (second > 0.0) {
        return Err(element.unsupported_attribute(solref, "give two positive numbers, or two that are not positive"));
    }
    Ok(Softness { solref: [first, second], solimp: element.leading(solimp, [0.9, 0.95, 0.001, 0.5, 2.0])? })
}

/// MuJoCo's rules: the geom of higher priority decides; equals mix their friction and average their softness.
pub(super) fn mix(geoms: [usize; 2], [first, second]: [&ParsedGeom; 2], settings: &Settings) -> Result<Pair> {
    let [a, b] = match first.element.integer("priority", 0)?.cmp(&second.element.integer("priority", 0)?) {
        std::cmp::Ordering::Greater => [first, first],
        std::cmp::Ordering::Less => [second, second],
        std::cmp::Ordering::Equal => [first, second],
    };
    let parameters = |ParsedGeom { element, .. }: &ParsedGeom| -> Result<_> {
        unmodelled::refuse(element, unmodelled::TOUCHING_GEOM)?;
        let friction = element.leading("friction", GEOM_FRICTION)?;
        Ok((read_condim(element)?, friction, read_softness(element, "solref", "solimp")?))
    };
    let ((condim_a, friction_a, soft_a), (condim_b, friction_b, soft_b)) = (parameters(a)?, parameters(b)?);
    let both_are_time_constants = soft_a.solref[0] > 0.0 && soft_b.solref[0] > 0.0;
    let combine = |a: f64, b: f64| if both_are_time_constants { a.midpoint(b) } else { a.min(b) };
    Ok(Pair {
        geoms,
        explicit: false,
        condim: condim_a.max(condim_b),
        friction: [0, 0, 1, 2, 2]
            .map(|kind| (settings.mix_friction)(friction_a[kind], friction_b[kind]).max(LEAST_FRICTION)),
        margin: first.geom.margin + second.geom.margin,
        softness: Softness {
            solref: std::array::from_fn(|i| combine(soft_a.solref[i], soft_b.solref[i])),
            solimp: std::array::from_fn(|i| soft_a.solimp[i].midpoint(soft_b.solimp[i])),
        },
        origin: if condim_a >= condim_b { a } else { b }.geom.origin.clone(),
    })
}

/// A `<pair>` takes nothing from its geoms.
pub(super) fn of_pair(geoms: [usize; 2], pair: &Element, settings: &Settings) -> Result<Pair> {
    unmodelled::refuse(pair, unmodelled::PAIR)?;
    if settings.options.elliptic {
        unmodelled::refuse(pair, unmodelled::ELLIPTIC_PAIR)?;
    }
    let friction = pair.leading("friction", PAIR_FRICTION)?.map(|coefficient| coefficient.max(LEAST_FRICTION));
    if friction[0] == LEAST_FRICTION && friction[1] > LEAST_FRICTION && read_condim(pair)? > 1 {
        // The first coefficient sets the softness of both, which would then be too hard to solve for.
        let advice = "friction along the second tangent alone is singular, so make the first coefficient positive";
        return Err(pair.unsupported_attribute("friction", advice));
    }
    Ok(Pair {
        geoms,
        explicit: true,
        condim: read_condim(pair)?,
        friction,
        margin: pair.number("margin", 0.0)?,
        softness: read_softness(pair, "solref", "solimp")?,
        origin: pair.origin(),
    })
}

fn read_condim(element: &Element) -> Result<usize> {
    match element.integer("condim", 3)? {
        condim @ (1 | 3 | 4 | 6) => Ok(condim as usize),
        _ => Err(element.invalid_attribute("condim", "must be 1, 3, 4 or 6")),
    }
}
