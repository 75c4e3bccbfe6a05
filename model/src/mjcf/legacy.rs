//! Rewrites what only earlier versions of MuJoCo accept as current MJCF.

use nalgebra::Point3;

use super::edits::Edits;
use super::element::Element;
use super::orientation::frame;
use super::settings::Settings;
use super::tree::{ParsedBody, Tree};
use crate::xml::listed;

/// Attributes that are gone, by their element.
const RETIRED: [(&str, &[&str]); 3] = [
    ("compiler", &["convexhull", "exactmeshinertia"]),
    ("option", &["apirate", "collision", "mpr_iterations", "mpr_tolerance"]),
    ("flag", &["passive", "sensornoise"]),
];

pub(super) fn update(edits: &mut Edits, tree: &Tree, settings: &Settings) {
    for element in tree.bodies[0].element.descendants() {
        RETIRED.iter().filter(|(tag, _)| *tag == element.tag()).for_each(|(_, names)| edits.unset(&element, names));
        match element.tag() {
            "compiler" if settings.global => edits.unset(&element, &["coordinate"]),
            "flag" if element.text("passive") == Some("disable") => {
                ["spring", "damper"].iter().for_each(|name| edits.set(&element, name, "disable"));
            }
            "pair" if settings.collision == "dynamic" => edits.remove(&element),
            "distance" if element.node().parent().is_some_and(|parent| parent.has_tag_name("equality")) => {
                edits.remove(&element);
            }
            _ => {}
        }
    }
    for geom in tree.geoms.iter().filter(|_| settings.collision == "predefined") {
        ["contype", "conaffinity"].iter().for_each(|name| edits.set(&geom.element, name, "0"));
    }
    for body in tree.bodies[1..].iter().filter(|_| settings.global) {
        body.element.children().for_each(|child| make_local(edits, &child, body, tree, settings));
    }
}

/// Writes `child`, which is in the world's coordinates, in its body's. An `<inertial>` is left to be written anew.
fn make_local(edits: &mut Edits, child: &Element, body: &ParsedBody, tree: &Tree, settings: &Settings) {
    let local = |point: &[f64]| <[f64; 3]>::from(body.to_body * Point3::from_slice(point));
    let with_defaults = tree.geoms.iter().map(|geom| &geom.element).find(|geom| geom.node() == child.node());
    let element = with_defaults.unwrap_or(child);
    if let Some(inner) = tree.bodies.iter().find(|inner| inner.element.node() == child.node()) {
        edits.set_pose(child, &inner.body.frame());
    } else if let Some(joint) = tree.joints.iter().find(|joint| joint.origin.0.offset == child.node().range().start) {
        if child.tag() == "joint" {
            edits.set(child, "pos", &listed(joint.pos.iter().copied()));
            edits.set(child, "axis", &listed(joint.axis.iter().copied()));
        }
    } else if let Ok(Some(ends)) = element.array::<6>("fromto") {
        edits.set(child, "fromto", &listed(ends.chunks(3).flat_map(local)));
    } else if let Ok(pose) = frame(element, settings) {
        match child.tag() {
            "geom" | "site" | "camera" | "frame" => edits.set_pose(child, &(body.to_body * pose)),
            "light" => edits.set(child, "pos", &listed(local(pose.translation.vector.as_slice()))),
            _ => {}
        }
    }
}
