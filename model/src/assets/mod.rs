//! The files beside a robot's own: meshes and height fields. A reader's error says what is wrong with the bytes.

mod elevation;
mod obj;
mod stl;
mod vertex;

use std::fmt;
use std::path::Path;
use std::sync::Arc;

pub(crate) use elevation::{grid, read_elevation};

use crate::polyhedron::Polyhedron;

const MOST_TRIANGLES: usize = 2_000_000;
/// In the file's own unit, which may be the micrometre.
const FURTHEST: f64 = 1e9;

/// Gives a file's bytes, or says why it cannot.
#[derive(Clone)]
pub(crate) struct Opener(pub Arc<OpenFile>);

type OpenFile = dyn Fn(&Path) -> Result<Vec<u8>, String> + Send + Sync + std::panic::RefUnwindSafe;

impl Default for Opener {
    fn default() -> Self {
        Self(Arc::new(|_| Err("only text was given, and no way to open files".into())))
    }
}

impl fmt::Debug for Opener {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Opener")
    }
}

/// The mesh in a file called `name`.
pub(crate) fn read_mesh(name: &str, bytes: &[u8]) -> Result<Polyhedron, String> {
    let extension = Path::new(name).extension().unwrap_or_default().to_string_lossy().to_lowercase();
    match &*extension {
        "stl" => stl::read(bytes),
        "obj" => obj::read(&String::from_utf8_lossy(bytes)),
        _ => Err("only STL and OBJ meshes are read; convert it".into()),
    }
    .and_then(checked)
}

pub(crate) fn checked(mesh: Polyhedron) -> Result<Polyhedron, String> {
    if mesh.faces.len().max(mesh.vertices.len() / 3) > MOST_TRIANGLES {
        return Err(format!("it has more than {MOST_TRIANGLES} triangles; simplify it"));
    }
    if let Some(index) = mesh.vertices.iter().position(|own| !own.iter().all(|part| part.abs() < FURTHEST)) {
        return Err(format!("its vertex {} is not a finite place; export it again", index + 1));
    }
    if let Some(index) = mesh.faces.iter().position(|face| face.iter().any(|corner| *corner >= mesh.vertices.len())) {
        return Err(format!("its face {} names a vertex that it lacks; export it again", index + 1));
    }
    if mesh.vertices.len() < 4 { Err("it has fewer than four vertices; export it again".into()) } else { Ok(mesh) }
}
