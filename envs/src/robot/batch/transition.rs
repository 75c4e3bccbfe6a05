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
    /// The controls applied, after the action delay.
    pub ctrl: Vec<R>,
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
