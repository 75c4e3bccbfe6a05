//! A policy's dial: further inputs that say where on the front it is to be. Each lane trains at one position of it.

use gaitfront_envs::random::{Purpose, Random, stream};
use gaitfront_lanes::Real;
use rand::seq::IndexedRandom;

use crate::agent::Agent;
use crate::learner::DialPosition;

/// The mean and the scale that give a dial's input, which runs from 0 to 1, a deviation of 1.
pub const DIAL_NORMALISATION: [f64; 2] = [0.5, 3.5];

/// The position in each lane of a group. Both lists are empty for a policy with no dial.
#[derive(Clone, Default)]
pub(crate) struct Lanes<R> {
    /// Each lane's place in the list of positions.
    pub positions: Vec<usize>,
    pub inputs: Vec<R>,
}

impl<R: Real> Lanes<R> {
    pub fn new(all: &[DialPosition], positions: impl Iterator<Item = usize>) -> Self {
        let Some(first) = all.first() else { return Self { positions: Vec::new(), inputs: Vec::new() } };
        let (positions, mut inputs): (Vec<usize>, _) = (positions.collect(), vec![R::zero(); first.inputs.len()]);
        for (lane, position) in positions.iter().enumerate() {
            inputs.iter_mut().zip(&all[*position].inputs).for_each(|(input, value)| input.set(lane, *value));
        }
        Self { positions, inputs }
    }
}

/// The draws for the environment with this `index`, of this many, in the next rollout.
pub(crate) fn draws<R>(agent: &Agent<R>, index: usize, environments: usize) -> Random {
    stream(agent.policy.seed, Purpose::Dial, agent.rollouts * environments + index)
}

/// A place in the list of positions, by their chances.
pub(crate) fn draw(all: &[DialPosition], random: &mut Random) -> usize {
    let places: Vec<usize> = (0..all.len()).collect();
    places.choose_weighted(random, |place| all[*place].chance).copied().unwrap_or(0)
}
