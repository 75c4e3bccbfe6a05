//! Where the cores of two solids are nearest, by the algorithm of Gilbert, Johnson and Keerthi (GJK); or where they overlap
//! least, by the expanding polytope algorithm (EPA). Both work on the Minkowski difference.

use nalgebra::Vector3;

use super::solid::Placed;
use crate::triangle::{nearest_on_segment, nearest_on_triangle};

/// A distance is found to within this share of the smaller solid's size.
const TOLERANCE: f64 = 1e-6;
const MOST_ITERATIONS: usize = 80;
/// A separating direction is accepted once the gap along it is this share of the distance.
const WIDE_GAP: f64 = 0.9;

/// A point of the first core less one of the second, with the vertices that those belong to.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Difference {
    pub offset: Vector3<f64>,
    pub on_first: Vector3<f64>,
    pub vertices: [usize; 2],
}

/// The difference that lies furthest along `direction`.
#[inline(always)]
fn support([first, second]: &[Placed; 2], direction: Vector3<f64>) -> Difference {
    let ((on_first, of_first), (on_second, of_second)) = (first.support(direction), second.support(-direction));
    Difference { offset: on_first - on_second, on_first, vertices: [of_first, of_second] }
}

/// How far the second core lies beyond the first along a unit vector.
pub(super) fn gap(pair: &[Placed; 2], direction: Vector3<f64>) -> f64 {
    -support(pair, direction).offset.dot(&direction)
}

pub(super) fn tolerance([first, second]: &[Placed; 2]) -> f64 {
    TOLERANCE * first.solid.reach.min(second.solid.reach)
}

/// A weighted sum of at most three differences.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Simplex {
    corners: [Difference; 3],
    weights: [f64; 3],
    count: usize,
}

impl Simplex {
    pub fn corners(&self) -> &[Difference] {
        &self.corners[..self.count]
    }

    pub fn mean(&self, part: impl Fn(&Difference) -> Vector3<f64>) -> Vector3<f64> {
        self.corners().iter().zip(self.weights).map(|(corner, weight)| part(corner) * weight).sum()
    }

    fn offset(&self) -> Vector3<f64> {
        self.mean(|corner| corner.offset)
    }

    /// The point nearest the origin once `new` is a corner too, unless the corners then enclose the origin.
    #[inline(always)]
    fn nearest_with(&self, new: Vector3<f64>) -> Option<Closer> {
        let offset = |corner: usize| self.corners[corner].offset;
        let on_triangle = |first: usize, second: usize| {
            let weights = nearest_on_triangle([offset(first), offset(second), new]);
            let offset = offset(first) * weights[0] + offset(second) * weights[1] + new * weights[2];
            Closer { kept: [first, second], weights, offset }
        };
        if self.count == 1 {
            let [of_old, of_new] = nearest_on_segment([offset(0), new]);
            return Some(Closer {
                kept: [0, 0],
                weights: [of_old, 0.0, of_new],
                offset: offset(0) * of_old + new * of_new,
            });
        }
        let mut best: Option<Closer> = None;
        for [first, second, opposite] in [[0, 1, 2], [1, 2, 0], [2, 0, 1]].into_iter().take(2 * self.count - 3) {
            let normal = (offset(first) - new).cross(&(offset(second) - new));
            if self.count == 2 || normal.dot(&new) * normal.dot(&(offset(opposite) - new)) >= 0.0 {
                let closer = on_triangle(first, second);
                if best.as_ref().is_none_or(|best| closer.offset.norm_squared() < best.offset.norm_squared()) {
                    best = Some(closer);
                }
            }
        }
        best
    }

    /// Becomes that point, without the corners that have no weight.
    #[inline(always)]
    fn advance(&mut self, Closer { kept, weights, .. }: &Closer, new: Difference) {
        let corners = [self.corners[kept[0]], self.corners[kept[1]], new];
        self.count = 0;
        for (corner, weight) in corners.iter().zip(weights) {
            (self.corners[self.count], self.weights[self.count]) = (*corner, *weight);
            self.count += usize::from(*weight > 0.0);
        }
    }
}

/// A weighted sum of two corners of a simplex and a new one.
struct Closer {
    kept: [usize; 2],
    weights: [f64; 3],
    offset: Vector3<f64>,
}

pub(super) struct Nearest {
    pub simplex: Simplex,
    /// From the first core to the second.
    pub normal: Vector3<f64>,
    pub distance: f64,
}

#[allow(clippy::large_enum_variant, reason = "it is only ever returned")]
pub(super) enum Found {
    /// This direction separates them by more than the range asked for.
    Apart(Vector3<f64>),
    Near(Nearest),
}

#[derive(Clone, Copy, Debug)]
struct Face {
    corners: [usize; 3],
    normal: Vector3<f64>,
    /// The distance of its plane from the origin.
    height: f64,
}

#[derive(Debug, Default)]
pub(super) struct Search {
    corners: Vec<Difference>,
    faces: Vec<Face>,
    horizon: Vec<[usize; 2]>,
}

impl Search {
    /// Cores that are further apart than `within` are out of reach.
    pub fn run(&mut self, pair: &[Placed; 2], within: f64) -> Found {
        let mut normal = (pair[1].position - pair[0].position).try_normalize(1e-12).unwrap_or(Vector3::z());
        let (first, tolerance) = (support(pair, normal), tolerance(pair));
        let mut simplex = Simplex { corners: [first; 3], weights: [1.0, 0.0, 0.0], count: 1 };
        let (mut offset, mut distance) = (first.offset, first.offset.norm());
        for _ in 0..MOST_ITERATIONS {
            if distance < tolerance {
                return Found::Near(self.expand(pair, simplex, None));
            }
            normal = offset / -distance;
            // The support does not wait for the direction's length.
            let new = support(pair, -offset);
            let gap = -new.offset.dot(&normal);
            if gap > within && gap > WIDE_GAP * distance {
                return Found::Apart(normal);
            }
            if distance - gap < tolerance {
                break;
            }
            let Some(next) = simplex.nearest_with(new.offset) else {
                return Found::Near(self.expand(pair, simplex, Some(new)));
            };
            if next.offset.norm_squared() >= offset.norm_squared() {
                break;
            }
            simplex.advance(&next, new);
            (offset, distance) = (next.offset, next.offset.norm());
        }
        Found::Near(Nearest { simplex, normal, distance })
    }

    /// For cores that overlap: from corners that enclose the origin, or all but touch it.
    fn expand(&mut self, pair: &[Placed; 2], simplex: Simplex, fourth: Option<Difference>) -> Nearest {
        self.corners.clear();
        self.corners.extend(simplex.corners().iter().chain(&fourth));
        if let Err(normal) = self.make_tetrahedron(pair) {
            return Nearest { simplex, normal, distance: 0.0 };
        }
        let lowest = |faces: &[Face]| faces.iter().copied().min_by(|a, b| a.height.total_cmp(&b.height));
        let (mut best, tolerance) = (self.faces[0], tolerance(pair));
        for _ in 0..MOST_ITERATIONS {
            best = lowest(&self.faces).unwrap_or(best);
            let new = support(pair, best.normal);
            if new.offset.dot(&best.normal) - best.height < tolerance || !self.add(new, 1e-6 * tolerance) {
                break;
            }
        }

        // Of several faces in one plane, the one that lies over the origin.
        let on_face = |face: &Face| {
            let corners = face.corners.map(|corner| self.corners[corner]);
            let weights = nearest_on_triangle(corners.map(|corner| corner.offset));
            Nearest { simplex: Simplex { corners, weights, count: 3 }, normal: face.normal, distance: -face.height }
        };
        let level = self.faces.iter().filter(|face| (face.normal - best.normal).norm() < 1e-6);
        let square = |nearest: &Nearest| nearest.simplex.offset().norm_squared();
        level.map(on_face).fold(on_face(&best), |a, b| if square(&b) < square(&a) { b } else { a })
    }

    /// Fails with the normal of the differences, if they lie in a plane.
    fn make_tetrahedron(&mut self, pair: &[Placed; 2]) -> Result<(), Vector3<f64>> {
        while self.corners.len() < 4 {
            let edge = |corner: usize| self.corners[corner].offset - self.corners[0].offset;
            let across = match self.corners.len() {
                1 => Vector3::z(),
                2 => tangents(edge(1))[0],
                _ => edge(1).cross(&edge(2)).try_normalize(0.0).ok_or(Vector3::z())?,
            };
            let rise = |corner: &Difference| (corner.offset - self.corners[0].offset).dot(&across).abs();
            let [ahead, behind] = [across, -across].map(|direction| support(pair, direction));
            let new = if rise(&ahead) > rise(&behind) { ahead } else { behind };
            if rise(&new) < tolerance(pair) {
                return Err(across);
            }
            self.corners.push(new);
        }
        let [a, b, c, d] = [0, 1, 2, 3].map(|corner| self.corners[corner].offset);
        if (b - a).cross(&(c - a)).dot(&(d - a)) > 0.0 {
            self.corners.swap(0, 1);
        }
        self.faces.clear();
        for corners in [[0, 1, 2], [1, 0, 3], [2, 1, 3], [0, 2, 3]] {
            self.faces.push(self.face(corners).ok_or(Vector3::z())?);
        }
        Ok(())
    }

    fn face(&self, corners: [usize; 3]) -> Option<Face> {
        let [a, b, c] = corners.map(|corner| self.corners[corner].offset);
        let normal = (b - a).cross(&(c - a)).try_normalize(0.0)?;
        Some(Face { corners, normal, height: normal.dot(&a) })
    }

    /// Replaces the faces that `new` lies more than `rounding` beyond. Fails if that leaves no sound polytope.
    fn add(&mut self, new: Difference, rounding: f64) -> bool {
        let (horizon, mut lowest) = (&mut self.horizon, f64::INFINITY);
        horizon.clear();
        self.faces.retain(|Face { corners: [a, b, c], normal, height }| {
            lowest = lowest.min(*height);
            let is_beneath = normal.dot(&new.offset) - height > rounding;
            for [from, to] in [[*a, *b], [*b, *c], [*c, *a]].into_iter().filter(|_| is_beneath) {
                match horizon.iter().position(|edge| *edge == [to, from]) {
                    Some(shared) => _ = horizon.swap_remove(shared),
                    None => horizon.push([from, to]),
                }
            }
            !is_beneath
        });
        self.corners.push(new);
        for &[from, to] in &self.horizon {
            match self.face([from, to, self.corners.len() - 1]) {
                Some(face) if face.height > lowest - 1e6 * rounding => self.faces.push(face),
                _ => return false,
            }
        }
        true
    }
}

/// Two unit vectors that are perpendicular to each other and to `direction`.
pub(super) fn tangents(direction: Vector3<f64>) -> [Vector3<f64>; 2] {
    let first = direction.cross(&Vector3::ith(direction.iamin(), 1.0)).normalize();
    [first, direction.cross(&first).normalize()]
}
