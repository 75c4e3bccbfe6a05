//! Training an experiment's runs, and gathering their results.

use std::path::{Path, PathBuf};

use super::outcome::Outcome;
use super::plan::Plan;
use super::results::{Finished, Results, measure_fronts};
use super::tables;
use crate::error::{Error, Result};
use crate::observer::{Event, Monitor};
use crate::run::{FolderLock, History, Run};
use crate::session::{self, Draw};

/// An experiment whose runs each have their folder, with their settings and inputs, however far they have come.
pub struct Experiment {
    pub plan: Plan,
    pub(super) lock: FolderLock,
}

pub struct Tables<'a> {
    pub results: Vec<Results<'a>>,
    /// The tables, for a terminal.
    pub text: String,
    /// A line for each run that failed or has not finished. The tables leave those out.
    pub failures: Vec<String>,
}

impl Experiment {
    pub fn folder(&self) -> &Path {
        &self.lock.folder
    }

    pub fn size(&self) -> usize {
        self.plan.runs().count()
    }

    /// The folders of these runs, within the experiment's.
    pub fn unfinished(&self) -> Vec<PathBuf> {
        self.plan.runs().filter(|run| !Run::has_finished(&self.folder().join(run)).unwrap_or(false)).collect()
    }

    /// Takes the unfinished runs one after another, so that their times can be compared. Returns those that failed.
    pub fn train(&self, draw: Draw, monitor: &mut Monitor) -> Result<Vec<(PathBuf, String)>> {
        self.lock.warning.iter().for_each(|line| monitor.note(line));
        let (mut failures, runs) = (Vec::new(), self.unfinished());
        for (index, run) in runs.iter().enumerate() {
            monitor.tell(Event::NextRun { done: index, count: runs.len() });
            match Run::open(&self.folder().join(run)).and_then(|run| session::resume(&run, draw, monitor)) {
                Err(Error::Input(problem) | Error::Run(problem)) => failures.push((run.clone(), problem)),
                other => other.and_then(|_| monitor.check())?,
            }
        }
        Ok(failures)
    }

    /// Writes the tables from what is on the disk. `failed` says why some runs have not finished.
    pub fn tabulate(&self, failed: &[(PathBuf, String)]) -> Result<Tables<'_>> {
        let (folder, mut all, mut failures) = (self.folder(), Vec::new(), Vec::new());
        for cell in &self.plan.cells {
            let mut results = Results { cell, runs: Vec::new(), reference: Vec::new() };
            for seed in &self.plan.seeds {
                let (run, place) = (cell.folder_of(*seed), folder.join(cell.folder_of(*seed)));
                let reason = failed
                    .iter()
                    .find(|(failed_run, _)| *failed_run == run)
                    .map_or("it has not finished", |failure| &failure.1);
                let read = || match Run::has_finished(&place)? {
                    true => {
                        let run = Run::open(&place)?;
                        let outcome = Outcome::new(*seed, &run.stored_results()?);
                        Ok(Finished { run, outcome, history: History::read(&place)? })
                    }
                    false => Err(Error::in_file(&place, reason)),
                };
                match read() {
                    Ok(run) => results.runs.push(run),
                    Err(error) => failures.push(error.to_string()),
                }
            }
            all.push(results);
        }
        all.chunk_by_mut(|a, b| a.cell.case == b.cell.case).try_for_each(measure_fronts)?;
        let text = tables::write(&self.plan, &all, folder)?;
        Ok(Tables { results: all, text, failures })
    }
}
