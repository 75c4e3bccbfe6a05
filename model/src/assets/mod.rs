//! The files beside a robot's own: meshes and height fields. A reader's error says what is wrong with the bytes.

mod collada;
mod elevation;
mod mesh;
mod obj;
mod stl;

use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

pub(crate) use collada::read_collada;
pub(crate) use elevation::{elevation_file, grid, read_elevation};
pub(crate) use mesh::{Mesh, checked};

use crate::height_field::HeightField;
use crate::polyhedron::Polyhedron;

/// Gives a file's bytes, or says why it cannot.
type OpenFile = dyn Fn(&Path) -> Result<Vec<u8>, String> + Send + Sync + std::panic::RefUnwindSafe;

/// Opens a robot's assets and caches them. Clones share the cache, so each asset is read once.
#[derive(Clone)]
pub(crate) struct Store {
    pub open: Arc<OpenFile>,
    pub meshes: Arc<Cache<Mesh>>,
    pub height_fields: Arc<Cache<HeightField>>,
}

impl Store {
    pub fn new(open: Arc<OpenFile>) -> Self {
        let (meshes, height_fields) = (Cache(Mutex::default()).into(), Cache(Mutex::default()).into());
        Self { open, meshes, height_fields }
    }
}

impl Default for Store {
    fn default() -> Self {
        Self::new(Arc::new(|_| Err("only text was given, and no way to open files".into())))
    }
}

impl fmt::Debug for Store {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Store")
    }
}

/// Assets, by their places among those of their kind.
pub(crate) struct Cache<T>(Mutex<BTreeMap<usize, Arc<T>>>);

impl<T> Cache<T> {
    pub fn get_or_read<E>(&self, index: usize, read: impl FnOnce() -> Result<T, E>) -> Result<Arc<T>, E> {
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let asset = known.get(&index).cloned().map_or_else(|| read().map(Arc::new), Ok)?;
        Ok(known.entry(index).or_insert(asset).clone())
    }
}

/// The extension of the file `name`, in lower case.
pub(crate) fn extension(name: &str) -> String {
    Path::new(name).extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// The mesh in a file whose usual extension is `format`.
pub(crate) fn read_mesh(format: &str, bytes: &[u8]) -> Result<Polyhedron, String> {
    match format {
        _ if bytes.starts_with(b"version https://git-lfs") => Err("it is only a pointer; run `git lfs pull`".into()),
        "stl" => stl::read(bytes),
        "obj" => obj::read(bytes),
        _ => Err("only STL and OBJ meshes are read; convert it".into()),
    }
    .and_then(checked)
}
