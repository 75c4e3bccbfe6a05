//! What `task.legged` does: the robot starts in the stance of its anatomy, and the task's sizes follow from its own.

pub mod scale;
pub mod scene;
pub mod stance;
mod torques;

use gaitfront_model::anatomy::Anatomy;
use nalgebra::Vector3;

use super::compiled::CompiledTask;

impl CompiledTask {
    /// The anatomy that `task.legged` found.
    pub fn anatomy(&self) -> Option<&Anatomy> {
        self.root.anatomy.as_ref()
    }

    /// The world's direction that is forward at the start.
    pub fn forward(&self) -> Vector3<f64> {
        self.root.trunk.heading * Vector3::x()
    }

    /// The directions that are forward and up, in the trunk's frame.
    pub fn trunk_axes(&self) -> [Vector3<f64>; 2] {
        [self.forward(), Vector3::z()].map(|direction| self.root.trunk.level.inverse() * direction)
    }
}
