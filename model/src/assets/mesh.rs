//! A mesh in its geoms' frame. Its hull and its moments are worked out once, when they are first asked for.

use std::sync::{Arc, OnceLock};

use nalgebra::Vector3;

use crate::polyhedron::{Moments, Polyhedron};
use crate::quickhull;

pub(super) const MOST_TRIANGLES: usize = 2_000_000;
/// In the file's own unit, which may be the micrometre.
const FURTHEST: f64 = 1e9;

pub(crate) struct Mesh {
    surface: Polyhedron,
    /// The vertices that its hull is made of, if that is not all of them.
    corners: Option<Vec<Vector3<f64>>>,
    coarse_hull: OnceLock<Option<Arc<Polyhedron>>>,
    moments: OnceLock<Option<Moments>>,
}

impl Mesh {
    /// `surface`, with each vertex moved by `place` and then scaled. `most_vertices` is MuJoCo's `maxhullvert`.
    pub fn new(
        mut surface: Polyhedron,
        most_vertices: Option<usize>,
        scale: Vector3<f64>,
        place: impl Fn(Vector3<f64>) -> Vector3<f64>,
    ) -> Self {
        let chosen = most_vertices.and_then(|most| quickhull::first_vertices(&surface.vertices, most));
        surface.vertices.iter_mut().for_each(|vertex| *vertex = place(*vertex).component_mul(&scale));
        surface.faces.iter_mut().filter(|_| scale.product() < 0.0).for_each(|face| face.reverse());
        let corners = chosen.map(|indices| indices.into_iter().map(|index| surface.vertices[index]).collect());
        Self { surface, corners, coarse_hull: OnceLock::new(), moments: OnceLock::new() }
    }

    fn corners(&self) -> &[Vector3<f64>] {
        self.corners.as_ref().unwrap_or(&self.surface.vertices)
    }

    /// What it collides with, unless it is flat.
    pub fn coarse_hull(&self) -> Option<Arc<Polyhedron>> {
        self.coarse_hull.get_or_init(|| Polyhedron::coarse_hull(self.corners()).map(Arc::new)).clone()
    }

    /// By the `rule` that its `inertia` attribute names, unless it encloses no volume.
    pub fn moments(&self, rule: &str) -> Option<Moments> {
        let moments = self.moments.get_or_init(|| match rule == "convex" || self.surface.faces.is_empty() {
            true => Polyhedron::hull(self.corners()).map(|hull| hull.moments(false)),
            false => Some(self.surface.moments(rule == "legacy")),
        });
        moments.filter(|moments| moments.volume > 0.0 && moments.inertia.sum().is_finite())
    }
}

/// `mesh` as a file gave it, if it is sound.
pub(crate) fn checked(mesh: Polyhedron) -> Result<Polyhedron, String> {
    if mesh.faces.len().max(mesh.vertices.len() / 3) > MOST_TRIANGLES {
        return Err(format!("it has more than {MOST_TRIANGLES} triangles; simplify it"));
    }
    if let Some(index) = mesh.vertices.iter().position(|vertex| !vertex.iter().all(|part| part.abs() < FURTHEST)) {
        return Err(format!("its vertex {} is not a finite place; export it again", index + 1));
    }
    if let Some(index) = mesh.faces.iter().position(|face| face.iter().any(|corner| *corner >= mesh.vertices.len())) {
        return Err(format!("its face {} names a vertex that it lacks; export it again", index + 1));
    }
    if mesh.vertices.len() < 4 { Err("it has fewer than four vertices; export it again".into()) } else { Ok(mesh) }
}
