//! The edge of ground that has no plane, or the far side of a terrain that is being crossed, where an episode ends without a fall.

use super::compiled::CompiledTask;
use super::formula::{Formulas, Node};

const AT_THE_EDGE: &str = "The ground has an edge. An episode that reaches it ends there without a fall, and counts in \
    `edge_rate`. A plane has no edge.";

impl CompiledTask {
    /// The least room that the trunk or a foot has before the ground ends. A part that starts beyond an end does not count.
    pub(super) fn find_room_on_ground(&self) -> Formulas {
        let mut formulas = Formulas::default();
        if self.settings.crossing {
            let room =
                self.vocabulary().room_within(&mut formulas, self.root.platform.centre, self.crossing_distance());
            formulas.outputs.push(room);
        } else if self.travels() && self.root.standing_height.is_some() {
            let mut rooms = self.vocabulary().room_on_ground(&mut formulas);
            let values = self.at_start(&formulas);
            rooms.retain(|room| values[*room] > 0.0);
            let least = rooms.into_iter().reduce(|least, room| formulas.push(Node::Min(least, room)));
            formulas.outputs.extend(least);
        }
        formulas
    }

    /// Whether the robot can come to the end of its ground.
    pub(crate) fn can_leave_ground(&self) -> bool {
        !self.room_on_ground.outputs.is_empty()
    }

    pub(super) fn edge_note(&self) -> Option<String> {
        (self.can_leave_ground() && !self.settings.crossing).then(|| AT_THE_EDGE.into())
    }
}
