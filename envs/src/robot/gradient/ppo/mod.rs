//! Proximal policy optimisation (PPO; Schulman et al., 2017): score-function gradients of a clipped surrogate.
//!
//! Each iteration differentiates one mini-batch of the last rollout, and a new rollout is played once the epochs are
//! over. The critic is fitted to the same rollout meanwhile, on another thread if there is one.

mod estimator;
mod noise;
mod rollout;
mod surrogate;

pub(crate) use estimator::PpoEstimator;
