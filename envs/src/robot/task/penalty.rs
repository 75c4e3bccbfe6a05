//! What training adds to every cost: the user's penalty, and the cost of nearing a fall.

use super::compiled::CompiledTask;
use super::formula::Node;
use super::settings::faulty;
use crate::error::SettingError;

impl CompiledTask {
    /// The same task with two more costs after its objectives: the formula `penalty`, and `caution` times the square of
    /// the share of each health condition's margin that has been used up.
    #[doc(hidden)]
    pub fn with_penalty(mut self, penalty: &str, caution: f64) -> Result<Self, SettingError> {
        let (mut costs, mut terms) = (self.costs.clone(), Vec::new());
        let penalty = costs.parse(penalty, &self.vocabulary()).map_err(faulty("training.penalty", penalty))?.node;
        for condition in self.settings.healthy.iter().filter(|_| caution > 0.0) {
            let margins = costs.parse_condition(condition, &self.vocabulary()).unwrap_or_default();
            for (margin, at_rest) in margins.into_iter().zip(self.room_at_rest(condition)) {
                let [left, one] = [Node::Scale(margin, 1.0 / at_rest), Node::Number(1.0)].map(|node| costs.push(node));
                let used = costs.subtract(one, left);
                let used = costs.clamp(used, [0.0, f64::INFINITY]);
                let square = costs.push(Node::Multiply(used, used));
                terms.push(costs.push(Node::Scale(square, caution)));
            }
        }
        let near_fall = costs.sum(terms);
        costs.outputs.extend([penalty, near_fall]);
        self.costs = costs;
        self.note_inputs();
        Ok(self)
    }
}
