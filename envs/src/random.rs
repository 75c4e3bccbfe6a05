//! Every random number comes from a stream named by the run's seed, a purpose and an index.
//!
//! Streams with different names are independent, so held-out scenarios are disjoint from training ones by
//! construction, and nothing depends on which thread draws first.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use crate::environment::Split;

pub type Random = ChaCha8Rng;

#[derive(Clone, Copy)]
pub enum Purpose {
    Sample(Split),
    Weights,
    Critic,
    Benchmark,
    /// Dealing a data set's rows out to splits and groups.
    Deal,
    Market,
    Perturbation,
    /// Draws during an episode: commands, pushes and sensor noise.
    Events(Split),
    MiniBatches,
    /// The positions of a front's dial in training.
    Dial,
    /// Which points of its front are blended.
    Blends,
}

pub fn stream(seed: u64, purpose: Purpose, index: usize) -> Random {
    // Stored runs name their scenarios by these numbers: never change one.
    let purpose = match purpose {
        Purpose::Sample(Split::Train) => 0,
        Purpose::Sample(Split::Validation) => 1,
        Purpose::Sample(Split::Test) => 2,
        Purpose::Weights => 3,
        Purpose::Critic => 4,
        Purpose::Benchmark => 5,
        Purpose::Deal => 6,
        Purpose::Market => 7,
        Purpose::Perturbation => 8,
        Purpose::Events(Split::Train) => 9,
        Purpose::Events(Split::Validation) => 10,
        Purpose::Events(Split::Test) => 11,
        Purpose::MiniBatches => 12,
        Purpose::Dial => 13,
        Purpose::Blends => 14,
    };
    let mut key = [0; 32];
    key[..8].copy_from_slice(&seed.to_le_bytes());
    key[8] = purpose;
    let mut random = Random::from_seed(key);
    random.set_stream(index as u64);
    random
}
