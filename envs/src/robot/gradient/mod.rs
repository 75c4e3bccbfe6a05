//! The gradient estimators: backpropagation through the physics, with or without a critic; PPO; and smoothed differences.

pub mod backprop;
mod critic;
mod critic_trainer;
mod fall_price;
mod gae;
mod lanes;
pub mod ppo;
pub mod smoothed;
pub mod sums;
mod thread_pool;
mod window;
