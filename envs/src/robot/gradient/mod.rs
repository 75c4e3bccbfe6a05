//! The gradient estimators: backpropagation through the physics, with or without a critic, and smoothed differences.

pub mod backprop;
mod critic;
mod critic_trainer;
mod fall_price;
mod gae;
pub mod smoothed;
mod thread_pool;
mod window;
