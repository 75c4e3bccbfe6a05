//! What the loop knows between two moves: its budget, and how it is saved.

use std::time::Duration;

use gaitfront_optim::Method;
use serde::{Deserialize, Serialize};

use crate::closing;
use crate::config::Config;
use crate::error::{Error, Result};
use crate::front::allocation::Allocation;
use crate::front::archive::{Archive, Member};
use crate::front::condition::Condition;
use crate::front::planner::Planner;
use crate::front::segment::Segment;
use crate::front::stored::StoredFront;
use crate::observer::Monitor;
use crate::problem::Problem;
use crate::race::Race;
use crate::run::{Checkpointer, Status, Summary};
use crate::under_limits::{Calibration, UnderLimits};

/// Measuring and drawing the points may take this share of a time limit. Beyond that they get fewer samples.
const CLOSING_SHARE: f64 = 0.3;
/// The least that a point needs then, as a multiple of what measuring a candidate takes.
const LEAST_CLOSING_COST: f64 = 2.0;
/// The animation and the table of faults cost about as much as this many points more.
const DRAWING_COST: usize = 3;

pub struct Explorer {
    pub checkpointer: Checkpointer,
    pub(super) problem: Problem,
    pub(super) method: Method,
    pub(super) requirement: Condition,
    /// How many times the measuring of one candidate it takes to confirm a point, and to report one.
    pub(super) closing_factors: [f64; 2],
    pub(super) state: State,
}

#[derive(Serialize, Deserialize)]
pub(super) struct State {
    pub(super) stage: Stage,
    /// The scale of each objective.
    pub(super) units: Vec<f64>,
    /// There is none until the first solution has been trained.
    pub(super) planner: Option<Planner>,
    /// The iterations of all warm-ups but one, since continuations are paced by what one warm-up took.
    pub(super) discarded: usize,
    pub(super) archive: Archive,
    /// How many solutions have been offered to the archive.
    pub(super) candidates: usize,
    #[serde(alias = "mending")]
    pub(super) reevaluating: bool,
    pub(super) summary: Summary,
    /// What measuring one candidate takes.
    pub(super) measuring_cost: Duration,
    /// Among the starts of the warm-up.
    #[serde(default)]
    pub(super) race: Option<Race<Box<Segment>>>,
    #[serde(default)]
    pub(super) allocation: Option<Allocation>,
    #[serde(default)]
    pub(super) calibrations: Vec<Calibration>,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Stage {
    /// Training the first solution, from several starts if they fit the budget: a poor gait is hard to leave later.
    #[serde(alias = "Leading")]
    WarmingUp {
        #[serde(alias = "leg")]
        segment: Box<Segment>,
        attempt: usize,
        share_before: f64,
    },
    Planning,
    #[serde(alias = "Walking")]
    Continuing {
        #[serde(alias = "leg")]
        segment: Box<Segment>,
        candidates_before: usize,
    },
    Blending {
        left: usize,
    },
    Ended(Status),
}

impl Explorer {
    pub(super) fn iterations(&self) -> usize {
        self.state.summary.iterations
    }

    pub(super) fn config(&self) -> &Config {
        &self.checkpointer.run.settings.config
    }

    pub(super) fn under_limits(&mut self) -> UnderLimits<'_> {
        let (window, Problem { environment, limits, .. }) = (self.config().front.average, &mut self.problem);
        UnderLimits::new(&mut **environment, limits, &mut self.state.calibrations, window)
    }

    pub(super) fn restore(&mut self, member: &Member) -> Result<Vec<f64>> {
        let point = self.problem.environment.restore(&member.weights);
        point
            .map_err(|error| Error::Run(format!("the solution of iteration {} is unusable: {error}", member.iteration)))
    }

    /// Whether what is left of the time is needed to measure and draw the points that there are.
    pub(super) fn is_out_of_time(&self) -> bool {
        let [confirming, reporting] = self.closing_factors;
        let factor = reporting + if self.state.reevaluating { 0.0 } else { confirming };
        let Some((time, budget)) = self.config().time.zip(self.checkpointer.budget()) else { return false };
        let points = self.state.archive.members().len() + DRAWING_COST;
        let costs =
            [LEAST_CLOSING_COST, 1.25 * factor].map(|cost| self.state.measuring_cost.mul_f64(cost * points as f64));
        self.checkpointer.elapsed() + closing::reserve(self.config(), budget, CLOSING_SHARE, costs) >= time.0
    }

    pub(super) fn share_done(&self) -> f64 {
        let of_count = self.config().iterations.map(|all| self.iterations() as f64 / all as f64);
        let of_time = self.config().time.map(|time| self.checkpointer.elapsed().div_duration_f64(time.0));
        of_count.unwrap_or(0.0).max(of_time.unwrap_or(0.0))
    }

    pub(super) fn reason_to_stop(&self) -> Option<Status> {
        if self.config().iterations.is_some_and(|all| self.iterations() >= all) {
            return Some(Status::Iterations);
        }
        self.is_out_of_time().then_some(Status::Time)
    }

    pub(super) fn stored(&self) -> StoredFront {
        StoredFront::new(&self.checkpointer.run, self.problem.environment.objective_names(), &self.state.archive)
    }

    /// Writes what the other commands read.
    pub(super) fn publish(&self) -> Result<()> {
        self.state.summary.write(&self.checkpointer.run.folder, Default::default())?;
        if self.state.archive.members().is_empty() { Ok(()) } else { self.stored().write(&self.checkpointer.run) }
    }

    pub(super) fn save(&mut self, monitor: &Monitor) -> Result<()> {
        self.publish()?;
        self.checkpointer.save(&self.state, &mut *self.problem.environment, monitor)
    }
}
