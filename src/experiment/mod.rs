//! An experiment: every method on every case with every seed, summed up in tables and figures.

mod layout;
mod outcome;
mod pictures;
mod plan;
mod section;
pub mod slurm;
mod tables;

use std::path::{Path, PathBuf};
use std::time::Instant;

use outcome::Outcome;
pub use outcome::quantile;
use plan::Cell;
pub use plan::{Overrides, Plan};

use crate::failure::{Failure, Result};
use crate::progress::Progress;
use crate::run::{Claim, History, Place, Run, Summary};
use crate::trainer::Trainer;

/// An experiment whose runs each have their folder, with their settings and inputs, however far they have come.
pub struct Experiment {
    plan: Plan,
    claim: Claim,
}

/// What the runs of one method on one case gave.
struct Results<'a> {
    cell: &'a Cell,
    runs: Vec<(Outcome, History)>,
}

impl Results<'_> {
    /// One figure from each run that has it.
    fn sample(&self, name: &str) -> Vec<f64> {
        self.runs.iter().filter_map(|(outcome, _)| outcome.get(name)).collect()
    }
}

pub struct Report {
    pub folder: PathBuf,
    /// The tables, for a terminal.
    pub text: String,
    pub pictures: Vec<PathBuf>,
    /// A line for each run that failed or has not finished. The tables leave those out.
    pub failures: Vec<String>,
}

impl Experiment {
    pub fn folder(&self) -> &Path {
        &self.claim.folder
    }

    pub fn size(&self) -> usize {
        self.plan.runs().count()
    }

    /// The folders of these runs, within the experiment's.
    pub fn unfinished(&self) -> Vec<PathBuf> {
        self.plan.runs().filter(|run| !Run::has_finished(&self.folder().join(run)).unwrap_or(false)).collect()
    }

    /// Takes the unfinished runs one after another, so that their times can be compared. Returns those that failed.
    pub fn train(&self) -> Result<Vec<(PathBuf, String)>> {
        let (mut progress, mut failures, runs) = (Progress::new(), Vec::new(), self.unfinished());
        for (index, run) in runs.iter().enumerate() {
            progress.begin_run(index, runs.len());
            match finish(&self.folder().join(run), &mut progress) {
                Err(Failure::Input(problem) | Failure::Run(problem)) => failures.push((run.clone(), problem)),
                other => other?,
            }
        }
        Ok(failures)
    }

    /// Writes the tables and figures from what is on the disk. `failed` says why some runs have not finished.
    pub fn report(&self, failed: &[(PathBuf, String)]) -> Result<Report> {
        let (folder, mut all, mut failures) = (self.folder(), Vec::new(), Vec::new());
        for cell in &self.plan.cells {
            let mut results = Results { cell, runs: Vec::new() };
            for seed in &self.plan.seeds {
                let (run, place) = (cell.folder_of(*seed), folder.join(cell.folder_of(*seed)));
                let reason = failed.iter().find(|(own, _)| *own == run).map_or("it has not finished", |own| &own.1);
                let read = || match Run::has_finished(&place)? {
                    true => Ok((Outcome::new(*seed, &Summary::read_json(&place)?), History::read(&place)?)),
                    false => Err(Failure::in_file(&place, reason)),
                };
                match read() {
                    Ok(run) => results.runs.push(run),
                    Err(failure) => failures.push(Failure::message(failure)),
                }
            }
            all.push(results);
        }
        let text = tables::write(&self.plan, &all, folder)?;
        Ok(Report { pictures: pictures::write(&self.plan, &all, folder)?, folder: folder.into(), text, failures })
    }
}

fn finish(folder: &Path, progress: &mut Progress) -> Result<()> {
    let (started, run) = (Instant::now(), Run::open(folder)?);
    let claim = Claim::existing(folder)?;
    if !Run::has_finished(folder)? {
        Trainer::new(&run.settings, Place::Resumed(claim), started)?.finish(progress)?;
    }
    Ok(())
}
