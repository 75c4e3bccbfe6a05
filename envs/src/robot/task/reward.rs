//! The one number for each step that other trainers learn from.

use super::compiled::CompiledTask;
use super::formula::{Input, Node};
use super::objectives::Objective;
use super::settings::faulty;
use crate::error::SettingError;

impl CompiledTask {
    /// The same task, with its reward as a last cost. If it has no formula for one, its objectives are weighed by
    /// `weights` as training does. Where a fall ends the episode, each step without one then adds 1, or a fall would be
    /// a way out of the costs.
    pub(crate) fn with_reward(mut self, weights: &[f64]) -> Result<Self, SettingError> {
        let (mut costs, formula) = (self.costs.clone(), &self.settings.reward);
        let reward = if formula.is_empty() {
            let total: f64 = weights.iter().sum();
            let weighed = |(cost, weight): (&usize, &f64)| costs.push(Node::Scale(*cost, -weight / total));
            let mut terms: Vec<usize> = self.costs.outputs.iter().zip(weights).map(weighed).collect();
            terms.extend(self.ends_on_falls().then(|| costs.input(Input::Alive)));
            costs.sum(terms)
        } else {
            costs.parse(formula, &self.vocabulary()).map_err(faulty("task.reward", formula))?.node
        };
        costs.outputs.push(reward);
        self.objectives.push(Objective { name: "reward".into(), unit: 1.0 });
        self.costs = costs;
        self.note_inputs();
        Ok(self)
    }

    /// Whether the robot can fall, and that ends its episode.
    #[doc(hidden)]
    pub fn ends_on_falls(&self) -> bool {
        self.settings.end_on_fall && !self.margins.outputs.is_empty()
    }
}
