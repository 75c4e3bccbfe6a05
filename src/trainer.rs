//! The training loop: step, measure now and then, keep the best, and save as it goes.

use std::time::{Duration, Instant};

use bytes::Bytes;
use gaitfront_envs::{Estimate, Evaluation, SettingError, Split};
use gaitfront_optim::{Batch, Optimiser, Step};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::config::{Config, Keep, OptimiserSettings, Resolved};
use crate::failure::{Failure, Result};
use crate::iterates::{Mean, Skips};
use crate::problem::Problem;
use crate::progress::Progress;
use crate::run::{Keeper, Place, Row, Run, Scores, Status, Summary};
use crate::{figures, files};

/// Measuring in full and drawing cost about this many measurements along the way.
const CLOSING_COST: u32 = 12;
const SPLITS: [(&str, Split); 3] = [("train", Split::Train), ("validation", Split::Validation), ("test", Split::Test)];

pub struct Trainer {
    pub keeper: Keeper,
    problem: Problem,
    state: State,
}

/// All that the loop knows between two iterations.
#[derive(Serialize, Deserialize)]
struct State {
    optimiser: Optimiser,
    mean: Mean,
    skips: Skips,
    summary: Summary,
    last_step: Option<Step>,
    /// The kept solution's file, and its rank: lower is better.
    kept: Option<(Bytes, f64)>,
    next_measurement: usize,
    measuring_cost: Duration,
}

impl Trainer {
    /// Checks everything that can be checked, and only then takes the run's folder. The budget counts from `started`.
    pub fn new(settings: &Resolved, place: Place, started: Instant) -> Result<Self> {
        let (mut problem, optimiser) = prepare(settings)?;
        let (keeper, saved) = Keeper::open(place, settings, &mut problem, started)?;
        let state = saved.unwrap_or_else(|| State {
            mean: Mean::new(optimiser.point(), settings.config.record.average, 16),
            optimiser,
            skips: Skips::default(),
            summary: Summary::default(),
            last_step: None,
            kept: None,
            next_measurement: 0,
            measuring_cost: Duration::ZERO,
        });
        Ok(Self { keeper, problem, state })
    }

    /// How the data was understood.
    pub fn notes(&self) -> Vec<String> {
        self.problem.environment.notes()
    }

    pub fn iterations(&self) -> usize {
        self.state.optimiser.iterations()
    }

    /// Trains to the end of the budget, then measures the kept solution in full and draws the figures.
    pub fn finish(mut self, progress: &mut Progress) -> Result<(Run, Summary, Scores)> {
        while self.state.summary.stopped_by == Status::Unfinished {
            self.advance(progress).inspect_err(|_| _ = self.publish())?;
        }
        self.save()?;
        let (kept, environment) = (self.state.kept.unwrap_or_default().0, &mut *self.problem.environment);
        let point =
            environment.restore(&kept).map_err(|error| Failure::Run(format!("the result is unusable: {error}")))?;
        let (scores, run) = (Scores::measure(environment, &point, None)?, &self.keeper.run);
        self.state.summary.write(&run.folder, scores.to_json())?;
        if run.settings.config.record.figures {
            figures::draw_solution(run, &scores)?;
        }
        Ok((self.keeper.close()?, self.state.summary, scores))
    }

    fn config(&self) -> &Config {
        &self.keeper.run.settings.config
    }

    /// Measures and saves if it is time to, and takes a step unless the budget is spent.
    fn advance(&mut self, progress: &mut Progress) -> Result<()> {
        let (iteration, stopped) = (self.iterations(), self.reason_to_stop());
        if stopped.is_some() || iteration >= self.state.next_measurement {
            self.measure(progress)?;
            self.state.next_measurement = self.config().record.next_after(iteration);
        }
        if let Some(reason) = stopped {
            self.state.summary.stopped_by = reason;
            return Ok(());
        }
        if self.keeper.is_save_due() {
            self.save()?;
        }
        progress.show(iteration, self.share_done());
        let stepped = self.timed(|optimiser, problem| optimiser.step(&mut *problem.environment));
        let State { skips, summary, last_step, mean, optimiser, .. } = &mut self.state;
        if let Some(step) = skips.note(stepped, summary, &self.problem, &self.keeper.run)? {
            (*last_step, summary.iterations) = (Some(step), iteration + 1);
            mean.add(optimiser.point());
        }
        Ok(())
    }

    fn timed<T>(&mut self, work: impl FnOnce(&mut Optimiser, &mut Problem) -> T) -> T {
        let began = Instant::now();
        let result = work(&mut self.state.optimiser, &mut self.problem);
        self.state.summary.optimiser_seconds += began.elapsed().as_secs_f64();
        result
    }

    fn residual(&mut self) -> Option<f64> {
        self.timed(|optimiser, problem| optimiser.residual(&mut *problem.environment).ok())
    }

    /// The time for training, which leaves enough for what follows it.
    fn time_allowed(&self) -> Option<Duration> {
        self.config().time.map(|time| time.0 - (CLOSING_COST * self.state.measuring_cost).min(time.0 / 2))
    }

    fn share_done(&self) -> f64 {
        let of_count = self.config().iterations.map(|all| self.iterations() as f64 / all as f64);
        let of_time = self.time_allowed().map(|time| self.keeper.elapsed().div_duration_f64(time));
        of_count.unwrap_or(0.0).max(of_time.unwrap_or(0.0))
    }

    fn reason_to_stop(&mut self) -> Option<Status> {
        let (iterations, residual) = (self.config().iterations, self.config().residual);
        if residual.is_some_and(|enough| self.residual().is_some_and(|residual| residual <= enough)) {
            return Some(Status::Residual);
        }
        if iterations.is_some_and(|all| self.iterations() >= all) {
            return Some(Status::Iterations);
        }
        self.time_allowed().filter(|time| self.keeper.elapsed() >= *time).map(|_| Status::Time)
    }

    fn measure(&mut self, progress: &mut Progress) -> Result<()> {
        let (began, config) = (Instant::now(), self.config());
        let (environment, point) = (&*self.problem.environment, self.state.mean.point());
        let evaluate = |(name, split): (&'static str, Split)| {
            let limit = Some(config.record.samples).filter(|samples| *samples > 0 && split != Split::Validation);
            Some((name, environment.evaluate(point, split, limit)?))
        };
        let evaluations: Vec<_> = SPLITS.into_par_iter().filter_map(evaluate).collect();
        // Validation if there is one, else training: the held-out split never takes part in a choice.
        let judged = evaluations.iter().rfind(|(name, _)| *name != "test").map(|(_, evaluation)| evaluation);
        judged.inspect(|evaluation| progress.measured(evaluation));
        let rank = judged.map_or(f64::NAN, |evaluation| rank(&config.optimiser, environment.units(), evaluation));
        let better = |best: f64| config.record.keep == Keep::Last || rank < best || best.is_nan();
        let keep = self.state.kept.as_ref().is_none_or(|(_, best)| better(*best)).then(|| environment.save(point));
        self.state.measuring_cost = began.elapsed();

        let (iteration, residual, state) = (self.iterations(), self.residual(), &mut self.state);
        if let Some(weights) = keep {
            state.kept = Some((weights.into(), rank));
            (state.summary.kept_iteration, state.summary.residual) = (iteration, residual);
        }
        let (seconds, step) = (self.keeper.elapsed().as_secs_f64(), state.last_step.as_ref());
        (state.summary.seconds, state.summary.training_faults) = (seconds, self.problem.environment.faults());
        self.keeper.log.append(&Row { iteration, seconds, residual, step, evaluations: &evaluations, admitted: None })
    }

    /// Writes what the other commands read.
    fn publish(&self) -> Result<()> {
        let Some((kept, _)) = &self.state.kept else { return Ok(()) };
        self.state.summary.write(&self.keeper.run.folder, Default::default())?;
        files::replace(&self.keeper.run.weights, kept)
    }

    fn save(&mut self) -> Result<()> {
        self.publish()?;
        self.keeper.save(&self.state, &mut *self.problem.environment)
    }
}

/// The problem and the optimiser at its start. Every error in the input arises here, and nothing is written.
pub fn prepare(settings: &Resolved) -> Result<(Problem, Optimiser)> {
    let (config, mut problem) = (&settings.config, Problem::new(settings)?);
    let (start, environment) = (problem.start()?, &mut *problem.environment);
    let own_units = config.optimiser.in_own_units(environment.units());
    let method = own_units.method(config.seed).map_err(|error| settings.blame(error))?;
    if config.optimiser.needs_values() && environment.values(&start, &Batch::FULL).is_none() {
        let requirement = "smg-armijo needs objective values, so use it with --gradient exact".into();
        return Err(settings.blame(SettingError { key: "optimiser.method", requirement }));
    }
    let optimiser = Optimiser::new(method, environment.set(), start, environment)
        .map_err(|error| settings.blame(OptimiserSettings::blame(error)))?;
    Ok((problem, optimiser))
}

fn rank(settings: &OptimiserSettings, units: Option<Vec<f64>>, evaluation: &Evaluation) -> f64 {
    let in_units =
        |(index, objective): (usize, &Estimate)| objective.mean / units.as_ref().map_or(1.0, |own| own[index]);
    settings.weigh(&evaluation.objectives.iter().enumerate().map(in_units).collect::<Vec<_>>()) + evaluation.penalty
}
