//! Which geoms are tested for contact.

use super::defaults::{Defaults, MAIN_CLASS};
use super::element::Element;
use super::settings::Settings;
use super::surface;
use super::tree::Tree;
use super::unmodelled;
use crate::description::Pair;
use crate::error::Result;
use crate::shape::Shape;

const MOST_PAIRS: usize = 20_000;

/// The file's own pairs, and then every two geoms that pass MuJoCo's filters.
pub(super) fn read_pairs<'a>(tree: &Tree<'a>, settings: &Settings, defaults: &Defaults<'a>) -> Result<Vec<Pair>> {
    let (root, mut pairs, mut excluded) = (&tree.bodies[0].element, Vec::new(), Vec::new());
    for element in root.children_named("contact").flat_map(|section| section.children()) {
        if element.tag() == "exclude" {
            let names = || tree.bodies.iter().map(|parsed| parsed.body.name.as_str());
            excluded.push(both(&element, ["body1", "body2"], "bodies", names)?);
        } else if settings.collision != "dynamic" {
            let names = || tree.geoms.iter().map(|parsed| parsed.geom.name.as_str());
            let geoms = both(&element, ["geom1", "geom2"], "geoms", names)?;
            pairs.push(surface::of_pair(geoms, &defaults.apply(element, MAIN_CLASS)?, settings)?);
        }
    }
    if !settings.has("contact") {
        return Ok(Vec::new());
    }
    let listed: Vec<[usize; 2]> = pairs.iter().map(|pair| pair.geoms).collect();
    let weld = |body: usize| tree.bodies[body].body.weld;
    // A mocap body never moves here, but it filters its children's contacts as a moving one does.
    let root_of = |body: usize| match weld(body) {
        0 => tree.mocap_above(body).unwrap_or(0),
        moving => moving,
    };
    let is_child = |child: usize, parent: usize| parent > 0 && root_of(tree.bodies[child].body.parent) == parent;
    for (second, b) in tree.geoms.iter().enumerate().filter(|_| settings.collision != "predefined") {
        for (first, a) in tree.geoms[..second].iter().enumerate() {
            let bodies = [a.geom.body, b.geom.body];
            if (a.affinities[0] & b.affinities[1]) | (a.affinities[1] & b.affinities[0]) != 0
                && weld(bodies[0]) != weld(bodies[1])
                && !(settings.has("filterparent")
                    && [0, 1].iter().any(|side| is_child(root_of(bodies[*side]), root_of(bodies[1 - side]))))
                && !excluded.contains(&[bodies[0].min(bodies[1]), bodies[0].max(bodies[1])])
                && !listed.contains(&[first, second])
            {
                pairs.push(surface::mix([first, second], [a, b], settings)?);
            }
        }
        if pairs.len() > MOST_PAIRS {
            let problem = format!(
                "has more than {MOST_PAIRS} pairs to test for contact; give it fewer shapes that collide, or in MJCF set \
                 conaffinity=\"0\" on most geoms"
            );
            return Err(root.invalid(&problem));
        }
    }
    let geom = |index: usize| &tree.geoms[index].geom;
    pairs.retain(|pair| weld(geom(pair.geoms[0]).body) != weld(geom(pair.geoms[1]).body));
    pairs.iter_mut().filter(|pair| geom(pair.geoms[1]).shape == Shape::Plane).for_each(|pair| pair.geoms.reverse());
    let mut touching = pairs.iter().flat_map(|pair| pair.geoms);
    touching.try_for_each(|geom| unmodelled::refuse(&tree.geoms[geom].element, unmodelled::SURFACE)).map(|()| pairs)
}

/// The two things that `element` names, in order.
fn both<'n, I: Iterator<Item = &'n str>>(
    element: &Element,
    attributes: [&str; 2],
    kind: &str,
    names: impl Fn() -> I,
) -> Result<[usize; 2]> {
    let [a, b] = [element.reference(attributes[0], kind, names())?, element.reference(attributes[1], kind, names())?];
    Ok([a.min(b), a.max(b)])
}
