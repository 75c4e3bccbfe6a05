//! The point of a triangle that is nearest the origin.

use nalgebra::Vector3;

/// The weights of the two ends in the nearest point of a segment.
#[inline(always)]
pub(crate) fn nearest_on_segment([a, b]: [Vector3<f64>; 2]) -> [f64; 2] {
    let (along, square) = (a.dot(&(a - b)), (a - b).norm_squared());
    let share = if along > 0.0 { (along / square).min(1.0) } else { 0.0 };
    [1.0 - share, share]
}

/// The weights of the three corners in the nearest point of a triangle.
#[inline(always)]
pub(crate) fn nearest_on_triangle(corners @ [a, b, c]: [Vector3<f64>; 3]) -> [f64; 3] {
    let normal = (b - a).cross(&(c - a));
    let areas = [b.cross(&(c - b)).dot(&normal), c.cross(&(a - c)).dot(&normal), a.cross(&(b - a)).dot(&normal)];
    if areas[0] > 0.0 && areas[1] > 0.0 && areas[2] > 0.0 {
        let total = areas[0] + areas[1] + areas[2];
        return [areas[0] / total, areas[1] / total, areas[2] / total];
    }
    let mut best = ([1.0, 0.0, 0.0], f64::INFINITY);
    for (opposite, from, to) in [(0, 1, 2), (1, 2, 0), (2, 0, 1)] {
        if areas[opposite] <= 0.0 {
            let mut weights = [0.0; 3];
            [weights[from], weights[to]] = nearest_on_segment([corners[from], corners[to]]);
            let square = (corners[from] * weights[from] + corners[to] * weights[to]).norm_squared();
            if square < best.1 {
                best = (weights, square);
            }
        }
    }
    best.0
}
