use gaitfront_lanes::Mask;
use gaitfront_sim::State;

use super::world::Events;

/// One control step of a group, with all that its gradient needs.
#[derive(Clone)]
pub struct Transition<R> {
    pub commands: Vec<R>,
    /// How many control steps of its episode came before it.
    pub steps: R,
    pub action: Vec<R>,
    /// The controls in force at its end, after the delay.
    pub ctrl: Vec<R>,
    /// Under latency, a row of controls for each physics step. Otherwise it is empty, and `ctrl` is held.
    pub(super) ctrl_rows: Vec<R>,
    pub previous_action: Vec<R>,
    /// The state before each physics step, and after the last.
    pub states: Vec<State<R>>,
    /// The value of each of the task's costs.
    pub costs: Vec<R>,
    /// The lanes whose episode had not ended before the step.
    pub counted: Mask,
    /// The lanes that had not fallen after it.
    pub healthy: Mask,
    /// For each watched geom, the seconds since it last touched something. It is empty unless a formula asks.
    pub air_times: Vec<R>,
    /// What came after it.
    pub events: Events,
}

impl<R> Transition<R> {
    /// The controls in force during a physics step, which leads from `states[step]` to the next.
    #[inline(always)]
    pub fn ctrl_at(&self, step: usize) -> &[R] {
        if self.ctrl_rows.is_empty() {
            &self.ctrl
        } else {
            &self.ctrl_rows[step * self.ctrl.len()..][..self.ctrl.len()]
        }
    }

    /// The controls of all its physics steps, as a simulator takes them.
    #[inline(always)]
    pub(super) fn controls(&self) -> &[R] {
        if self.ctrl_rows.is_empty() { &self.ctrl } else { &self.ctrl_rows }
    }
}
