//! The loop of `train`: iterate, measure now and then, keep the best, and save as it goes.

use std::time::{Duration, Instant};

use bytes::Bytes;
use gaitfront_envs::Split;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::closing;
use super::driver::Runner;
use super::prepare::prepare;
use crate::config::{Keep, Resolved};
use crate::error::{Error, Result};
use crate::files;
use crate::observer::{Event, Monitor, check_interrupt};
use crate::run::{Place, Scores, Status, check_count};

/// What follows training is given as long as this many measurements along the way: at the least, and to be done in full.
/// A robot also has a table of its domain randomisation.
const CLOSING_COSTS: [f64; 2] = [1.5, 12.0];
const ROBOTS_CLOSING_COSTS: [f64; 2] = [1.5, 24.0];
/// The second gives way beyond this share of a time limit.
const CLOSING_SHARE: f64 = 0.2;
/// The most of the time that is left that one measurement may take.
const MEASURING_SHARE: f64 = 0.2;
const SPLITS: [(&str, Split); 3] = [("train", Split::Train), ("validation", Split::Validation), ("test", Split::Test)];

pub struct Trainer {
    pub runner: Runner,
    preference: Vec<f64>,
    /// For each objective, whether another has a greater share of the preference.
    is_lesser: Vec<bool>,
    state: State,
}

#[derive(Default, Serialize, Deserialize)]
struct State {
    /// The kept solution's file, and its rank: lower is better.
    kept: Option<(Bytes, f64)>,
    /// How far it is from meeting the limits, which counts before its rank.
    #[serde(default)]
    kept_violation: f64,
    next_measurement: usize,
    measuring_cost: Duration,
}

impl Trainer {
    /// Checks everything that can be checked, and only then locks the run's folder. The budget counts from `started`.
    pub fn new(settings: &Resolved, place: Place, started: Instant) -> Result<Self> {
        let prepared = prepare(settings)?;
        let preference = prepared.preference.clone();
        let shares = settings.config.optimiser.shares(preference.len());
        let in_play = shares.iter().zip(&preference).filter(|(_, weight)| **weight > 0.0);
        let most = in_play.map(|(share, _)| *share).fold(0.0, f64::max);
        let is_lesser = shares.iter().map(|share| *share < most).collect();
        let (mut runner, state) = Runner::open(prepared, settings, place, started, |_| true)?;
        if runner.checkpointer.has_new_budget {
            runner.state.summary.stopped_by = Status::Unfinished;
        }
        Ok(Self { runner, preference, is_lesser, state: state.unwrap_or_default() })
    }

    /// Trains to the end of the budget, then measures the kept solution in full. The run is left to be closed.
    pub fn run(&mut self, monitor: &mut Monitor) -> Result<Scores> {
        self.runner.checkpointer.announce(&self.runner.problem, self.runner.iterations(), monitor);
        if self.runner.checkpointer.restarted.is_some() {
            // Until there is a checkpoint, only the summary's results say that the weights must not be trained anew.
            self.runner.save(&self.state, &Monitor::new(&mut ()))?;
        }
        while self.runner.state.summary.stopped_by == Status::Unfinished {
            self.advance(monitor).inspect_err(|_| _ = self.publish())?;
        }
        self.save(monitor)?;
        let (runner, (kept, _)) = (&mut self.runner, self.state.kept.clone().unwrap_or_default());
        runner.finish()?;
        let unusable = |error| Error::Run(format!("the result is unusable: {error}"));
        let (solution, mut summary) =
            (runner.problem.trainable.load(&kept).map_err(unusable)?, runner.state.summary.clone());
        let deadline = closing::measuring_deadline(runner.config(), runner.checkpointer.deadline());
        let scores = Scores::measure(&runner.problem, &solution, None, deadline)?.priced(&summary);
        if solution != runner.learner.solution() || summary.residual.is_none() {
            // The saved weights are an average, an earlier iterate, or rounded.
            summary.residual = (!scores.test.is_cut_short).then(|| runner.residual(Some(&solution))).flatten();
        }
        summary.write(&runner.checkpointer.run.folder, scores.to_json())?;
        Ok(scores)
    }

    /// Measures and saves if it is time to, and iterates unless the budget is spent.
    fn advance(&mut self, monitor: &mut Monitor) -> Result<()> {
        let (iteration, mut stopped) = (self.runner.iterations(), self.reason_to_stop());
        if stopped.is_some() || iteration >= self.state.next_measurement {
            match self.measure(monitor) {
                Err(Error::Stopped) => return self.save(monitor),
                other => other?,
            }
            stopped = stopped.or((self.share_of_time() >= 1.0).then_some(Status::Time));
            if iteration >= self.state.next_measurement {
                self.state.next_measurement = self.runner.config().record.next_after(iteration);
            }
        }
        if let Some(reason) = stopped {
            self.runner.state.summary.stopped_by = reason;
            return Ok(());
        }
        let of_count = self.runner.config().iterations.map_or(0.0, |all| iteration as f64 / all as f64);
        self.runner.report(of_count.max(self.share_of_time()), monitor);
        if self.runner.checkpointer.is_save_due(monitor) {
            self.save(monitor)?;
        }
        let scales = vec![1.0; self.preference.len()];
        self.runner.iterate(self.preference_now(), scales, self.share_of_time()).map(drop)
    }

    /// Objectives such as power are least when a robot lies still. So all but the one that counts most come in with the
    /// curriculum, by when it has learnt to move.
    fn preference_now(&self) -> Vec<f64> {
        let level = self.runner.level();
        self.preference
            .iter()
            .zip(&self.is_lesser)
            .map(|(weight, is)| if *is { weight * level } else { *weight })
            .collect()
    }

    /// Θ, and whether that is at the moving average. It is at the iterate if another gradient would change the run.
    fn residual(&mut self) -> (Option<f64>, bool) {
        let config = self.runner.config();
        let (window, is_wanted) =
            (config.record.average, !config.optimiser.is_scalarised() || config.residual.is_some());
        let runner = &mut self.runner;
        match window {
            _ if !is_wanted => (None, false),
            2.. if runner.learner.is_deterministic() => {
                (runner.residual(Some(&runner.state.average.point.clone())), true)
            }
            window => (runner.residual(None), window == 1 && runner.problem.task.is_none()),
        }
    }

    /// The share that has gone of the time for training, which leaves enough for what follows it.
    fn share_of_time(&self) -> f64 {
        let Runner { checkpointer, problem, state, .. } = &self.runner;
        let config = self.runner.config();
        let Some((time, budget)) = config.time.zip(checkpointer.budget()) else { return 0.0 };
        // The last iteration may begin just before the end of that time, and the residual takes as long as another.
        let steps = 2 * state.stats.as_ref().map_or(1, |stats| stats.steps);
        let steps = Duration::from_secs_f64(
            steps as f64 * state.summary.optimiser_seconds / state.summary.iterations.max(1) as f64,
        );
        let costs = if problem.task.is_some() { ROBOTS_CLOSING_COSTS } else { CLOSING_COSTS };
        let [least, full] = costs.map(|cost| self.state.measuring_cost.mul_f64(cost) + steps);
        let allowed = time.0 - closing::reserve(config, budget, CLOSING_SHARE, [least.min(budget / 2), full]);
        checkpointer.elapsed().div_duration_f64(allowed)
    }

    fn reason_to_stop(&mut self) -> Option<Status> {
        let enough = self.runner.config().residual;
        if enough.is_some_and(|enough| self.residual().0.is_some_and(|residual| residual <= enough)) {
            return Some(Status::Residual);
        }
        if self.runner.has_had_iterations() {
            return Some(Status::Iterations);
        }
        (self.share_of_time() >= 1.0).then_some(Status::Time)
    }

    fn measure(&mut self, monitor: &mut Monitor) -> Result<()> {
        let Runner { checkpointer, problem, state, .. } = &self.runner;
        let (began, record, iteration) = (Instant::now(), &self.runner.config().record, self.runner.iterations());
        let (trainable, deadline) = (&*problem.trainable, checkpointer.deadline().share(MEASURING_SHARE));
        let solution = &state.average.point;
        let evaluate = |(name, split): (&'static str, Split)| {
            let limit = Some(record.samples).filter(|samples| *samples > 0 && split != Split::Validation);
            Some((name, trainable.evaluate(solution, split, limit, Some(deadline))?))
        };
        let evaluations: Vec<_> = SPLITS.into_par_iter().filter_map(evaluate).collect();
        check_interrupt()?;
        evaluations.iter().try_for_each(|(_, evaluation)| check_count(trainable, evaluation))?;

        // Validation if there is one, else training: the held-out split never takes part in a choice.
        let judged = evaluations.iter().rfind(|(name, _)| *name != "test").map(|(_, evaluation)| evaluation);
        judged.inspect(|evaluation| monitor.tell(Event::Measured { iteration, evaluation }));
        // Standing still meets most limits, so an iterate from the curriculum is kept only until the next.
        let is_ranked = self.runner.level() == 1.0;
        let rank = judged.filter(|_| is_ranked).map_or(f64::NAN, |evaluation| problem.rank(evaluation));
        let violation = judged.map_or(0.0, |evaluation| problem.constraints.violation(evaluation));
        let beats = |best: f64| {
            record.keep == Keep::Last || (violation, rank) < (self.state.kept_violation, best) || best.is_nan()
        };
        let keep = self.state.kept.as_ref().is_none_or(|(_, best)| beats(*best)).then(|| trainable.save(solution));
        let is_cut_short = evaluations.iter().any(|(_, evaluation)| evaluation.is_cut_short);
        self.state.measuring_cost = began.elapsed().max(self.state.measuring_cost * u32::from(is_cut_short));

        // A measurement at the end of a budget must not change the course of a run that is extended.
        if let Some(evaluation) = judged.filter(|_| iteration >= self.state.next_measurement) {
            self.runner.calibrate(evaluation);
        }
        let (residual, is_of_solution) = self.residual();
        if let Some(weights) = keep {
            (self.state.kept, self.state.kept_violation) = (Some((weights.into(), rank)), violation);
            self.runner.state.summary.prices = self.runner.multipliers();
            let summary = &mut self.runner.state.summary;
            (summary.kept_iteration, summary.residual) = (iteration, residual.filter(|_| is_of_solution));
        }
        self.runner.log(&evaluations, (true, residual), None)
    }

    /// Writes what the other commands read.
    fn publish(&self) -> Result<()> {
        let (Some((kept, _)), run) = (&self.state.kept, &self.runner.checkpointer.run) else { return Ok(()) };
        self.runner.state.summary.write(&run.folder, Default::default())?;
        files::replace(&run.weights, kept)
    }

    fn save(&mut self, monitor: &Monitor) -> Result<()> {
        self.publish()?;
        self.runner.save(&self.state, monitor)
    }
}
