//! `<asset>`: the meshes and height fields that matter. One that gives no mass and touches nothing is never opened.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use nalgebra::{Quaternion, UnitQuaternion, Vector3};

use super::defaults::{Defaults, MAIN_CLASS};
use super::element::Element;
use super::geom::ParsedGeom;
use super::settings::Settings;
use super::tree::Tree;
use crate::assets::{self, Mesh};
use crate::description::Pair;
use crate::error::Result;
use crate::height_field::HeightField;
use crate::polyhedron::{Moments, Polyhedron};
use crate::shape::Shape;
use crate::source::Source;

/// Stored runs of format 1 have copies of their robot's assets in this folder, which their file does not name.
const COPIES: &str = "assets-as-read";

/// A `<mesh>` or an `<hfield>`, with its place among those of its kind.
pub(super) struct Entry<'a> {
    pub index: usize,
    pub element: Element<'a>,
}

impl<'a> Entry<'a> {
    /// Its own name, or else its file's.
    pub fn name(&self) -> &'a str {
        let stem = || Path::new(self.element.text("file")?.rsplit('\\').next()?).file_stem()?.to_str();
        self.element.text("name").or_else(stem).unwrap_or_default()
    }
}

pub(super) struct Assets<'a, 'b> {
    root: Element<'a>,
    settings: &'b Settings,
    defaults: &'b Defaults<'a>,
    source: &'b Source,
}

impl<'a, 'b> Assets<'a, 'b> {
    pub fn new(root: &Element<'a>, settings: &'b Settings, defaults: &'b Defaults<'a>, source: &'b Source) -> Self {
        Self { root: root.clone(), settings, defaults, source }
    }

    /// Every asset of one kind, without its defaults.
    pub fn all(&self, tag: &'static str) -> Vec<Entry<'a>> {
        let elements = self.root.children_named("asset").flat_map(|section| section.children_named(tag));
        elements.enumerate().map(|(index, element)| Entry { index, element }).collect()
    }

    /// The asset that a geom names in the attribute `tag`.
    fn find(&self, geom: &Element, tag: &'static str) -> Result<Entry<'a>> {
        let mut all = self.all(tag);
        let index = geom.reference(tag, "assets", all.iter().map(Entry::name))?;
        Ok(all.swap_remove(index))
    }

    fn mesh_of(&self, geom: &Element) -> Result<Entry<'a>> {
        if geom.text("type") != Some("mesh") {
            return Err(
                geom.unsupported_attribute("type", "a shape is not fitted to a mesh, so give type=\"mesh\" or a size")
            );
        }
        self.find(geom, "mesh")
    }

    /// Reads an asset's file with `read`.
    fn open<T>(&self, entry: &Entry, read: impl Fn(&str, &[u8]) -> std::result::Result<T, String>) -> Result<T> {
        let (asset, open) = (&entry.element, &self.source.assets.open);
        let (folder, name) =
            (self.source.path().with_file_name(""), asset.text("file").unwrap_or_default().replace('\\', "/"));
        let bare = name.rsplit('/').next().unwrap_or_default();
        let plain = bare.replace(|letter: char| !letter.is_ascii_alphanumeric() && letter != '.', "_");
        let copy = folder.join(format!("{COPIES}/{}-{}-{plain}", asset.tag(), entry.index));
        let named = folder.join(&self.settings.mesh_folder).join(if self.settings.strip_paths { bare } else { &name });
        let beside_include = || PathBuf::from(asset.place().file).with_file_name("").join(&name);
        let bytes = open(&copy).or_else(|_| open(&named).or_else(|error| open(&beside_include()).map_err(|_| error)));
        let bytes = bytes.map_err(|problem| asset.invalid_attribute("file", &format!("cannot be read: {problem}")))?;
        read(&name, &bytes).map_err(|problem| asset.invalid_attribute("file", &format!("is faulty: {problem}")))
    }

    /// A mesh, in its geoms' frame.
    fn mesh(&self, entry: &Entry<'a>) -> Result<Arc<Mesh>> {
        self.source.assets.meshes.get_or_read(entry.index, || {
            let asset = &self.defaults.apply(entry.element.clone(), MAIN_CLASS)?;
            let most_vertices = match asset.integer("maxhullvert", -1)? {
                -1 => None,
                most @ 4.. => Some(most as usize),
                _ => return Err(asset.invalid_attribute("maxhullvert", "must be at least 4, or -1 for no limit")),
            };
            let [w, x, y, z] = asset.array("refquat")?.unwrap_or([1.0, 0.0, 0.0, 0.0]);
            let turn = UnitQuaternion::try_new(Quaternion::new(w, x, y, z), 0.0).unwrap_or_default().inverse();
            let [origin, scale] =
                [asset.array("refpos")?.unwrap_or_default(), asset.array("scale")?.unwrap_or([1.0; 3])];
            Ok(Mesh::new(self.surface(entry)?, most_vertices, Vector3::from(scale), |vertex| {
                turn * (vertex - Vector3::from(origin))
            }))
        })
    }

    /// A mesh as it is written.
    fn surface(&self, entry: &Entry) -> Result<Polyhedron> {
        let asset = &entry.element;
        match (asset.text("file"), asset.list("vertex")?) {
            _ if asset.text("builtin").is_some_and(|kind| kind != "none") => {
                Err(asset.unsupported_attribute("builtin", "write out its vertices, as MuJoCo's mj_saveLastXML does"))
            }
            (Some(_), _) => {
                let format = asset.text("content_type").map(|kind| kind.trim_start_matches("model/").to_owned());
                self.open(entry, |name, bytes| {
                    assets::read_mesh(&format.clone().unwrap_or(assets::extension(name)), bytes)
                })
            }
            (None, Some(numbers)) => written_out(asset, &numbers),
            (None, None) => {
                Err(asset.unsupported(format!("{}, with no file or vertices,", asset.label()), "give it one"))
            }
        }
    }

    /// The moments of a geom's mesh, by the rule that the mesh names.
    pub fn moments(&self, geom: &Element) -> Result<Moments> {
        let entry = self.mesh_of(geom)?;
        let (mesh, asset) = (self.mesh(&entry)?, self.defaults.apply(entry.element, MAIN_CLASS)?);
        let rule = match asset.keyword("inertia", &["legacy", "exact", "convex", "shell"])? {
            "shell" => return Err(asset.unsupported_attribute("inertia", "use convex, or give the body an <inertial>")),
            "legacy" if self.settings.exact_mesh_inertia => "exact",
            rule => rule,
        };
        mesh.moments(rule)
            .ok_or_else(|| asset.invalid("encloses no volume, so it has no mass; give its body an <inertial>"))
    }

    /// The hull that a mesh collides with.
    pub fn hull(&self, entry: &Entry<'a>) -> Result<Arc<Polyhedron>> {
        let is_flat = || entry.element.invalid("is flat, so it cannot touch anything; give it some thickness");
        self.mesh(entry)?.coarse_hull().ok_or_else(is_flat)
    }

    /// Gives each mesh and height field that can touch something its shape.
    pub fn load_touching(&self, tree: &mut Tree<'a>, pairs: &[Pair]) -> Result<()> {
        for index in pairs.iter().flat_map(|pair| pair.geoms) {
            let ParsedGeom { geom, element, .. } = &mut tree.geoms[index];
            match geom.shape {
                Shape::Mesh if geom.hull.is_none() => geom.hull = Some(self.hull(&self.mesh_of(element)?)?),
                Shape::HeightField if geom.height_field.is_none() => {
                    geom.height_field = Some(self.height_field(&self.find(element, "hfield")?)?)
                }
                _ => {}
            }
        }
        Ok(())
    }

    pub fn height_field(&self, entry: &Entry) -> Result<Arc<HeightField>> {
        self.source.assets.height_fields.get_or_read(entry.index, || {
            let asset = &entry.element;
            let size = asset.array::<4>("size")?.filter(|size| size.iter().all(|length| *length > 0.0));
            let size = size.ok_or_else(|| asset.invalid_attribute("size", "must be four positive numbers"))?;
            if asset.text("file").is_some() {
                return self.open(entry, |name, bytes| assets::read_elevation(name, bytes, size));
            }
            let shape = [asset.integer("nrow", 0)?, asset.integer("ncol", 0)?].map(|count| count.max(0) as usize);
            let heights =
                asset.list("elevation")?.unwrap_or_default().into_iter().map(|height| height as f32).collect();
            assets::grid(size, shape, heights, true).map_err(|problem| asset.invalid(&format!("is faulty: {problem}")))
        })
    }
}

fn written_out(asset: &Element, numbers: &[f64]) -> Result<Polyhedron> {
    let corners = asset.list("face")?.unwrap_or_default();
    let ((vertices, []), (faces, [])) = (numbers.as_chunks::<3>(), corners.as_chunks::<3>()) else {
        return Err(asset.invalid("needs three numbers for each vertex and each face"));
    };
    let corner = |index: f64| if index >= 0.0 { index as usize } else { usize::MAX };
    let vertices = vertices.iter().map(|vertex| vertex.map(|part| f64::from(part as f32)).into()).collect();
    assets::checked(Polyhedron { vertices, faces: faces.iter().map(|face| face.map(corner)).collect() })
        .map_err(|problem| asset.invalid(&format!("is faulty: {problem}")))
}
