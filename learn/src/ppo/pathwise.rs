//! SHAC's gradient, added to PPO's. Some of the environments are differentiated in place of being sampled.
//!
//! Alone, that gradient is blind to falls and to steps not yet taken. But it shows precisely how to track and to move smoothly.

use gaitfront_lanes::Real;

use crate::agent::Agent;
use crate::critic::Critic;
use crate::episodes::Episodes;
use crate::shac::{self, Group};
use crate::sums::Sum;

/// The share of the groups that are differentiated. Each then takes about as long as one of PPO's.
const GROUPS: f64 = 3.0 / 16.0;
/// Each scenario's adjoint is clipped to this length at each control step.
pub(super) const ADJOINT_CLIP: f64 = 10.0;

/// Takes the groups to differentiate from `episodes`.
pub(super) fn take_groups<R: Real>(
    episodes: &mut Vec<Episodes<R>>,
    agent: &Agent<R>,
    critic: &Critic<R>,
) -> Vec<Group<R>> {
    let count = (GROUPS * episodes.len() as f64).round() as usize;
    let group = |mut episodes: Episodes<R>| {
        episodes.horizon = episodes.horizon.min(shac::horizon(&agent.policy.task));
        Group::new(episodes, agent, critic)
    };
    episodes.drain(..count).map(group).collect()
}

/// For each of `sums`, the direction of the gradient that the `groups` have found. It is empty if that is not finite.
pub(super) fn directions<R: Real>(groups: &mut [Group<R>], agent: &Agent<R>, sums: &[Sum]) -> Vec<Vec<f64>> {
    let count = if groups.is_empty() { 0 } else { sums.len() };
    let direction = |index: usize| {
        let parts = groups.iter_mut().map(|group| &mut group.window.gradients[index]);
        let gradient = agent.policy.spec.total(parts, 1.0);
        let length = length(&gradient);
        if length.is_normal() { gradient.iter().map(|partial| partial / length).collect() } else { Vec::new() }
    };
    (0..count).map(direction).collect()
}

/// Adds to each of `gradients` its direction, at this `share` of its own length.
pub(super) fn add(gradients: &mut [Vec<f64>], directions: &[Vec<f64>], share: f64) {
    for (gradient, direction) in gradients.iter_mut().zip(directions) {
        let factor = share * length(gradient);
        gradient.iter_mut().zip(direction).for_each(|(partial, along)| *partial += factor * along);
    }
}

fn length(vector: &[f64]) -> f64 {
    vector.iter().map(|entry| entry * entry).sum::<f64>().sqrt()
}
