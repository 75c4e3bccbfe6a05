//! A convex geom, with the data that vectorised collision tests need.

use gaitfront_lanes::Real;
use gaitfront_model::convex::Solid;
use gaitfront_model::{Geom, Shape};

use crate::algebra::{Constant, Vec3};

#[derive(Debug)]
pub(in crate::spatial) struct Convex {
    pub solid: Solid,
    /// The Minkowski sum of a box with these half-sides and an ellipsoid with these squared radii. It bounds a mesh, and
    /// equals any other solid.
    pub sides: Vec3<Constant>,
    pub square_radii: Vec3<Constant>,
    /// A mesh's vertices.
    pub vertices: Vec<Vec3<Constant>>,
    /// For each of those, and each polygon there: the vertices that bear the mesh when it lies on that polygon.
    pub bearings: Vec<Vec<Vec<usize>>>,
}

impl Convex {
    pub fn new(geom: &Geom) -> Option<Self> {
        let solid = Solid::new(geom)?;
        let (sides, radii) = match solid.shape {
            Shape::Capsule { radius, half_length } => ([0.0, 0.0, half_length].into(), [radius; 3].into()),
            Shape::Cylinder { radius, half_length } => ([0.0, 0.0, half_length].into(), [radius, radius, 0.0].into()),
            Shape::Ellipsoid(radii) => (Default::default(), radii),
            _ => (solid.sides, Default::default()),
        };
        let vertices = if solid.shape == Shape::Mesh { &solid.vertices[..] } else { &[] };
        let bearing = |vertex: usize, polygon: usize| {
            let polygon = &solid.polygons[polygon];
            let first = polygon.corners.iter().position(|corner| *corner == vertex).unwrap_or(0);
            polygon.bearing(first).into_iter().map(|place| polygon.corners[place]).collect()
        };
        let bearings_at = |vertex: usize| solid.polygons_at[vertex].iter().map(|at| bearing(vertex, *at)).collect();
        Some(Self {
            sides: sides.into(),
            square_radii: radii.component_mul(&radii).into(),
            vertices: vertices.iter().map(|vertex| (*vertex).into()).collect(),
            bearings: (0..vertices.len()).map(bearings_at).collect(),
            solid,
        })
    }

    /// Its support function along a direction of its own frame; for a mesh, that of its bounding box.
    #[inline(always)]
    pub fn extent<R: Real>(&self, direction: Vec3<R>) -> R {
        direction.abs().dot(self.sides.get()) + direction.times(direction).dot(self.square_radii.get()).sqrt()
    }
}
