//! A policy with a dial, and the plain policies that it holds.

use gaitfront_learn::DIAL_NORMALISATION;
use gaitfront_policies::{Policy, WeightsError};

/// The policy's last inputs are the shares of all objectives but the last.
pub struct DialPolicy(pub Policy);

impl DialPolicy {
    pub fn read(bytes: &[u8]) -> Result<Self, WeightsError> {
        Policy::from_safetensors(bytes).map(Self)
    }

    /// One that is the `plain` policy at every position.
    pub fn from_plain(plain: &[u8], objectives: usize) -> Result<Self, WeightsError> {
        Ok(Self(Policy::from_safetensors(plain)?.with_more_inputs(objectives - 1, DIAL_NORMALISATION)))
    }

    /// The file of the plain policy at the position with these `shares`.
    pub fn at(&self, shares: &[f64]) -> Vec<u8> {
        self.0.with_last_inputs_at(&shares[..shares.len() - 1]).to_safetensors()
    }
}
