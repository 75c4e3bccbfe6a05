//! Terrain, as heights on a grid.

/// A grid of heights, with two triangles in each cell.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct HeightField {
    /// How far it reaches along x and y, its greatest height, and the depth of its base.
    pub size: [f64; 4],
    /// How many heights there are along y.
    pub nrow: usize,
    /// The same along x.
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
