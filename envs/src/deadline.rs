//! The time by which work that can be cut short has to end.

use std::time::{Duration, Instant};

use crate::interrupt;

/// A moment, or none. An [`interrupt`] makes every deadline pass.
#[derive(Clone, Copy, Debug)]
pub struct Deadline(Option<Instant>);

impl Deadline {
    /// For work that may take as long as it needs.
    pub const NONE: Self = Self(None);

    /// This long from now.
    pub fn after(time: Option<Duration>) -> Self {
        Self(time.and_then(|time| Instant::now().checked_add(time)))
    }

    /// The time from now until then.
    pub fn left(self) -> Option<Duration> {
        self.0.map(|end| end.saturating_duration_since(Instant::now()))
    }

    /// The moment when this `share` of the time that is left has gone, or all of it.
    pub fn share(self, share: f64) -> Self {
        Self::after(self.left().map(|left| left.mul_f64(share.min(1.0))))
    }

    /// When the first of `count` like jobs has to end. It may take a little more than its share, as others will take less.
    pub fn part(self, count: usize) -> Self {
        self.share(1.25 / count.max(1) as f64)
    }

    /// Whether the work has to end now.
    pub fn has_passed(self) -> bool {
        interrupt::is_raised() || self.0.is_some_and(|end| Instant::now() >= end)
    }
}
