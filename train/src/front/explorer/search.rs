//! What the loop knows about a policy with a dial, and about its starts.

use bytes::Bytes;
use gaitfront_learn::LearnerState;
use serde::{Deserialize, Serialize};

use crate::constraints::Lagrangian;
use crate::front::dial::Steering;
use crate::runner::MovingAverage;

/// How many candidates are tried in the end, for each point that the front may hold.
pub(super) const FILLING: usize = 4;

#[derive(Serialize, Deserialize)]
pub(super) struct Search {
    pub steering: Steering,
    /// The start that is on trial. There is none once the best has been chosen.
    pub trial: Option<Trial>,
    /// The best of the starts that have had their trial.
    pub leader: Option<Leader>,
    /// How many times the steps have been shortened.
    pub shortenings: usize,
    /// The iteration at which the dial is next measured.
    pub next_survey: usize,
    /// The best dial that has been measured, with those of its points that meet the front's requirement.
    pub best: Option<(Bytes, Vec<Vec<f64>>)>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Trial {
    pub start: usize,
    /// The iteration at which it began, and the share of the budget.
    pub iteration: usize,
    pub share: f64,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Leader {
    pub places: Vec<Vec<f64>>,
    pub learner: LearnerState,
    pub average: MovingAverage,
    pub lagrangian: Lagrangian,
    pub steering: Steering,
}
