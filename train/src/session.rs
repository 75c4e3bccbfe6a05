//! What a call does with a run from its first check to its last file: begin it, resume or extend it, or pick from it.

use std::path::Path;
use std::time::{Duration, Instant};

use gaitfront_envs::Deadline;

use crate::config::{BUDGET, Kind, PACE, Resolved, Span};
use crate::error::{Error, Result};
use crate::files;
use crate::front::{Explorer, StoredFront};
use crate::observer::Monitor;
use crate::problem::Problem;
use crate::run::{Checkpointer, FolderLock, Log, Place, Row, Run, Scores, Summary};
use crate::runner::Trainer;

/// A finished run's held-out figures.
#[derive(Clone)]
pub enum Results {
    Solution(Box<Scores>),
    Front(StoredFront),
}

/// Draws a finished run's figures. A run counts as finished only after that, so one that is killed draws them again.
///
/// It returns a line on whatever it cut short to keep the deadline.
pub type Draw = fn(&Run, &Results, Deadline) -> Result<Option<String>>;

/// A run after a call.
pub struct Ended {
    pub run: Run,
    /// There are none if the observer stopped the run, or if it had finished before the call.
    pub results: Option<Results>,
}

/// Trains a new run, in `out` or else in the first free folder under `runs`. The budget counts from `started`.
pub fn begin(
    settings: &Resolved,
    out: Option<&Path>,
    started: Instant,
    draw: Draw,
    monitor: &mut Monitor,
) -> Result<Ended> {
    train(settings, Place::New(out), started, draw, monitor)
}

/// Goes on with a run that has not finished.
pub fn resume(run: &Run, draw: Draw, monitor: &mut Monitor) -> Result<Ended> {
    // A finished run is only read, so it may lie where nothing can be written.
    if Run::has_finished(&run.folder)? {
        return Ok(Ended { run: run.clone(), results: None });
    }
    let (started, lock) = (Instant::now(), FolderLock::existing(&run.folder)?);
    match Run::has_finished(&run.folder)? {
        true => Ok(Ended { run: run.clone(), results: None }),
        false => train(&run.reopened()?.settings, Place::Resumed(lock), started, draw, monitor),
    }
}

/// How much longer a run is to train. With both limits, the first that is reached ends it.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Budget {
    /// The iteration at which it stops, counting those already done.
    pub iterations: Option<usize>,
    /// How long it goes on, from now.
    pub time: Option<Duration>,
}

impl Budget {
    /// The same, until the run has had this many iterations in all.
    pub fn iterations(self, iterations: usize) -> Self {
        Self { iterations: Some(iterations), ..self }
    }

    /// The same, for this much longer.
    pub fn time(self, time: Duration) -> Self {
        Self { time: Some(time), ..self }
    }
}

/// Goes on with a run, finished or not, under a new budget.
pub fn extend(run: &Run, budget: &Budget, draw: Draw, monitor: &mut Monitor) -> Result<Ended> {
    if budget.iterations.is_none() && budget.time.is_none() {
        return resume(run, draw, monitor);
    }
    let (started, lock) = (Instant::now(), FolderLock::existing(&run.folder)?);
    let (summary, kept) = (Summary::read_or_default(&run.folder)?, Checkpointer::time_kept(&run.folder)?);
    if let Some(count) = budget.iterations.filter(|count| *count <= summary.iterations) {
        let (done, all) = (summary.iterations, summary.iterations + count.max(1));
        let problem =
            format!("it has had {done} iterations already; for more, give the new total, as in --iterations {all}");
        return Err(Error::in_file(&run.folder, problem));
    }
    // Whatever is wrong with the run is found before it is changed.
    Problem::new(&run.settings)?;
    let restarts = kept.is_none() && Run::has_finished(&run.folder)?;
    let spent = kept.unwrap_or(Duration::try_from_secs_f64(summary.seconds).unwrap_or_default());
    write_budget(&run.folder, budget, Duration::from_millis(spent.as_millis() as u64))?;
    Checkpointer::reopen(&run.folder)?;
    let mut settings = run.reopened()?.settings;
    if restarts && !run.is_front() {
        settings.config.init = Some(run.weights.clone());
    }
    let place = if restarts { Place::Restarted(lock, summary) } else { Place::Resumed(lock) };
    train(&settings, place, started, draw, monitor)
}

/// Replaces the budget in a run's settings, and nothing else.
fn write_budget(folder: &Path, budget: &Budget, spent: Duration) -> Result<()> {
    Run::edit_settings(folder, |table| {
        table.retain(|key, _| !BUDGET.contains(&key) && key != PACE);
        table.extend(
            budget.iterations.map(|count| ("iterations".into(), i64::try_from(count).unwrap_or(i64::MAX).into())),
        );
        table.extend(budget.time.map(|time| ("time".into(), String::from(Span(spent.saturating_add(time))).into())));
    })
}

fn train(settings: &Resolved, place: Place, started: Instant, draw: Draw, monitor: &mut Monitor) -> Result<Ended> {
    match settings.config.kind {
        Kind::Train => {
            let mut trainer = Trainer::new(settings, place, started)?;
            let results = trainer.run(monitor).map(|scores| Results::Solution(scores.into()));
            close(trainer.runner.checkpointer, results, draw, monitor)
        }
        Kind::Front => {
            let mut explorer = Explorer::new(settings, place, started)?;
            let results = explorer.run(monitor).map(Results::Front);
            close(explorer.runner.checkpointer, results, draw, monitor)
        }
    }
}

fn close(checkpointer: Checkpointer, results: Result<Results>, draw: Draw, monitor: &mut Monitor) -> Result<Ended> {
    let run = checkpointer.run.reopened()?;
    let results = match results {
        Err(Error::Stopped) => return Ok(Ended { run, results: None }),
        other => other?,
    };
    if run.settings.config.record.figures {
        draw(&run, &results, checkpointer.deadline())?.iter().for_each(|line| monitor.note(line));
    }
    checkpointer.close().map(|()| Ended { run, results: Some(results) })
}

/// Makes one point of `source`'s front a run of its own.
pub fn pick(source: &Run, front: &StoredFront, point: usize, out: Option<&Path>, draw: Draw) -> Result<Ended> {
    let (mut problem, solution) = front.run_of(source, point).solution()?;
    let scores = Scores::measure(&problem, &solution, None, Deadline::NONE)?;
    let summary = Summary { kept_iteration: front.points[point].iteration, ..Summary::read(&source.folder)? };

    problem.stored.pace.clear();
    (problem.stored.kind, problem.stored.init) = (Kind::Train, None);
    let lock = Run::create(out, &source.settings.config.environment, &problem)?;
    let run = source.sibling(&lock.folder)?;
    files::replace(&run.weights, &problem.trainable.save(&solution))?;
    let evaluations = &[("train", scores.train.clone()), ("test", scores.test.clone())];
    let (iteration, seconds) = (summary.kept_iteration, summary.seconds);
    let row = Row { iteration, seconds, residual: None, step: None, evaluations, admitted: None, terrain_level: None };
    Log::open(&run, scores.names.clone(), [0; 2])?.append(&row)?;
    summary.write(&run.folder, scores.to_json())?;
    let results = Results::Solution(scores.into());
    if run.settings.config.record.figures {
        draw(&run, &results, Deadline::NONE)?;
    }
    Ok(Ended { run, results: Some(results) })
}
