//! The costs that a task's limits steer by, and which costs a derivative cannot steer by.

use super::compiled::CompiledTask;
use super::formula::GradientCoverage;
use super::objectives::{self, COST_OF_TRANSPORT};

/// In m/s.
const SLOW: f64 = 1.5;
/// A robot at rest counts as having this many times the cost of transport that it may have.
const AT_REST: f64 = 3.0;

impl CompiledTask {
    /// The same task for training under a limit on `name`, which is an objective, a reported figure or a formula. `sign`
    /// is 1 for an upper `bound` and −1 for a lower.
    #[doc(hidden)]
    pub fn bounding(mut self, name: &str, sign: f64, bound: f64) -> Result<Self, String> {
        let formula = match name {
            COST_OF_TRANSPORT if self.has_speed() => self.cost_of_transport_per_step(bound),
            COST_OF_TRANSPORT => return Err("this robot has no one way forward, so has none; limit `power`".into()),
            "duration" => return Err("only a fall shortens an episode; limit `fall_rate`".into()),
            _ => name.to_owned(),
        };
        let (mut all, mut costs) = (self.objectives.clone(), self.costs.clone());
        let figure =
            objectives::figure(&self.settings, &self.vocabulary(), (&mut all, &mut costs), (name, &formula, sign))?;
        self.figures.push(figure);
        (self.objectives, self.costs) = (all, costs);
        self.note_inputs();
        Ok(self)
    }

    /// What steers the cost of transport, which is a ratio of means. At speed this is the same ratio for one step.
    /// At rest it is well above the `bound`, and asks more for speed than for thrift, or the robot would stay there.
    fn cost_of_transport_per_step(&self, bound: f64) -> String {
        let goes_back = self.own_objectives().iter().any(|objective| objective.name == "speed");
        let (speed, weight) = (if goes_back { "-speed" } else { "speed" }, self.weight());
        let at_rest = AT_REST * bound;
        format!("{at_rest} + (power / {weight} - {at_rest} * {speed}) / sqrt(speed^2 + {SLOW}^2)")
    }

    /// Whether it reports a speed. A robot that is steered in every direction has no one way that is forward.
    pub(crate) fn has_speed(&self) -> bool {
        self.travels() && (self.commands.is_empty() || self.is_planar())
    }

    /// The name of each objective or limited figure that has no gradient, in whole or in part.
    #[doc(hidden)]
    pub fn without_gradient(&self) -> Vec<(&str, GradientCoverage)> {
        let names = self.objectives.iter().map(|objective| objective.name.trim_start_matches("minus_"));
        let coverages = names.zip(self.costs.gradient_coverage());
        coverages.filter(|(_, coverage)| *coverage != GradientCoverage::Whole).collect()
    }
}
