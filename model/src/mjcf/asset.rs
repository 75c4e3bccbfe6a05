//! `<asset>`: the meshes and height fields that matter. One that gives no mass and touches nothing is never opened.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use nalgebra::{Quaternion, UnitQuaternion, Vector3};

use super::defaults::{Defaults, MAIN_CLASS};
use super::element::Element;
use super::geom::ParsedGeom;
use super::settings::Settings;
use super::tree::Tree;
use crate::assets::{self, Opener};
use crate::description::{Asset, Pair};
use crate::error::Result;
use crate::height_field::HeightField;
use crate::polyhedron::{Moments, Polyhedron};
use crate::shape::Shape;

/// Beside a robot's file, this folder may hold copies of its assets, as it does in a run.
const COPIES: &str = "assets-as-read";

pub(super) struct Assets<'a, 'b> {
    root: Element<'a>,
    settings: &'b Settings,
    defaults: &'b Defaults<'a>,
    /// The main file, and what opens others.
    files: (&'b Path, &'b Opener),
    meshes: BTreeMap<usize, Arc<Polyhedron>>,
    hulls: BTreeMap<usize, Arc<Polyhedron>>,
    pub read: Vec<Asset>,
}

impl<'a, 'b> Assets<'a, 'b> {
    pub fn new(
        root: &Element<'a>,
        settings: &'b Settings,
        defaults: &'b Defaults<'a>,
        files: (&'b Path, &'b Opener),
    ) -> Self {
        Self {
            root: root.clone(),
            settings,
            defaults,
            files,
            meshes: BTreeMap::new(),
            hulls: BTreeMap::new(),
            read: Vec::new(),
        }
    }

    /// The asset that a geom names in the attribute `tag`, with its place among those of its kind.
    fn find(&self, geom: &Element, tag: &'static str) -> Result<(usize, Element<'a>)> {
        let all: Vec<_> = self.root.children_named("asset").flat_map(|section| section.children_named(tag)).collect();
        let stem = |own: &Element<'a>| Path::new(own.text("file")?.rsplit('\\').next()?).file_stem()?.to_str();
        let index =
            geom.reference(tag, "assets", all.iter().map(|own| own.text("name").or(stem(own)).unwrap_or_default()))?;
        Ok((index, self.defaults.apply(all[index].clone(), MAIN_CLASS)?))
    }

    /// Reads an asset's file with `read`.
    fn open<T>(
        &mut self,
        (index, asset): &(usize, Element),
        read: impl Fn(&str, &[u8]) -> std::result::Result<T, String>,
    ) -> Result<T> {
        let ((main, opener), name) = (self.files, asset.text("file").unwrap_or_default().replace('\\', "/"));
        let bare = name.rsplit('/').next().unwrap_or_default();
        let plain: String =
            bare.chars().map(|own| if own.is_ascii_alphanumeric() || own == '.' { own } else { '_' }).collect();
        let copy = format!("{COPIES}/{}-{index}-{plain}", asset.tag());
        let within = Path::new(&self.settings.mesh_folder).join(if self.settings.strip_paths { bare } else { &name });
        let including = PathBuf::from(asset.place().file);
        let paths = [
            main.with_file_name("").join(&within),
            main.with_file_name("").join(&copy),
            including.with_file_name("").join(&name),
        ];
        let bytes = opener.0(&paths[1])
            .or_else(|_| opener.0(&paths[0]).or_else(|error| opener.0(&paths[2]).map_err(|_| error)));
        let bytes = bytes.map_err(|problem| asset.invalid_attribute("file", &format!("cannot be read: {problem}")))?;
        let found =
            read(&name, &bytes).map_err(|problem| asset.invalid_attribute("file", &format!("is faulty: {problem}")))?;
        self.read.push(Asset { name: copy, bytes: bytes.into() });
        Ok(found)
    }

    /// A geom's mesh, in the geom's frame.
    fn mesh(&mut self, geom: &Element) -> Result<((usize, Element<'a>), Arc<Polyhedron>)> {
        if geom.text("type") != Some("mesh") {
            return Err(
                geom.unsupported_attribute("type", "a shape is not fitted to a mesh, so give type=\"mesh\" or a size")
            );
        }
        let found @ (index, asset) = &self.find(geom, "mesh")?;
        if let Some(mesh) = self.meshes.get(index) {
            return Ok((found.clone(), mesh.clone()));
        }
        let mut mesh = match (asset.text("file"), asset.list("vertex")?) {
            (Some(_), _) => self.open(found, assets::read_mesh)?,
            (None, Some(numbers)) => written_out(asset, &numbers)?,
            (None, None) => {
                return Err(asset.unsupported(format!("{}, with no file or vertices,", asset.label()), "give it one"));
            }
        };
        let [w, x, y, z] = asset.array("refquat")?.unwrap_or([1.0, 0.0, 0.0, 0.0]);
        let turn = UnitQuaternion::try_new(Quaternion::new(w, x, y, z), 0.0).unwrap_or_default().inverse();
        let (origin, scale) =
            (asset.array("refpos")?.unwrap_or_default(), Vector3::from(asset.array("scale")?.unwrap_or([1.0; 3])));
        mesh.vertices.iter_mut().for_each(|own| *own = (turn * (*own - Vector3::from(origin))).component_mul(&scale));
        mesh.faces.iter_mut().filter(|_| scale.product() < 0.0).for_each(|face| face.reverse());
        Ok((found.clone(), self.meshes.entry(*index).or_insert(Arc::new(mesh)).clone()))
    }

    /// The moments of a geom's mesh, by the rule that the mesh names.
    pub fn moments(&mut self, geom: &Element) -> Result<Moments> {
        let ((_, asset), mesh) = self.mesh(geom)?;
        let moments = match asset.keyword("inertia", &["legacy", "exact", "convex", "shell"])? {
            "shell" => return Err(asset.unsupported_attribute("inertia", "use convex, or give the body an <inertial>")),
            kind if kind == "convex" || mesh.faces.is_empty() => {
                Polyhedron::hull(&mesh.vertices).map(|own| own.moments(false))
            }
            kind => Some(mesh.moments(kind == "legacy")),
        };
        let problem = "encloses no volume, so it has no mass; give its body an <inertial>";
        moments.filter(|own| own.volume > 0.0 && own.inertia.sum().is_finite()).ok_or_else(|| asset.invalid(problem))
    }

    /// Gives each mesh and height field that can touch something its shape.
    pub fn load_touching(&mut self, tree: &mut Tree<'a>, pairs: &[Pair]) -> Result<()> {
        for index in pairs.iter().flat_map(|pair| pair.geoms) {
            let ParsedGeom { geom, element, .. } = &mut tree.geoms[index];
            match geom.shape {
                Shape::Mesh if geom.hull.is_none() => {
                    let ((index, asset), mesh) = self.mesh(element)?;
                    let hull = self
                        .hulls
                        .get(&index)
                        .cloned()
                        .or_else(|| Polyhedron::coarse_hull(&mesh.vertices).map(Arc::new));
                    let hull = hull
                        .ok_or_else(|| asset.invalid("is flat, so it cannot touch anything; give it some thickness"))?;
                    geom.hull = Some(self.hulls.entry(index).or_insert(hull).clone());
                }
                Shape::HeightField if geom.height_field.is_none() => {
                    geom.height_field = Some(self.height_field(element)?.into())
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn height_field(&mut self, geom: &Element) -> Result<HeightField> {
        let found @ (_, asset) = &self.find(geom, "hfield")?;
        let size = asset.array::<4>("size")?.filter(|size| size.iter().all(|own| *own > 0.0));
        let size = size.ok_or_else(|| asset.invalid_attribute("size", "must be four positive numbers"))?;
        if asset.text("file").is_some() {
            return self.open(found, |name, bytes| assets::read_elevation(name, bytes, size));
        }
        let shape = [asset.integer("nrow", 0)?, asset.integer("ncol", 0)?].map(|count| count.max(0) as usize);
        let heights = asset.list("elevation")?.unwrap_or_default().into_iter().map(|own| own as f32).collect();
        assets::grid(size, shape, heights, true).map_err(|problem| asset.invalid(&format!("is faulty: {problem}")))
    }
}

fn written_out(asset: &Element, numbers: &[f64]) -> Result<Polyhedron> {
    let corners = asset.list("face")?.unwrap_or_default();
    let ((vertices, []), (faces, [])) = (numbers.as_chunks::<3>(), corners.as_chunks::<3>()) else {
        return Err(asset.invalid("needs three numbers for each vertex and each face"));
    };
    let corner = |own: f64| if own >= 0.0 { own as usize } else { usize::MAX };
    let vertices = vertices.iter().map(|own| own.map(|part| f64::from(part as f32)).into()).collect();
    assets::checked(Polyhedron { vertices, faces: faces.iter().map(|face| face.map(corner)).collect() })
        .map_err(|problem| asset.invalid(&format!("is faulty: {problem}")))
}
