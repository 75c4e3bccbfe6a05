//! Which elements and attributes may appear where. Whatever is not listed is refused.

use super::Result;
use super::element::Element;

/// Bodies and default classes are read recursively, so their depth must be bounded.
const MAX_DEPTH: usize = 200;

const REMOVE_IT: &str = "check its spelling, or remove it (docs/robots.md lists what is supported)";

/// Lists of names, separated by spaces.
#[derive(Default)]
struct Rule {
    /// Attributes that are read, or that cannot affect the dynamics.
    attributes: &'static str,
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
            attributes: "angle eulerseq settotalmass autolimits inertiafromgeom \
                         meshdir texturedir assetdir strippath usethread saveinertial",
            neutral: &[
                ("coordinate", "local"),
                ("boundmass", "0"),
                ("boundinertia", "0"),
                ("fusestatic", "false"),
                ("discardvisual", "false"),
                ("balanceinertia", "false"),
            ],
            ..none
        },
        // The solver's settings are passed over because the engine always solves to convergence.
        "option" => Rule {
            attributes: "timestep gravity magnetic solver jacobian iterations tolerance ls_iterations ls_tolerance",
            neutral: &[
                ("integrator", "Euler"),
                ("cone", "pyramidal"),
                ("impratio", "1"),
                ("density", "0"),
                ("viscosity", "0"),
                ("wind", "0"),
                ("noslip_iterations", "0"),
            ],
            children: "flag",
            ..none
        },
        "flag" => Rule {
            attributes: "energy fwdinv sensor warmstart midphase island",
            neutral: &[
                ("constraint", "enable"),
                ("contact", "enable"),
                ("limit", "enable"),
                ("gravity", "enable"),
                ("actuation", "enable"),
                ("override", "disable"),
            ],
            ..none
        },
        "default" => Rule {
            attributes: "class",
            children: "default joint geom motor",
            skipped: "site camera light material mesh tendon equality pair",
            ..none
        },
        "worldbody" => Rule { children: "body geom", skipped: "site camera light", ..none },
        "body" => Rule {
            attributes: "name childclass pos quat axisangle euler xyaxes zaxis user",
            neutral: &[("gravcomp", "0"), ("mocap", "false")],
            children: "body joint geom",
            skipped: "site camera light",
        },
        "joint" => Rule {
            attributes: "name class type pos axis ref springref stiffness damping armature \
                         limited range margin solreflimit solimplimit group user",
            neutral: &[("frictionloss", "0")],
            ..none
        },
        "geom" => Rule {
            attributes: "name class type size pos quat axisangle euler xyaxes zaxis fromto mass density group \
                         contype conaffinity condim priority friction solref solimp margin rgba material user",
            // MuJoCo 4.2 passes over `solmix` and earlier versions weigh by it, so only 1 has a single meaning.
            neutral: &[("gap", "0"), ("solmix", "1"), ("shellinertia", "false"), ("fluidshape", "none")],
            ..none
        },
        "actuator" => Rule { children: "motor", ..none },
        "motor" => Rule {
            attributes: "name class joint gear ctrllimited ctrlrange group user",
            neutral: &[("forcelimited", "false")],
            ..none
        },
        _ => none,
    }
}

fn advice(name: &str) -> Option<&'static str> {
    Some(match name {
        "include" => "paste the included file's contents in its place",
        "freejoint" => "a planar robot's root has a slide along x, a slide along z and a hinge about y",
        "inertial" => "remove it, and give the body's geoms a mass or a density",
        "density" | "viscosity" | "wind" => "there is no fluid drag, so remove it",
        "position" | "velocity" | "general" => "drive joints with <motor>",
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

pub(super) fn check(root: &Element) -> Result<()> {
    check_at(root, 0)
}

fn check_at(element: &Element, depth: usize) -> Result<()> {
    if depth > MAX_DEPTH {
        return Err(element.invalid(&format!("is nested more than {MAX_DEPTH} deep; flatten the file")));
    }
    let rule = rule(element.tag());
    for name in element.own_attributes().filter(|name| !listed(rule.attributes, name)) {
        match rule.neutral.iter().find(|(neutral_name, _)| *neutral_name == name) {
            Some((_, neutral)) if is_neutral(element.text(name).unwrap_or_default(), neutral) => {}
            Some((_, neutral)) => {
                let use_neutral = format!("set {name}=\"{neutral}\" or remove it");
                return Err(element.unsupported_attribute(name, advice(name).unwrap_or(&use_neutral)));
            }
            None => return Err(element.unsupported_attribute(name, REMOVE_IT)),
        }
    }
    for child in element.children().filter(|child| !listed(rule.skipped, child.tag())) {
        if !listed(rule.children, child.tag()) {
            let feature = format!("{} in <{}>", child.label(), element.tag());
            return Err(child.unsupported(feature, advice(child.tag()).unwrap_or(REMOVE_IT)));
        }
        check_at(&child, depth + 1)?;
    }
    Ok(())
}
