//! The best few iterates of a run. The one that ranks first may owe that to a lucky validation sample with no fall in it.

use bytes::Bytes;
use gaitfront_envs::{Deadline, Split};
use serde::{Deserialize, Serialize};

use crate::falls;
use crate::problem::Problem;

/// How many validation samples the finalists are judged on.
const SAMPLES: usize = 512;
/// The first is taken at once if it falls in no more than this share of those.
const FEW_FALLS: f64 = 0.01;

#[derive(Clone, Serialize, Deserialize)]
pub struct Finalist {
    pub iteration: usize,
    pub weights: Bytes,
    /// Lower is better. The violation of the limits counts before the rank.
    #[serde(default)]
    pub violation: f64,
    pub rank: f64,
    /// The limits' prices at that iteration.
    #[serde(default)]
    pub prices: Vec<f64>,
}

/// The best first.
#[derive(Default, Serialize, Deserialize)]
pub struct Finalists(Vec<Finalist>);

impl Finalists {
    pub fn would_admit(&self, (violation, rank): (f64, f64), most: usize) -> bool {
        let beats = |last: &Finalist| (violation, rank) < (last.violation, last.rank);
        most > 1 && rank.is_finite() && self.0.get(most - 1).is_none_or(beats)
    }

    pub fn admit(&mut self, finalist: Finalist, most: usize) {
        self.0.retain(|other| other.iteration != finalist.iteration);
        let place =
            self.0.partition_point(|other| (other.violation, other.rank) <= (finalist.violation, finalist.rank));
        self.0.insert(place, finalist);
        self.0.truncate(most);
    }

    /// The one that does best on more samples, if the iteration that was `kept` has rivals. Those for which there is no
    /// time before the `deadline` drop out. The environment is left with its scaling.
    pub fn winner(&self, problem: &mut Problem, kept: usize, deadline: Deadline) -> Option<&Finalist> {
        let mut best: Option<((f64, f64), &Finalist)> = None;
        for finalist in self.0.iter().filter(|_| self.0.len() > 1 && self.0[0].iteration == kept) {
            if deadline.has_passed() {
                break;
            }
            let point = problem.environment.restore(&finalist.weights).ok()?;
            let evaluation = problem.environment.evaluate_until(&point, Split::Validation, Some(SAMPLES), deadline)?;
            if evaluation.is_cut_short {
                break;
            }
            let standing = (problem.violation(&evaluation), problem.rank(&evaluation));
            best = best.filter(|(least, _)| *least <= standing).or(Some((standing, finalist)));
            // More samples would not help a robot that mostly falls.
            if falls::rate(&evaluation) <= FEW_FALLS || falls::rate(&evaluation) > 0.5 {
                break;
            }
        }
        best.map(|(_, finalist)| finalist)
    }
}
