//! Uneven ground that has no edge and takes no memory.

use crate::height_field::on_cell;

/// A level floor that has sunk by a random depth at each point of a square grid, with two triangles in each cell.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bumps {
    /// The greatest depth, in metres.
    pub depth: f64,
    /// What names the depths.
    pub seed: u64,
}

impl Bumps {
    /// The grid's spacing, in metres.
    pub const SPACING: f64 = 0.2;

    /// Each point sinks by a uniform share of `depth`.
    pub fn new(depth: f64, seed: u64) -> Self {
        Self { depth, seed }
    }

    /// The height at a place, from the level floor, and the slopes there along x and y.
    #[inline]
    pub fn at(&self, x: f64, y: f64) -> (f64, [f64; 2]) {
        let [(column, ahead), (row, aside)] = [x, y].map(|place| {
            let cells = place * Self::SPACING.recip();
            let index = (cells as i64).wrapping_sub(i64::from(cells < 0.0));
            (index, cells - index as f64)
        });
        let sunk = |rows, columns| self.sunk(row.wrapping_add(rows as i64), column.wrapping_add(columns as i64));
        let (height, rises) = on_cell(sunk, [ahead, aside]);
        (height, rises.map(|rise| rise * Self::SPACING.recip()))
    }

    /// SplitMix64 of the point. A generator with a state could not be read in any order.
    #[inline]
    fn sunk(&self, row: i64, column: i64) -> f64 {
        let point = (row as u64).wrapping_shl(32).wrapping_add(column as u64);
        let mut bits = point.wrapping_mul(0x9e37_79b9_7f4a_7c15).wrapping_add(self.seed);
        bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        -self.depth * f64::from((bits >> 32) as u32) / f64::from(u32::MAX)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_ground_is_continuous_and_its_points_sink_uniformly() {
        let bumps = Bumps::new(0.08, 7);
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
