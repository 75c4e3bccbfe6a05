//! The one deepest contact of two solids, to rounding and with its derivatives.
//!
//! Each core touches with a point, an edge or a face, which curves if it has a disc or an ellipsoid. The normal is
//! perpendicular to those edges and faces, and leads from one point of contact to the other. Newton's method solves these
//! equations, and differentiating them gives the rates.

use nalgebra::{Matrix3, Matrix3x6, Matrix6, Vector3, Vector6};

use super::search::{Nearest, gap, tangents, tolerance};
use super::solid::Placed;
use super::touch::{Touch, moving, turning};
use crate::shape::Shape;

const MOST_ITERATIONS: usize = 10;
/// A normal that turns by less than this in an iteration has converged.
const CONVERGED: f64 = 1e-11;
/// Above this cosine, a normal counts as the face's.
const SQUARE_ON: f64 = 1.0 - 1e-12;

/// The part of a core that touches.
#[derive(Clone, Copy)]
pub(super) struct Feature {
    vertices: [usize; 3],
    count: usize,
    /// The normal of the face that it is, in the solid's frame, if its vertices do not say so.
    face: Option<Vector3<f64>>,
}

impl Feature {
    /// The feature of the solid on this `side` of a pair.
    pub fn of(placed: &Placed, side: usize, nearest: &Nearest) -> Self {
        let mut feature = Self { vertices: [0; 3], count: 0, face: None };
        for vertex in nearest.simplex.corners().iter().map(|corner| corner.vertices[side]) {
            if !feature.vertices().contains(&vertex) {
                feature.vertices[feature.count] = vertex;
                feature.count += 1;
            }
        }
        let outward = placed.axes.tr_mul(&nearest.normal).normalize() * if side == 0 { 1.0 } else { -1.0 };
        let mut normals =
            placed.solid.polygons_at[feature.vertices[0]].iter().map(|at| placed.solid.polygons[*at].normal);
        feature.face = normals.find(|normal| feature.count < 3 && normal.dot(&outward) > SQUARE_ON);
        feature
    }

    pub fn vertices(&self) -> &[usize] {
        &self.vertices[..self.count]
    }

    /// The same as a cylinder's whole end, if it could be that.
    fn as_cap(self, placed: &Placed) -> Option<Self> {
        let is_rim = matches!(placed.solid.shape, Shape::Cylinder { .. }) && self.count == 1 && self.face.is_none();
        is_rim.then_some(Self { face: Some(Vector3::z()), ..self })
    }

    /// The directions in which its point of contact is free.
    fn edges(&self, placed: &Placed) -> impl Iterator<Item = Vector3<f64>> {
        let edge = |end: usize| placed.solid.vertices[self.vertices[end]] - placed.solid.vertices[self.vertices[0]];
        let (local, count) = self.face.map_or(([edge(1), edge(2)], self.count - 1), |normal| (tangents(normal), 2));
        local.into_iter().take(count).map(|edge| placed.axes * edge)
    }

    /// A point of it that is outermost along `outward`, and the derivative of that.
    fn point(&self, placed: &Placed, outward: Vector3<f64>) -> (Vector3<f64>, Matrix3<f64>) {
        let (bulge, rate) = if self.face.is_some() { Default::default() } else { placed.bulge(outward) };
        (placed.vertex(self.vertices[0]) + bulge, rate)
    }

    /// Whether a point of its line or plane lies within it. For a polygon, the search has already ensured that.
    fn holds(&self, placed: &Placed, point: Vector3<f64>) -> bool {
        let (offset, slack) = (point - placed.vertex(self.vertices[0]), 1e-6);
        match (self.face, placed.solid.shape, self.edges(placed).next()) {
            (Some(_), Shape::Cylinder { radius, .. }, _) => offset.norm() < radius * (1.0 + slack),
            (None, _, Some(edge)) if self.count == 2 => {
                (-slack..1.0 + slack).contains(&(offset.dot(&edge) / edge.norm_squared()))
            }
            _ => true,
        }
    }
}

/// Where the equations have no one solution, as between parallel edges, it is the search's contact, with its point fixed
/// to the second solid and its normal to the first.
pub(super) fn touch(pair: &[Placed; 2], [first, second]: [Feature; 2], nearest: &Nearest) -> Touch {
    let caps = [first.as_cap(&pair[0]).map(|cap| [cap, second]), second.as_cap(&pair[1]).map(|cap| [first, cap])];
    let mut candidates = [[first, second]].into_iter().chain(caps.into_iter().flatten());
    candidates.find_map(|features| solve(pair, features, nearest)).unwrap_or_else(|| {
        let on_second = nearest.simplex.mean(|corner| corner.on_first - corner.offset);
        between(pair, (on_second, moving(on_second)), (nearest.normal, Matrix3x6::zeros()), nearest.distance)
    })
}

fn solve(pair: &[Placed; 2], [first, second]: [Feature; 2], nearest: &Nearest) -> Option<Touch> {
    // The unknowns: the normal's change, the distance, and how far the points lie along the edges, the second's negated.
    let (mut system, mut edges, mut count) = (Matrix6::identity(), [Vector3::zeros(); 2], 0);
    for edge in first.edges(&pair[0]).chain(second.edges(&pair[1])) {
        *edges.get_mut(count)? = edge;
        count += 1;
    }
    let of_second = first.edges(&pair[0]).count()..count;
    let (mut normal, mut distance) = (nearest.normal, nearest.distance);
    for _ in 0..MOST_ITERATIONS {
        let ((on_first, first_rate), (on_second, second_rate)) =
            (first.point(&pair[0], normal), second.point(&pair[1], -normal));
        let mut known = Vector6::zeros();
        known.fixed_rows_mut::<3>(0).copy_from(&(on_second - on_first));
        system.fixed_view_mut::<3, 3>(0, 0).copy_from(&(first_rate + second_rate + Matrix3::identity() * distance));
        for (row, direction) in (3..).zip([normal].iter().chain(&edges[..count])) {
            system.fixed_view_mut::<3, 1>(0, row).copy_from(direction);
            system.fixed_view_mut::<1, 3>(row, 0).tr_copy_from(direction);
            (system[(row, row)], known[row]) = (0.0, if row == 3 { 0.0 } else { -direction.dot(&normal) });
        }
        let factors = system.lu();
        let solution = factors.solve(&known)?;
        (normal, distance) = ((normal + solution.xyz()).normalize(), solution[3]);
        if solution.xyz().norm() > CONVERGED {
            continue;
        }

        let on_second = of_second.clone().fold(on_second, |point, edge| point - edges[edge] * solution[4 + edge]);
        let (reached, tolerance) = (gap(pair, normal), tolerance(pair));
        let is_right = reached > gap(pair, nearest.normal).max(distance) - tolerance
            && first.holds(&pair[0], on_second - normal * distance)
            && second.holds(&pair[1], on_second);
        let (carried, mut known) = (moving(on_second) + second_rate * turning(normal), Matrix6::zeros());
        known.fixed_rows_mut::<3>(0).copy_from(&carried);
        of_second.clone().for_each(|edge| known.set_row(4 + edge, &-normal.tr_mul(&turning(edges[edge]))));
        let rates = factors.solve(&known).filter(|_| is_right)?;
        let normal_rate = rates.fixed_rows::<3>(0).into_owned();
        let point_rate =
            of_second.fold(carried - second_rate * normal_rate, |rate, edge| rate - edges[edge] * rates.row(4 + edge));
        return Some(between(pair, (on_second, point_rate), (normal, normal_rate), distance));
    }
    None
}

/// The contact of two solids, from the point of the second's core and the distance between the cores.
fn between(
    [first, second]: &[Placed; 2],
    (on_second, second_rate): (Vector3<f64>, Matrix3x6<f64>),
    (normal, normal_rate): (Vector3<f64>, Matrix3x6<f64>),
    of_cores: f64,
) -> Touch {
    let (distance, distance_rate) =
        (of_cores - first.solid.radius() - second.solid.radius(), normal.tr_mul(&moving(on_second)));
    let back = second.solid.radius() + distance / 2.0;
    let point_rate = second_rate - normal_rate * back - normal * distance_rate / 2.0;
    Touch { point: on_second - normal * back, normal, distance, point_rate, normal_rate, distance_rate }
}
