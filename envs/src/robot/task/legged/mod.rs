//! What `task.legged` does: the robot starts in the stance of its anatomy, and the task's sizes follow from its own.

pub mod held;
pub mod scale;
pub mod scene;
pub mod stance;
