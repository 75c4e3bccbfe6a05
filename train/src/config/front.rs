//! The `[front]` section.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FrontSettings {
    /// The most points that the front holds.
    pub points: usize,
    /// Where hypervolume is counted from, in the objectives' own sense. If empty, it lies just beyond the front.
    pub reference: Vec<f64>,
    /// What a point has to meet on the validation split, as in `pick --where`.
    pub require: String,
    /// Iterations for each start of a policy with a dial, or for the first solution, from which continuations begin.
    pub warm_up: usize,
    /// Iterations for a continuation across the whole front. A dial's weights follow their targets in a tenth of them.
    pub crossing: usize,
    /// How hard the weights react when a solution strays from its target.
    pub gain: f64,
    /// σ₀ wherever training goes on from a solution.
    pub sigma: f64,
    /// Iterations of training for each candidate.
    pub spacing: usize,
    /// Validation samples for each candidate, then for each point that is left at the end; and held-out ones.
    /// Zero is the usual number, or for `confirm` no re-evaluation.
    pub validate: usize,
    pub confirm: usize,
    pub test: usize,
}

impl FrontSettings {
    /// Each setting's key and requirement, after whether it is at fault.
    pub(super) fn problems(&self) -> Vec<(bool, &'static str, &'static str)> {
        let counts =
            [(self.warm_up, "front.warm_up"), (self.crossing, "front.crossing"), (self.spacing, "front.spacing")];
        let sizes = [(self.validate, "front.validate"), (self.confirm, "front.confirm"), (self.test, "front.test")];
        let mut problems = vec![
            (!(2..=5000).contains(&self.points), "front.points", "must be from 2 to 5000"),
            (self.reference.iter().any(|value| !value.is_finite()), "front.reference", "must be finite"),
            (!(0.0..=1e12).contains(&self.gain), "front.gain", "must be a number from 0 on"),
            (!(1e-12..=1e12).contains(&self.sigma), "front.sigma", "must be a positive number"),
        ];
        problems.extend(counts.map(|(count, key)| (!(1..=1 << 40).contains(&count), key, "must be from 1 to 2^40")));
        problems.extend(sizes.map(|(size, key)| (size > 1_000_000, key, "must be at most 1000000")));
        problems
    }
}
