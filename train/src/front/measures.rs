//! How good a front is: its hypervolume and its sparsity.

use gaitfront_optim::front::Front;
use serde::Serialize;

use crate::error::{Error, Result};
use crate::text::{number, own_sense};

/// Beyond this many objectives the exact hypervolume takes too long.
const MOST_EXACT: usize = 4;
const RAYS: usize = 100_000;
/// A reference that no setting gives lies this share of the front's span beyond its worst values.
const MARGIN: f64 = 0.1;

#[derive(Serialize)]
pub struct Measures {
    /// How many points no other dominates.
    pub front_points: usize,
    pub hypervolume: f64,
    pub hypervolume_is_estimate: bool,
    /// As a share of the box between the reference and each objective's best value.
    pub normalised_hypervolume: f64,
    pub sparsity: f64,
}

pub fn front_of(points: &[impl AsRef<[f64]>]) -> Result<Front> {
    Front::of(points).map_err(|error| Error::Run(error.to_string()))
}

/// Turns a point between its minimised form and the objectives' own sense, either way.
pub fn turned(objectives: &[String], point: &[f64]) -> Vec<f64> {
    objectives.iter().zip(point).map(|(name, value)| own_sense(name).1 * value + 0.0).collect()
}

/// Where hypervolume is counted from, as minimised: `given`, in the objectives' own sense, or else a place beyond all of `fronts`.
pub fn reference(given: &[f64], objectives: &[String], fronts: &[&Front]) -> Vec<f64> {
    if !given.is_empty() {
        return turned(objectives, given);
    }
    let extents: Vec<_> = fronts.iter().map(|front| front.extent()).collect();
    let beyond = |objective: usize| {
        let ends = || extents.iter().filter_map(|extent| extent.get(objective)).flatten().copied();
        let (best, worst) = (ends().fold(f64::INFINITY, f64::min), ends().fold(f64::NEG_INFINITY, f64::max));
        worst + MARGIN * (worst - best)
    };
    (0..objectives.len()).map(beyond).collect()
}

impl Measures {
    pub fn of(front: &Front, reference: &[f64]) -> Result<Self> {
        Self::among(front, &[front], reference)
    }

    /// Normalised by one box for `all` the fronts that are compared, of which `front` is one.
    pub fn among(front: &Front, all: &[&Front], reference: &[f64]) -> Result<Self> {
        let estimated = reference.len() > MOST_EXACT;
        let volume =
            if estimated { front.estimated_hypervolume(reference, RAYS) } else { front.hypervolume(reference) };
        let hypervolume = volume.map_err(|error| Error::Run(error.to_string()))?;
        let best = |objective: usize| {
            all.iter().filter_map(|front| Some(front.extent().get(objective)?[0])).fold(f64::INFINITY, f64::min)
        };
        let most: f64 = reference.iter().enumerate().map(|(objective, far)| far - best(objective)).product();
        Ok(Self {
            front_points: front.indices().len(),
            hypervolume,
            hypervolume_is_estimate: estimated,
            normalised_hypervolume: if hypervolume > 0.0 { hypervolume / most } else { 0.0 },
            sparsity: front.sparsity(),
        })
    }

    /// `reference` is in the objectives' own sense.
    pub fn describe(&self, reference: &[f64]) -> String {
        let about = if self.hypervolume_is_estimate { "about " } else { "" };
        let (volume, sparsity) = (number(self.hypervolume, 4), number(self.sparsity, 3));
        format!("Hypervolume {about}{volume} from {}; sparsity {sparsity}", place(reference))
    }
}

pub fn place(point: &[f64]) -> String {
    format!("({})", point.iter().map(|value| number(*value, 3)).collect::<Vec<_>>().join(", "))
}
