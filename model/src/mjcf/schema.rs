//! Which elements and attributes may appear where. Whatever is not listed is refused.

use super::element::Element;
use crate::error::Result;

const REMOVE_IT: &str = "check its spelling, or remove it (docs/robots.md lists what is supported)";

const ACTUATOR: &str = "name class joint gear ctrllimited ctrlrange forcelimited forcerange lengthrange group user";

/// Lists of names, separated by spaces.
#[derive(Default)]
struct Rule {
    /// Attributes that are read, or that cannot affect the dynamics.
    attributes: &'static str,
    more: &'static str,
    /// Attributes that change nothing here, although a reader of the file might think so.
    passed_over: &'static str,
    /// Attributes that are accepted only at the value which switches their physics off.
    neutral: &'static [(&'static str, &'static str)],
    /// Elements that are read.
    children: &'static str,
    /// Elements that cannot affect the dynamics, whatever they hold.
    skipped: &'static str,
}

fn rule(tag: &str) -> Rule {
    let none = Rule::default();
    match tag {
        "mujoco" => Rule {
            attributes: "model",
            children: "compiler option default worldbody actuator contact tendon equality deformable extension",
            skipped: "size statistic visual asset sensor custom keyframe",
            ..none
        },
        "compiler" => Rule {
            attributes: "angle eulerseq settotalmass autolimits inertiafromgeom inertiagrouprange coordinate \
                         meshdir texturedir assetdir strippath usethread saveinertial convexhull exactmeshinertia fitaabb alignfree",
            neutral: &[
                ("boundmass", "0"),
                ("boundinertia", "0"),
                ("fusestatic", "false"),
                ("discardvisual", "false"),
                ("balanceinertia", "false"),
            ],
            ..none
        },
        "option" => Rule {
            attributes: "timestep gravity integrator density viscosity wind collision",
            // The engine always solves to convergence.
            passed_over: "solver jacobian iterations tolerance ls_iterations ls_tolerance noslip_tolerance magnetic \
                          apirate mpr_iterations mpr_tolerance ccd_iterations ccd_tolerance",
            neutral: &[("cone", "pyramidal"), ("impratio", "1"), ("noslip_iterations", "0")],
            children: "flag",
            ..none
        },
        "flag" => Rule {
            attributes: "constraint contact limit gravity actuation passive spring damper filterparent eulerdamp",
            passed_over: "energy fwdinv invdiscrete sensor sensornoise warmstart midphase island equality \
                          frictionloss autoreset nativeccd multiccd",
            neutral: &[("override", "disable"), ("clampctrl", "enable"), ("refsafe", "enable")],
            ..none
        },
        "default" => Rule {
            attributes: "class",
            children: "default joint geom pair motor position velocity general",
            skipped: "site camera light material mesh tendon equality",
            ..none
        },
        "contact" => Rule { children: "pair exclude", ..none },
        "pair" => Rule {
            attributes: "name class geom1 geom2 condim friction solref solimp margin",
            neutral: &[("gap", "0"), ("solreffriction", "0")],
            ..none
        },
        "exclude" => Rule { attributes: "name body1 body2", ..none },
        "inertial" => Rule { attributes: "pos quat axisangle euler xyaxes zaxis mass diaginertia fullinertia", ..none },
        "worldbody" => Rule { children: "body geom", skipped: "site camera light", ..none },
        "body" => Rule {
            attributes: "name childclass pos quat axisangle euler xyaxes zaxis user",
            neutral: &[("gravcomp", "0"), ("mocap", "false")],
            children: "body joint freejoint geom inertial",
            skipped: "site camera light",
            ..none
        },
        "joint" => Rule {
            attributes: "name class type pos axis ref springref stiffness damping armature \
                         limited range margin solreflimit solimplimit group user",
            neutral: &[("frictionloss", "0")],
            ..none
        },
        "freejoint" => Rule { attributes: "name group", ..none },
        "geom" => Rule {
            attributes: "name class type size pos quat axisangle euler xyaxes zaxis fromto mass density group \
                         contype conaffinity condim priority friction solref solimp margin rgba material user mesh hfield",
            // MuJoCo 4.2 passes over `solmix` and earlier versions weigh by it, so only 1 has a single meaning.
            neutral: &[("gap", "0"), ("solmix", "1"), ("shellinertia", "false"), ("fluidshape", "none")],
            ..none
        },
        "actuator" => Rule { children: "motor position velocity general", ..none },
        "motor" => Rule { attributes: ACTUATOR, ..none },
        "position" => Rule { attributes: ACTUATOR, more: "kp kv", neutral: &[("timeconst", "0")], ..none },
        "velocity" => Rule { attributes: ACTUATOR, more: "kv", ..none },
        "general" => Rule {
            attributes: ACTUATOR,
            more: "gainprm biastype biasprm dynprm",
            neutral: &[("dyntype", "none"), ("gaintype", "fixed"), ("actdim", "0"), ("actlimited", "false")],
            ..none
        },
        _ => none,
    }
}

fn advice(name: &str) -> Option<&'static str> {
    Some(match name {
        "frame" | "replicate" | "attach" | "composite" | "flexcomp" => {
            "write out the bodies, as MuJoCo's mj_saveLastXML does"
        }
        "fixed" | "spatial" | "tendon" => {
            "there are no tendons, so drive joints directly and give them their own stiffness"
        }
        "connect" | "weld" | "distance" => "there are no equality constraints, so the bodies must form a tree",
        "dampratio" => "give the damping itself, as kv",
        "inheritrange" => "give the joint's range as ctrlrange",
        _ => return None,
    })
}

fn listed(list: &str, name: &str) -> bool {
    list.split_whitespace().any(|entry| entry == name)
}

fn is_neutral(value: &str, neutral: &str) -> bool {
    let same_number = |word: &str| word.parse::<f64>().is_ok_and(|number| neutral.parse() == Ok(number));
    value == neutral || value.split_whitespace().all(same_number)
}

/// What was skipped: each kind by its label, with the first of that kind and how many there were.
type Skipped<'a> = Vec<(String, Element<'a>, usize)>;

/// Returns a line for each kind of thing that is skipped.
pub(super) fn check(root: &Element) -> Result<Vec<String>> {
    let mut skipped = Skipped::new();
    check_within(root, &mut skipped)?;
    let line = |(label, first, count): (String, Element, usize)| match count {
        1 => format!("{}: {label}", first.place()),
        _ => format!("{}: {label}, and {} more", first.place(), count - 1),
    };
    Ok(skipped.into_iter().map(line).collect())
}

fn skip<'a>(label: String, element: &Element<'a>, skipped: &mut Skipped<'a>) {
    match skipped.iter_mut().find(|(other, ..)| *other == label) {
        Some((.., count)) => *count += 1,
        None => skipped.push((label, element.clone(), 1)),
    }
}

fn check_within<'a>(element: &Element<'a>, skipped: &mut Skipped<'a>) -> Result<()> {
    let rule = rule(element.tag());
    for name in element.own_attributes().filter(|name| !listed(rule.attributes, name) && !listed(rule.more, name)) {
        match rule.neutral.iter().find(|(neutral_name, _)| *neutral_name == name) {
            Some((_, neutral)) if is_neutral(element.text(name).unwrap_or_default(), neutral) => {}
            Some((_, neutral)) => {
                return Err(element.unsupported_attribute(name, &format!("set {name}=\"{neutral}\" or remove it")));
            }
            None if listed(rule.passed_over, name) => skip(format!("{name} on <{}>", element.tag()), element, skipped),
            None => return Err(element.unsupported_attribute(name, advice(name).unwrap_or(REMOVE_IT))),
        }
    }
    for child in element.children() {
        if listed(rule.skipped, child.tag()) {
            skip(format!("<{}>", child.tag()), &child, skipped);
        } else if listed(rule.children, child.tag()) {
            check_within(&child, skipped)?;
        } else {
            let feature = format!("{} in <{}>", child.label(), element.tag());
            return Err(child.unsupported(feature, advice(child.tag()).unwrap_or(REMOVE_IT)));
        }
    }
    Ok(())
}
