//! The policy as rollouts use it: its network, computed by the fused kernels or by Candle, and its input scaling.

pub mod network;
pub mod normaliser;
pub mod perturbed;
pub mod spec;
pub mod symmetry;
