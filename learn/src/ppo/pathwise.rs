//! SHAC's gradient, added to PPO's. Some of the environments are differentiated in place of being sampled.
//!
//! Alone, that gradient is blind to falls and to steps not yet taken. But it soon shows how to track and to move smoothly.
//! Its bias would hold a robot back in the end, so it fades out, and its environments then go over to PPO.

use gaitfront_lanes::Real;

use crate::agent::Agent;
use crate::critic::Critic;
use crate::episodes::Episodes;
use crate::shac::{self, Group};
use crate::sums::Sum;

/// The share of the groups that are differentiated. Each then takes about as long as one of PPO's.
const GROUPS: f64 = 3.0 / 16.0;
/// The length of SHAC's gradient at first, as a share of that of each mini-batch.
const FIRST_SHARE: f64 = 0.3;
/// That falls to zero in this share of the budget.
const FADE: f64 = 0.4;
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

/// The share of SHAC's gradient after this share of the `budget`.
pub(super) fn share_at(budget: f64) -> f64 {
    FIRST_SHARE * (1.0 - budget / FADE).max(0.0)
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::agent::Algorithm;
    use crate::shac::Shac;
    use crate::testing::{agent, relative_error};

    #[test]
    fn it_adds_the_direction_of_shacs_gradient_on_the_first_groups() {
        let changes = "training = { hidden = [4], critic_hidden = [8], parallel_environments = 3, horizon = 5, \
            adjoint_clip = 10.0, discount = 0.98, output_gain = 1.0, noise = 0.2, final_noise = 0.2, fine_tuning = 0.0 }";
        let (mut agent, settings): (_, shac::Settings) = agent("hopper", changes, 0);
        let (sums, critic) =
            (Sum::each(&agent.policy.task, &[1.0; 2]), Critic::new(&agent.policy, &settings.actor_critic));
        let of_shac = Shac::new(settings, &agent).gradients(&mut agent, &sums);

        let mut episodes = Episodes::groups(&agent.policy, 16).collect();
        let mut groups = take_groups(&mut episodes, &agent, &critic);
        assert_eq!([groups.len(), episodes.len()], [3, 13]);
        groups.iter_mut().for_each(|group| group.differentiate(&agent, &critic, &sums, ADJOINT_CLIP));
        let own = vec![2.0; of_shac[0].len()];
        let mut found = vec![own.clone(); 2];
        add(&mut found, &directions(&mut groups, &agent, &sums), share_at(0.2));
        for (found, of_shac) in found.iter().zip(&of_shac) {
            let factor = 0.3 * (own.len() as f64).sqrt() / length(of_shac);
            let wanted: Vec<f64> = of_shac.iter().map(|partial| 2.0 + factor * partial).collect();
            assert!(relative_error(found, &wanted) < 1e-12 && relative_error(found, &own) > 0.1);
        }
    }
}
