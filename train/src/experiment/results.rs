//! What the runs of one method on one case gave.

use super::outcome::Outcome;
use super::plan::Cell;
use crate::error::{Error, Result};
use crate::front::{Measures, StoredFront, front_of, reference, turned};
use crate::run::{History, Run};

pub struct Results<'a> {
    pub cell: &'a Cell,
    pub runs: Vec<Finished>,
    /// For fronts: where their hypervolume is counted from, in the objectives' own sense.
    pub reference: Vec<f64>,
}

pub struct Finished {
    pub run: Run,
    pub outcome: Outcome,
    pub history: History,
}

impl Results<'_> {
    /// One figure from each run that has it.
    pub fn sample(&self, name: &str) -> Vec<f64> {
        self.runs.iter().filter_map(|entry| entry.outcome.get(name)).collect()
    }
}

/// Measures all the fronts of one case from one reference, so that they compare.
pub(super) fn measure_fronts(case: &mut [Results]) -> Result<()> {
    let mut runs: Vec<&mut Finished> =
        case.iter_mut().flat_map(|results| &mut results.runs).filter(|entry| entry.run.is_front()).collect();
    let stored = runs.iter().map(|entry| StoredFront::read(&entry.run)).collect::<Result<Vec<_>>>()?;
    let Some(objectives) = stored.first().map(|first| &first.objectives) else { return Ok(()) };
    if let Some(odd) = stored.iter().position(|front| front.objectives != *objectives) {
        return Err(Error::in_file(
            &runs[odd].run.folder,
            "its objectives are not its case's others'; give it a [[case]] of its own",
        ));
    }
    let held_out =
        |front: &StoredFront| front_of(&front.scores().iter().map(|scores| &scores.objectives).collect::<Vec<_>>());
    let fronts = stored.iter().map(held_out).collect::<Result<Vec<_>>>()?;
    let all: Vec<_> = fronts.iter().collect();
    let far = reference(&runs[0].run.settings.config.front.reference, objectives, &all);
    for (finished, front) in runs.iter_mut().zip(&fronts) {
        finished.outcome.add_measures(&Measures::among(front, &all, &far)?);
    }
    case[0].reference = turned(objectives, &far);
    Ok(())
}
