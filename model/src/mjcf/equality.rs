//! `<equality>`. Only `<connect>` and `<joint>` may act.

use nalgebra::{Point3, Vector3};

use super::defaults::{Defaults, MAIN_CLASS};
use super::element::Element;
use super::settings::Settings;
use super::surface::read_softness;
use crate::description::Description;
use crate::description::{Equality, EqualityKind};
use crate::error::Result;

const ADVICE: &str = "only <connect> and <joint> are modelled, so use those, or set active=\"false\"";

/// Adds the equalities that act, and a line to `skipped` for each that does not.
pub(super) fn add_equalities<'a>(
    root: &Element<'a>,
    settings: &Settings,
    defaults: &Defaults<'a>,
    description: &mut Description,
) -> Result<()> {
    for element in root.children_named("equality").flat_map(|section| section.children()) {
        let element = defaults.apply_as(element, "equality", MAIN_CLASS)?;
        let feature = format!("{} in <equality>", element.label());
        let kind = match element.tag() {
            _ if !settings.has("equality") || element.keyword("active", &["true", "false"])? == "false" => None,
            "connect" => read_connect(&element, settings, description)?,
            "joint" => Some(read_joint(&element, description)?),
            _ => return Err(element.unsupported(feature, ADVICE)),
        };
        match kind {
            Some(kind) => description.equalities.push(Equality {
                name: element.name().into(),
                kind,
                softness: read_softness(&element, "solref", "solimp")?,
                origin: element.origin(),
            }),
            None => description.skipped.push(format!("{}: {feature}, which exerts no force", element.place())),
        }
    }
    Ok(())
}

/// Returns `None` if neither body moves.
fn read_connect(element: &Element, settings: &Settings, description: &Description) -> Result<Option<EqualityKind>> {
    let has = |name| element.text(name).is_some();
    let (bodies, anchors) = match (element.array("anchor")?, [has("body1"), has("body2")], [has("site1"), has("site2")])
    {
        (None, [false, false], [true, true]) => {
            let names = || description.sites.iter().map(|site| site.name.as_str());
            let sites = [element.reference("site1", "sites", names())?, element.reference("site2", "sites", names())?];
            let sites = distinct(element, sites)?.map(|site| &description.sites[site]);
            (sites.map(|site| site.body), sites.map(|site| site.pos))
        }
        (Some(_), [true, _], [false, false]) if settings.global => {
            return Err(element.unsupported_attribute("anchor", "in global coordinates, connect two sites"));
        }
        (Some(anchor), [true, has_second], [false, false]) => {
            let body = |name| element.reference(name, "bodies", description.bodies.iter().map(|body| &*body.name));
            let bodies = distinct(element, [body("body1")?, if has_second { body("body2")? } else { 0 }])?;
            // The second point is where the first one is at `qpos0`.
            let frames = description.kinematics(&description.qpos0).bodies;
            let second = frames[bodies[1]].inverse() * frames[bodies[0]] * Point3::from(anchor);
            (bodies, [Vector3::from(anchor), second.coords])
        }
        _ => return Err(element.invalid("needs either body1, anchor and perhaps body2, or else site1 and site2")),
    };
    let moves = bodies.iter().any(|body| description.bodies[*body].weld > 0);
    Ok(moves.then_some(EqualityKind::Connect { bodies, anchors }))
}

fn read_joint(element: &Element, description: &Description) -> Result<EqualityKind> {
    let joint = |name| {
        let scalar = description.joints.iter().map(|joint| if joint.kind.nv() == 1 { joint.name.as_str() } else { "" });
        element.reference(name, "hinges and slides", scalar)
    };
    let (joint1, joint2) = (joint("joint1")?, element.text("joint2").map(|_| joint("joint2")).transpose()?);
    if let Some(joint2) = joint2 {
        distinct(element, [joint1, joint2])?;
    }
    Ok(EqualityKind::Joint { joint1, joint2, polycoef: element.leading("polycoef", [0.0, 1.0, 0.0, 0.0, 0.0])? })
}

fn distinct(element: &Element, parts: [usize; 2]) -> Result<[usize; 2]> {
    if parts[0] == parts[1] {
        Err(element.invalid("ties a part to itself; name two different ones"))
    } else {
        Ok(parts)
    }
}
