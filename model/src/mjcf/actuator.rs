//! `<actuator>`: motors, servos, and the `<general>` forms of both.

use super::defaults::{Defaults, MAIN_CLASS};
use super::element::Element;
use super::settings::Settings;
use super::unmodelled;
use crate::description::{Actuator, Joint};
use crate::error::Result;

const MOST: usize = 256;

/// Reads the actuators, and adds their armature and damping to their joints.
///
/// A servo's positive third bias is still its damping ratio, which needs the mass matrix.
pub(super) fn read_actuators<'a>(
    root: &Element<'a>,
    settings: &Settings,
    defaults: &Defaults<'a>,
    joints: &mut [Joint],
) -> Result<Vec<Actuator>> {
    let read = |(index, element): (usize, Element<'a>)| {
        if index >= MOST {
            return Err(element.invalid(&format!("is beyond the limit of {MOST} actuators; simplify the robot")));
        }
        read_actuator(&defaults.apply(element, MAIN_CLASS)?, settings, joints)
    };
    let elements = root.children_named("actuator").flat_map(|section| section.children());
    let actuators: Vec<Actuator> = elements.enumerate().map(read).collect::<Result<_>>()?;
    for (index, joint) in joints.iter().enumerate() {
        let is_driven = || actuators.iter().any(|actuator| actuator.joint == index && actuator.gear != [0.0; 6]);
        if joint.actfrcrange.is_some_and(|[low, high]| low > 0.0 || high < 0.0) && !is_driven() {
            let advice = "it would push a joint that no actuator drives, so give it a range that holds 0";
            return Err(joint.origin.unsupported_attribute("actuatorfrcrange", advice));
        }
    }
    Ok(actuators)
}

fn read_actuator(element: &Element, settings: &Settings, joints: &mut [Joint]) -> Result<Actuator> {
    let target = if element.text("jointinparent").is_some() { "jointinparent" } else { "joint" };
    let joint = element.reference(target, "joints", joints.iter().map(|joint| joint.name.as_str()))?;
    let is_scalar = joints[joint].kind.nv() == 1;
    if let Some(name) = ["jointinparent", "armature", "damping"]
        .into_iter()
        .find(|name| !is_scalar && !unmodelled::is_neutral(element, name, "0"))
    {
        return Err(element.unsupported_attribute(
            name,
            "on a ball or a free joint, use joint=\"…\", with the joint's own armature and damping",
        ));
    }
    let (force, gear) = (Force::read(element)?, element.leading("gear", [1.0, 0.0, 0.0, 0.0, 0.0, 0.0])?);
    let ctrlrange = match force.inheritrange > 0.0 && force.is_biased && force.bias[1] == -force.gain {
        true => inherited_range(element, &joints[joint], force.inheritrange)?,
        false => element.limit("ctrllimited", "ctrlrange", settings.automatic_limits)?,
    };
    let (armature, damping) = (element.non_negative("armature", 0.0)?, unmodelled::linear(element, "damping")?);
    joints[joint].armature += gear[0].powi(2) * armature;
    if settings.has("damper") {
        joints[joint].damping += gear[0].powi(2) * damping;
    }
    let is_on = settings.has("actuation") && !settings.disabled_groups.contains(&element.integer("group", 0)?.into());
    Ok(Actuator {
        name: element.name().to_owned(),
        joint,
        gear: if is_on { gear } else { [0.0; 6] },
        gainprm: force.gain,
        biasprm: if force.is_biased { force.bias } else { [0.0; 3] },
        ctrlrange,
        forcerange: element.limit("forcelimited", "forcerange", settings.automatic_limits)?,
        armature,
        damping,
        delay: element.non_negative("delay", 0.0)?,
        origin: element.origin(),
    })
}

/// A `<general>` element for `actuator`, apart from its name, its joint and its group. `before` is the one that it
/// replaces, whose class it keeps: what that may have set is written out.
pub(super) fn attributes(actuator: &Actuator, before: &Actuator) -> String {
    let limit = |flag: &str, name: &str, range: Option<[f64; 2]>| match range {
        Some([low, high]) => format!(r#"{flag}="true" {name}="{low} {high}""#),
        None => format!(r#"{flag}="false""#),
    };
    let (Actuator { gear: [gear, ..], gainprm, biasprm: [constant, per_length, per_velocity], .. }, mut rotor) =
        (actuator, String::new());
    for (name, value) in [("armature", actuator.armature), ("damping", actuator.damping), ("inheritrange", 0.0)] {
        if before.origin.has(name) {
            rotor += &format!(r#" {name}="{value}""#);
        }
    }
    format!(
        r#"gear="{gear}" gaintype="fixed" gainprm="{gainprm}" biastype="affine" biasprm="{constant} {per_length} {per_velocity}" {} {}{rotor}"#,
        limit("ctrllimited", "ctrlrange", actuator.ctrlrange),
        limit("forcelimited", "forcerange", actuator.forcerange),
    )
}

/// The joint's range, scaled about its middle.
fn inherited_range(element: &Element, joint: &Joint, scale: f64) -> Result<Option<[f64; 2]>> {
    let missing = || element.unsupported_attribute("inheritrange", "its joint is not limited, so give a ctrlrange");
    let [low, high] = joint.range.ok_or_else(missing)?;
    let range = [-1.0, 1.0].map(|side| low.midpoint(high) + side * scale * (high - low) / 2.0);
    Ok((element.keyword("ctrllimited", &["auto", "true", "false"])? != "false").then_some(range))
}

/// How an actuator's force follows from its control: the part of it that a shortcut sets.
#[derive(Clone)]
struct Force<'a> {
    /// The tag that last set it.
    shortcut: &'a str,
    gain: f64,
    /// The constant force, and that for each unit of length and of its rate.
    bias: [f64; 3],
    is_biased: bool,
    inheritrange: f64,
    /// The element and attribute that ask for dynamics, for a gain and for a bias that are not modelled.
    unmodelled: [Option<(Element<'a>, &'static str)>; 3],
}

impl<'a> Force<'a> {
    const PLAIN: Self = Self {
        shortcut: "general",
        gain: 1.0,
        bias: [0.0; 3],
        is_biased: false,
        inheritrange: 0.0,
        unmodelled: [None, None, None],
    };

    /// Each class has one actuator default, which each of its elements changes in turn. So does the actuator itself.
    fn read(element: &Element<'a>) -> Result<Self> {
        let (mut classes, mut before) = (vec![Self::PLAIN], None::<Element>);
        for layer in element.layers() {
            let changed = Self::changed(&classes, &layer)?;
            if before.is_some_and(|before| before.is_sibling_of(&layer)) {
                classes.pop();
            }
            classes.push(changed);
            before = Some(layer);
        }
        let force = classes.pop().unwrap_or(Self::PLAIN);
        let advice =
            "an actuator has no state, a fixed gain and an affine bias, so use <motor>, <position> or <velocity>";
        match force.unmodelled.iter().flatten().next() {
            Some((source, "")) => {
                Err(source.unsupported(format!("{}, as the default of {},", source.label(), element.label()), advice))
            }
            Some((source, "timeconst")) => Err(source.unsupported_attribute("timeconst", "set it to 0, for no filter")),
            Some((source, name)) => Err(source.unsupported_attribute(name, advice)),
            None => Ok(force),
        }
    }

    /// `classes` runs from the outermost inwards. A shortcut inherits from the nearest that was written with the same
    /// shortcut, or with `<general>` and a fixed gain. `<general>` inherits from any.
    fn changed(classes: &[Self], layer: &Element<'a>) -> Result<Self> {
        let shortcut = layer.tag();
        let is_alike = |class: &&Self| {
            class.shortcut == shortcut || (class.shortcut == "general" && class.unmodelled[1].is_none())
        };
        let (base, reset) = (classes.iter().rfind(is_alike).unwrap_or(&classes[0]), Self { shortcut, ..Self::PLAIN });
        Ok(match shortcut {
            "general" => classes[classes.len() - 1].clone().with_attributes(layer)?,
            "motor" => reset,
            "position" => {
                let gain = layer.number("kp", base.gain)?;
                let damping = layer.number("dampratio", -layer.number("kv", -base.bias[2])?)?;
                let is_filter = |(element, name): &(Element, &str)| {
                    *name == "timeconst" || element.text(name) == Some("filterexact")
                };
                let filter = match layer.array::<1>("timeconst")? {
                    Some([seconds]) => (seconds != 0.0).then(|| (layer.clone(), "timeconst")),
                    None => base.unmodelled[0].clone().filter(is_filter),
                };
                let (bias, inheritrange) = ([0.0, -gain, damping], layer.number("inheritrange", base.inheritrange)?);
                Self { gain, bias, is_biased: true, inheritrange, unmodelled: [filter, None, None], shortcut }
            }
            "velocity" => {
                let gain = layer.number("kv", base.gain)?;
                Self { gain, bias: [0.0, 0.0, -gain], is_biased: true, ..reset }
            }
            _ => Self { unmodelled: [0; 3].map(|_| Some((layer.clone(), ""))), ..reset },
        })
    }

    fn with_attributes(mut self, general: &Element<'a>) -> Result<Self> {
        self.shortcut = "general";
        self.gain = general.list("gainprm")?.and_then(|gains| gains.first().copied()).unwrap_or(self.gain);
        self.bias.iter_mut().zip(general.list("biasprm")?.unwrap_or_default()).for_each(|(term, given)| *term = given);
        self.is_biased = general.text("biastype").map_or(self.is_biased, |kind| kind == "affine");
        self.inheritrange = general.number("inheritrange", self.inheritrange)?;
        let kinds = [("dyntype", ["none"; 2]), ("gaintype", ["fixed"; 2]), ("biastype", ["none", "affine"])];
        for ((name, modelled), unmodelled) in kinds.into_iter().zip(&mut self.unmodelled) {
            if let Some(kind) = general.text(name) {
                // Another shortcut's parameters are not tracked, so setting a type cannot make them supported.
                let other = unmodelled.take().filter(|(_, name)| name.is_empty());
                *unmodelled = other.or((!modelled.contains(&kind)).then(|| (general.clone(), name)));
            }
        }
        Ok(self)
    }
}
