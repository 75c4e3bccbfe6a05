//! The training loop: step, measure now and then, keep the best, and save as it goes.

use std::time::{Duration, Instant};

use bytes::Bytes;
use gaitfront_envs::{Environment, Split};
use gaitfront_optim::{Batch, Optimiser, Step};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::closing::{self, check_interrupt};
use crate::config::{Config, Keep, Record, Resolved};
use crate::error::{Error, Result};
use crate::files;
use crate::finalists::{Finalist, Finalists};
use crate::iterates::{Mean, Skips};
use crate::observer::{Event, Monitor};
use crate::plateau::Plateau;
use crate::problem::{Problem, optimiser, prepare};
use crate::race::Race;
use crate::run::{Checkpointer, Place, Row, Scores, Status, Summary, check_count};
use crate::under_limits::{Calibration, UnderLimits};

/// What follows training is given as long as this many measurements along the way: at the least, and to be done in full.
/// A robot also has finalists to judge, and a table of faults.
const CLOSING_COSTS: [f64; 2] = [1.5, 12.0];
const ROBOTS_CLOSING_COSTS: [f64; 2] = [1.5, 28.0];
/// The second gives way beyond this share of a time limit.
const CLOSING_SHARE: f64 = 0.2;
/// The most of the time that is left that one measurement may take, and that the finalists may.
const MEASURING_SHARE: f64 = 0.2;
const FINALISTS_SHARE: f64 = 0.4;
const SPLITS: [(&str, Split); 3] = [("train", Split::Train), ("validation", Split::Validation), ("test", Split::Test)];

pub struct Trainer {
    pub checkpointer: Checkpointer,
    problem: Problem,
    state: State,
    residual_of: ResidualOf,
}

/// Where Θ is found while training.
#[derive(Clone, Copy, PartialEq)]
enum ResidualOf {
    /// At the iterate, which is also what is kept. The next step reuses those gradients.
    Iterate,
    /// At the mean of the iterates, which is what is kept.
    Mean,
    /// At the iterate, although a mean is kept: another gradient would move episodes on, and so change the run.
    IterateOnly,
    /// Nowhere, as training finds only the gradient of a sum.
    Nothing,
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
    /// The iterations of the optimisers before this one, in other starts or before a restart from the weights.
    #[serde(default)]
    earlier_iterations: usize,
    /// How far the kept solution is from meeting the limits, which counts before its rank.
    #[serde(default)]
    kept_violation: f64,
    #[serde(default)]
    calibrations: Vec<Calibration>,
    #[serde(default)]
    race: Option<Race<Start>>,
    #[serde(default)]
    plateau: Option<Plateau>,
    #[serde(default)]
    finalists: Finalists,
}

/// The part of the state that each start of a race has for itself.
type Start = (Optimiser, Mean);

impl Trainer {
    /// Checks everything that can be checked, and only then locks the run's folder. The budget counts from `started`.
    pub fn new(settings: &Resolved, place: Place, started: Instant) -> Result<Self> {
        let (mut problem, optimiser) = prepare(settings)?;
        let environment = &mut *problem.environment;
        let residual_of = match settings.config.record.average {
            _ if settings.config.optimiser.is_scalarised() && settings.config.residual.is_none() => ResidualOf::Nothing,
            1 => ResidualOf::Iterate,
            _ if environment.remember().is_empty() || environment.values(optimiser.point(), &Batch::FULL).is_some() => {
                ResidualOf::Mean
            }
            _ => ResidualOf::IterateOnly,
        };
        let (checkpointer, saved) = Checkpointer::open(place, settings, &mut problem, started)?;
        let summary = checkpointer.restarted.clone().unwrap_or_default();
        let mut state = saved.unwrap_or_else(|| State {
            mean: Mean::new(optimiser.point(), settings.config.record.average, Record::HASTE),
            optimiser,
            skips: Skips::default(),
            earlier_iterations: summary.iterations,
            summary,
            last_step: None,
            kept: None,
            next_measurement: 0,
            measuring_cost: Duration::ZERO,
            kept_violation: 0.0,
            finalists: Finalists::default(),
            calibrations: vec![Calibration::default(); problem.limits.len()],
            race: Race::new(&problem, &settings.config),
            // Polishing would shift the figures that the prices of limits have settled on.
            plateau: Plateau::new(&problem.stored).filter(|_| problem.limits.is_empty()),
        });
        if checkpointer.has_new_budget {
            state.summary.stopped_by = Status::Unfinished;
        }
        Ok(Self { checkpointer, problem, state, residual_of })
    }

    fn iterations(&self) -> usize {
        self.state.earlier_iterations + self.state.optimiser.iterations()
    }

    /// Trains to the end of the budget, then measures the kept solution in full. The run is left to be closed.
    pub fn run(&mut self, monitor: &mut Monitor) -> Result<Scores> {
        self.checkpointer.announce(&self.problem, self.iterations(), monitor);
        if self.checkpointer.restarted.is_some() {
            // Until there is a checkpoint, only the summary's results say that the weights must not be trained anew.
            self.checkpointer.save(&self.state, &mut *self.problem.environment, &Monitor::new(&mut ()))?;
        }
        while self.state.summary.stopped_by == Status::Unfinished {
            self.advance(monitor).inspect_err(|_| _ = self.publish())?;
        }
        self.save(monitor)?;
        let end = self.checkpointer.deadline();
        let (mut kept, mut summary) = (self.state.kept.clone().unwrap_or_default().0, self.state.summary.clone());
        summary.unfinished_curriculum = self.problem.environment.unfinished_curriculum();
        if let Some(winner) =
            self.state.finalists.winner(&mut self.problem, summary.kept_iteration, end.share(FINALISTS_SHARE))
        {
            (kept, summary.kept_iteration) = (winner.weights.clone(), winner.iteration);
            summary.prices.clone_from(&winner.prices);
            files::replace(&self.checkpointer.run.weights, &kept)?;
        }
        let point = restore(&mut *self.problem.environment, &kept)?;
        let scores = Scores::measure(&self.problem, &point, None, closing::measuring_deadline(self.config(), end))?;
        if point != self.state.optimiser.point() || summary.residual.is_none() {
            // The saved weights are a mean, an earlier iterate, or rounded.
            let has_time = !scores.test.is_cut_short;
            summary.residual = has_time.then(|| residual_at(&mut *self.problem.environment, &point)).flatten();
        }
        let scores = scores.priced(&summary);
        summary.write(&self.checkpointer.run.folder, scores.to_json())?;
        Ok(scores)
    }

    fn config(&self) -> &Config {
        &self.checkpointer.run.settings.config
    }

    /// Measures and saves if it is time to, and takes a step unless the budget is spent.
    fn advance(&mut self, monitor: &mut Monitor) -> Result<()> {
        let (iteration, mut stopped) = (self.iterations(), self.reason_to_stop());
        if self.state.race.as_ref().is_some_and(Race::has_challenger) {
            // The curves follow the leader.
            self.state.summary.seconds = self.checkpointer.elapsed().as_secs_f64();
        } else if stopped.is_some() || iteration >= self.state.next_measurement {
            match self.measure(monitor) {
                Err(Error::Stopped) => return self.save(monitor),
                other => other?,
            }
            stopped = stopped.or(self.is_out_of_time().then_some(Status::Time));
            if iteration >= self.state.next_measurement {
                self.turn_if_stalled(monitor)?;
                let usual = self.config().record.next_after(iteration) - iteration;
                self.state.next_measurement = iteration + self.iterations_for(usual);
            }
        }
        if let Some(reason) = stopped {
            self.state.summary.stopped_by = reason;
            return Ok(());
        }
        monitor.tell(Event::Iteration { iteration, progress: self.share_done().min(1.0) });
        if self.checkpointer.is_save_due(monitor) {
            self.save(monitor)?;
        }
        let stepped = self.timed(|optimiser, problem| optimiser.step(problem));
        let State { skips, summary, last_step, mean, optimiser, .. } = &mut self.state;
        if let Some(step) = skips.note(stepped, summary, &self.problem, &self.checkpointer.run)? {
            (*last_step, summary.iterations) = (Some(step), iteration + 1);
            mean.add(optimiser.point());
            self.race(monitor)?;
        }
        Ok(())
    }

    fn iterations_for(&self, usual: usize) -> usize {
        self.state.plateau.as_ref().map_or(usual, |plateau| plateau.iterations_for(usual))
    }

    /// Goes on from the kept solution with the other kind of gradient, if this one has stalled.
    fn turn_if_stalled(&mut self, monitor: &mut Monitor) -> Result<()> {
        let (iteration, state) = (self.iterations(), &mut self.state);
        let (Some(plateau), Some((kept, rank)), None) = (&mut state.plateau, &state.kept, &state.race) else {
            return Ok(());
        };
        if !plateau.turns(iteration, *rank) {
            return Ok(());
        }
        let weights = self.problem.weights().at_sigma(state.last_step.as_ref().and_then(|step| step.sigma));
        let (settings, environment) = (&self.checkpointer.run.settings, &mut *self.problem.environment);
        let start = restore(environment, kept)?;
        environment.polish(plateau.is_polishing);
        state.mean = Mean::new(&start, plateau.iterations_for(settings.config.record.average), 2);
        (state.optimiser, state.earlier_iterations) =
            (optimiser(settings, &weights, &[], start, environment)?, iteration);
        let next = if plateau.is_polishing { "polished with smoothed" } else { "trained with short-horizon" };
        monitor.note(&format!(
            "Progress has stalled at iteration {iteration}, so the best solution is now {next} gradients."
        ));
        Ok(())
    }

    /// Tells the race, if there is one, of the step that was just taken.
    fn race(&mut self, monitor: &mut Monitor) -> Result<()> {
        let Some(mut race) = self.state.race.take().filter(|race| !race.is_over()) else { return Ok(()) };
        let score = self.problem.recent_score(self.state.optimiser.point());
        let (settings, weights, state) = (&self.checkpointer.run.settings, self.problem.weights(), &mut self.state);
        let Problem { environment, stored: Config { training: Some(training), .. }, .. } = &mut self.problem else {
            return Ok(());
        };
        let begin = |start: Vec<f64>, environment: &mut dyn Environment| {
            let mean = Mean::new(&start, settings.config.record.average, Record::HASTE);
            Ok((optimiser(settings, &weights, &[], start, environment)?, mean))
        };
        let swap = |(optimiser, mean): &mut Start| {
            std::mem::swap(optimiser, &mut state.optimiser);
            std::mem::swap(mean, &mut state.mean);
        };
        let verdict = race.after_step(training, score, (swap, &mut **environment), begin)?;
        verdict.iter().for_each(|line| monitor.note(line));
        (state.earlier_iterations, state.race) = (state.summary.iterations - state.optimiser.iterations(), Some(race));
        Ok(())
    }

    fn timed<T>(&mut self, work: impl FnOnce(&mut Optimiser, &mut UnderLimits) -> T) -> T {
        let (began, window) = (Instant::now(), self.config().record.average);
        let (Problem { environment, limits, .. }, state) = (&mut self.problem, &mut self.state);
        let result = work(
            &mut state.optimiser,
            &mut UnderLimits::new(&mut **environment, limits, &mut state.calibrations, window),
        );
        self.state.summary.optimiser_seconds += began.elapsed().as_secs_f64();
        result
    }

    fn residual(&mut self) -> Option<f64> {
        if self.residual_of == ResidualOf::Nothing {
            return None;
        }
        let mean = (self.residual_of == ResidualOf::Mean).then(|| self.state.mean.point().to_vec());
        self.timed(|optimiser, problem| match mean {
            Some(mean) => residual_at(problem.environment, &mean),
            None => optimiser.residual(problem).ok(),
        })
    }

    fn most_finalists(&self) -> usize {
        let Record { keep, finalists, .. } = self.config().record;
        if keep == Keep::Best { finalists } else { 1 }
    }

    /// The time for training, which leaves enough for what follows it.
    fn time_allowed(&self) -> Option<Duration> {
        let (time, budget) = self.config().time.zip(self.checkpointer.budget())?;
        // The last step may begin just before the end of that time, and the residual takes as long as another.
        let steps = 2.0 * self.state.summary.optimiser_seconds / self.iterations().max(1) as f64;
        let costs = if self.problem.task.is_some() { ROBOTS_CLOSING_COSTS } else { CLOSING_COSTS };
        let [least, full] = costs.map(|cost| self.state.measuring_cost.mul_f64(cost) + Duration::from_secs_f64(steps));
        Some(time.0 - closing::reserve(self.config(), budget, CLOSING_SHARE, [least.min(budget / 2), full]))
    }

    fn is_out_of_time(&self) -> bool {
        self.time_allowed().is_some_and(|time| self.checkpointer.elapsed() >= time)
    }

    fn share_done(&self) -> f64 {
        let of_count = self.config().iterations.map(|all| self.iterations() as f64 / all as f64);
        let of_time = self.time_allowed().map(|time| self.checkpointer.elapsed().div_duration_f64(time));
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
        self.is_out_of_time().then_some(Status::Time)
    }

    fn measure(&mut self, monitor: &mut Monitor) -> Result<()> {
        let (began, config) = (Instant::now(), self.config());
        let deadline = self.checkpointer.deadline().share(MEASURING_SHARE);
        let (environment, point) = (&*self.problem.environment, self.state.mean.point());
        let evaluate = |(name, split): (&'static str, Split)| {
            let limit = Some(config.record.samples).filter(|samples| *samples > 0 && split != Split::Validation);
            Some((name, environment.evaluate_until(point, split, limit, deadline)?))
        };
        let evaluations: Vec<_> = SPLITS.into_par_iter().filter_map(evaluate).collect();
        check_interrupt()?;
        // Validation if there is one, else training: the held-out split never takes part in a choice.
        let judged = evaluations.iter().rfind(|(name, _)| *name != "test").map(|(_, evaluation)| evaluation);
        evaluations.iter().try_for_each(|(_, evaluation)| check_count(environment, evaluation))?;
        judged.inspect(|evaluation| monitor.tell(Event::Measured { iteration: self.iterations(), evaluation }));
        let rank = judged.map_or(f64::NAN, |evaluation| self.problem.rank(evaluation));
        let violation = judged.map_or(0.0, |evaluation| self.problem.violation(evaluation));
        let better = |best: f64| {
            config.record.keep == Keep::Last || (violation, rank) < (self.state.kept_violation, best) || best.is_nan()
        };
        let keep = self.state.kept.as_ref().is_none_or(|(_, best)| better(*best)).then(|| environment.save(point));
        let most = self.most_finalists();
        if self.state.finalists.would_admit((violation, rank), most) {
            let (weights, prices) = (environment.save(point).into(), self.state.optimiser.prices().into());
            let finalist = Finalist { iteration: self.iterations(), weights, violation, rank, prices };
            self.state.finalists.admit(finalist, most);
        }
        let is_cut_short = evaluations.iter().any(|(_, evaluation)| evaluation.is_cut_short);
        self.state.measuring_cost = began.elapsed().max(self.state.measuring_cost * u32::from(is_cut_short));

        // A measurement at the end of a budget must not change the course of a run that is extended.
        if let Some(evaluation) = judged.filter(|_| self.iterations() >= self.state.next_measurement) {
            self.timed(|_, problem| problem.calibrate(evaluation));
        }
        let (iteration, residual, state) = (self.iterations(), self.residual(), &mut self.state);
        if let Some(weights) = keep {
            (state.kept, state.kept_violation) = (Some((weights.into(), rank)), violation);
            state.summary.prices = state.optimiser.prices().into();
            state.summary.kept_iteration = iteration;
            state.summary.residual = residual.filter(|_| self.residual_of != ResidualOf::IterateOnly);
        }
        let (seconds, step) = (self.checkpointer.elapsed().as_secs_f64(), state.last_step.as_ref());
        (state.summary.seconds, state.summary.training_faults) = (seconds, self.problem.environment.faults());
        self.checkpointer.log.append(&Row {
            iteration,
            seconds,
            residual,
            step,
            evaluations: &evaluations,
            admitted: None,
        })
    }

    /// Writes what the other commands read.
    fn publish(&self) -> Result<()> {
        let Some((kept, _)) = &self.state.kept else { return Ok(()) };
        self.state.summary.write(&self.checkpointer.run.folder, Default::default())?;
        files::replace(&self.checkpointer.run.weights, kept)
    }

    fn save(&mut self, monitor: &Monitor) -> Result<()> {
        self.publish()?;
        self.checkpointer.save(&self.state, &mut *self.problem.environment, monitor)
    }
}

fn restore(environment: &mut dyn Environment, weights: &[u8]) -> Result<Vec<f64>> {
    environment.restore(weights).map_err(|error| Error::Run(format!("the result is unusable: {error}")))
}

/// Θ at `point`, unless a gradient there is not finite.
fn residual_at(environment: &mut dyn Environment, point: &[f64]) -> Option<f64> {
    let mut gradients = vec![vec![0.0; point.len()]; environment.objectives()];
    environment.gradients(point, &Batch::FULL, &mut gradients);
    gaitfront_optim::residual(&environment.set(), point, &gradients).ok()
}
