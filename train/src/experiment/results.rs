use super::outcome::Outcome;
use super::plan::Cell;
use crate::run::History;

/// What the runs of one method on one case gave.
pub struct Results<'a> {
    pub cell: &'a Cell,
    pub runs: Vec<(Outcome, History)>,
}

impl Results<'_> {
    /// One figure from each run that has it.
    pub fn sample(&self, name: &str) -> Vec<f64> {
        self.runs.iter().filter_map(|(outcome, _)| outcome.get(name)).collect()
    }
}
