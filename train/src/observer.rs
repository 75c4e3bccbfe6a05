//! How a loop reports its progress, and is asked to stop.

use std::ops::ControlFlow;
use std::path::Path;

use gaitfront_envs::{Evaluation, interrupt};

use crate::error::{Error, Result};

/// Something that happened during a call.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// The settings have been checked, and the run has its folder.
    #[non_exhaustive]
    Started {
        /// The run's folder.
        folder: &'a Path,
        /// Its environment, or its robot.
        name: &'a str,
        /// Whether it trains a front.
        is_front: bool,
        /// How many iterations it has had already.
        iteration: usize,
        /// How its inputs were understood.
        notes: &'a [String],
    },
    /// A line for the user: something that was assumed, or a warning.
    Note(&'a str),
    /// The loop is about to take a step.
    #[non_exhaustive]
    Iteration {
        /// How many it has taken.
        iteration: usize,
        /// The share of the budget that is spent, from 0 to 1.
        progress: f64,
        /// For a robot: the objectives and limited figures of the latest rollout, with its exploration noise.
        figures: &'a [(String, f64)],
        /// For a robot: the control steps that training has taken in a second, over all of its environments.
        samples_per_second: Option<f64>,
    },
    /// A solution was measured, on the validation split or else the training one.
    #[non_exhaustive]
    Measured {
        /// After how many iterations.
        iteration: usize,
        /// Its objectives and metrics.
        evaluation: &'a Evaluation,
    },
    /// A candidate was offered to a front.
    #[non_exhaustive]
    Offered {
        /// How many points the front now has.
        points: usize,
    },
    /// One of a front's points is about to be evaluated.
    #[non_exhaustive]
    Evaluating {
        /// Whether that is on the held-out split, and not on the one that selects.
        held_out: bool,
        /// How many points have been done.
        done: usize,
        /// How many there are.
        count: usize,
    },
    /// An experiment is about to take its next run.
    #[non_exhaustive]
    NextRun {
        /// How many runs it has taken.
        done: usize,
        /// How many it has to take.
        count: usize,
    },
}

/// Receives each [`Event`], and may ask the work to stop. A closure is one, and so is `()`, which ignores them all.
pub trait Observer: Send {
    /// After a `Break`, training saves a checkpoint and returns its unfinished run.
    fn observe(&mut self, event: &Event) -> ControlFlow<()>;
}

impl<F: FnMut(&Event) -> ControlFlow<()> + Send> Observer for F {
    fn observe(&mut self, event: &Event) -> ControlFlow<()> {
        self(event)
    }
}

impl Observer for () {
    fn observe(&mut self, _: &Event) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}

/// An observer, and whether it has asked to stop. A loop acts on that at the next place where it can save.
#[doc(hidden)]
pub struct Monitor<'a> {
    observer: &'a mut dyn Observer,
    stopping: bool,
}

impl<'a> Monitor<'a> {
    pub fn new(observer: &'a mut dyn Observer) -> Self {
        Self { observer, stopping: false }
    }

    pub(crate) fn tell(&mut self, event: Event) {
        self.stopping |= self.observer.observe(&event).is_break();
    }

    pub(crate) fn note(&mut self, line: &str) {
        self.tell(Event::Note(line));
    }

    /// Fails if the observer has asked to stop, or the work was interrupted.
    pub(crate) fn check(&self) -> Result<()> {
        if self.stopping || interrupt::is_raised() { Err(Error::Stopped) } else { Ok(()) }
    }
}

/// Fails if the work was interrupted, which leaves its result incomplete.
pub fn check_interrupt() -> Result<()> {
    if interrupt::is_raised() { Err(Error::Stopped) } else { Ok(()) }
}
