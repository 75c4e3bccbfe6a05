//! Where the next continuation starts and where it goes: to each end, then across the front and into its holes by turns.

use std::ops::Range;

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use super::archive::{Archive, Member};
use super::continuation::{Aim, Route};
use crate::config::FrontSettings;

/// A continuation to an end aims this share of the front's span beyond it, so that the front can grow.
const OVERSHOOT: f64 = 0.1;
/// A front that is narrower than this many of an objective's units is taken to be a single point.
const LEAST_SPAN: f64 = 1e-9;
/// The share of a crossing in which the weights make up for a steady error.
const LAG: f64 = 0.05;
/// How many random places are tried in search of a hole, with three or more objectives.
const PROBES: usize = 32;
/// The logarithms of the factors on a blend's share. Gaits change abruptly, so the right share is often far smaller.
const BLEND_FACTORS: Range<f64> = -2.0..0.4;

#[derive(Serialize, Deserialize)]
pub struct Planner {
    #[serde(with = "seed_and_position")]
    random: ChaCha8Rng,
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
        (settle, reevaluating): (usize, bool),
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
                settle: 0,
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
        let settle = settle.min(crossing / 4);
        (
            start.clone(),
            Route { scales: archive.spans(), preference: start.preference, prices: start.prices, aim, settle, length },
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
        (start, Route { scales, preference, prices: Vec::new(), aim: Aim::Weigh, settle: 0, length })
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
        let (from, hole) = self.hole(places);
        (from, beyond(&places[from], &hole, distance(&places[from], &hole) + OVERSHOOT / 2.0))
    }

    /// A member at the edge of a hole, another member, and the share of the second that may land in the hole.
    ///
    /// The one across the hole is the obvious partner, but if their gaits differ nothing lies between them. A little
    /// of any other member, or a step away from it, can still carry the first into the hole.
    pub fn blend<'a>(&mut self, archive: &'a Archive) -> Option<([&'a Member; 2], f64)> {
        if !self.is_spread(archive) {
            return None;
        }
        let places = places(archive);
        let (near, hole) = self.hole(&places);
        let reach = distance(&places[near], &hole);
        // The share of `other` that comes nearest to the hole.
        let share_of = |other: usize| {
            let sides = places[other].iter().zip(&places[near]).zip(&hole);
            let along: f64 = sides.map(|((other, near), hole)| (other - near) * (hole - near)).sum();
            along / distance(&places[other], &places[near]).powi(2).max(f64::MIN_POSITIVE)
        };
        let others: Vec<usize> = (0..places.len()).filter(|other| *other != near).collect();
        let far = if self.random.random() {
            nearest(&places, others.into_iter().filter(|other| (1e-9..1.0).contains(&share_of(*other))), &hole)?
        } else {
            let closeness = |other: &usize| 1.0 / distance(&places[*other], &places[near]).max(reach).max(1e-9);
            *others.choose_weighted(&mut self.random, closeness).ok()?
        };
        let share = share_of(far).clamp(-1.0, 1.0) * self.random.random_range(BLEND_FACTORS).exp();
        Some(([near, far].map(|index| &archive.members()[index]), share))
    }

    /// A place among the members that has none near it, after the nearest. Some holes cannot be filled, so the widest
    /// is only the likeliest.
    fn hole(&mut self, places: &[Vec<f64>]) -> (usize, Vec<f64>) {
        let objectives = self.units.len();
        let probe = |_| {
            let corners: Vec<_> = places.choose_multiple(&mut self.random, objectives).collect();
            let shares: Vec<f64> = corners.iter().map(|_| -(1.0 - self.random.random::<f64>()).ln()).collect();
            let mix =
                |axis: usize| corners.iter().zip(&shares).map(|(corner, share)| corner[axis] * share).sum::<f64>();
            (0..objectives).map(|axis| mix(axis) / shares.iter().sum::<f64>()).collect()
        };
        // Two objectives put the members in a row, so every hole is known.
        let middle = |pair: &[Vec<f64>]| pair[0].iter().zip(&pair[1]).map(|(a, b)| 0.55 * a + 0.45 * b).collect();
        let holes: Vec<(usize, Vec<f64>)> = match objectives {
            2 => places.windows(2).map(middle).enumerate().collect(),
            _ => (0..PROBES)
                .map(probe)
                .map(|hole: Vec<f64>| (nearest(places, 0..places.len(), &hole).unwrap_or(0), hole))
                .collect(),
        };
        let width = |(edge, hole): &(usize, Vec<f64>)| distance(&places[*edge], hole).powi(4);
        let (edge, hole) = holes.choose_weighted(&mut self.random, width).unwrap_or(&holes[0]).clone();
        match objectives == 2 && self.random.random() {
            true => (edge + 1, middle(&[places[edge + 1].clone(), places[edge].clone()])),
            false => (edge, hole),
        }
    }

    fn is_spread(&self, archive: &Archive) -> bool {
        archive.spans().iter().zip(&self.units).all(|(span, unit)| *span > LEAST_SPAN * unit)
    }
}

fn end(archive: &Archive, objective: usize) -> usize {
    let value = |member: &usize| archive.members()[*member].place()[objective];
    (0..archive.members().len()).min_by(|a, b| value(a).total_cmp(&value(b))).unwrap_or(0)
}

fn places(archive: &Archive) -> Vec<Vec<f64>> {
    let spans = archive.spans();
    archive.members().iter().map(|member| flattened(member.place(), &spans)).collect()
}

fn nearest(places: &[Vec<f64>], among: impl Iterator<Item = usize>, to: &[f64]) -> Option<usize> {
    among.map(|index| (distance(&places[index], to), index)).min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, index)| index)
}

/// A place in `spans`, seen along the direction in which all objectives improve together. Only this can be steered.
fn flattened(place: &[f64], spans: &[f64]) -> Vec<f64> {
    let scaled = place.iter().zip(spans).map(|(value, span)| value / span);
    let mean = scaled.clone().sum::<f64>() / spans.len() as f64;
    scaled.map(|value| value - mean).collect()
}

fn length(path: &[f64]) -> f64 {
    path.iter().map(|step| step * step).sum::<f64>().sqrt()
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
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
