//! What the loop knows between two moves: its budget, and how it is saved.

use std::time::Duration;

use gaitfront_learn::Trainable;
use gaitfront_optim::Method;
use serde::{Deserialize, Serialize};

use super::search::{FILLING, Search};
use crate::config::Config;
use crate::error::{Error, Result};
use crate::files;
use crate::format::DIAL;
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
const CLOSING_SHARE: f64 = 0.15;
/// The least that a point needs then, as a multiple of what measuring a candidate takes.
const LEAST_CLOSING_COST: f64 = 2.0;
/// The animation and the table of domain randomisation cost about as much as this many points more.
const DRAWING_COST: usize = 3;
/// Taking the points from a dial may take this share of a time limit.
const FILLING_SHARE: f64 = 0.1;

pub struct Explorer {
    pub runner: Runner,
    pub(super) method: Method,
    /// The problem for a policy with a dial, if the front comes from one.
    pub(super) dial: Option<Box<dyn Trainable>>,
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
    /// In its place, for a policy with a dial.
    pub(super) search: Option<Search>,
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
    /// Training a policy with a dial, and then taking points from it.
    Training,
    Filling {
        done: usize,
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
        self.is_late(self.state.archive.members().len(), 0)
    }

    /// The same for a full front, which has yet to be taken from a dial.
    pub(super) fn is_time_to_fill(&self) -> bool {
        self.is_late(self.config().front.points, FILLING * self.config().front.points)
    }

    /// The same for this many `points`, with this many `candidates` to come.
    fn is_late(&self, points: usize, candidates: usize) -> bool {
        let [confirming, reporting] = self.closing_factors;
        let factor = reporting + if self.state.reevaluating { 0.0 } else { confirming };
        let Some((time, budget)) = self.config().time.zip(self.runner.checkpointer.budget()) else { return false };
        let of_candidates = self.state.measuring_cost.mul_f64(candidates as f64 / rayon::current_num_threads() as f64);
        let (points, filling) = (points + DRAWING_COST, of_candidates.min(budget.mul_f64(FILLING_SHARE)));
        let costs = [LEAST_CLOSING_COST / rayon::current_num_threads().min(4) as f64, 1.25 * factor]
            .map(|cost| self.state.measuring_cost.mul_f64(cost * points as f64));
        self.runner.checkpointer.elapsed() + filling + closing::reserve(self.config(), budget, CLOSING_SHARE, costs)
            >= time.0
    }

    pub(super) fn share_of_time(&self) -> f64 {
        self.config().time.map_or(0.0, |time| self.runner.checkpointer.elapsed().div_duration_f64(time.0))
    }

    pub(super) fn share_done(&self) -> f64 {
        let of_count = self.config().iterations.map_or(0.0, |all| self.runner.iterations() as f64 / all as f64);
        of_count.max(self.share_of_time())
    }

    pub(super) fn is_spent(&self) -> bool {
        self.runner.has_had_iterations() || self.is_out_of_time()
    }

    /// Once the budget has been spent.
    pub(super) fn reason_to_stop(&self) -> Status {
        if self.runner.has_had_iterations() { Status::Iterations } else { Status::Time }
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
            let (run, dial) = (&self.runner.checkpointer.run, self.state.search.iter().flat_map(|search| &search.best));
            dial.into_iter().try_for_each(|(weights, _)| files::replace(&run.folder.join(DIAL), weights))?;
            self.stored().write(run)
        }
    }

    pub(super) fn save(&mut self, monitor: &Monitor) -> Result<()> {
        self.publish()?;
        self.runner.save(&self.state, monitor)
    }
}
