//! Measures of a set of points in objective space. Every objective is minimised.
//!
//! ```
//! use gaitfront_optim::front::Front;
//!
//! let front = Front::of(&[[1.0, 4.0], [2.0, 2.0], [3.0, 3.0], [4.0, 1.0]])?;
//! assert_eq!(front.indices(), [0, 1, 3], "the third point is dominated");
//! assert_eq!(front.hypervolume(&[5.0, 5.0])?, 11.0);
//! assert_eq!(front.knee(), Some(1));
//! # Ok::<(), gaitfront_optim::Error>(())
//! ```

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::error::{Error, require};

/// A front that bulges less than this share of its extent has no knee to speak of.
const LEAST_BULGE: f64 = 0.05;

/// Whether `a` is at least as good as `b` in every objective.
pub fn covers(a: &[f64], b: &[f64]) -> bool {
    a.iter().zip(b).all(|(a, b)| a <= b)
}

/// The points of a set that no other dominates. Of equal points it holds the first.
#[derive(Clone, Debug)]
pub struct Front {
    indices: Vec<usize>,
    points: Vec<Vec<f64>>,
}

impl Front {
    /// The front of `points`, which must be finite and of one length.
    pub fn of(points: &[impl AsRef<[f64]>]) -> Result<Self, Error> {
        let objectives = points.first().map_or(1, |point| point.as_ref().len());
        let sound = |point: &[f64]| point.len() == objectives && point.iter().all(|value| value.is_finite());
        require(objectives > 0 && points.iter().all(|point| sound(point.as_ref())), "the points", || {
            "must each be the same number of finite values".into()
        })?;
        let indices = non_dominated(points);
        Ok(Self { points: indices.iter().map(|index| points[*index].as_ref().into()).collect(), indices })
    }

    /// Where its points stood in the set, in ascending order of the first objective.
    pub fn indices(&self) -> &[usize] {
        &self.indices
    }

    /// Each objective's least and greatest value.
    pub fn extent(&self) -> Vec<[f64; 2]> {
        let of = |objective: usize| {
            let values = || self.points.iter().map(move |point| point[objective]);
            [values().fold(f64::INFINITY, f64::min), values().fold(f64::NEG_INFINITY, f64::max)]
        };
        (0..self.points.first().map_or(0, Vec::len)).map(of).collect()
    }

    /// The volume that the front dominates, up to `reference`. Points that are not below it add nothing.
    ///
    /// It is exact, and its cost grows exponentially with the objectives: beyond five, use
    /// [`Self::estimated_hypervolume`].
    pub fn hypervolume(&self, reference: &[f64]) -> Result<f64, Error> {
        Ok(volume(self.boxes(reference)?))
    }

    /// The hypervolume as a mean over `rays` fixed directions from the reference. Its error falls as 1/√`rays`.
    pub fn estimated_hypervolume(&self, reference: &[f64], rays: usize) -> Result<f64, Error> {
        let (boxes, objectives) = (self.boxes(reference)?, reference.len());
        let longest = |side: usize| boxes.iter().map(|sides| sides[side]).fold(0.0, f64::max);
        let bounds: Vec<f64> = (0..objectives).map(longest).collect();
        let (mut random, mut sum) = (ChaCha8Rng::seed_from_u64(0), 0.0);
        for _ in 0..rays {
            // A uniform point of the bounding box, moved out to its surface. What lies within a share t of the way
            // there is a share tᵐ of the volume around that ray.
            let shares: Vec<f64> = bounds.iter().map(|_| 1.0 - random.random::<f64>()).collect();
            let furthest = shares.iter().copied().fold(0.0, f64::max);
            let steps: Vec<f64> = shares.iter().zip(&bounds).map(|(share, bound)| furthest / (share * bound)).collect();
            let reach = |sides: &Vec<f64>| sides.iter().zip(&steps).map(|(side, step)| side * step).fold(1.0, f64::min);
            sum += boxes.iter().map(reach).fold(0.0, f64::max).powi(objectives as i32);
        }
        Ok(bounds.iter().product::<f64>() * sum / rays.max(1) as f64)
    }

    /// The sides of the box between each point and the reference.
    fn boxes(&self, reference: &[f64]) -> Result<Vec<Vec<f64>>, Error> {
        let fits = self.points.first().is_none_or(|point| point.len() == reference.len());
        require(fits && reference.iter().all(|value| value.is_finite()), "the reference", || {
            "needs one finite value for each objective".into()
        })?;
        let sides = |point: &Vec<f64>| reference.iter().zip(point).map(|(far, near)| far - near).collect::<Vec<_>>();
        Ok(self.points.iter().map(sides).filter(|sides| sides.iter().all(|side| *side > 0.0)).collect())
    }

    /// The squared gaps between neighbouring values of each objective, summed, over the number of gaps
    /// (Xu et al., 2020). Lower is denser. One point alone has 0.
    pub fn sparsity(&self) -> f64 {
        let of = |objective: usize| {
            let mut values: Vec<f64> = self.points.iter().map(|point| point[objective]).collect();
            values.sort_by(f64::total_cmp);
            values.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).fold(0.0, |sum, square| sum + square)
        };
        (0..self.extent().len()).map(of).fold(0.0, |sum, part| sum + part) / (self.points.len().max(2) - 1) as f64
    }

    /// Where the knee stood in the set: with each objective scaled to run from 0 to 1, the point of least sum. A
    /// straight or concave front has no such bend, and gives the point whose worst objective is least.
    pub fn knee(&self) -> Option<usize> {
        let extent = self.extent();
        let scale = |(value, [least, most]): (&f64, &[f64; 2])| (value - least) / (most - least).max(f64::MIN_POSITIVE);
        let scaled: Vec<Vec<f64>> =
            self.points.iter().map(|point| point.iter().zip(&extent).map(scale).collect()).collect();
        let least_by = |key: &dyn Fn(&[f64]) -> f64| {
            (0..scaled.len()).min_by(|a, b| key(&scaled[*a]).total_cmp(&key(&scaled[*b])))
        };
        let sum = |point: &[f64]| point.iter().sum::<f64>();
        let bent = least_by(&sum)?;
        let ends = scaled.iter().filter(|point| point.contains(&0.0));
        let bulge = ends.map(|end| sum(end)).fold(f64::INFINITY, f64::min) - sum(&scaled[bent]);
        let balanced = || least_by(&|point| point.iter().copied().fold(0.0, f64::max));
        Some(self.indices[if bulge >= LEAST_BULGE { bent } else { balanced()? }])
    }
}

/// In lexicographic order, where nothing can dominate a point before it.
fn non_dominated(points: &[impl AsRef<[f64]>]) -> Vec<usize> {
    let (mut order, mut kept) = ((0..points.len()).collect::<Vec<_>>(), Vec::<usize>::new());
    order.sort_by(|a, b| points[*a].as_ref().partial_cmp(points[*b].as_ref()).expect("the points are finite"));
    for index in order {
        let point = points[index].as_ref();
        // With two objectives, the last point kept has the best second one.
        let rivals = if point.len() <= 2 { 1 } else { kept.len() };
        if !kept.iter().rev().take(rivals).any(|other| covers(points[*other].as_ref(), point)) {
            kept.push(index);
        }
    }
    kept
}

/// The volume of a union of boxes that share a corner. From the tallest down, each adds its height times the part of
/// its base that the taller ones leave free (While, Bradstreet and Barone, 2012).
fn volume(mut boxes: Vec<Vec<f64>>) -> f64 {
    let Some(last) = boxes.first().map(|sides| sides.len() - 1) else { return 0.0 };
    boxes.sort_by(|a, b| b[last].total_cmp(&a[last]));
    let (mut bases, mut total) = (Vec::<&[f64]>::new(), 0.0);
    for sides in &boxes {
        let base = &sides[..last];
        if bases.iter().any(|other| covers(base, other)) {
            continue;
        }
        let overlap = |other: &&[f64]| other.iter().zip(base).map(|(a, b)| a.min(*b)).collect();
        total += sides[last] * (base.iter().product::<f64>() - volume(bases.iter().map(overlap).collect()));
        bases.retain(|other| !covers(other, base));
        bases.push(base);
    }
    total
}
