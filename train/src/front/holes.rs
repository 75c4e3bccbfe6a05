//! Where a front has holes, and which blends of its members may land in them.

use std::ops::Range;

use rand::Rng;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

use super::archive::{Archive, Member};

/// How many random places are tried in search of a hole, with three or more objectives.
const PROBES: usize = 32;
/// The logarithms of the factors on a blend's share. Gaits change abruptly, so the right share is often far smaller.
const BLEND_FACTORS: Range<f64> = -2.0..0.4;

/// A member at the edge of a hole, another member, and the share of the second that may land in the hole.
///
/// The one across the hole is the obvious partner, but if their gaits differ nothing lies between them. A little
/// of any other member, or a step away from it, can still carry the first into the hole.
pub fn blend<'a>(archive: &'a Archive, random: &mut ChaCha8Rng) -> Option<([&'a Member; 2], f64)> {
    if archive.members().len() < 2 || archive.spans().contains(&0.0) {
        return None;
    }
    let places = places(archive);
    let (near, hole) = self::hole(&places, random);
    let reach = distance(&places[near], &hole);
    // The share of `other` that comes nearest to the hole.
    let share_of = |other: usize| {
        let sides = places[other].iter().zip(&places[near]).zip(&hole);
        let along: f64 = sides.map(|((other, near), hole)| (other - near) * (hole - near)).sum();
        along / distance(&places[other], &places[near]).powi(2).max(f64::MIN_POSITIVE)
    };
    let others: Vec<usize> = (0..places.len()).filter(|other| *other != near).collect();
    let far = if random.random() {
        nearest(&places, others.into_iter().filter(|other| (1e-9..1.0).contains(&share_of(*other))), &hole)?
    } else {
        let closeness = |other: &usize| 1.0 / distance(&places[*other], &places[near]).max(reach).max(1e-9);
        *others.choose_weighted(random, closeness).ok()?
    };
    let share = share_of(far).clamp(-1.0, 1.0) * random.random_range(BLEND_FACTORS).exp();
    Some(([near, far].map(|index| &archive.members()[index]), share))
}

/// A place among the members that has none near it, after the nearest. Some holes cannot be filled, so the widest
/// is only the likeliest.
pub fn hole(places: &[Vec<f64>], random: &mut ChaCha8Rng) -> (usize, Vec<f64>) {
    let objectives = places[0].len();
    let probe = |_| {
        let corners: Vec<_> = places.choose_multiple(random, objectives).collect();
        let shares: Vec<f64> = corners.iter().map(|_| -(1.0 - random.random::<f64>()).ln()).collect();
        let mix = |axis: usize| corners.iter().zip(&shares).map(|(corner, share)| corner[axis] * share).sum::<f64>();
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
    let (edge, hole) = holes.choose_weighted(random, width).unwrap_or(&holes[0]).clone();
    match objectives == 2 && random.random() {
        true => (edge + 1, middle(&[places[edge + 1].clone(), places[edge].clone()])),
        false => (edge, hole),
    }
}

pub fn places(archive: &Archive) -> Vec<Vec<f64>> {
    let spans = archive.spans();
    archive.members().iter().map(|member| flattened(member.place(), &spans)).collect()
}

fn nearest(places: &[Vec<f64>], among: impl Iterator<Item = usize>, to: &[f64]) -> Option<usize> {
    among.map(|index| (distance(&places[index], to), index)).min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, index)| index)
}

/// A place in `spans`, seen along the direction in which all objectives improve together. Only this can be steered.
pub fn flattened(place: &[f64], spans: &[f64]) -> Vec<f64> {
    let scaled = place.iter().zip(spans).map(|(value, span)| value / span);
    let mean = scaled.clone().sum::<f64>() / spans.len() as f64;
    scaled.map(|value| value - mean).collect()
}

pub fn length(path: &[f64]) -> f64 {
    path.iter().map(|step| step * step).sum::<f64>().sqrt()
}

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
}
