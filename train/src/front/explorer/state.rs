//! What the loop knows between two moves: its budget, and how it is saved.

use std::time::Duration;

use gaitfront_optim::Method;
use serde::{Deserialize, Serialize};

use crate::config::Config;
use crate::error::{Error, Result};
use crate::front::archive::{Archive, Member};
use crate::front::condition::Condition;
use crate::front::continuation::Continuation;
use crate::front::planner::Planner;
use crate::front::stored::StoredFront;
use crate::observer::Monitor;
use crate::run::Status;
use crate::runner::Runner;
use crate::runner::closing;

/// Measuring and drawing the points may take this share of a time limit. Beyond that they get fewer samples.
const CLOSING_SHARE: f64 = 0.3;
/// The least that a point needs then, as a multiple of what measuring a candidate takes.
const LEAST_CLOSING_COST: f64 = 2.0;
/// The animation and the table of domain randomisation cost about as much as this many points more.
const DRAWING_COST: usize = 3;

pub struct Explorer {
    pub runner: Runner,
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
    pub(super) archive: Archive,
    /// How many solutions have been offered to the archive.
    pub(super) candidates: usize,
    pub(super) reevaluating: bool,
    /// What measuring one candidate takes.
    pub(super) measuring_cost: Duration,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Stage {
    /// Training the first solution.
    WarmingUp {
        continuation: Continuation,
    },
    Planning,
    Continuing {
        continuation: Continuation,
        candidates_before: usize,
    },
    Blending {
        left: usize,
    },
    Ended(Status),
}

impl Explorer {
    pub(super) fn config(&self) -> &Config {
        self.runner.config()
    }

    pub(super) fn restore(&self, member: &Member) -> Result<Vec<f64>> {
        let point = self.runner.problem.trainable.load(&member.weights);
        point
            .map_err(|error| Error::Run(format!("the solution of iteration {} is unusable: {error}", member.iteration)))
    }

    /// Whether what is left of the time is needed to measure and draw the points that there are.
    pub(super) fn is_out_of_time(&self) -> bool {
        let [confirming, reporting] = self.closing_factors;
        let factor = reporting + if self.state.reevaluating { 0.0 } else { confirming };
        let Some((time, budget)) = self.config().time.zip(self.runner.checkpointer.budget()) else { return false };
        let points = self.state.archive.members().len() + DRAWING_COST;
        let costs =
            [LEAST_CLOSING_COST, 1.25 * factor].map(|cost| self.state.measuring_cost.mul_f64(cost * points as f64));
        self.runner.checkpointer.elapsed() + closing::reserve(self.config(), budget, CLOSING_SHARE, costs) >= time.0
    }

    pub(super) fn share_of_time(&self) -> f64 {
        self.config().time.map_or(0.0, |time| self.runner.checkpointer.elapsed().div_duration_f64(time.0))
    }

    pub(super) fn share_done(&self) -> f64 {
        let of_count = self.config().iterations.map_or(0.0, |all| self.runner.iterations() as f64 / all as f64);
        of_count.max(self.share_of_time())
    }

    pub(super) fn reason_to_stop(&self) -> Option<Status> {
        if self.runner.has_had_iterations() {
            return Some(Status::Iterations);
        }
        self.is_out_of_time().then_some(Status::Time)
    }

    pub(super) fn stored(&self) -> StoredFront {
        StoredFront::new(
            &self.runner.checkpointer.run,
            self.runner.problem.trainable.objective_names(),
            &self.state.archive,
        )
    }

    /// Writes what the other commands read.
    pub(super) fn publish(&self) -> Result<()> {
        self.runner.state.summary.write(&self.runner.checkpointer.run.folder, Default::default())?;
        if self.state.archive.members().is_empty() {
            Ok(())
        } else {
            self.stored().write(&self.runner.checkpointer.run)
        }
    }

    pub(super) fn save(&mut self, monitor: &Monitor) -> Result<()> {
        self.publish()?;
        self.runner.save(&self.state, monitor)
    }
}
