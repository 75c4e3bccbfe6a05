//! A robot's file as a run stores it: one that MuJoCo loads where it lies, with the physics that is simulated here.
//!
//! Each body, joint and geom keeps its name and its place in the order. A file that needs no change keeps its text.

use std::sync::Arc;

use nalgebra::Vector3;

use super::asset::{Assets, Entry};
use super::defaults::Defaults;
use super::edits::Edits;
use super::element::Element;
use super::settings::Settings;
use super::tree::{ParsedBody, Tree, site_position};
use super::{keyframe, legacy, mass};
use crate::assets::{Store, elevation_file};
use crate::description::{Asset, Body, Description, MIN_VALUE};
use crate::error::Result;
use crate::polyhedron::MOST_HULL_VERTICES;
use crate::shape::Shape;
use crate::source::Source;
use crate::xml::{escaped, inline_mesh, listed, posed};

/// MuJoCo refuses a moving body with no mass or no moment of inertia, so it gets these.
const LEAST_MASS: f64 = 1e-9;
const LEAST_MOMENT: f64 = 2.0 * MIN_VALUE;
/// The edge, in metres, of the tetrahedron that stands for a mesh that is only there to be seen.
const STAND_IN: f64 = 1e-3;

/// `description` is that of `source`.
pub(super) fn rewrite(source: &Arc<Source>, description: &Description) -> Result<(Source, Vec<Asset>)> {
    let document = source.parse(source.text(), 0)?;
    let root = Element::root(document.root_element(), source);
    let (settings, defaults) = (Settings::read(&root)?, Defaults::read(&root)?);
    let (mut tree, assets) =
        (Tree::read(&root, &settings, &defaults)?, Assets::new(&root, &settings, &defaults, source));
    mass::weigh(&mut tree, &settings, &assets)?;

    let mut edits = Edits::default();
    legacy::update(&mut edits, &tree, &settings);
    write_inertials(&mut edits, &tree, &settings);
    // A geom that touches nothing now may do so later, as when a floor is added.
    let matters = |tag: &str, name: &str| {
        tree.geoms.iter().zip(&description.geoms).any(|(parsed, geom)| {
            let touches = parsed.affinities != [0, 0] || geom.hull.is_some() || geom.height_field.is_some();
            let weighs = parsed.mass > 0.0 && tree.bodies[parsed.geom.body].is_weighed_by_mesh;
            parsed.element.text(tag) == Some(name) && (touches || weighs)
        })
    };
    write_meshes(&mut edits, &tree, &assets, |name| matters("mesh", name));
    let files = write_height_fields(&mut edits, &assets, |name| matters("hfield", name));
    drop_other_files(&mut edits, &root);
    mend(&mut edits, &tree, description);

    let mut rewritten = Source::clone(source);
    edits.apply(&mut rewritten);
    if rewritten.text() != source.text() {
        let held = files.clone();
        rewritten.assets = Store::new(Arc::new(move |path| {
            let file = held.iter().find(|file| path.ends_with(&file.name));
            file.map(|file| file.bytes.to_vec()).ok_or_else(|| "it is not among the robot's stored files".into())
        }));
    }
    Ok((rewritten, files))
}

/// Writes out the mass of each body that a hull would change, or that MuJoCo would refuse.
fn write_inertials(edits: &mut Edits, tree: &Tree, settings: &Settings) {
    let is_solid = |body: &Body| body.mass >= MIN_VALUE && body.inertia.min() >= MIN_VALUE;
    let is_empty = |index: usize| {
        !tree.bodies[index].body.joints.is_empty()
            && !tree.bodies.iter().any(|other| other.body.weld == index && is_solid(&other.body))
    };
    // MuJoCo leaves no room for rounding where one moment is the sum of the other two.
    let is_flat = |moments: &Vector3<f64>| 2.0 * moments.max() > moments.sum() * (1.0 - 1e-13) && moments.max() > 0.0;
    let is_overridden =
        settings.inertia_from_geoms == "true" && tree.bodies.iter().any(|parsed| parsed.is_weighed_by_mesh);
    for compiler in tree.bodies[0].element.children_named("compiler").filter(|_| is_overridden) {
        edits.unset(&compiler, &["inertiafromgeom"]);
    }
    for (index, ParsedBody { body, element, inertial, is_weighed_by_mesh, .. }) in
        tree.bodies.iter().enumerate().skip(1)
    {
        let is_outdated = inertial.is_some() && (is_overridden || settings.global || is_flat(&body.inertia));
        if !(*is_weighed_by_mesh || is_outdated || is_empty(index)) {
            continue;
        }
        let (mass, mut moments) = match is_empty(index) {
            true => (body.mass.max(LEAST_MASS), body.inertia.map(|moment| moment.max(LEAST_MOMENT))),
            false => (body.mass, body.inertia),
        };
        if is_flat(&moments) {
            let least = moments.imin();
            moments[least] += (2.0 * moments.max() - moments.sum()).max(0.0) + 1e-12 * moments.max();
        }
        inertial.iter().for_each(|(written, _)| edits.remove(written));
        let (pose, moments) = (posed(&body.inertial_frame()), listed(moments.iter().copied()));
        edits.prepend(element, &format!(r#"<inertial {pose} mass="{mass:?}" diaginertia="{moments}"/>"#));
    }
}

/// Replaces each mesh that `matters` by its collision hull, and any other by a tiny tetrahedron.
fn write_meshes<'a>(edits: &mut Edits, tree: &Tree, assets: &Assets<'a, '_>, matters: impl Fn(&str) -> bool) {
    let (root, meshes) = (&tree.bodies[0].element, assets.all("mesh"));
    let stand_in = [Vector3::zeros(), Vector3::x(), Vector3::y(), Vector3::z()].map(|corner| corner * STAND_IN);
    let defaults: Vec<_> = root
        .children_named("default")
        .flat_map(|section| section.descendants())
        .filter(|element| element.tag() == "mesh")
        .collect();
    defaults.iter().for_each(|default| edits.remove(default));
    for entry @ Entry { element, .. } in &meshes {
        let is_inline = element.text("vertex").is_some();
        let hull = (is_inline || matters(entry.name())).then(|| assets.hull(entry).ok()).flatten();
        let is_plain_hull = hull.is_some()
            && defaults.is_empty()
            && element.own_attributes().all(|name| ["name", "vertex"].contains(&name))
            && element.text("vertex").is_some_and(|text| text.split_whitespace().count() <= 3 * MOST_HULL_VERTICES);
        if !is_plain_hull {
            let vertices = hull.as_ref().map_or(&stand_in[..], |hull| &hull.vertices);
            edits.replace(element.node().range(), &inline_mesh(entry.name(), vertices));
        }
    }
    let mut undefined: Vec<&str> = tree.geoms.iter().filter_map(|geom| geom.element.text("mesh")).collect();
    undefined.retain(|name| meshes.iter().all(|entry| entry.name() != *name));
    undefined.sort_unstable();
    undefined.dedup();
    if !undefined.is_empty() {
        let stand_ins: String = undefined.iter().map(|name| inline_mesh(name, &stand_in)).collect();
        edits.prepend(root, &format!("<asset>{stand_ins}</asset>"));
    }
}

/// Each height field with a file gets one in MuJoCo's own format if it `matters`, and else is flat.
fn write_height_fields(edits: &mut Edits, assets: &Assets, matters: impl Fn(&str) -> bool) -> Vec<Asset> {
    let mut files = Vec::new();
    for entry in assets.all("hfield").iter().filter(|entry| entry.element.text("file").is_some()) {
        let heights = match matters(entry.name()).then(|| assets.height_field(entry).ok()).flatten() {
            Some(field) => {
                let name = format!("hfield-{}.bin", entry.index);
                files.push(Asset { name: name.clone(), bytes: elevation_file(&field).into() });
                format!(r#"file="{name}""#)
            }
            None => r#"nrow="2" ncol="2""#.into(),
        };
        let [name, size] = [entry.name(), entry.element.text("size").unwrap_or("1 1 1 1")].map(escaped);
        edits.replace(entry.element.node().range(), &format!(r#"<hfield name="{name}" size="{size}" {heights}/>"#));
    }
    files
}

/// Leaves no other mention of a file or a folder. An image becomes plain white, so that materials keep their colours.
fn drop_other_files(edits: &mut Edits, root: &Element) {
    for element in root.descendants() {
        let has_file = element.own_attributes().any(|name| name.starts_with("file"));
        match element.tag() {
            "compiler" => edits.unset(&element, &["meshdir", "texturedir", "assetdir", "strippath"]),
            "skin" | "model" => edits.remove(&element),
            "texture" if has_file => {
                let entry = Entry { index: 0, element: element.clone() };
                let name = Some(escaped(entry.name())).filter(|name| !name.is_empty());
                let name = name.map(|name| format!(r#"name="{name}" "#)).unwrap_or_default();
                let kind = escaped(element.text("type").unwrap_or("cube"));
                let white = r#"builtin="flat" rgb1="1 1 1" rgb2="1 1 1" width="1" height="1""#;
                edits.replace(element.node().range(), &format!(r#"<texture {name}type="{kind}" {white}/>"#));
            }
            _ => {}
        }
    }
}

/// Mends or removes what has no effect here, and would make MuJoCo refuse the file.
fn mend(edits: &mut Edits, tree: &Tree, description: &Description) {
    let root = &tree.bodies[0].element;
    for instruction in root.node().document().descendants().filter(|node| node.is_pi()) {
        edits.replace(instruction.range(), "");
    }
    let materials: Vec<&str> =
        root.descendants().filter(|element| element.tag() == "material").map(|material| material.name()).collect();
    for element in root.descendants() {
        if element.text("material").is_some_and(|name| !materials.contains(&name)) {
            edits.unset(&element, &["material"]);
        }
        let is_faulty = match element.tag() {
            "key" => keyframe::read(&element, description).is_err(),
            "site" => site_position(&element).is_err(),
            _ => false,
        };
        if is_faulty {
            edits.remove(&element);
        }
    }
    for parsed in &tree.geoms {
        let element = &parsed.element;
        if let (Shape::Plane, Ok([x, y, ..=0.0])) = (parsed.geom.shape, element.leading("size", [0.0; 3])) {
            edits.set(element, "size", &listed([x, y, 1.0]));
        }
        if element.text("fromto").is_some() && matches!(element.array("pos"), Ok(Some(pos)) if pos != [0.0; 3]) {
            edits.set(element, "pos", "0 0 0");
        }
    }
}
