//! The two traits through which tasks and gradient estimators see an engine.
//!
//! A call advances a whole group by a whole control step, so it can be dynamic. Each engine is then compiled once, here.

use gaitfront_lanes::{Mask, Real};
use gaitfront_model::Variation;

use crate::state::{Cotangent, State, VariationCotangent};

/// Steps a group of scenarios, one in each lane. [`Robot::simulator`](crate::Robot::simulator) makes one.
pub trait Simulator<R: Real>: Send + Sync {
    /// The robot motionless in its rest pose, in every lane.
    fn rest_state(&self) -> State<R>;

    /// Has [`Self::step`] give its last state the `contact_force` of each of these geoms. Call it before making states.
    fn watch(&mut self, geoms: &[usize]);

    /// Begins an episode in one lane, from its part of `state`. With no `variation`, the lane keeps the one it had.
    fn reset(&mut self, lane: usize, state: &State<R>, variation: Option<&Variation>);

    /// Sets to zero a position that affects nothing, such as the distance along a level floor.
    fn recentre(&mut self, state: &mut State<R>, qposadr: usize) {
        state.qpos[qposadr] = R::zero();
    }

    /// Holds `ctrl` from `states[0]` on, and fills in the other states, one physics step apart.
    ///
    /// In each of `lanes`, the first state has to be where that lane was last reset or stepped to. The other lanes
    /// hold nothing of use afterwards. Returns how many steps of `lanes` ended at the solver's iteration limit.
    fn step(&mut self, states: &mut [State<R>], ctrl: &[R], lanes: Mask) -> u64;

    /// The engine's gradients, if it has any.
    fn differentiable(&mut self) -> Option<&mut dyn Differentiable<R>> {
        None
    }
}

/// Reverse-mode derivatives of [`Simulator::step`].
pub trait Differentiable<R: Real> {
    /// Takes each cotangent from the last of `states` back to the first, and adds to its `ctrl`.
    ///
    /// `of_forces` has, for each cotangent in turn, its derivatives by the last state's `contact_force`; or it is empty.
    fn pull_back(&mut self, states: &[State<R>], ctrl: &[R], cotangents: &mut [Cotangent<R>], of_forces: &[R]);

    /// The same for one cotangent, which also returns its derivatives by each lane's variation. An engine that has none
    /// does nothing.
    fn pull_back_variation(
        &mut self,
        _: &[State<R>],
        _ctrl: &[R],
        _: &mut Cotangent<R>,
    ) -> Option<VariationCotangent<R>> {
        None
    }
}
