//! The policy on lanes: its network, its observation normalisation and its Gaussian noise.

pub mod gaussian;
pub mod network;
pub mod normaliser;
pub mod perturbed;
pub mod spec;
