//! The points nearest to a given one on a grid of heights, with two triangles in each cell.

use std::ops::RangeInclusive;

use nalgebra::{Vector2, Vector3};

use crate::triangle::nearest_on_triangle;

/// Above this cosine, a normal counts as the triangle's.
const SQUARE_ON: f64 = 1.0 - 1e-12;

/// Where one triangle is nearest to a point.
#[derive(Clone, Copy, Debug, Default)]
pub struct Nearest {
    /// Negative beneath the ground.
    pub distance: f64,
    /// Out of the ground.
    pub normal: Vector3<f64>,
    /// How fast the normal turns as the point moves across it: not at all over a face.
    pub curvature: f64,
    /// The direction of the edge that is nearest, along which the normal does not turn; or zero.
    pub edge: Vector3<f64>,
    /// The triangle as seen from above, about the point.
    corners: [Vector2<f64>; 3],
}

impl Nearest {
    /// On a plane that lies `gap` beneath the point, and has these slopes along x and y.
    #[inline]
    pub(crate) fn on_slope(gap: f64, [along_x, along_y]: [f64; 2]) -> Self {
        let rise = (1.0 + along_x * along_x + along_y * along_y).sqrt().recip();
        Self { distance: gap * rise, normal: Vector3::new(-along_x, -along_y, 1.0) * rise, ..Self::default() }
    }

    /// On the triangle with these corners about the point, which is above the ground if `side` is 1, and beneath if -1.
    fn on_triangle(corners @ [a, b, c]: [Vector3<f64>; 3], upward: Vector3<f64>, side: f64) -> Self {
        let weights = nearest_on_triangle(corners);
        let offset = -(a * weights[0] + b * weights[1] + c * weights[2]);
        let (distance, corners) = (side * offset.norm(), corners.map(|corner| corner.xy()));
        if offset.dot(&upward) * side >= SQUARE_ON * distance.abs() || distance.abs() < 1e-12 {
            return Self { distance, normal: upward, corners, ..Self::default() };
        }
        let edge = match weights.map(|weight| weight > 0.0) {
            [true, true, false] => (b - a).normalize(),
            [true, false, true] => (c - a).normalize(),
            [false, true, true] => (c - b).normalize(),
            _ => Vector3::zeros(),
        };
        Self { distance, normal: offset / distance, curvature: distance.recip(), edge, corners }
    }

    /// Whether its triangle has `other`'s point too.
    pub(crate) fn covers(&self, other: &Self) -> bool {
        let (point, [a, b, c]) = (other.normal.xy() * -other.distance, self.corners);
        let least = -1e-9 * (b - a).perp(&(c - a));
        [[a, b], [b, c], [c, a]].iter().all(|[from, to]| (to - from).perp(&(point - from)) > least)
    }
}

/// A grid whose first corner is at the origin.
pub(crate) struct Grid<F> {
    /// The height at a row and a column.
    pub corner: F,
    /// Along x and y.
    pub spacing: [f64; 2],
    pub cells: [RangeInclusive<i64>; 2],
    /// At least the sine of its steepest slope.
    pub steepness: f64,
}

impl<F: Fn(i64, i64) -> f64> Grid<F> {
    /// The nearest of all, if it is within `reach`. `side` is 1 for a point above the ground, and -1 for one beneath.
    #[inline]
    pub fn nearest(&self, point: Vector3<f64>, side: f64, reach: f64) -> Option<Nearest> {
        let mut best = None;
        self.visit(point, side, reach, |nearest| best.insert(nearest).distance.abs());
        best
    }

    /// Calls `take` on each triangle within `reach`. What it returns is the new `reach`.
    #[inline]
    pub fn visit(&self, point: Vector3<f64>, side: f64, mut reach: f64, mut take: impl FnMut(Nearest) -> f64) {
        let [columns, rows] = [0, 1].map(|axis| {
            let cell = |aside: f64| ((point[axis] + aside * self.steepness) / self.spacing[axis]).floor() as i64;
            cell(-reach).max(*self.cells[axis].start())..=cell(reach).min(*self.cells[axis].end())
        });
        for (row, column) in rows.flat_map(|row| columns.clone().map(move |column| (row, column))) {
            let [near, ahead, aside, far] = [[0, 0], [0, 1], [1, 0], [1, 1]].map(|[rows, columns]| {
                let (row, column) = (row.wrapping_add(rows), column.wrapping_add(columns));
                let (x, y) = (column as f64 * self.spacing[0], row as f64 * self.spacing[1]);
                Vector3::new(x, y, (self.corner)(row, column)) - point
            });
            for corners @ [a, b, c] in [[near, ahead, far], [near, far, aside]] {
                // Its plane and its bounding box are cheaper to measure.
                let (upward, square_reach) = ((b - a).cross(&(c - a)), reach * reach);
                let to_box = a.inf(&b).inf(&c).sup(&-a.sup(&b).sup(&c)).sup(&Vector3::zeros());
                if upward.dot(&a).powi(2) > square_reach * upward.norm_squared() || to_box.norm_squared() > square_reach
                {
                    continue;
                }
                let nearest = Nearest::on_triangle(corners, upward.normalize(), side);
                if nearest.distance.abs() < reach {
                    reach = take(nearest);
                }
            }
        }
    }
}
