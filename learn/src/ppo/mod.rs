//! Proximal policy optimisation (PPO; Schulman et al., 2017), with SAA-RMGDA for its steps.

mod algorithm;
mod noise;
mod rollout;
mod surrogate;

pub(crate) use algorithm::{Ppo, Settings};
