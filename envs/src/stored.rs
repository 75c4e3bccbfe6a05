//! A solution that is one vector, as a safetensors file.

use gaitfront_optim::Set;
use gaitfront_policies::{Tensors, WeightsError};

pub(crate) fn save(name: &str, z: &[f64]) -> Vec<u8> {
    let mut tensors = Tensors::default();
    tensors.insert_f64(name, &[z.len()], z);
    tensors.to_bytes()
}

/// Reads the vector, which has to have this length and to lie in `set`.
pub(crate) fn restore(name: &str, length: usize, set: &Set, bytes: &[u8]) -> Result<Vec<f64>, WeightsError> {
    let z = Tensors::from_bytes(bytes)?.get(name, &[length])?.to_vec();
    if set.project(&z).iter().zip(&z).any(|(inside, given)| (inside - given).abs() > 1e-9) {
        return Err(WeightsError::Mismatch("its solution is not feasible in this problem".into()));
    }
    Ok(z)
}
