//! The vertices that MuJoCo's `maxhullvert` keeps. It stops Qhull early, so they depend on the order of Qhull's steps.

use nalgebra::{Matrix2, Matrix3, Vector3};

/// A limit beyond this leaves a hull all but whole.
const MOST_VERTICES: usize = 2000;

struct Facet {
    /// Points, from the latest that was added to the hull.
    corners: [usize; 3],
    normal: Vector3<f64>,
    offset: f64,
    /// The points beyond it that no other facet has, each with its distance.
    outside: Vec<(usize, f64)>,
}

impl Facet {
    fn new(corners: [usize; 3], points: &[Vector3<f64>], interior: &Vector3<f64>) -> Self {
        let [a, b, c] = corners.map(|corner| points[corner]);
        let normal = (b - a).cross(&(c - a)).normalize();
        let normal = if normal.dot(&(interior - a)) > 0.0 { -normal } else { normal };
        Self { corners, normal, offset: -normal.dot(&a), outside: Vec::new() }
    }

    /// Summed as Qhull does, since rounding breaks the ties of a symmetric mesh.
    fn distance(&self, point: &Vector3<f64>) -> f64 {
        self.offset + self.normal.x * point.x + self.normal.y * point.y + self.normal.z * point.z
    }

    /// The edge opposite each corner, with the one of `facets` that lies across it.
    fn neighbours<'a>(&'a self, facets: &'a [Self]) -> impl Iterator<Item = ([usize; 2], usize)> + 'a {
        let [a, b, c] = self.corners;
        [[b, c], [a, c], [a, b]].into_iter().filter_map(move |edge| {
            let shares =
                |other: &Self| other.corners != self.corners && edge.iter().all(|end| other.corners.contains(end));
            Some((edge, facets.iter().position(shares)?))
        })
    }
}

/// The first maximum.
fn greatest<T>(scored: impl Iterator<Item = (T, f64)>) -> Option<(T, f64)> {
    scored.reduce(|best, next| if next.1 > best.1 { next } else { best })
}

/// The first `count` vertices that the hull of `points` gets, unless that is no limit or the points are flat.
pub(crate) fn first_vertices(points: &[Vector3<f64>], count: usize) -> Option<Vec<usize>> {
    if count >= points.len().min(MOST_VERTICES) {
        return None;
    }
    let tolerance = 1e-12 * points.iter().map(Vector3::amax).fold(0.0, f64::max);
    let [a, b, c, d] = simplex(points)?;
    let (mut vertices, interior) = (vec![a, b, c, d], (points[a] + points[b] + points[c] + points[d]) / 4.0);
    let mut facets: Vec<Facet> =
        [[c, b, a], [d, b, a], [d, c, a], [d, c, b]].map(|corners| Facet::new(corners, points, &interior)).into();
    for (index, point) in points.iter().enumerate() {
        if let Some(facet) = facets.iter_mut().find(|facet| facet.distance(point) > tolerance) {
            facet.outside.push((index, facet.distance(point)));
        }
    }
    while vertices.len() < count {
        let outside = facets
            .iter()
            .enumerate()
            .flat_map(|(index, facet)| facet.outside.iter().map(move |(point, distance)| ((index, *point), *distance)));
        let Some(((first, apex), _)) = greatest(outside) else { break };
        vertices.push(apex);

        // The facets that the apex sees, each with the last of the cone's facets that rises from its edges.
        let (mut visible, mut replacements, mut cone) = (vec![first], Vec::new(), Vec::new());
        while let Some(&index) = visible.get(replacements.len()) {
            let mut replacement = 0;
            for ([start, end], other) in facets[index].neighbours(&facets) {
                if visible.contains(&other) {
                    continue;
                }
                if facets[other].distance(&points[apex]) > tolerance {
                    visible.push(other);
                } else {
                    replacement = cone.len();
                    cone.push(Facet::new([apex, start, end], points, &interior));
                }
            }
            replacements.push(replacement);
        }
        for (index, replacement) in visible.iter().zip(replacements) {
            for &(point, _) in facets[*index].outside.iter().filter(|(point, _)| *point != apex) {
                if let Some(found) = facet_below(&points[point], &cone, replacement, tolerance) {
                    let distance = cone[found].distance(&points[point]);
                    cone[found].outside.push((point, distance));
                }
            }
        }
        let kept = facets.into_iter().enumerate().filter(|(index, _)| !visible.contains(index));
        facets = kept.map(|(_, facet)| facet).chain(cone).collect();
    }
    Some(vertices)
}

/// The first facet that `point` is found to lie beyond, on a walk uphill from `start` and then among them all.
fn facet_below(point: &Vector3<f64>, cone: &[Facet], start: usize, tolerance: f64) -> Option<usize> {
    let (mut index, mut distance) = (start, cone.get(start)?.distance(point));
    while distance <= tolerance {
        let mut neighbours = cone[index].neighbours(cone).map(|(_, other)| (other, cone[other].distance(point)));
        let Some(higher) = neighbours.find(|(_, other)| *other > distance) else { break };
        (index, distance) = higher;
    }
    (index..cone.len()).chain(0..index).find(|index| cone[*index].distance(point) > tolerance)
}

/// A large tetrahedron, from the points that are extreme along an axis if they span one.
fn simplex(points: &[Vector3<f64>]) -> Option<[usize; 4]> {
    let extreme = |side: usize| {
        let sign = if side.is_multiple_of(2) { -1.0 } else { 1.0 };
        greatest(points.iter().map(|point| sign * point[side / 2]).enumerate()).map(|(index, _)| index)
    };
    let extremes = (0..6).map(extreme).collect::<Option<Vec<_>>>()?;
    let width =
        (0..3).map(|axis| points[extremes[2 * axis + 1]][axis] - points[extremes[2 * axis]][axis]).fold(0.0, f64::max);
    let widest = |size: &dyn Fn(&Vector3<f64>) -> f64, before: f64| {
        let sized = |index: usize| (index, size(&points[index]).abs());
        let found = greatest(extremes.iter().copied().map(sized)).filter(|(_, size)| *size >= 1e-3 * before * width);
        found.or_else(|| greatest((0..points.len()).map(sized))).filter(|(_, size)| *size > 0.0)
    };
    let [a, b] = [points[extremes[0]], points[extremes[1]]];
    let (third, area) =
        widest(&|point| Matrix2::from_columns(&[(a - point).xy(), (b - point).xy()]).determinant(), b.x - a.x)?;
    let volume =
        |point: &Vector3<f64>| Matrix3::from_columns(&[a - point, b - point, points[third] - point]).determinant();
    Some([extremes[0], extremes[1], third, widest(&volume, area)?.0])
}
