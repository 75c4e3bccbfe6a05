//! An experiment: every method on every case with every seed, summed up in tables and figures.

mod outcome;
mod pictures;
mod plan;
mod section;
mod tables;

use std::path::{Path, PathBuf};
use std::time::Instant;

use crate::failure::{Failure, Result};
use crate::progress::Progress;
use crate::run::{History, claim_folder};
use crate::trainer::Trainer;
use crate::words::{counted, note};
use outcome::Outcome;
pub use outcome::quantile;
use plan::Cell;
pub use plan::{Overrides, Plan};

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
    /// A line for each run that failed. The tables leave those out.
    pub failures: Vec<String>,
}

/// Takes the runs one after another, so that their times can be compared.
pub fn carry_out(plan: &Plan, out: Option<&Path>) -> Result<Report> {
    plan.check()?;
    let folder = claim_folder(out, &plan.name, "experiment.toml", &plan.text)?;
    let count = plan.cells.len() * plan.seeds.len();
    note(&format!("{} in {}", counted(count, "run"), folder.display()));
    let (mut progress, mut all, mut failures, mut last_run) = (Progress::new(), Vec::new(), Vec::new(), None);
    for cell in &plan.cells {
        let mut results = Results { cell, runs: Vec::new() };
        for (index, seed) in plan.seeds.iter().enumerate() {
            progress.begin_run(all.len() * plan.seeds.len() + index, count);
            let place = folder.join(&cell.folder).join(format!("seed-{seed}"));
            let trainer =
                cell.settings(*seed).and_then(|settings| Trainer::new(&settings, Some(&place), Instant::now()));
            match trainer.and_then(|trainer| trainer.finish(&mut progress)) {
                Ok((_, summary, scores)) => {
                    results.runs.push((Outcome::new(*seed, &summary, &scores), History::read(&place)?))
                }
                Err(Failure::Input(problem) | Failure::Run(problem)) => {
                    failures.push(format!("{}: {problem}", place.display()))
                }
                Err(other) => return Err(other),
            }
            last_run.replace(place.clone()).inspect(|earlier| share_data(earlier, &place));
        }
        all.push(results);
    }
    drop(progress);
    let text = tables::write(plan, &all, &folder)?;
    Ok(Report { pictures: pictures::write(plan, &all, &folder)?, folder, text, failures })
}

/// Every run holds its data, so equal copies become links to one. Where that fails they stay copies.
fn share_data(earlier: &Path, later: &Path) {
    for entry in std::fs::read_dir(later.join(crate::problem::DATA)).into_iter().flatten().flatten() {
        let (own, theirs) = (entry.path(), earlier.join(crate::problem::DATA).join(entry.file_name()));
        if std::fs::read(&theirs).is_ok_and(|bytes| std::fs::read(&own).is_ok_and(|own| own == bytes)) {
            let link = own.with_added_extension("link");
            let _ = std::fs::hard_link(&theirs, &link).and_then(|()| std::fs::rename(&link, &own));
        }
    }
}
