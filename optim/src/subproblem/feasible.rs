//! The region that a set leaves to a step, or to a direction of descent.

use crate::region::Region;
use crate::set::Set;
use crate::vector::norm;

/// A constraint within this distance of the point, relative to the size of its bound, counts as active.
const ACTIVITY: f64 = 1e-12;

impl Region {
    /// σ(X − z).
    pub fn steps(set: &Set, z: &[f64], sigma: f64) -> Self {
        let shifted = |point: &[f64]| point.iter().zip(z).map(|(x, z)| sigma * (x - z)).collect();
        match set {
            Set::Free => Self::Free,
            Set::Box { lower, upper } => Self::Box { lower: shifted(lower), upper: shifted(upper) },
            Set::Simplex => Self::Plane { lower: z.iter().map(|z| -sigma * z).collect(), total: 0.0 },
            Set::Ball { centre, radius } => {
                let squared: f64 = centre.iter().zip(z).map(|(c, z)| (c - z) * (c - z)).sum();
                let clearance = sigma * sigma * (radius * radius - squared);
                Self::Ball { centre: shifted(centre), radius: sigma * radius, clearance }
            }
        }
    }

    /// The tangent cone of X at z.
    pub fn tangent_cone(set: &Set, z: &[f64]) -> Self {
        let blocked = |bound: f64, z: f64, open: f64| {
            if bound.is_finite() && (z - bound).abs() <= ACTIVITY * bound.abs().max(1.0) { 0.0 } else { open }
        };
        let side = |bounds: &[f64], open: f64| bounds.iter().zip(z).map(|(b, z)| blocked(*b, *z, open)).collect();
        match set {
            Set::Free => Self::Free,
            Set::Box { lower, upper } => {
                Self::Box { lower: side(lower, f64::NEG_INFINITY), upper: side(upper, f64::INFINITY) }
            }
            Set::Simplex => Self::Plane { lower: side(&vec![0.0; z.len()], f64::NEG_INFINITY), total: 0.0 },
            Set::Ball { centre, radius } => {
                let outward: Vec<f64> = z.iter().zip(centre).map(|(z, c)| z - c).collect();
                let length = norm(&outward);
                if length < radius - ACTIVITY * (radius + norm(centre)) || length == 0.0 {
                    return Self::Free;
                }
                Self::HalfSpace { unit_normal: outward.iter().map(|x| x / length).collect() }
            }
        }
    }
}
