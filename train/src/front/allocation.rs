//! Whether a robot's next continuation takes short-horizon gradients or polishes: whichever has lately gained more
//! hypervolume for its work, and now and then the other.

use gaitfront_optim::front::Front;
use serde::{Deserialize, Serialize};

use super::archive::{Archive, Member};
use super::measures::{Measures, front_of, reference};
use crate::config::Config;
use crate::error::Result;

/// The kind that gains less still gets this share of the work.
const LEAST_SHARE: f64 = 0.3;
/// How much of a kind's record each of its continuations keeps.
const MEMORY: f64 = 0.6;

/// Arrays hold short-horizon gradients first, and then polishing.
#[derive(Serialize, Deserialize)]
pub struct Allocation {
    /// How many iterations one of polishing costs as much as.
    polishing_cost: usize,
    /// The user's reference, and the names of its objectives.
    reference: Vec<f64>,
    objectives: Vec<String>,
    /// Fading sums of the gain and of the work; and all the work.
    records: [[f64; 2]; 2],
    work: [f64; 2],
    under_way: Option<UnderWay>,
}

#[derive(Serialize, Deserialize)]
struct UnderWay {
    is_polishing: bool,
    reference: Vec<f64>,
    volume: f64,
    iteration: usize,
}

impl Allocation {
    /// There is none if the settings rule polishing out.
    pub fn new(config: &Config, objectives: &[String]) -> Option<Self> {
        let polishing_cost = config.training.as_ref()?.polishing_cost()?;
        let (reference, objectives) = (config.front.reference.clone(), objectives.into());
        Some(Self { polishing_cost, reference, objectives, records: [[0.0; 2]; 2], work: [0.0; 2], under_way: None })
    }

    /// Chooses for a continuation that begins at `iteration`. If it is to polish, this returns the cost of that.
    pub fn begin(&mut self, archive: &Archive, iteration: usize) -> Option<usize> {
        let rate = |[gain, work]: [f64; 2]| gain / work.max(1.0);
        let better = usize::from(rate(self.records[1]) > rate(self.records[0]));
        let is_starved = self.work[1 - better] < LEAST_SHARE * (self.work[0] + self.work[1]);
        let is_polishing = (better == 1) != is_starved;
        let reference = reference(&self.reference, &self.objectives, &[&front(archive).ok()?]);
        self.under_way = Some(UnderWay { is_polishing, volume: volume(archive, &reference), reference, iteration });
        is_polishing.then_some(self.polishing_cost)
    }

    /// Takes in what the continuation under way has gained, if there is one.
    pub fn end(&mut self, archive: &Archive, iteration: usize) {
        let Some(own) = self.under_way.take() else { return };
        let (kind, cost) = if own.is_polishing { (1, self.polishing_cost) } else { (0, 1) };
        let latest = [volume(archive, &own.reference) - own.volume, (iteration - own.iteration) as f64 * cost as f64];
        self.records[kind] = [0, 1].map(|part| MEMORY * self.records[kind][part] + latest[part]);
        self.work[kind] += latest[1];
    }
}

fn volume(archive: &Archive, reference: &[f64]) -> f64 {
    front(archive).and_then(|front| Measures::of(&front, reference)).map_or(0.0, |own| own.hypervolume)
}

fn front(archive: &Archive) -> Result<Front> {
    front_of(&archive.members().iter().map(Member::place).collect::<Vec<_>>())
}
