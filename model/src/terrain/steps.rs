//! Stairs and blocks, as boxes that stand on a plane.

use nalgebra::{Vector2, Vector3};

use super::heights::{Terrain, TerrainKind};
use crate::grid::Nearest;

/// No more cells than this are looked at along a side.
const MOST_ALONG: i64 = 256;

/// A box whose sides are along x and y, and which has no bottom.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Block {
    /// Its least x and y.
    pub low: Vector2<f64>,
    /// Its greatest x and y, and its top.
    pub high: Vector3<f64>,
}

impl Terrain {
    /// The height of a cell.
    #[inline]
    pub(super) fn tread(&self, row: i64, column: i64) -> f64 {
        let ring = row.max(-1 - row).max(column).max(-1 - column) + 1;
        match self.kind {
            TerrainKind::Stairs => self.on_ring(ring),
            _ if ring <= self.platform => 0.0,
            _ => self.sunk(row, column),
        }
    }

    /// For ground that [has steps](TerrainKind::has_steps), between two corners: returns its least height, and lists
    /// the boxes on that whose tops are over `bottom`.
    ///
    /// Each box is as wide as the ground allows, so that a level stretch has no seam to catch a foot.
    #[inline]
    pub fn blocks(&self, [low, high]: [Vector2<f64>; 2], bottom: f64, blocks: &mut Vec<Block>) -> f64 {
        let [[first_column, first_row], [last_column, last_row]] =
            [low, high].map(|corner| self.cells(corner.x, corner.y).map(|(cell, _)| cell));
        blocks.clear();
        if [first_column, first_row] == [last_column, last_row] {
            return self.tread(first_row, first_column);
        }
        let (columns, rows) = (
            first_column..(last_column + 1).min(first_column + MOST_ALONG),
            first_row..(last_row + 1).min(first_row + MOST_ALONG),
        );
        let cells = || rows.clone().flat_map(|row| columns.clone().map(move |column| (row, column)));
        let heights = cells().map(|(row, column)| self.tread(row, column));
        let (floor, highest) = heights.fold((f64::MAX, f64::MIN), |(least, most), top| (least.min(top), most.max(top)));
        if highest <= floor.max(bottom) {
            return floor;
        }
        let corner = |column: i64, row: i64| self.origin + Vector2::new(column as f64, row as f64) * self.spacing;
        for (row, column) in cells() {
            let (top, middle) = (self.tread(row, column), corner(column, row).add_scalar(self.spacing / 2.0));
            let covers = |block: &Block| block.high.z == top && block.low < middle && middle < block.high.xy();
            if top <= floor.max(bottom) || blocks.iter().any(covers) {
                continue;
            }
            // A stair goes on beneath the higher ones. A block that did would share their risers, which would push twice.
            let fits = |height: f64| height == top || (height > top && self.kind == TerrainKind::Stairs);
            let along = stretch(column, &columns, |column| fits(self.tread(row, column)));
            let across = stretch(row, &rows, |row| along.clone().all(|column| fits(self.tread(row, column))));
            blocks
                .push(Block { low: corner(along.start, across.start), high: corner(along.end, across.end).push(top) });
        }
        floor
    }

    /// Lists where that ground comes within `reach` of a point. `blocks` is scratch space.
    #[doc(hidden)]
    #[inline]
    pub fn nearest_on_steps(&self, point: Vector3<f64>, reach: f64, blocks: &mut Vec<Block>, found: &mut Vec<Nearest>) {
        let floor = self.blocks([-reach, reach].map(|aside| point.xy().add_scalar(aside)), point.z - reach, blocks);
        found.clear();
        let on_floor = Nearest::on_slope(point.z - floor, [0.0; 2]);
        for nearest in blocks.iter().map(|block| block.nearest(point)).chain([on_floor]) {
            // Boxes overlap where a step turns a corner.
            if nearest.distance < reach && found.iter().all(|other| other.normal != nearest.normal) {
                found.push(nearest);
            }
        }
    }
}

/// The run of those `within` that `fits`, around `from`.
fn stretch(from: i64, within: &std::ops::Range<i64>, fits: impl Fn(i64) -> bool) -> std::ops::Range<i64> {
    let before = (within.start..from).rev().take_while(|index| fits(*index)).count();
    let after = (from + 1..within.end).take_while(|index| fits(*index)).count();
    from - before as i64..from + 1 + after as i64
}

impl Block {
    fn nearest(&self, point: Vector3<f64>) -> Nearest {
        let (above, below) = (point - self.high, (self.low - point.xy()).push(f64::MIN));
        let (beyond, sides) = (above.sup(&below), above.zip_map(&below, |above, below| (above - below).signum()));
        let (outside, deepest) = (beyond.sup(&Vector3::zeros()), beyond.imax());
        let mut nearest = Nearest::default();
        if outside.iter().filter(|part| **part > 0.0).count() < 2 {
            (nearest.distance, nearest.normal) = (beyond[deepest], Vector3::ith(deepest, sides[deepest]));
        } else {
            nearest.distance = outside.norm();
            nearest.normal = outside.component_mul(&sides) / nearest.distance;
            (nearest.curvature, nearest.edge) = (nearest.distance.recip(), outside.map(|part| f64::from(part == 0.0)));
        }
        nearest
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn places(count: u32) -> impl Iterator<Item = [f64; 2]> {
        (0..count).map(|index| [0.618_034, 0.414_214].map(|step| (step * f64::from(index)) % 1.0 * 20.0 - 10.0))
    }

    fn grounds() -> [Terrain; 3] {
        [(TerrainKind::Stairs, 0.12), (TerrainKind::Stairs, -0.12), (TerrainKind::Blocks, 0.2)]
            .map(|(kind, height)| Terrain::new(kind, height, 0.3, 3).around(Vector2::new(0.1, -0.05), 0.6))
    }

    #[test]
    fn the_boxes_are_the_ground() {
        for terrain in grounds() {
            let mut blocks = Vec::new();
            let floor = terrain.blocks([Vector2::repeat(-4.0), Vector2::repeat(4.0)], f64::MIN, &mut blocks);
            for place in places(3000).map(|place| 0.4 * Vector2::from(place)) {
                let over = blocks.iter().filter(|block| block.low <= place && place < block.high.xy());
                assert_eq!(over.map(|block| block.high.z).fold(floor, f64::max), terrain.at(place.x, place.y).0);
            }
        }
    }

    #[test]
    fn the_nearest_point_is_that_of_a_search_over_the_surface() {
        let (mut blocks, mut found, mut on_edges) = (Vec::new(), Vec::new(), 0);
        for (terrain, [x, y]) in grounds().iter().flat_map(|terrain| places(150).map(move |place| (terrain, place))) {
            let point = Vector3::new(x, y, terrain.at(x, y).0 + 0.02 + 0.008 * (x + 10.0));
            let offsets = (-50..=50).flat_map(|row| (-50..=50).map(move |column| [row, column].map(f64::from)));
            let to_column = |[row, column]: [f64; 2]| {
                let gap = point.z - terrain.at(x + 0.002 * column, y + 0.002 * row).0;
                Vector3::new(0.002 * column, 0.002 * row, gap.max(0.0)).norm()
            };
            terrain.nearest_on_steps(point, 0.1, &mut blocks, &mut found);
            let ours = found.iter().map(|nearest| nearest.distance).fold(0.1, f64::min);
            assert!((ours - offsets.map(to_column).fold(0.1, f64::min)).abs() < 0.003, "{point}");
            on_edges += found.iter().filter(|nearest| nearest.curvature > 0.0).count();
        }
        assert!(on_edges > 10, "{on_edges}");
    }
}
