//! The gradient estimators: backpropagation through the physics, with or without a critic; PPO; and smoothed differences.

mod backprop;
mod critic;
mod critic_trainer;
pub mod estimator;
mod fall_price;
mod gae;
mod lanes;
mod ppo;
pub mod smoothed;
pub mod sums;
pub mod thread_pool;
mod window;
