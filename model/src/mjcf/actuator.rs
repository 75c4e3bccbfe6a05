//! `<actuator>`: motors, servos, and the `<general>` forms of both.

use super::defaults::{Defaults, MAIN_CLASS};
use super::element::Element;
use super::settings::Settings;
use crate::description::{Actuator, Joint};
use crate::error::Result;

const MOST: usize = 256;

pub(super) fn read_actuators<'a>(
    root: &Element<'a>,
    settings: &Settings,
    defaults: &Defaults<'a>,
    joints: &[Joint],
) -> Result<Vec<Actuator>> {
    let read = |(index, element): (usize, Element<'a>)| {
        if index >= MOST {
            return Err(element.invalid(&format!("is beyond the limit of {MOST} actuators; simplify the robot")));
        }
        let element = defaults.apply(element, MAIN_CLASS)?;
        let joint = element.reference("joint", "joints", joints.iter().map(|joint| joint.name.as_str()))?;
        let [ctrlrange, forcerange] = [["ctrllimited", "ctrlrange"], ["forcelimited", "forcerange"]]
            .map(|[switch, range]| element.limit(switch, range, settings.automatic_limits));
        let (gainprm, biasprm) = gain_and_bias(&element)?;
        let gear = element.leading("gear", [1.0, 0.0, 0.0, 0.0, 0.0, 0.0])?;
        Ok(Actuator {
            name: element.name().to_owned(),
            joint,
            gear: if settings.has("actuation") { gear } else { [0.0; 6] },
            gainprm,
            biasprm,
            ctrlrange: ctrlrange?,
            forcerange: forcerange?,
            origin: element.origin(),
        })
    };
    root.children_named("actuator").flat_map(|section| section.children()).enumerate().map(read).collect()
}

/// The force for each unit of control; then the constant force, and that for each unit of length and of its rate.
/// Each default and then the element itself changes these in its own way.
fn gain_and_bias(element: &Element) -> Result<(f64, [f64; 3])> {
    let (mut gain, mut bias, mut is_biased) = (1.0, [0.0; 3], false);
    for layer in element.layers() {
        match layer.tag() {
            "motor" => (gain, is_biased) = (1.0, false),
            "position" => {
                gain = layer.number("kp", gain)?;
                (bias, is_biased) = ([bias[0], -gain, -layer.number("kv", -bias[2])?], true);
            }
            "velocity" => {
                gain = layer.number("kv", gain)?;
                (bias, is_biased) = ([0.0, 0.0, -gain], true);
            }
            _ => {
                let (gains, biases) =
                    (layer.list("gainprm")?.unwrap_or_default(), layer.list("biasprm")?.unwrap_or_default());
                gain = gains.first().copied().unwrap_or(gain);
                bias.iter_mut().zip(biases).for_each(|(own, given)| *own = given);
                is_biased = match layer.text("biastype") {
                    None => is_biased,
                    Some(kind @ ("none" | "affine")) => kind == "affine",
                    Some(_) => return Err(layer.unsupported_attribute("biastype", "use \"none\" or \"affine\"")),
                };
            }
        }
    }
    if is_biased && bias[2] > 0.0 && bias[1] == -gain {
        let feature = format!("a damping ratio in the biasprm of {}", element.label());
        return Err(element.unsupported(feature, "give the damping itself, as a negative third number"));
    }
    Ok((gain, if is_biased { bias } else { [0.0; 3] }))
}
