//! Terrain, as heights on a grid.

use nalgebra::Vector3;

use crate::grid::{Grid, Nearest};

/// A grid of heights, with two triangles in each cell.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct HeightField {
    /// How far it reaches along x and y, its greatest height, and the depth of its base.
    pub size: [f64; 4],
    /// How many heights there are along y.
    pub nrow: usize,
    /// How many heights there are along x.
    pub ncol: usize,
    /// From 0 to 1, row by row, from the least y.
    pub data: Vec<f32>,
}

impl HeightField {
    /// The height at a place in its own frame, and the slopes there along x and y, unless that is beyond its edge.
    pub fn at(&self, x: f64, y: f64) -> Option<(f64, [f64; 2])> {
        let cell = |place: f64, reach: f64, count: usize| {
            let per_metre = (count - 1) as f64 / (2.0 * reach);
            let along = (place + reach) * per_metre;
            let index = (along as usize).min(count - 2);
            (place.abs() <= reach).then_some((index, along - index as f64, per_metre))
        };
        let ((column, ahead, per_x), (row, aside, per_y)) =
            (cell(x, self.size[0], self.ncol)?, cell(y, self.size[1], self.nrow)?);
        let height = |rows: usize, columns: usize| {
            f64::from(self.data[(row + rows) * self.ncol + column + columns]) * self.size[2]
        };
        let (height, rises) = on_cell(height, [ahead, aside]);
        Some((height, [rises[0] * per_x, rises[1] * per_y]))
    }

    /// What is nearest to a point in its own frame, if the point is within it or within `reach` of it.
    #[doc(hidden)]
    pub fn nearest(&self, point: Vector3<f64>, reach: f64) -> Option<Nearest> {
        let [x, y] = [0, 1].map(|axis| point[axis].clamp(-self.size[axis], self.size[axis]));
        let (height, slopes) = self.at(x, y).filter(|_| point.z > -self.size[3])?;
        let (gap, beside) = (point.z - height, point - Vector3::new(x, y, point.z));
        if gap > 0.0 {
            return self.grid().nearest(self.on_grid(point), 1.0, reach);
        }
        let Some(normal) = beside.try_normalize(0.0) else {
            return self.grid().nearest(self.on_grid(point), -1.0, -gap).or(Some(Nearest::on_slope(gap, slopes)));
        };
        // It is beside one of the walls, or one of their upright edges.
        let mut wall = Nearest::default();
        (wall.distance, wall.normal, wall.edge) = (beside.norm(), normal, Vector3::z());
        wall.curvature = if beside.x * beside.y == 0.0 { 0.0 } else { wall.distance.recip() };
        (wall.distance < reach).then_some(wall)
    }

    /// The nearest point, then every other local minimum of the distance within `reach`, such as a valley's other side.
    #[doc(hidden)]
    pub fn all_nearest(&self, point: Vector3<f64>, reach: f64, found: &mut Vec<Nearest>) {
        found.clear();
        if self.at(point.x, point.y).is_none_or(|(height, _)| point.z <= height) {
            return found.extend(self.nearest(point, reach));
        }
        self.grid().visit(self.on_grid(point), 1.0, reach, |nearest| {
            found.push(nearest);
            reach
        });
        found.sort_unstable_by(|a, b| a.distance.total_cmp(&b.distance));
        for index in (1..found.len()).rev() {
            if found[..index].iter().any(|nearer| nearer.covers(&found[index])) {
                found.remove(index);
            }
        }
    }

    /// An upper bound on its height within `reach` of a place, along x and along y.
    #[doc(hidden)]
    pub fn highest_near(&self, x: f64, y: f64, reach: f64) -> f64 {
        let [columns, rows] =
            [(x, self.size[0], self.ncol), (y, self.size[1], self.nrow)].map(|(place, size, count)| {
                let cell = |place: f64| (((place + size) / (2.0 * size) * (count - 1) as f64) as usize).min(count - 2);
                cell(place - reach)..cell(place + reach) + 2
            });
        let heights = rows.flat_map(|row| &self.data[row * self.ncol..][columns.clone()]);
        f64::from(heights.fold(0.0, |highest: f32, height| highest.max(*height))) * self.size[2]
    }

    fn on_grid(&self, point: Vector3<f64>) -> Vector3<f64> {
        point + Vector3::new(self.size[0], self.size[1], 0.0)
    }

    fn grid(&self) -> Grid<impl Fn(i64, i64) -> f64> {
        Grid {
            corner: |row, column| f64::from(self.data[row as usize * self.ncol + column as usize]) * self.size[2],
            spacing: [2.0 * self.size[0] / (self.ncol - 1) as f64, 2.0 * self.size[1] / (self.nrow - 1) as f64],
            cells: [self.ncol, self.nrow].map(|count| 0..=count as i64 - 2),
            steepness: 1.0,
        }
    }
}

/// The height at these shares of a cell along x and y, and its triangle's rise across the cell along each. `corner` gives
/// heights by row and column.
#[inline]
pub(crate) fn on_cell(corner: impl Fn(usize, usize) -> f64, [ahead, aside]: [f64; 2]) -> (f64, [f64; 2]) {
    let is_ahead = ahead > aside;
    let (near, side, far) = (corner(0, 0), corner(usize::from(!is_ahead), usize::from(is_ahead)), corner(1, 1));
    let rises = if is_ahead { [side - near, far - side] } else { [far - side, side - near] };
    (near + rises[0] * ahead + rises[1] * aside, rises)
}
