//! Which elements and attributes may appear where: all of MuJoCo 4.2's, and a few of earlier versions.
//!
//! This checks names alone. The values that ask for physics which is not modelled are in `unmodelled.rs`.

use super::element::Element;
use super::no_load_speed;
use crate::error::Result;

const ORIENTATION: &str = "pos quat axisangle euler xyaxes zaxis";
const ACTUATOR: &str = "name class joint jointinparent gear ctrllimited ctrlrange forcelimited forcerange armature \
    damping delay nsample interp lengthrange cranklength group user";
const TENDON: &str = "name class group limited range margin solreflimit solimplimit stiffness springlength springyield \
    damping armature frictionloss solreffriction solimpfriction actuatorfrclimited actuatorfrcrange user";
const EQUALITY: &str = "name class active solref solimp";
const TRANSMISSIONS: &str = "tendon site refsite body cranksite slidersite";
/// Actuators with a state of their own, or whose gain is not a constant.
const OTHER_ACTUATORS: &str = "intvelocity orientation pid damper cylinder muscle adhesion dcmotor";
const IN_BODIES: &str = "replicate attach composite flexcomp plugin";

/// Lists of names, separated by spaces.
#[derive(Default)]
struct Rule {
    /// Attributes that are read, or that cannot affect the dynamics.
    attributes: [&'static str; 2],
    /// Attributes that change nothing here, although a reader of the file might think so.
    passed_over: &'static str,
    /// Elements that are read, and checked in their turn.
    children: &'static str,
    /// Elements that are checked where they are used, if at all.
    unchecked: &'static str,
    /// Elements that cannot affect the dynamics, whatever they hold.
    skipped: &'static str,
    /// Attributes and elements that are valid, and never supported.
    refused: [&'static str; 2],
}

fn rule(tag: &str) -> Rule {
    let none = Rule::default();
    let only = |attributes| Rule { attributes: [attributes, ""], ..Rule::default() };
    let actuator =
        |specific| Rule { attributes: [ACTUATOR, specific], refused: [TRANSMISSIONS, ""], ..Rule::default() };
    match tag {
        "mujoco" => Rule {
            children: "compiler option default worldbody actuator contact tendon equality deformable keyframe asset",
            skipped: "size statistic visual sensor custom extension",
            ..only("model")
        },
        "compiler" => Rule {
            attributes: [
                "angle eulerseq settotalmass autolimits inertiafromgeom inertiagrouprange coordinate boundmass \
                 boundinertia balanceinertia fusestatic",
                "discardvisual meshdir texturedir assetdir strippath usethread saveinertial savecompiled savecanonical \
                 conflict passthrough convexhull exactmeshinertia fitaabb alignfree",
            ],
            skipped: "lengthrange",
            ..none
        },
        "option" => Rule {
            // The engine always solves to convergence.
            passed_over: "solver jacobian iterations tolerance ls_iterations ls_tolerance noslip_tolerance magnetic \
                          apirate mpr_iterations mpr_tolerance ccd_iterations ccd_tolerance sdf_iterations \
                          sdf_initpoints sleep_tolerance o_margin o_solref o_solimp o_friction",
            children: "flag",
            ..only(
                "timestep gravity integrator density viscosity wind collision fricmix actuatorgroupdisable cone \
                 impratio noslip_iterations solmix",
            )
        },
        "flag" => Rule {
            passed_over: "energy fwdinv invdiscrete sensor sensornoise warmstart midphase island autoreset nativeccd \
                          multiccd primalnoslip",
            ..only(
                "constraint contact limit gravity actuation passive spring damper filterparent eulerdamp equality \
                 frictionloss override clampctrl refsafe diagexact ipc sleep speculative",
            )
        },
        "default" => Rule {
            children: "default joint geom mesh pair equality motor position velocity general",
            unchecked: OTHER_ACTUATORS,
            skipped: "site camera light material texture flex tendon",
            ..only("class")
        },
        "asset" => Rule { children: "mesh hfield texture material", unchecked: "skin model", ..none },
        "mesh" => Rule {
            unchecked: "plugin",
            ..only(
                "name class file content_type scale refpos refquat inertia maxhullvert vertex face normal texcoord \
                 facetexcoord smoothnormal builtin params material",
            )
        },
        "hfield" => only("name file content_type size nrow ncol elevation"),
        "texture" => only(
            "name class type builtin colorspace content_type embed file fileback filedown filefront fileleft fileright \
             fileup gridlayout gridsize width height hflip vflip mark markrgb nchannel random rgb1 rgb2",
        ),
        "material" => Rule {
            unchecked: "layer",
            ..only(
                "name class texture texrepeat texuniform emission specular shininess reflectance metallic roughness rgba",
            )
        },
        "keyframe" => Rule { children: "key", ..none },
        "key" => only("name time qpos qvel ctrl act mpos mquat plastic"),
        "site" => {
            Rule { attributes: [ORIENTATION, "name class type size fromto group material mesh rgba user"], ..none }
        }
        "contact" => Rule { children: "pair exclude", ..none },
        "pair" => Rule {
            passed_over: "gap solreffriction",
            ..only("name class geom1 geom2 condim friction solref solimp margin adhesion")
        },
        "exclude" => only("name body1 body2"),
        "inertial" => Rule { attributes: [ORIENTATION, "mass diaginertia fullinertia"], ..none },
        "worldbody" => {
            Rule { children: "body frame geom site", skipped: "camera light", refused: [IN_BODIES, ""], ..none }
        }
        "body" | "frame" => Rule {
            attributes: match tag {
                "body" => [ORIENTATION, "name childclass user gravcomp mocap fuse simple sleep"],
                _ => [ORIENTATION, "name childclass scale scaling massscale"],
            },
            children: "body frame joint freejoint geom site inertial",
            ..rule("worldbody")
        },
        "joint" => only(
            "name class type pos axis ref springref stiffness damping springdamper springyield armature limited range \
             margin solreflimit solimplimit actuatorfrclimited actuatorfrcrange actuatorgravcomp frictionloss \
             solreffriction solimpfriction group user",
        ),
        "freejoint" => only("name group align"),
        "geom" => Rule {
            attributes: [
                ORIENTATION,
                "name class type size fromto mass density group contype conaffinity condim priority friction solref \
                 solimp solmix margin adhesion surfacevel shellinertia fluidshape fluidcoef rgba material castshadow \
                 user mesh hfield fitscale",
            ],
            passed_over: "gap",
            skipped: "plugin",
            ..none
        },
        "actuator" => {
            Rule { children: "motor position velocity general", refused: [OTHER_ACTUATORS, "plugin"], ..none }
        }
        "motor" => actuator(""),
        "position" => actuator("kp kv dampratio inheritrange timeconst"),
        "velocity" => actuator("kv"),
        "general" => actuator(
            "gaintype gainprm biastype biasprm dyntype dynprm inheritrange input actdim actearly actlimited actrange \
             velrange ffrange",
        ),
        "tendon" => Rule { children: "spatial fixed", ..none },
        "fixed" => Rule { unchecked: "joint", ..only(TENDON) },
        "spatial" => {
            Rule { attributes: [TENDON, "material rgba tensionref width"], unchecked: "site geom pulley", ..none }
        }
        "equality" => {
            Rule { children: "connect joint", unchecked: "weld tendon flex flexstrain flexvert distance", ..none }
        }
        "default/equality" => only("active solref solimp"),
        "connect" => Rule { attributes: [EQUALITY, "body1 body2 anchor site1 site2"], ..none },
        "equality/joint" => Rule { attributes: [EQUALITY, "joint1 joint2 polycoef"], ..none },
        "deformable" => Rule { skipped: "skin", refused: ["flex", ""], ..none },
        _ => none,
    }
}

/// What to do in place of a valid name that is not supported.
fn advice(name: &str) -> &'static str {
    match name {
        "replicate" | "attach" | "composite" => "write out the bodies, as MuJoCo's mj_saveLastXML does",
        "flex" | "flexcomp" => "every body is rigid, so use a chain of bodies and joints",
        "plugin" => "remove it, since plugins are not loaded",
        _ if listed(OTHER_ACTUATORS, name) => "use <motor>, <position> or <velocity>",
        _ => "an actuator drives one joint, so name that in joint=\"…\"",
    }
}

fn listed(list: &str, name: &str) -> bool {
    list.split_whitespace().any(|entry| entry == name)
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
    let (tag, parent) = (element.tag(), element.node().parent().map(|parent| parent.tag_name().name()));
    let rule = rule(match (parent, tag) {
        (Some("default"), "equality") => "default/equality",
        (Some("equality"), "joint") => "equality/joint",
        _ => tag,
    });
    let is_refused = |name: &str| rule.refused.iter().any(|list| listed(list, name));
    for name in element.own_attributes().filter(|name| !rule.attributes.iter().any(|list| listed(list, name))) {
        match name {
            _ if listed(rule.passed_over, name) => skip(format!("{name} on <{tag}>"), element, skipped),
            _ if is_refused(name) => return Err(element.unsupported_attribute(name, advice(name))),
            _ => return Err(element.invalid_attribute(name, "is not MJCF; check its spelling")),
        }
    }
    for child in element.children().filter(|child| !listed(rule.unchecked, child.tag())) {
        match child.tag() {
            "custom" if tag == "mujoco" && child.children().all(|entry| no_load_speed::is_entry(&entry)) => {}
            name if listed(rule.skipped, name) => skip(format!("<{name}>"), &child, skipped),
            name if listed(rule.children, name) => check_within(&child, skipped)?,
            name if is_refused(name) => {
                return Err(child.unsupported(format!("{} in <{tag}>", child.label()), advice(name)));
            }
            _ => return Err(child.invalid(&format!("cannot be in <{tag}>; check its spelling and its place"))),
        }
    }
    Ok(())
}
