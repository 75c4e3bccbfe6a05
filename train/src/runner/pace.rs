//! How much of its budget a run has spent, in whole percents, and at which iteration it reached each.
//!
//! Every schedule goes by this, so those iterations are all that a timed run needs to be repeated.

use serde::{Deserialize, Serialize};

use crate::config::Config;

#[derive(Default, Serialize, Deserialize)]
pub struct Pace {
    reached: Vec<usize>,
    pub is_extended: bool,
}

impl Pace {
    /// The share after `done` iterations. It goes by the count if the budget has one, and else by the share `of_time`.
    /// It never goes back, so an extended run stays at the end of its schedules.
    pub fn advance(&mut self, config: &Config, done: usize, of_time: f64) -> f64 {
        let percent = match (config.iterations, config.pace.split_last()) {
            (Some(all), Some((last, reached))) if all == *last => reached.partition_point(|at| *at <= done),
            (Some(all), _) => done.saturating_mul(100) / all.max(1),
            (None, _) => (100.0 * of_time) as usize,
        };
        self.reached.resize(percent.min(100).max(self.reached.len()), done);
        self.share()
    }

    pub fn share(&self) -> f64 {
        self.reached.len() as f64 / 100.0
    }

    /// The setting `pace` of a run that ended after `done` iterations.
    pub fn setting(&self, done: usize) -> Vec<usize> {
        [&self.reached[..], &[done]].concat()
    }
}
