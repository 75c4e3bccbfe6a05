//! How often a run's policy falls under other settings of its task.

use gaitfront_envs::robot::{CompiledTask, Task};
use gaitfront_envs::{Deadline, Split};
use serde::Serialize;

use crate::constraints::falls;
use crate::error::{Error, Result};
use crate::run::Run;

/// An engine that is not batched plays this many times fewer episodes.
const UNBATCHED_DIVISOR: usize = 8;

/// How many held-out episodes ended in a fall.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Falls {
    /// The episodes that fell.
    pub fell: usize,
    /// The episodes that were played.
    pub episodes: usize,
    /// The greatest share of them that may fall.
    pub tolerated: f64,
}

impl Falls {
    /// Whether more fell than is tolerated.
    pub fn are_too_many(&self) -> bool {
        self.fell as f64 > self.tolerated * self.episodes as f64
    }
}

/// A run's policy on its robot. Whatever is played fails with [`Error::Stopped`] once the deadline has passed.
pub(super) struct Trial<'a> {
    pub run: &'a Run,
    pub task: CompiledTask,
    pub deadline: Deadline,
}

impl Trial<'_> {
    /// The task's settings as they were resolved, with the robot's file where the run has it.
    pub fn settings(&self) -> Task {
        let mut settings = self.task.task().clone();
        self.run.settings.config.task.iter().for_each(|given| settings.robot.clone_from(&given.robot));
        settings
    }

    /// How many episodes to play, where a batched engine plays `usual`.
    pub fn episodes(&self, usual: usize) -> usize {
        if self.task.engine().is_batched() { usual } else { usual.div_ceil(UNBATCHED_DIVISOR) }
    }

    pub fn check_deadline(&self) -> Result<()> {
        if self.deadline.has_passed() { Err(Error::Stopped) } else { Ok(()) }
    }

    pub fn falls(&self, mut task: Task, episodes: usize, tolerated: f64) -> Result<Falls> {
        self.check_deadline()?;
        task.end_on_fall = true;
        let (problem, point) = self.run.with_task(task).solution()?;
        let played =
            problem.trainable.evaluate(&point, Split::Test, Some(self.episodes(episodes)), Some(self.deadline));
        let played = played.filter(|played| !played.is_cut_short).ok_or(Error::Stopped)?;
        let fell = (falls::rate(&played) * played.samples as f64).round() as usize;
        Ok(Falls { fell, episodes: played.samples, tolerated })
    }
}
