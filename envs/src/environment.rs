use std::collections::BTreeMap;
use std::ops::AddAssign;

use gaitfront_optim::{Problem, Set};
use gaitfront_policies::WeightsError;
use serde::{Deserialize, Serialize};

use crate::deadline::Deadline;
use crate::estimate::Estimate;
use crate::stored;

/// A state dictionary: the environment's state between gradients, as named lists of numbers.
pub type Memory = BTreeMap<String, Vec<f64>>;

/// A [`Problem`] with what a training run needs around it.
pub trait Environment: Problem + Send + Sync {
    /// A short name for each objective, as minimised. One that begins with `minus_` is shown as maximised, without that.
    fn objective_names(&self) -> Vec<String>;

    /// Where the variables may lie.
    fn set(&self) -> Set {
        Set::Free
    }

    /// The seeded starting point.
    fn start(&self) -> Vec<f64>;

    /// Measures the solution `z` on the first `limit` samples of a split, or on its usual number.
    /// `None` means that the environment has no such split, which only validation may lack.
    /// It changes nothing that training depends on.
    fn evaluate(&self, z: &[f64], split: Split, limit: Option<usize>) -> Option<Evaluation>;

    /// The same, on fewer samples if the `deadline` would pass otherwise, but never on none.
    #[doc(hidden)]
    fn evaluate_until(&self, z: &[f64], split: Split, limit: Option<usize>, _deadline: Deadline) -> Option<Evaluation> {
        self.evaluate(z, split, limit)
    }

    /// The solution `z` as a safetensors file, with whatever else is needed to use it. By default, one tensor `z`.
    fn save(&self, z: &[f64]) -> Vec<u8> {
        stored::save("z", z)
    }

    /// Loads a saved solution, and returns its point.
    fn restore(&mut self, bytes: &[u8]) -> Result<Vec<f64>, WeightsError> {
        stored::restore("z", self.start().len(), &self.set(), bytes)
    }

    /// All that later gradients depend on besides their point. Asking changes nothing.
    ///
    /// This is PyTorch's `state_dict`, and [`Self::recall`] its `load_state_dict`.
    fn remember(&mut self) -> Memory {
        Memory::new()
    }

    /// Has a new environment go on, bit for bit, as the one with the same settings that gave `memory` would have.
    fn recall(&mut self, _memory: Memory) -> Result<(), WeightsError> {
        Ok(())
    }

    /// The solution `z` by name and in the data's own units, if it is small enough to read.
    fn weights(&self, _z: &[f64]) -> Vec<(String, f64)> {
        Vec::new()
    }

    /// How the data was understood, so that a user can see whether that is what they meant.
    fn notes(&self) -> Vec<String> {
        Vec::new()
    }
}

/// Three samples that have nothing in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Split {
    /// The training samples, which give the gradients.
    Train,
    /// The validation samples, on which the best iterate is chosen.
    Validation,
    /// Held out: only ever reported.
    Test,
}

/// How a solution does on one split.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Evaluation {
    /// How many samples were used.
    pub samples: usize,
    /// The objectives, as minimised.
    pub objectives: Vec<Estimate>,
    /// Figures in human units.
    pub metrics: Vec<Metric>,
    /// Simulations that went wrong.
    pub diagnostics: Diagnostics,
    /// Whether a time limit has left it with fewer samples than were asked for.
    pub is_cut_short: bool,
}

impl Evaluation {
    /// An evaluation on `samples` samples, with nothing amiss.
    pub fn new(samples: usize, objectives: Vec<Estimate>, metrics: Vec<Metric>) -> Self {
        Self { samples, objectives, metrics, diagnostics: Diagnostics::default(), is_cut_short: false }
    }
}

/// A figure in human units.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Metric {
    /// Its name in JSON and CSV.
    pub name: String,
    /// Its unit, which may be empty.
    pub unit: &'static str,
    /// Whether it is one of the few that sum a solution up.
    pub headline: bool,
    /// Its value.
    pub estimate: Estimate,
}

impl Metric {
    /// A metric that is shown while training, and drawn in the curves.
    pub fn headline(name: &str, unit: &'static str, estimate: Estimate) -> Self {
        Self { name: name.into(), unit, headline: true, estimate }
    }

    /// A metric that is only reported at the end.
    pub fn detail(name: &str, unit: &'static str, estimate: Estimate) -> Self {
        Self { headline: false, ..Self::headline(name, unit, estimate) }
    }
}

/// Diagnostics: counts of simulation failures that were kept out of the result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Diagnostics {
    /// Rollouts whose state blew up. Training drops them and restarts; evaluation counts them as falls.
    pub diverged_scenarios: u64,
    /// Times that one scenario's gradient overflowed on its way back, and was cut off there.
    pub non_finite_gradients: u64,
    /// Physics steps whose contact solve reached its iteration limit.
    pub unconverged_steps: u64,
}

impl AddAssign for Diagnostics {
    fn add_assign(&mut self, other: Self) {
        self.diverged_scenarios += other.diverged_scenarios;
        self.non_finite_gradients += other.non_finite_gradients;
        self.unconverged_steps += other.unconverged_steps;
    }
}

impl std::iter::Sum for Diagnostics {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        let mut total = Self::default();
        parts.for_each(|part| total += part);
        total
    }
}
