//! A URDF file's collision meshes: where each is, and its hull.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use nalgebra::Vector3;

use super::node::Node;
use crate::assets;
use crate::error::Result;
use crate::polyhedron::Polyhedron;
use crate::xml::{check_depth, inline_mesh};

pub(super) type OpenFile<'a> = &'a dyn Fn(&Path) -> std::result::Result<Vec<u8>, String>;

pub(super) struct Meshes<'a> {
    open: OpenFile<'a>,
    /// That of the robot's file.
    folder: PathBuf,
    /// What `<mujoco><compiler>` gives: a folder within that, and whether the meshes' own folders are dropped.
    mesh_folder: &'a str,
    strips_paths: bool,
    /// Every package that the file names.
    packages: Vec<&'a str>,
    /// The name of the hull for each file and scale.
    hulls: BTreeMap<(String, [u64; 3]), String>,
    /// The hulls as MJCF.
    pub elements: Vec<String>,
    /// The first mesh that was found elsewhere than the file says, and how many were.
    guess: Option<(String, usize)>,
}

/// The package and the path within it, if `name` has them.
fn in_package(name: &str) -> Option<(&str, &str)> {
    name.strip_prefix("package://").or(name.strip_prefix("model://"))?.trim_start_matches('/').split_once(['/', '\\'])
}

impl<'a> Meshes<'a> {
    pub fn new(robot: Node<'a>, path: &Path, open: OpenFile<'a>) -> Self {
        let compiler = robot.child("mujoco").and_then(|settings| settings.child("compiler"));
        let setting = |name| compiler.and_then(|compiler| compiler.node.attribute(name));
        let names = robot.node.descendants().filter_map(|node| node.attribute("filename"));
        Self {
            open,
            folder: std::path::absolute(path).unwrap_or(path.into()).with_file_name(""),
            mesh_folder: setting("meshdir").or(setting("assetdir")).unwrap_or_default(),
            strips_paths: setting("strippath") == Some("true"),
            packages: names.filter_map(in_package).map(|(package, _)| package).collect(),
            hulls: BTreeMap::new(),
            elements: Vec::new(),
            guess: None,
        }
    }

    /// Reads a `<mesh>`, and returns the name of its hull.
    pub fn add(&mut self, mesh: Node) -> Result<String> {
        let (name, scale) = (mesh.text("filename")?.trim().replace('\\', "/"), mesh.numbers("scale", Some([1.0; 3]))?);
        let key = (name.clone(), scale.map(f64::to_bits));
        if let Some(hull) = self.hulls.get(&key) {
            return Ok(hull.clone());
        }
        let format = assets::extension(&name);
        if !["stl", "obj", "dae"].contains(&&*format) {
            return Err(mesh.unsupported(&format!("in the format of {name}"), "convert it to STL, OBJ or COLLADA"));
        }
        let (path, bytes) = self.find(&name).ok_or_else(|| {
            let advice = "keep the package's folders as they came, with other packages beside it, or correct the path";
            mesh.invalid(&format!("names {name}, which is not here; {advice}"))
        })?;
        let faulty =
            |problem: String| mesh.invalid(&format!("names {}, which cannot be used: {problem}", path.display()));
        let read = if format == "dae" { assets::read_collada(&bytes) } else { assets::read_mesh(&format, &bytes) };
        let vertices: Vec<_> =
            read.map_err(faulty)?.vertices.iter().map(|vertex| vertex.component_mul(&Vector3::from(scale))).collect();
        let hull =
            Polyhedron::coarse_hull(&vertices).filter(|hull| hull.vertices.iter().all(|vertex| vertex.amax() < 1e9));
        let hull = hull.ok_or_else(|| faulty("it is flat or vast; check its thickness and its scale".into()))?;
        let hull_name = format!("hull{}", self.elements.len());
        self.elements.push(inline_mesh(&hull_name, &hull.vertices));
        Ok(self.hulls.entry(key).or_insert(hull_name).clone())
    }

    pub fn note(&self) -> Option<String> {
        let (first, count) = self.guess.as_ref()?;
        Some(format!(
            "{first}{}.",
            if *count > 1 { format!(", and likewise {} more", count - 1) } else { String::new() }
        ))
    }

    /// Looks where the file says, and only then where a mesh may have come to be.
    fn find(&mut self, name: &str) -> Option<(PathBuf, Vec<u8>)> {
        let (bare, mesh_folder) = (name.rsplit('/').next()?, self.folder.join(self.mesh_folder.replace('\\', "/")));
        let mut said: Vec<PathBuf> = self.strips_paths.then(|| mesh_folder.join(bare)).into_iter().collect();
        let mut guesses = Vec::new();
        match in_package(name) {
            // A package is a folder beside the robot's file or beside one above it. A download may have renamed it.
            Some((package, within)) => {
                for folder in self.folder.ancestors() {
                    said.push(folder.join(package).join(within));
                    match self.package_at(folder) {
                        Some(found) if found == package => said.push(folder.join(within)),
                        Some(_) => {}
                        None => guesses.push(folder.join(within)),
                    }
                }
            }
            None => {
                said.extend([&mesh_folder, &self.folder].map(|folder| folder.join(name.trim_start_matches("file://"))))
            }
        }
        guesses.extend([mesh_folder.join(bare), self.folder.join(bare)]);
        let first_of =
            |paths: Vec<PathBuf>| paths.into_iter().find_map(|path| (self.open)(&path).ok().map(|bytes| (path, bytes)));
        if let Some(found) = first_of(said) {
            return Some(found);
        }
        let (path, bytes) = first_of(guesses)?;
        let first = format!("Took {} for {name}, which is not where it is said to be", path.display());
        self.guess.get_or_insert((first, 0)).1 += 1;
        Some((path, bytes))
    }

    /// The package that `folder` is known to be: by its manifest, or as the robot's file names it.
    fn package_at(&self, folder: &Path) -> Option<String> {
        let by_manifest = || {
            let bytes = (self.open)(&folder.join("package.xml")).ok()?;
            let text = encoding_rs::UTF_8.decode(&bytes).0;
            let manifest = check_depth(&text).ok().and_then(|()| roxmltree::Document::parse(&text).ok())?;
            Some(manifest.root_element().children().find(|node| node.has_tag_name("name"))?.text()?.trim().to_owned())
        };
        let by_name = || folder.file_name()?.to_str().filter(|name| self.packages.contains(name)).map(String::from);
        by_manifest().or_else(by_name)
    }
}
