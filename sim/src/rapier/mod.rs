//! The independent engine: a description as a Rapier multibody, in 3D and `f32`. It has no gradients.

mod build;
mod contacts;
mod convert;
mod forces;
mod simulator;
mod world;

pub(crate) use simulator::RapierSimulator;
