//! A run while it trains: its lock, its clock and its log, and saving and loading all that it needs to go on.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use gaitfront_envs::Deadline;
use gaitfront_policies::WeightsError;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Serialize};

use super::checkpoint;
use super::folder::Run;
use super::inputs::Checksums;
use super::lock::FolderLock;
use super::log::Log;
use super::summary::Summary;
use crate::config::{BUDGET, PACE, Resolved, Setting};
use crate::error::{Error, Result};
use crate::files;
use crate::format::CONFIG;
use crate::observer::{Event, Monitor};
use crate::problem::Problem;

/// Where a run is written.
pub enum Place<'a> {
    /// In this folder, or else in the first free one under `runs`.
    New(Option<&'a Path>),
    /// Where it is already.
    Resumed(FolderLock),
    /// Where it finished, with this summary and without keeping its state.
    Restarted(FolderLock, Summary),
}

pub struct Checkpointer {
    pub run: Run,
    pub log: Log,
    /// Whether the budget has changed since the checkpoint, so that a run which had spent it goes on.
    pub has_new_budget: bool,
    /// For a run that is restarted from its solutions, what it had done.
    pub restarted: Option<Summary>,
    lock: FolderLock,
    /// The text of `config.toml`.
    settings: String,
    inputs: Checksums,
    /// How long earlier commands trained, and when this one began.
    earlier: Duration,
    started: Instant,
    saved: Option<Instant>,
}

#[derive(Serialize, Deserialize)]
struct Checkpoint<T> {
    settings: String,
    #[serde(default)]
    inputs: Checksums,
    elapsed: Duration,
    log_lengths: [u64; 2],
    state: T,
}

impl Checkpointer {
    /// Takes the run's folder. If that has a checkpoint, what `load` makes of that is returned.
    pub fn open<T: DeserializeOwned, U>(
        place: Place,
        settings: &Resolved,
        problem: &Problem,
        started: Instant,
        load: impl FnOnce(T) -> std::result::Result<U, WeightsError>,
    ) -> Result<(Self, Option<U>)> {
        let (lock, restarted) = match place {
            Place::New(out) => (Run::create(out, &settings.name(), problem)?, None),
            Place::Resumed(lock) => (lock, None),
            Place::Restarted(lock, summary) => (lock, Some(Summary { stopped_by: Default::default(), ..summary })),
        };
        let (run, text) = (
            Run::at(&lock.folder, settings.clone()),
            files::read_text(&lock.folder.join(CONFIG), files::Limit::SETTINGS)?,
        );
        let (mut earlier, mut lengths, mut state, mut has_new_budget) = (Duration::ZERO, [0; 2], None, false);
        let mut inputs = Checksums::default();
        if let Some(summary) = &restarted {
            (earlier, lengths) =
                (Duration::try_from_secs_f64(summary.seconds).unwrap_or_default(), Log::lengths_in(&run));
        }
        if let Some(path) = checkpoint::latest(&run.folder) {
            let saved: Checkpoint<T> = checkpoint::read(&path)?;
            has_new_budget = budget_differs(&saved.settings, &text, &run.folder.join(CONFIG))?;
            saved.inputs.check(&run.folder)?;
            let loaded = load(saved.state).map_err(|error| checkpoint::unusable(&path, error))?;
            (earlier, lengths, inputs, state) = (saved.elapsed, saved.log_lengths, saved.inputs, Some(loaded));
        }
        inputs.add(&run.folder, problem.inputs.iter().map(|(name, _)| name.as_path()));
        files::remove_drafts(&run.folder);
        let log = Log::open(&run, problem.trainable.objective_names(), lengths)?;
        Ok((
            Self { run, log, has_new_budget, restarted, lock, settings: text, inputs, earlier, started, saved: None },
            state,
        ))
    }

    /// How long a run has trained, finished or not, if it has kept its state. It fails if the run has been changed since.
    pub fn time_kept(folder: &Path) -> Result<Option<Duration>> {
        let Some(path) = checkpoint::latest_or_retired(folder) else { return Ok(None) };
        let (saved, config) = (checkpoint::read::<Checkpoint<IgnoredAny>>(&path)?, folder.join(CONFIG));
        budget_differs(&saved.settings, &files::read_text(&config, files::Limit::SETTINGS)?, &config)?;
        saved.inputs.check(folder).map(|()| Some(saved.elapsed))
    }

    /// Fails if a file that the run stored has changed since, as far as a checkpoint that can be read tells.
    pub fn check_inputs(folder: &Path) -> Result<()> {
        let read = |path: PathBuf| checkpoint::read::<Checkpoint<IgnoredAny>>(&path).ok();
        checkpoint::latest_or_retired(folder).and_then(read).map_or(Ok(()), |saved| saved.inputs.check(folder))
    }

    /// Makes a finished run that has kept its state unfinished again.
    pub fn reopen(folder: &Path) -> Result<()> {
        checkpoint::restore(folder)
    }

    /// Tells the observer that training begins, after `iteration` earlier ones.
    pub fn announce(&self, problem: &Problem, iteration: usize, monitor: &mut Monitor) {
        let (run, name, notes) = (&self.run, &self.run.settings.name(), &problem.notes());
        monitor.tell(Event::Started { folder: &run.folder, name, is_front: run.is_front(), iteration, notes });
        if self.restarted.is_some() {
            monitor.note("This run has kept no state.bin, so it goes on from its saved weights with a new optimiser.");
        }
        self.lock.warning.iter().cloned().chain(self.log.warnings()).for_each(|line| monitor.note(&line));
    }

    /// The time that counts against the run's budget.
    pub fn elapsed(&self) -> Duration {
        self.earlier + self.started.elapsed()
    }

    /// When all work has to end, which leaves a moment to close the run and print its result.
    pub fn deadline(&self) -> Deadline {
        Deadline::after(self.run.settings.config.time.map(|time| time.0.saturating_sub(self.elapsed()))).share(0.95)
    }

    /// The time that the run was given, or that it was last extended by.
    pub fn budget(&self) -> Option<Duration> {
        let spent = if self.has_new_budget || self.restarted.is_some() { self.earlier } else { Duration::ZERO };
        self.run.settings.config.time.map(|time| time.0.saturating_sub(spent))
    }

    pub fn is_save_due(&self, monitor: &Monitor) -> bool {
        let period = self.run.settings.config.record.checkpoint.0;
        monitor.check().is_err() || self.saved.is_none_or(|saved| saved.elapsed() >= period)
    }

    /// Writes a checkpoint, and then fails if the observer has asked the run to stop.
    pub fn save(&mut self, state: &impl Serialize, monitor: &Monitor) -> Result<()> {
        let log_lengths = self.log.sync()?;
        let (settings, inputs, elapsed) = (self.settings.clone(), self.inputs.clone(), self.elapsed());
        checkpoint::write(&self.run.folder, &Checkpoint { settings, inputs, elapsed, log_lengths, state })?;
        self.saved = Some(Instant::now());
        monitor.check()
    }

    /// Marks the run as finished, once every result has been written.
    pub fn close(self) -> Result<()> {
        files::sync_folder(&self.run.folder);
        checkpoint::retire(&self.run.folder)
    }
}

/// A run can go on under another budget, but under no other change.
fn budget_differs(saved: &str, now: &str, path: &Path) -> Result<bool> {
    let read = |text: &str| {
        let settings = Setting::all_in(text, path)?.into_iter().filter(|setting| setting.key != PACE);
        Result::Ok(settings.collect::<Vec<_>>())
    };
    let (saved, now) = (read(saved)?, read(now)?);
    let changed = Setting::differences(&now, &saved).find(|key| !BUDGET.contains(key));
    changed.map_or(Ok(Setting::differences(&now, &saved).next().is_some()), |key| {
        Err(Error::in_file(path, format!("`{key}` has changed since the run began; undo that, or `train` a new run")))
    })
}
