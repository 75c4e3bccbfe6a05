//! The directions d = σp that a step may take, and the projection onto them with its derivative.
//!
//! Working with directions rather than points keeps a small step exact beside a large point.

use crate::vector::{add_scaled, dot, norm};

pub(crate) enum Region {
    Free,
    Box {
        lower: Vec<f64>,
        upper: Vec<f64>,
    },
    /// At or above `lower`, and summing to `total`.
    Plane {
        lower: Vec<f64>,
        total: f64,
    },
    /// `clearance` is the squared radius less the centre's squared norm, found before scaling so that it stays exact.
    Ball {
        centre: Vec<f64>,
        radius: f64,
        clearance: f64,
    },
    HalfSpace {
        unit_normal: Vec<f64>,
    },
}

/// Near a point v, the projection is `offset + J v`, where J is `scale` times an orthogonal projector.
pub(crate) struct Projection {
    pub direction: Vec<f64>,
    pub offset: Vec<f64>,
    pub scale: f64,
    face: Face,
}

enum Face {
    Whole,
    /// Only these coordinates move.
    Coordinates(Vec<bool>),
    /// Only these coordinates move, and their sum is fixed.
    Balanced(Vec<bool>),
    /// Everything at right angles to this unit vector moves.
    Tangent(Vec<f64>),
}

impl Region {
    pub fn project(&self, v: Vec<f64>) -> Projection {
        let on_face = |v: Vec<f64>, offset, scale, face| {
            let mut projection = Projection { direction: Vec::new(), offset, scale, face };
            projection.direction = projection.extrapolate(v);
            projection
        };
        let zeros = vec![0.0; v.len()];
        match self {
            Self::Free => Projection { direction: v, offset: zeros, scale: 1.0, face: Face::Whole },
            Self::Box { lower, upper } => {
                let free: Vec<bool> = (0..v.len()).map(|i| lower[i] < v[i] && v[i] < upper[i]).collect();
                let offset = (0..v.len()).map(|i| if free[i] { 0.0 } else { v[i].max(lower[i]).min(upper[i]) });
                let offset = offset.collect();
                on_face(v, offset, 1.0, Face::Coordinates(free))
            }
            Self::Plane { lower, total } => {
                let (free, share) = support(&v, lower, *total);
                let offset = free.iter().zip(lower).map(|(free, low)| if *free { share } else { *low }).collect();
                on_face(v, offset, 1.0, Face::Balanced(free))
            }
            Self::Ball { centre, radius, clearance } => {
                let violation = dot(&v, &v) - 2.0 * dot(&v, centre) - clearance;
                if violation <= 0.0 {
                    return on_face(v, zeros, 1.0, Face::Whole);
                }
                let mut normal: Vec<f64> = v.iter().zip(centre).map(|(v, c)| v - c).collect();
                let length = norm(&normal);
                normal.iter_mut().for_each(|x| *x /= length);
                // The projection is scale·v + (1 − scale)·centre, and `pull` is 1 − scale without the cancellation.
                let (scale, pull) = (radius / length, violation / (length * (length + radius)));
                let mut offset: Vec<f64> = centre.iter().map(|c| pull * c).collect();
                add_scaled(&mut offset, scale * dot(&normal, &v), &normal);
                on_face(v, offset, scale, Face::Tangent(normal))
            }
            Self::HalfSpace { unit_normal } if dot(unit_normal, &v) > 0.0 => {
                on_face(v, zeros, 1.0, Face::Tangent(unit_normal.clone()))
            }
            Self::HalfSpace { .. } => on_face(v, zeros, 1.0, Face::Whole),
        }
    }
}

impl Projection {
    /// Applies the orthogonal projector to `v`.
    pub fn keep_moving_part(&self, v: &mut [f64]) {
        match &self.face {
            Face::Whole => {}
            Face::Coordinates(free) => v.iter_mut().zip(free).filter(|(_, free)| !**free).for_each(|(x, _)| *x = 0.0),
            Face::Balanced(free) => {
                let mean = mean_over(v, free);
                v.iter_mut().zip(free).for_each(|(x, free)| *x = if *free { *x - mean } else { 0.0 });
            }
            Face::Tangent(normal) => add_scaled(v, -dot(normal, v), normal),
        }
    }

    /// `offset + J v`: the projection of `v` if it lands on the same face.
    pub fn extrapolate(&self, mut v: Vec<f64>) -> Vec<f64> {
        self.keep_moving_part(&mut v);
        v.iter_mut().zip(&self.offset).for_each(|(x, offset)| *x = self.scale * *x + offset);
        v
    }
}

fn mean_over(v: &[f64], chosen: &[bool]) -> f64 {
    let (sum, count) = v.iter().zip(chosen).filter(|(_, c)| **c).fold((0.0, 0.0), |(s, n), (x, _)| (s + x, n + 1.0));
    sum / count
}

/// Michelot's algorithm: the coordinates that end above their bound, and the mean that they end with.
fn support(v: &[f64], lower: &[f64], total: f64) -> (Vec<bool>, f64) {
    let (mut free, mut count, mut remaining) = (vec![true; v.len()], v.len(), total);
    loop {
        let (mean, share, before) = (mean_over(v, &free), remaining / count as f64, count);
        for i in 0..v.len() {
            if free[i] && count > 1 && v[i] - mean + share < lower[i] {
                (free[i], count, remaining) = (false, count - 1, remaining - lower[i]);
            }
        }
        if count == before {
            return (free, share);
        }
    }
}

/// The nearest point with no negative entry and a sum of 1.
pub(crate) fn project_on_simplex(v: &[f64]) -> Vec<f64> {
    // Shifting changes nothing in exact arithmetic, and keeps a huge common part from swamping the 1.
    let top = v.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let shifted = v.iter().map(|x| x - top).collect();
    Region::Plane { lower: vec![0.0; v.len()], total: 1.0 }.project(shifted).direction
}
