//! A terrain's grid, and the heights on it.

use nalgebra::Vector2;

/// A pyramid's flight has this many steps, and its landings are this many cells longer than a step.
const FLIGHT: i64 = 6;
const LANDING: i64 = 3;
/// Cells are counted up to here, so that a robot that has blown up overflows nothing.
const MOST_CELLS: f64 = 1e15;

/// The shapes that ground can have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TerrainKind {
    /// Each corner of the grid has sunk by a random depth.
    Rough,
    /// Square rings of ramps around the start, up and down in turn, with landings between them.
    Slopes,
    /// The same with steps.
    Stairs,
    /// Each cell has sunk by a random depth.
    Blocks,
}

impl TerrainKind {
    /// All of them.
    pub const ALL: [Self; 4] = [Self::Rough, Self::Slopes, Self::Stairs, Self::Blocks];

    /// Whether its cells are level, with risers between them.
    pub fn has_steps(self) -> bool {
        matches!(self, Self::Stairs | Self::Blocks)
    }

    /// Whether it is made of rings around the start.
    pub fn is_pyramid(self) -> bool {
        matches!(self, Self::Slopes | Self::Stairs)
    }
}

/// What takes the place of a level floor. Its heights are counted from that.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Terrain {
    /// Its shape.
    pub kind: TerrainKind,
    /// The greatest depth, in metres. Of a pyramid, the rise over one cell, which is negative if the first flight goes down.
    pub height: f64,
    /// The seed of the depths.
    pub seed: u64,
    pub(super) spacing: f64,
    /// Its reciprocal.
    pub(super) cells_per_metre: f64,
    pub(super) origin: Vector2<f64>,
    /// How many cells on each side of the origin stay at the floor's height. Rough ground has none.
    pub(super) platform: i64,
}

impl Terrain {
    /// How many cells it is from the platform's edge over one flight, its landing and the flight back.
    pub const CROSSING: f64 = (2 * FLIGHT + LANDING) as f64;

    /// On a grid whose lines are a positive `spacing` apart, in metres, and go through the world's origin.
    pub fn new(kind: TerrainKind, height: f64, spacing: f64, seed: u64) -> Self {
        Self { kind, height, seed, spacing, cells_per_metre: spacing.recip(), origin: Vector2::zeros(), platform: 0 }
    }

    /// The same about another `origin`, with a platform that reaches at least so many `metres` from there.
    #[must_use]
    pub fn around(self, origin: Vector2<f64>, metres: f64) -> Self {
        Self { origin, platform: (metres * self.cells_per_metre).ceil() as i64, ..self }
    }

    /// The grid's spacing, in metres.
    pub fn spacing(&self) -> f64 {
        self.spacing
    }

    /// A corner of the grid, in the middle of the platform.
    pub fn origin(&self) -> Vector2<f64> {
        self.origin
    }

    /// The height at a place, and the slopes there along x and y.
    #[inline]
    pub fn at(&self, x: f64, y: f64) -> (f64, [f64; 2]) {
        let cells @ [(column, _), (row, _)] = self.cells(x, y);
        if self.kind.has_steps() { (self.tread(row, column), [0.0; 2]) } else { self.on_triangle(cells) }
    }

    /// Its least and its greatest height.
    pub fn range(&self) -> [f64; 2] {
        let far = if self.kind.is_pyramid() { FLIGHT as f64 * self.height } else { -self.height };
        [far.min(0.0), far.max(0.0)]
    }

    /// At least the greatest height within `reach` of a place, along x and y.
    #[doc(hidden)]
    #[inline]
    pub fn highest_near(&self, x: f64, y: f64, reach: f64) -> f64 {
        if !self.kind.is_pyramid() {
            return 0.0;
        }
        let away = (x - self.origin.x).abs().max((y - self.origin.y).abs());
        let [inner, outer] = [away - reach, away + reach].map(|metres| self.cell(metres).0);
        let rings = inner + i64::from(self.kind.has_steps())..(outer + 2).min(inner + 2 * (FLIGHT + LANDING) + 1);
        rings.fold(f64::MIN, |highest, ring| highest.max(self.on_ring(ring)))
    }

    /// The height of a pyramid, this many cells from its origin.
    #[inline]
    pub(super) fn on_ring(&self, ring: i64) -> f64 {
        let along = (ring - self.platform).max(0) % (2 * (FLIGHT + LANDING));
        self.height * along.min(2 * FLIGHT + LANDING - along).clamp(0, FLIGHT) as f64
    }

    /// A SplitMix64 hash of the grid point, so that depths can be read in any order.
    #[inline]
    pub(super) fn sunk(&self, row: i64, column: i64) -> f64 {
        let point = (row as u64).wrapping_shl(32).wrapping_add(column as u64);
        let mut bits = point.wrapping_mul(0x9e37_79b9_7f4a_7c15).wrapping_add(self.seed);
        bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        -self.height * f64::from((bits >> 32) as u32) / f64::from(u32::MAX)
    }

    /// The column and the row that a place lies in, each with its share of the way across that.
    #[inline]
    pub(super) fn cells(&self, x: f64, y: f64) -> [(i64, f64); 2] {
        [self.cell(x - self.origin.x), self.cell(y - self.origin.y)]
    }

    #[inline]
    fn cell(&self, metres: f64) -> (i64, f64) {
        let cells = (metres * self.cells_per_metre).clamp(-MOST_CELLS, MOST_CELLS);
        let index = cells as i64 - i64::from(cells < 0.0);
        (index, cells - index as f64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Places that fill a square of 20 m evenly.
    fn places(count: u32) -> impl Iterator<Item = [f64; 2]> {
        (0..count).map(|index| [0.618_034, 0.414_214].map(|step| (step * f64::from(index)) % 1.0 * 20.0 - 10.0))
    }

    #[test]
    fn stairs_have_six_steps_up_a_landing_and_six_down_whichever_way_one_walks() {
        let stairs = Terrain::new(TerrainKind::Stairs, 0.1, 0.3, 0).around(Vector2::new(1.0, -2.0), 0.5);
        let wanted = [0, 0, 1, 2, 3, 4, 5, 6, 6, 6, 6, 5, 4, 3, 2, 1, 0, 0, 0, 0, 1];
        for [ahead, aside] in [[1.0, 0.0], [-1.0, 0.5], [0.9, 1.0], [0.0, -1.0]] {
            let at = |metres: f64| stairs.at(1.0 + ahead * metres, -2.0 + aside * metres).0;
            let steps = std::array::from_fn(|cell| (10.0 * at(0.3 * cell as f64 + 0.15)).round() as i32);
            assert_eq!(steps, wanted);
        }
    }

    #[test]
    fn no_ground_is_above_its_bounds_or_the_platform_is_uneven() {
        for (kind, height) in TerrainKind::ALL.map(|kind| (kind, 0.1)).into_iter().chain([(TerrainKind::Stairs, -0.1)])
        {
            let terrain = Terrain::new(kind, height, 0.3, 5).around(Vector2::new(0.1, 0.2), 0.7);
            let [least, most] = terrain.range();
            for [x, y] in places(5000) {
                let height = terrain.at(x, y).0;
                assert!((least - 1e-12..=most + 1e-12).contains(&height));
                assert!(height <= terrain.highest_near(x + 0.2, y - 0.1, 0.2) + 1e-12, "{kind:?} at {x}, {y}");
                assert!(kind == TerrainKind::Rough || terrain.at(0.1 + 0.07 * x, 0.2 + 0.07 * y).0 == 0.0);
            }
            for wild in [f64::NAN, f64::INFINITY, -1e300] {
                assert!(terrain.highest_near(wild, wild, 0.2) <= most);
            }
        }
    }
}
