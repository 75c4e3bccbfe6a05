//! Where the next continuation starts and where it goes: to each end, then across the front and into its holes by turns.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use super::archive::{Archive, Member};
use super::continuation::{Aim, Route};
use super::holes::{distance, flattened, hole, length, places};
use crate::config::FrontSettings;

/// A continuation to an end aims this share of the front's span beyond it, so that the front can grow.
const OVERSHOOT: f64 = 0.1;
/// A front that is narrower than this many of an objective's units is taken to be a single point.
const LEAST_SPAN: f64 = 1e-9;
/// The share of a crossing in which the weights make up for a steady error.
const LAG: f64 = 0.05;

#[derive(Serialize, Deserialize)]
pub struct Planner {
    #[serde(with = "seed_and_position")]
    pub random: ChaCha8Rng,
    /// The scale of each objective until the front has a span of its own.
    units: Vec<f64>,
    /// The first solution.
    warm_up: Member,
    continuations: usize,
}

impl Planner {
    pub fn new(seed: u64, units: Vec<f64>, warm_up: Member) -> Self {
        Self { random: ChaCha8Rng::seed_from_u64(seed), units, warm_up, continuations: 0 }
    }

    /// The next continuation, after `spent` iterations in all. While `reevaluating`, it goes into a hole.
    pub fn next(
        &mut self,
        settings: &FrontSettings,
        archive: &Archive,
        spent: usize,
        reevaluating: bool,
    ) -> (Member, Route) {
        // Continuations are quick at first, so that a short run has a whole front too.
        let (objectives, continuation) = (self.units.len(), self.continuations);
        let crossing = settings.crossing.min(spent / objectives).max(1);
        self.continuations += 1;
        if continuation < objectives || !self.is_spread(archive) {
            let (scales, preference) = (self.units.clone(), self.warm_up.preference.clone());
            let route = Route {
                scales,
                preference,
                prices: self.warm_up.prices.clone(),
                aim: Aim::Favour(continuation % objectives),
                length: crossing / 2 + 1,
            };
            return (self.warm_up.clone(), route);
        }
        let places: Vec<Vec<f64>> = places(archive);
        let turn = continuation - objectives;
        let (start, path) = match turn {
            _ if turn < objectives => {
                let [from, to] = [turn, (turn + 1) % objectives].map(|objective| end(archive, objective));
                (from, beyond(&places[from], &places[to], OVERSHOOT))
            }
            _ if turn.is_multiple_of(2) && !reevaluating => self.sweep(archive, &places),
            _ => self.fill(&places),
        };
        let start = archive.members()[start].clone();
        let share = length(&path) / length(&flattened(&[1.0, -1.0], &[1.0, 1.0]));
        let length = ((crossing as f64 * share) as usize).max(crossing.div_ceil(20));
        let aim = Aim::Follow { path, gain: settings.gain, patience: (crossing as f64 * LAG).max(1.0) };
        (
            start.clone(),
            Route { scales: archive.spans(), preference: start.preference, prices: start.prices, aim, length },
        )
    }

    /// The next continuation of a method that has no targets: fixed weights, drawn uniformly, from the member that is
    /// best under them.
    pub fn next_weights(&mut self, settings: &FrontSettings, archive: &Archive, spent: usize) -> (Member, Route) {
        self.continuations += 1;
        let scales = if self.is_spread(archive) { archive.spans() } else { self.units.clone() };
        let preference: Vec<f64> =
            scales.iter().map(|scale| -(1.0 - self.random.random::<f64>()).ln() / scale).collect();
        let start = archive.best_under(&preference).unwrap_or(&self.warm_up).clone();
        let length = settings.crossing.min(spent / scales.len()) / 4 + 1;
        (start, Route { scales, preference, prices: Vec::new(), aim: Aim::Weigh, length })
    }

    /// From anywhere to an end, so that a good solution is carried as far as it stays good.
    fn sweep(&mut self, archive: &Archive, places: &[Vec<f64>]) -> (usize, Vec<f64>) {
        let from = self.random.random_range(0..places.len());
        let ends: Vec<usize> = (0..self.units.len()).map(|objective| end(archive, objective)).collect();
        let to = ends.choose_weighted(&mut self.random, |to| distance(&places[from], &places[*to])).unwrap_or(&ends[0]);
        (from, beyond(&places[from], &places[*to], OVERSHOOT))
    }

    /// Through a hole, from its edge.
    fn fill(&mut self, places: &[Vec<f64>]) -> (usize, Vec<f64>) {
        let (from, hole) = hole(places, &mut self.random);
        (from, beyond(&places[from], &hole, distance(&places[from], &hole) + OVERSHOOT / 2.0))
    }

    pub fn is_spread(&self, archive: &Archive) -> bool {
        archive.spans().iter().zip(&self.units).all(|(span, unit)| *span > LEAST_SPAN * unit)
    }
}

fn end(archive: &Archive, objective: usize) -> usize {
    let value = |member: &usize| archive.members()[*member].place()[objective];
    (0..archive.members().len()).min_by(|a, b| value(a).total_cmp(&value(b))).unwrap_or(0)
}

/// The path from `from` that passes `to` by `more`.
fn beyond(from: &[f64], to: &[f64], more: f64) -> Vec<f64> {
    let stretch = 1.0 + more / distance(from, to).max(1e-12);
    from.iter().zip(to).map(|(from, to)| stretch * (to - from)).collect()
}

/// The generator's own serialised form would be another crate's to change.
mod seed_and_position {
    use rand::SeedableRng;
    use rand_chacha::ChaCha8Rng;
    use serde::{Deserialize, Serialize};

    pub fn serialize<S: serde::Serializer>(random: &ChaCha8Rng, to: S) -> Result<S::Ok, S::Error> {
        (random.get_seed(), random.get_word_pos() as u64).serialize(to)
    }

    pub fn deserialize<'a, D: serde::Deserializer<'a>>(from: D) -> Result<ChaCha8Rng, D::Error> {
        let (seed, position): (_, u64) = Deserialize::deserialize(from)?;
        let mut random = ChaCha8Rng::from_seed(seed);
        random.set_word_pos(position.into());
        Ok(random)
    }
}
