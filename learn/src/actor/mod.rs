//! The policy on lanes: its network, its observation normalisation, its Gaussian noise and its symmetry.

pub mod gaussian;
pub mod network;
pub mod normaliser;
pub mod perturbed;
pub mod spec;
pub mod symmetry;
