//! What training adds to every cost: the user's penalty, and the cost of nearing a fall.

use super::compiled::CompiledTask;
use super::formula::Node;
use super::settings::faulty;
use crate::error::SettingError;
use crate::robot::training::{GradientKind, Training};

impl CompiledTask {
    /// The same task for training: after the objectives, its costs have what `training` adds to every one of them. If
    /// falls have a price, the part that it multiplies comes apart, last.
    pub(crate) fn with_penalty(mut self, training: &Training) -> Result<Self, SettingError> {
        let (mut costs, exact) = (self.costs.clone(), training.gradient == GradientKind::Exact);
        let penalty = if exact { "0" } else { &training.penalty };
        let mut terms =
            vec![costs.parse(penalty, &self.vocabulary()).map_err(faulty("training.penalty", penalty))?.node];
        if training.prices_falls() {
            costs.outputs.append(&mut terms);
        }
        for condition in self.settings.healthy.iter().filter(|_| training.caution > 0.0 && !exact) {
            let margins = costs.parse_condition(condition, &self.vocabulary()).unwrap_or_default();
            for (margin, room) in margins.into_iter().zip(self.room_at_rest(condition)) {
                let [left, one] = [Node::Scale(margin, 1.0 / (training.caution_room * room)), Node::Number(1.0)]
                    .map(|node| costs.push(node));
                let used = costs.subtract(one, left);
                let used = costs.clamp(used, [0.0, f64::INFINITY]);
                let square = costs.push(Node::Multiply(used, used));
                terms.push(costs.push(Node::Scale(square, training.caution)));
            }
        }
        let total = costs.sum(terms);
        costs.outputs.push(total);
        self.costs = costs;
        self.note_inputs();
        Ok(self)
    }
}
