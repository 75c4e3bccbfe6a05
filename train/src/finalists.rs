//! The best few iterates of a run. The one that ranks first may owe that to a lucky validation sample with no fall in it.

use bytes::Bytes;
use gaitfront_envs::Split;
use serde::{Deserialize, Serialize};

use crate::problem::Problem;

/// How many validation samples the finalists are judged on.
const SAMPLES: usize = 512;
/// The first is taken at once if it falls in no more than this share of those.
const FEW_FALLS: f64 = 0.01;

#[derive(Clone, Serialize, Deserialize)]
pub struct Finalist {
    pub iteration: usize,
    pub weights: Bytes,
    /// Lower is better.
    pub rank: f64,
}

/// In ascending order of rank.
#[derive(Default, Serialize, Deserialize)]
pub struct Finalists(Vec<Finalist>);

impl Finalists {
    pub fn would_admit(&self, rank: f64, most: usize) -> bool {
        most > 1 && rank.is_finite() && self.0.get(most - 1).is_none_or(|last| rank < last.rank)
    }

    pub fn admit(&mut self, finalist: Finalist, most: usize) {
        self.0.retain(|own| own.iteration != finalist.iteration);
        self.0.insert(self.0.partition_point(|own| own.rank <= finalist.rank), finalist);
        self.0.truncate(most);
    }

    /// The one that ranks best on more samples, if there is a choice. The environment is left with its scaling.
    pub fn winner(&self, problem: &mut Problem) -> Option<&Finalist> {
        let mut best: Option<(f64, &Finalist)> = None;
        for finalist in self.0.iter().filter(|_| self.0.len() > 1) {
            let point = problem.environment.restore(&finalist.weights).ok()?;
            let evaluation = problem.environment.evaluate(&point, Split::Validation, Some(SAMPLES))?;
            let rank = problem.rank(&evaluation);
            best = best.filter(|(least, _)| *least <= rank).or(Some((rank, finalist)));
            let falls = evaluation.metrics.iter().find(|metric| metric.name == "fall_rate");
            // More samples would not help a robot that mostly falls.
            if falls.is_none_or(|own| own.estimate.mean <= FEW_FALLS || own.estimate.mean > 0.5) {
                break;
            }
        }
        best.map(|(_, finalist)| finalist)
    }
}
