//! A convex geom, as the Minkowski sum of a few vertices' hull and a ball, a disc or an ellipsoid.

use std::f64::consts::TAU;

use nalgebra::{Matrix3, Vector3};

use super::climb::{self, Climb};
use super::polygons::{self, Polygon};
use crate::description::Geom;
use crate::shape::Shape;

/// How many corners a cylinder's end has when it lies on another face, as in MuJoCo.
const CAP_CORNERS: usize = 16;

/// A convex geom, about the middle of its bounding box.
#[derive(Clone, Debug)]
pub struct Solid {
    /// The geom's shape.
    pub shape: Shape,
    /// The middle of its bounding box, in the geom's frame.
    pub centre: Vector3<f64>,
    /// Half the sides of that box.
    pub sides: Vector3<f64>,
    /// The radius of a sphere that holds it.
    pub reach: f64,
    /// Its corners, or the ends of its axis, or its centre.
    pub vertices: Vec<Vector3<f64>>,
    /// Its flat faces.
    pub polygons: Vec<Polygon>,
    /// For each vertex, the polygons that meet there.
    pub polygons_at: Vec<Vec<usize>>,
    /// For each vertex, those that an edge leads to.
    pub(super) neighbours: Vec<Vec<usize>>,
    /// For a mesh.
    climb: Option<Climb>,
}

impl Solid {
    /// `None` for a plane, a height field, or a mesh that touches nothing.
    pub fn new(geom: &Geom) -> Option<Self> {
        let reach_along = |side: f64| Vector3::from_fn(|axis, _| geom.support(Vector3::ith(axis, side)));
        let (ahead, behind) = (reach_along(1.0), reach_along(-1.0));
        let centre = (ahead - behind) / 2.0;
        let ends = |half_length: f64| vec![Vector3::z() * half_length, Vector3::z() * -half_length];
        let (vertices, polygons) = match geom.shape {
            Shape::Plane | Shape::HeightField => return None,
            Shape::Capsule { half_length: 0.0, .. } | Shape::Ellipsoid(_) => (vec![Vector3::zeros()], Vec::new()),
            Shape::Capsule { half_length, .. } => (ends(half_length), Vec::new()),
            Shape::Cylinder { radius, half_length } => {
                (ends(half_length), [0, 1].map(|end| cap(end, radius, half_length)).into())
            }
            Shape::Box(sides) => polygons::of_box(sides),
            Shape::Mesh => {
                let hull = geom.hull.as_ref()?;
                let vertices: Vec<_> = hull.vertices.iter().map(|vertex| vertex - centre).collect();
                let polygons = polygons::of_triangles(&vertices, &hull.faces);
                (vertices, polygons)
            }
        };
        let reach = match geom.shape {
            Shape::Mesh => vertices.iter().map(Vector3::norm).fold(0.0, f64::max),
            _ => geom.bounding_radius(),
        };
        let climb = geom.hull.as_ref().map(|hull| Climb::new(&vertices, &hull.faces));
        Some(Self { centre, reach, climb, ..Self::of_faces(geom.shape, (ahead + behind) / 2.0, (vertices, polygons)) })
    }

    /// A box for [`Self::resize`].
    pub fn cube() -> Self {
        let sides = Vector3::repeat(1.0);
        Self::of_faces(Shape::Box(sides), sides, polygons::of_box(sides))
    }

    /// Gives a box other half-sides, without allocating.
    pub fn resize(&mut self, sides: Vector3<f64>) {
        (self.shape, self.sides, self.reach) = (Shape::Box(sides), sides, sides.norm());
        for corner in self.polygons.iter_mut().flat_map(|polygon| &mut polygon.outline).chain(&mut self.vertices) {
            *corner = sides.zip_map(corner, f64::copysign);
        }
    }

    fn of_faces(shape: Shape, sides: Vector3<f64>, (vertices, polygons): (Vec<Vector3<f64>>, Vec<Polygon>)) -> Self {
        let (mut polygons_at, mut neighbours) = (vec![Vec::new(); vertices.len()], vec![Vec::new(); vertices.len()]);
        for (index, Polygon { corners, .. }) in polygons.iter().enumerate() {
            for (place, &corner) in corners.iter().enumerate() {
                polygons_at[corner].push(index);
                neighbours[corner].push(corners[(place + 1) % corners.len()]);
            }
        }
        if vertices.len() == 2 {
            neighbours = vec![vec![1], vec![0]];
        }
        let (centre, reach) = (Vector3::zeros(), sides.norm());
        Self { shape, centre, sides, reach, vertices, polygons, polygons_at, neighbours, climb: None }
    }

    /// Its support function along a unit vector.
    pub fn extent(&self, direction: Vector3<f64>) -> f64 {
        match self.shape {
            Shape::Mesh => self.vertices[self.furthest(direction)].dot(&direction),
            shape => shape.support(direction),
        }
    }

    /// The most contacts that it can have with `other`.
    pub fn most_contacts(&self, other: &Self) -> usize {
        match (self.shape, other.shape, self.vertices.len().min(other.vertices.len())) {
            (_, _, 1) => 1,
            (Shape::Box(_), Shape::Box(_), _) => 8,
            (Shape::Capsule { .. }, ..) | (_, Shape::Capsule { .. }, _) => 2,
            _ => 4,
        }
    }

    /// The radius of its ball. GJK and EPA work on the rest, which is its core.
    pub(super) fn radius(&self) -> f64 {
        if let Shape::Capsule { radius, .. } = self.shape { radius } else { 0.0 }
    }

    fn furthest(&self, direction: Vector3<f64>) -> usize {
        match &self.climb {
            Some(climb) => climb.furthest(&self.vertices, direction),
            None => climb::furthest(&self.vertices, direction),
        }
    }
}

fn cap(end: usize, radius: f64, half_length: f64) -> Polygon {
    let side = if end == 0 { 1.0 } else { -1.0 };
    let corner = |step: usize| {
        let (sin, cos) = (TAU * step as f64 / CAP_CORNERS as f64).sin_cos();
        Vector3::new(radius * cos, radius * sin * side, half_length * side)
    };
    Polygon { normal: Vector3::z() * side, corners: vec![end], outline: (0..CAP_CORNERS).map(corner).collect() }
}

/// A solid at some place.
#[derive(Clone, Copy, Debug)]
pub struct Placed<'a> {
    /// What is placed.
    pub solid: &'a Solid,
    /// Where its centre is.
    pub position: Vector3<f64>,
    /// Its axes, as columns. Of a capsule's, only the last matters.
    pub axes: Matrix3<f64>,
}

impl Placed<'_> {
    pub(super) fn point(&self, local: Vector3<f64>) -> Vector3<f64> {
        self.position + self.axes * local
    }

    pub(super) fn vertex(&self, index: usize) -> Vector3<f64> {
        self.point(self.solid.vertices[index])
    }

    /// The point of its core that lies furthest along `direction`, and the vertex that this belongs to.
    #[inline(always)]
    pub(super) fn support(&self, direction: Vector3<f64>) -> (Vector3<f64>, usize) {
        let local = self.axes.tr_mul(&direction);
        let index = self.solid.furthest(local);
        (self.point(self.solid.vertices[index] + self.rounding(local).0), index)
    }

    /// The point of its disc or ellipsoid that lies furthest along `direction`, and its derivative by that.
    pub(super) fn bulge(&self, direction: Vector3<f64>) -> (Vector3<f64>, Matrix3<f64>) {
        let Some(squares) = self.square_radii() else { return Default::default() };
        let (point, inverse) = self.rounding(self.axes.tr_mul(&direction));
        let rate = (Matrix3::from_diagonal(&squares) - point * point.transpose()) * inverse;
        (self.axes * point, self.axes * rate * self.axes.transpose())
    }

    /// The same point in its own frame, and the inverse of its height along `local`.
    #[inline(always)]
    fn rounding(&self, local: Vector3<f64>) -> (Vector3<f64>, f64) {
        let Some(squares) = self.square_radii() else { return Default::default() };
        let stretched = squares.component_mul(&local);
        let height = stretched.dot(&local).sqrt();
        if height > 1e-100 { (stretched * height.recip(), height.recip()) } else { Default::default() }
    }

    /// A disc is a flat ellipsoid.
    fn square_radii(&self) -> Option<Vector3<f64>> {
        match self.solid.shape {
            Shape::Cylinder { radius, .. } => Some(Vector3::new(radius * radius, radius * radius, 0.0)),
            Shape::Ellipsoid(radii) => Some(radii.component_mul(&radii)),
            _ => None,
        }
    }
}
