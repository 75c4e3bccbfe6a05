//! Solids made of triangles: their convex hulls and their mass.

use std::f64::consts::PI;

use nalgebra::{Matrix3, Vector3};
use parry3d::math::Vector;

/// A hull keeps at most this many vertices, since each is tested for contact.
pub(crate) const MOST_HULL_VERTICES: usize = 96;
/// How many directions a hull is compared along with the solid that it stands for.
const DIRECTIONS: usize = 1000;

/// A solid, by its surface.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Polyhedron {
    /// In metres.
    pub vertices: Vec<Vector3<f64>>,
    /// Each is anticlockwise, seen from outside.
    pub faces: Vec<[usize; 3]>,
}

/// A solid's volume, its centre, and its inertia about that at unit density.
#[derive(Clone, Copy)]
pub(crate) struct Moments {
    pub volume: f64,
    pub centre: Vector3<f64>,
    pub inertia: Matrix3<f64>,
}

/// Unit vectors that are spread evenly, along a spiral.
pub(crate) fn directions(count: usize) -> impl Iterator<Item = Vector3<f64>> {
    (0..count).map(move |index| {
        let (z, angle) = (1.0 - (2 * index + 1) as f64 / count as f64, index as f64 * PI * (3.0 - 5_f64.sqrt()));
        Vector3::new(angle.cos(), angle.sin(), 0.0) * (1.0 - z * z).sqrt() + Vector3::z() * z
    })
}

impl Polyhedron {
    /// The convex hull of `points`, unless they are flat.
    pub(crate) fn hull(points: &[Vector3<f64>]) -> Option<Self> {
        let [low, high] = [Vector3::inf, Vector3::sup].map(|pick| points.iter().copied().reduce(|a, b| pick(&a, &b)));
        let (centre, size) = ((low? + high?) / 2.0, (high? - low?).max());
        let scaled = |point: &Vector3<f64>| Vector::from_array(((point - centre) / size).cast::<f32>().into());
        let points: Vec<Vector> = points.iter().map(scaled).filter(|point| point.is_finite()).collect();
        let (vertices, faces) = parry3d::transformation::try_convex_hull(&points).ok()?;
        let hull = Self {
            vertices: vertices
                .iter()
                .map(|vertex| centre + Vector3::from(vertex.to_array()).cast::<f64>() * size)
                .collect(),
            faces: faces.iter().map(|face| face.map(|corner| corner as usize)).collect(),
        };
        Some(hull).filter(|hull| hull.moments(false).volume > 1e-9 * size.powi(3))
    }

    /// A hull within that of `points`, with few vertices. Each is added where the two differ most.
    pub(crate) fn coarse_hull(points: &[Vector3<f64>]) -> Option<Self> {
        if points.len() <= MOST_HULL_VERTICES {
            return Self::hull(points);
        }
        let furthest = |direction: Vector3<f64>| {
            let reaches = points.iter().map(|point| (point.dot(&direction), point));
            let (_, point) = reaches.reduce(|best, next| if next.0 >= best.0 { next } else { best })?;
            Some((direction, *point, f64::INFINITY))
        };
        let (mut gaps, mut kept): (Vec<_>, _) = (directions(DIRECTIONS).filter_map(furthest).collect(), Vec::new());
        while kept.len() < MOST_HULL_VERTICES {
            let Some(&(_, point, _)) = gaps.iter().filter(|gap| gap.2 > 0.0).max_by(|a, b| a.2.total_cmp(&b.2)) else {
                break;
            };
            gaps.iter_mut().for_each(|(direction, extreme, gap)| *gap = gap.min((*extreme - point).dot(direction)));
            kept.push(point);
        }
        Self::hull(&kept)
    }

    fn triangles(&self) -> impl Iterator<Item = [Vector3<f64>; 3]> {
        self.faces.iter().map(|face| face.map(|corner| self.vertices[corner]))
    }

    /// Each face's outward normal, and its offset along that.
    pub fn planes(&self) -> impl Iterator<Item = (Vector3<f64>, f64)> {
        self.triangles()
            .filter_map(|[a, b, c]| (b - a).cross(&(c - a)).try_normalize(1e-14).map(|normal| (normal, normal.dot(&a))))
    }

    /// Sums a pyramid for each face. With `legacy` every pyramid counts as positive, as by MuJoCo's default.
    pub(crate) fn moments(&self, legacy: bool) -> Moments {
        let area = |[a, b, c]: [Vector3<f64>; 3]| (b - a).cross(&(c - a)).norm();
        let of_surface = self
            .triangles()
            .map(|triangle| triangle.iter().sum::<Vector3<f64>>() / 3.0 * area(triangle))
            .sum::<Vector3<f64>>()
            / self.triangles().map(area).sum::<f64>();
        let pyramids = |apex: Vector3<f64>| {
            self.triangles().map(move |triangle| {
                let [a, b, c] = triangle.map(|corner| corner - apex);
                let volume = a.dot(&b.cross(&c)) / 6.0;
                (if legacy { volume.abs() } else { volume }, [a, b, c, a + b + c])
            })
        };
        let moment: Vector3<f64> = pyramids(of_surface).map(|(volume, [.., sum])| sum * volume / 4.0).sum();
        let centre = of_surface + moment / pyramids(of_surface).map(|(volume, _)| volume).sum::<f64>();
        let spread = |(volume, corners): (f64, [Vector3<f64>; 4])| {
            corners.iter().map(|corner| corner * corner.transpose()).sum::<Matrix3<f64>>() * volume / 20.0
        };
        let spread: Matrix3<f64> = pyramids(centre).map(spread).sum();
        let volume = pyramids(centre).map(|(volume, _)| volume).sum();
        Moments { volume, centre, inertia: Matrix3::identity() * spread.trace() - spread }
    }
}
