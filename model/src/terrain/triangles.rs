//! Rough ground and slopes, which have two triangles in each cell.

use std::f64::consts::FRAC_1_SQRT_2;

use nalgebra::{Vector2, Vector3};

use super::heights::Terrain;
use crate::grid::{Grid, Nearest};
use crate::height_field::on_cell;

impl Terrain {
    /// The height of a corner of the grid.
    #[inline]
    fn corner(&self, row: i64, column: i64) -> f64 {
        if self.kind.is_pyramid() { self.on_ring(row.abs().max(column.abs())) } else { self.sunk(row, column) }
    }

    #[inline]
    pub(super) fn on_triangle(&self, [(column, ahead), (row, aside)]: [(i64, f64); 2]) -> (f64, [f64; 2]) {
        let corner = |rows, columns| self.corner(row + rows as i64, column + columns as i64);
        let (height, rises) = on_cell(corner, [ahead, aside]);
        (height, rises.map(|rise| rise * self.cells_per_metre))
    }

    /// As [`Self::at`], for the plane of the triangle that is nearest to a point, or `None` if only [`Self::nearest`] can
    /// tell. A point beneath the ground, or out of `reach`, gets the triangle at its x and y.
    #[doc(hidden)]
    #[inline(always)]
    pub fn nearest_plane(&self, point: Vector3<f64>, reach: f64) -> Option<(f64, [f64; 2])> {
        let cells @ [(column, ahead), (row, aside)] = self.cells(point.x, point.y);
        let (height, slopes) = self.on_triangle(cells);
        let (gap, least, most) = (point.z - height, ahead.min(aside), ahead.max(aside));

        // A nearer triangle is beyond an edge that is within the gap times the sine of the steepest slope.
        let to_edges = [least, 1.0 - most, (most - least) * FRAC_1_SQRT_2].map(|share| share * self.spacing);
        let (square_slope, square_gap) = (self.square_slope(), gap * gap);
        let is_near = to_edges.map(|to_edge| to_edge * to_edge * (1.0 + square_slope) < square_gap * square_slope);
        let is_in_reach = (gap > 0.0) & (square_gap < reach * reach * (1.0 + square_slope));
        if !(is_in_reach & (is_near[0] | is_near[1] | is_near[2])) {
            return Some((height, slopes));
        }

        // Beyond one edge the ground bends, by as much as takes it to the next corner. These are for x ahead of y.
        let (to_edge, mut outward, mut corner, span) = match is_near {
            [true, false, false] => (to_edges[0], [0.0, -1.0], [0, -1], 1.0),
            [false, true, false] => (to_edges[1], [1.0, 0.0], [2, 1], 1.0),
            [false, false, true] => (to_edges[2], [-FRAC_1_SQRT_2, FRAC_1_SQRT_2], [0, 1], FRAC_1_SQRT_2),
            _ => return None,
        };
        if ahead <= aside {
            outward.reverse();
            corner.reverse();
        }
        let (outward, slope) = (Vector2::from(outward), Vector2::from(slopes));
        let unbent =
            height + slope.dot(&Vector2::new(corner[0] as f64 - ahead, corner[1] as f64 - aside)) * self.spacing;
        let bend = (self.corner(row + corner[1], column + corner[0]) - unbent) / (span * self.spacing);
        let (other_gap, other_slope) = (gap + bend * to_edge, slope + outward * bend);
        let (secant, other_secant) = (1.0 + slope.norm_squared(), 1.0 + other_slope.norm_squared());
        let leaves_own = gap * slope.dot(&outward) > to_edge * secant;
        let meets_other = other_gap * other_slope.dot(&outward) > to_edge * other_secant;
        match meets_other && (leaves_own || other_gap * other_gap * secant < square_gap * other_secant) {
            true => Some((point.z - other_gap, other_slope.into())),
            false => (!leaves_own).then_some((height, slopes)),
        }
    }

    /// What is nearest to a point above the ground, if that is within `reach`.
    #[doc(hidden)]
    pub fn nearest(&self, point: Vector3<f64>, reach: f64) -> Option<Nearest> {
        let grid = Grid {
            corner: |row, column| self.corner(row, column),
            spacing: [self.spacing; 2],
            cells: [i64::MIN / 2..=i64::MAX / 2, i64::MIN / 2..=i64::MAX / 2],
            steepness: (self.square_slope() / (1.0 + self.square_slope())).sqrt(),
        };
        grid.nearest(point - self.origin.push(0.0), 1.0, reach.min(2.0 * (point.z - self.at(point.x, point.y).0)))
    }

    /// Of the steepest triangle that there can be.
    #[inline]
    fn square_slope(&self) -> f64 {
        2.0 * (self.height * self.cells_per_metre).powi(2)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::terrain::heights::TerrainKind;

    fn rough(depth: f64, spacing: f64) -> Terrain {
        Terrain::new(TerrainKind::Rough, depth, spacing, 7)
    }

    #[test]
    fn the_nearest_plane_is_that_of_the_nearest_of_all_triangles() {
        let (bumps, mut counts) = (rough(0.08, 0.2), [0; 3]);
        for index in 0..20_000 {
            let [x, y] = [0.618_034, 0.414_214].map(|step| (step * f64::from(index)) % 7.0 - 3.5);
            let (beneath, point) = (bumps.at(x, y), Vector3::new(x, y, bumps.at(x, y).0 + 0.03));
            let Some((height, slopes)) = bumps.nearest_plane(point, 0.03) else {
                counts[2] += 1;
                continue;
            };
            let (ours, wanted) = (Nearest::on_slope(point.z - height, slopes), bumps.nearest(point, 0.1).unwrap());
            assert!(
                (ours.distance - wanted.distance).abs() < 1e-9 && (ours.normal - wanted.normal).norm() < 1e-5,
                "{point}"
            );
            counts[usize::from(slopes != beneath.1)] += 1;
        }
        assert!(counts[1] > 200 && counts[2] < 4000, "{counts:?}");
    }

    #[test]
    fn another_spacing_with_the_depth_to_match_is_the_same_ground_at_another_scale() {
        let usual = rough(0.08, 0.2);
        // Powers of two scale without rounding.
        for scale in [0.25, 4.0] {
            let scaled = rough(0.08 * scale, 0.2 * scale);
            let larger = |(height, slopes): (f64, [f64; 2])| (height * scale, slopes);
            for index in 0..2000 {
                let [x, y] = [0.618_034, 0.414_214].map(|step| (step * f64::from(index)) % 7.0 - 3.5);
                let point = Vector3::new(x, y, usual.at(x, y).0 + 0.03);
                assert_eq!(scaled.at(x * scale, y * scale), larger(usual.at(x, y)));
                let plane = scaled.nearest_plane(point * scale, 0.03 * scale);
                assert_eq!(plane, usual.nearest_plane(point, 0.03).map(larger));
                let distance = scaled.nearest(point * scale, 0.1 * scale).unwrap().distance;
                assert!((distance / scale - usual.nearest(point, 0.1).unwrap().distance).abs() < 1e-9, "{point}");
            }
        }
    }

    #[test]
    fn the_ground_is_continuous_and_its_points_sink_uniformly() {
        let bumps = rough(0.08, 0.2);
        let points = (-50..50).flat_map(|row| (-50..50).map(move |column| [row, column].map(f64::from)));
        let depths: Vec<f64> = points.clone().map(|[y, x]| -bumps.at(0.2 * x, 0.2 * y).0).collect();
        for quarter in 1..=4 {
            let share = depths.iter().filter(|depth| **depth <= 0.02 * f64::from(quarter)).count() as f64 / 1e4;
            assert!((share - 0.25 * f64::from(quarter)).abs() < 0.02, "{share} in {quarter} quarters");
        }
        for [y, x] in points {
            let (before, after) =
                (bumps.at(0.2 * x - 1e-9, 0.2 * y + 0.05).0, bumps.at(0.2 * x + 1e-9, 0.2 * y + 0.05).0);
            assert!((before - after).abs() < 1e-8, "a step at {x}, {y}");
            let [x, y] = [0.2 * x + 0.13, 0.2 * y + 0.04];
            let (height, [along_x, along_y]) = bumps.at(x, y);
            assert!((bumps.at(x + 0.01, y - 0.02).0 - height - 0.01 * along_x + 0.02 * along_y).abs() < 1e-12);
        }
    }
}
