//! `fusestatic`: a body with no joint becomes part of its parent.
//!
//! That leaves the motion in flight as it is, but a contact's softness follows the body that its geom belongs to.

use nalgebra::Point3;

use super::element::Element;
use super::mass;
use super::settings::Settings;
use super::tree::Tree;
use crate::description::{FusedBody, geoms_fixed_to};

pub(super) fn fuse_static_bodies(tree: &mut Tree, settings: &Settings) -> Vec<FusedBody> {
    let referenced: Vec<&str> =
        tree.bodies[0].element.descendants().flat_map(|element| bodies_named_by(&element, tree)).collect();
    let fuses = |index: &usize| {
        let (element, body) = (&tree.bodies[*index].element, &tree.bodies[*index].body);
        let is_kept = body.mocap
            || referenced.contains(&element.name())
            || element.text("fuse") == Some("false")
            || element.text("sleep").is_some_and(|policy| policy != "auto")
            || (body.mass > 0.0 && body.weld > 0 && settings.options.has_fluid());
        body.joints.is_empty() && !is_kept
    };
    let (indices, mut fused): (Vec<usize>, _) = ((1..tree.bodies.len()).filter(fuses).collect(), Vec::new());
    // From the last, so that the earlier ones keep their numbers.
    indices.into_iter().rev().for_each(|index| fuse(tree, index, &mut fused));
    fused.reverse();
    fused
}

/// The bodies that an element refers to, by name or by the site of a force sensor.
fn bodies_named_by<'a>(element: &Element<'a>, tree: &Tree<'a>) -> Vec<&'a str> {
    let is_body = |kind| matches!(element.text(kind), Some("body" | "xbody"));
    let typed = [("objtype", "objname"), ("reftype", "refname")].into_iter().filter(|(kind, _)| is_body(*kind));
    let attributes = ["body", "body1", "body2", "subtree1", "subtree2", "target"].into_iter();
    let site = element.text("site").filter(|_| matches!(element.tag(), "force" | "torque"));
    let sensed = tree
        .sites
        .iter()
        .find(|marked| Some(&*marked.name) == site)
        .map(|marked| tree.bodies[marked.body].element.name());
    attributes.chain(typed.map(|(_, name)| name)).filter_map(|name| element.text(name)).chain(sensed).collect()
}

/// Merges one body into its parent, and adds it to those already `fused`.
fn fuse(tree: &mut Tree, index: usize, fused: &mut Vec<FusedBody>) {
    let geoms = geoms_fixed_to(index, tree.geoms.iter().map(|parsed| &parsed.geom), |body| &tree.bodies[body].body);
    let gone = tree.bodies.remove(index).body;
    if gone.parent > 0 {
        mass::merge(&mut tree.bodies[gone.parent].body, &gone);
    }
    let renumbered = |body: usize| if body == index { gone.parent } else { body - usize::from(body > index) };
    let placed = |pos| (gone.frame() * Point3::from(pos)).coords;
    for body in tree.bodies.iter_mut().map(|parsed| &mut parsed.body) {
        if body.parent == index {
            (body.pos, body.quat) = (placed(body.pos), gone.quat * body.quat);
        }
        (body.parent, body.weld) = (renumbered(body.parent), renumbered(body.weld));
    }
    for geom in tree.geoms.iter_mut().map(|parsed| &mut parsed.geom) {
        if geom.body == index {
            (geom.pos, geom.quat) = (placed(geom.pos), gone.quat * geom.quat);
        }
        geom.body = renumbered(geom.body);
    }
    for site in &mut tree.sites {
        (site.pos, site.body) = (if site.body == index { placed(site.pos) } else { site.pos }, renumbered(site.body));
    }
    tree.joints.iter_mut().for_each(|joint| joint.body = renumbered(joint.body));
    for earlier in &mut *fused {
        if earlier.body == index {
            (earlier.pos, earlier.quat) = (placed(earlier.pos), gone.quat * earlier.quat);
        }
        earlier.body = renumbered(earlier.body);
    }
    fused.push(FusedBody { name: gone.name, body: gone.parent, pos: gone.pos, quat: gone.quat, geoms });
}
