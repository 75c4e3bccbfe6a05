//! Choosing one point of a front. Only the figures that selected the points take part, never the held-out ones.

use super::condition::Condition;
use super::measures::front_of;
use super::stored::Stored;
use crate::failure::{Failure, Result};
use crate::run::Run;
use crate::words::{note, number};

#[derive(clap::Args)]
pub struct Choice {
    /// Of a front: the best point that meets this, as in "speed >= 3" or "speed >= 3 and energy < 1"
    #[arg(long = "where", value_name = "CONDITION")]
    condition: Option<Condition>,
    /// Of a front: the point with this number in front.csv and in the report
    #[arg(long, value_name = "N", conflicts_with = "condition")]
    point: Option<usize>,
}

impl Choice {
    pub fn is_made(&self) -> bool {
        self.condition.is_some() || self.point.is_some()
    }

    /// The run's front, if the whole of one is meant; else the run of the one solution that is.
    pub fn apply(&self, run: Run) -> Result<(Run, Option<Stored>)> {
        match (run.is_front(), self.is_made()) {
            (false, true) => {
                Err(Failure::in_file(&run.folder, "this run has one solution; leave out --where and --point"))
            }
            (false, false) => Ok((run, None)),
            (true, false) => Stored::read(&run).map(|front| (run, Some(front))),
            (true, true) => {
                let front = Stored::read(&run)?;
                Ok((front.run_of(&run, self.among(&front)?), None))
            }
        }
    }

    /// The knee, unless another point is asked for.
    pub fn among(&self, front: &Stored) -> Result<usize> {
        let last = front.points.len() - 1;
        match (self.point, &self.condition) {
            (Some(point), _) if point <= last => Ok(point),
            (Some(point), _) => Err(Failure::Input(format!("--point: there is no point {point}; give 0 to {last}"))),
            (None, Some(condition)) => best_where(front, condition).inspect(|point| {
                if front.points[*point].held_out.as_ref().is_some_and(|marks| !condition.holds(marks)) {
                    note(&format!("Warning: point {point} meets --where on the samples that chose it, but not on the held-out ones."));
                }
            }),
            (None, None) => front.knee(),
        }
    }
}

/// A condition rules out the best values of some objectives, and the point is the best at those among the rest. So
/// `speed >= 3` gives the least energy. If it rules out none or all, the point is the knee of what is left.
fn best_where(front: &Stored, condition: &Condition) -> Result<usize> {
    let known: Vec<&str> = front.columns().into_iter().map(|(name, _)| name).collect();
    condition.check(&known).map_err(|problem| Failure::Input(format!("--where: {problem}")))?;
    let (all, marks) = (0..front.points.len(), |point: &usize| &front.points[*point].selection);
    // With room to spare if possible, so that the condition holds on held-out scenarios too.
    let mut met: Vec<usize> = all.clone().filter(|point| condition.holds_surely(marks(point))).collect();
    if met.is_empty() {
        met = all.clone().filter(|point| condition.holds(marks(point))).collect();
    }
    if met.is_empty() {
        let range = |name: &str| {
            let values = || all.clone().filter_map(|point| Some(marks(&point).get(name)?.mean));
            let [least, most] = [f64::min, f64::max].map(|pick| number(values().reduce(pick).unwrap_or(f64::NAN), 4));
            format!("{name} runs from {least} to {most}")
        };
        let ranges = condition.names().map(range).collect::<Vec<_>>().join(", ");
        return Err(Failure::Input(format!(
            "--where: no point meets this, as {ranges} on the samples that chose the points; ask for less"
        )));
    }
    let places = |points: &[usize]| points.iter().map(|point| front.points[*point].place()).collect::<Vec<_>>();
    let (whole, left) = (front_of(&places(&all.collect::<Vec<_>>()))?.extent(), front_of(&places(&met))?);
    let is_cut = |objective: &usize| left.extent()[*objective][0] > whole[*objective][0];
    let cut: Vec<usize> = (0..whole.len()).filter(is_cut).collect();
    let loss = |point: &usize| {
        cut.iter().map(|own| front.points[*point].place()[*own] / (whole[*own][1] - whole[*own][0])).sum::<f64>()
    };
    let best = match (1..whole.len()).contains(&cut.len()) {
        true => met.iter().copied().min_by(|a, b| loss(a).total_cmp(&loss(b))),
        false => left.knee().map(|index| met[index]),
    };
    Ok(best.unwrap_or(met[0]))
}
