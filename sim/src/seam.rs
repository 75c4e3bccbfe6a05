//! The two traits through which tasks and gradient estimators see an engine.
//!
//! A call advances a whole group by a whole control step, so it can be dynamic. Each engine is then compiled once, here.

use gaitfront_lanes::{Mask, Real};
use gaitfront_model::Variation;

use crate::actuators::Actuators;
use crate::state::{Cotangent, State, VariationCotangent};

/// Steps a group of scenarios, one in each lane. [`Robot::simulator`](crate::Robot::simulator) makes one.
pub trait Simulator<R: Real>: Send + Sync {
    /// The robot motionless in its rest pose, in every lane.
    fn rest_state(&self) -> State<R>;

    /// The robot's actuators, at each lane's strength.
    fn actuators(&self) -> &Actuators<R>;

    /// Has [`Self::step`] give its last state the `contact_force` of each of these geoms. Call it before making states.
    fn watch(&mut self, geoms: &[usize]);

    /// Lets the contact solver end on a step of less than this share of the acceleration, where it would go on to rounding
    /// error. Derivatives assume that it has converged.
    fn set_tolerance(&mut self, _share: f64) {}

    /// Begins an episode in one lane, from its part of `state`. With no `variation`, the lane keeps the one it had.
    fn reset(&mut self, lane: usize, state: &State<R>, variation: Option<&Variation>);

    /// Sets to zero a position that affects nothing, such as the distance along a level floor.
    fn recentre(&mut self, state: &mut State<R>, qposadr: usize) {
        state.qpos[qposadr] = R::zero();
    }

    /// Holds `ctrl` from `states[0]` on, and fills in the other states, one physics step apart. Controls that change
    /// on the way are given as a row for each physics step, one after another.
    ///
    /// In each of `lanes`, the first state has to be where that lane was last reset or stepped to. The other lanes
    /// hold nothing of use afterwards. Returns how many steps of `lanes` ended at the solver's iteration limit.
    fn step(&mut self, states: &mut [State<R>], ctrl: &[R], lanes: Mask) -> u64;

    /// An actuator's force on its joint at `state`, under `ctrl`.
    fn actuator_force(&self, index: usize, state: &State<R>, ctrl: &[R]) -> R {
        self.actuators().force(index, [&state.qpos, &state.qvel, ctrl])
    }

    /// The mean of Σ|force × rate| over the physics steps that [`Self::step`] has filled in under `ctrl`, in watts.
    fn power(&self, states: &[State<R>], ctrl: &[R]) -> R {
        let (actuators, mut total) = (self.actuators(), R::zero());
        for (index, step) in states.windows(2).enumerate() {
            let State { qpos, qvel, .. } = &step[actuators.power_sample()];
            total += actuators.power([qpos, qvel, actuators.controls_at(ctrl, index)]);
        }
        total * R::of(1.0 / (states.len() - 1) as f64)
    }

    /// [`Differentiable::pull_back`], where each cotangent also has a derivative by [`Self::power`].
    ///
    /// # Panics
    /// If the engine is not differentiable.
    fn pull_back_with_power(
        &mut self,
        states: &[State<R>],
        ctrl: &[R],
        cotangents: &mut [Cotangent<R>],
        [mut of_forces, of_power]: [&[R]; 2],
    ) {
        let (share, sample) = (R::of(1.0 / (states.len() - 1) as f64), self.actuators().power_sample());
        for index in (0..states.len()).rev() {
            if (sample..states.len() - 1 + sample).contains(&index) {
                for (cotangent, weight) in cotangents.iter_mut().zip(of_power) {
                    self.actuators().pull_back_power(&states[index], ctrl, *weight * share, cotangent);
                }
            }
            if index > 0 {
                let physics = self.differentiable().expect("the engine is differentiable");
                physics.pull_back(&states[index - 1..=index], ctrl, cotangents, std::mem::take(&mut of_forces));
            }
        }
    }

    /// The engine's gradients, if it has any.
    fn differentiable(&mut self) -> Option<&mut dyn Differentiable<R>> {
        None
    }
}

/// Reverse-mode derivatives of [`Simulator::step`].
pub trait Differentiable<R: Real> {
    /// Takes each cotangent from the last of `states` back to the first, and adds to its `ctrl`. The controls are held.
    ///
    /// `of_forces` has, for each cotangent in turn, its derivatives by the last state's `contact_force`; or it is empty.
    fn pull_back(&mut self, states: &[State<R>], ctrl: &[R], cotangents: &mut [Cotangent<R>], of_forces: &[R]);

    /// [`Self::pull_back`], which also returns each cotangent's derivatives with respect to each lane's variation. If `ctrl`
    /// has a row for each physics step, so has each cotangent's. An engine that lacks these does nothing, and returns `None`.
    fn pull_back_variation(
        &mut self,
        _: &[State<R>],
        _ctrl: &[R],
        _: &mut [Cotangent<R>],
    ) -> Option<Vec<VariationCotangent<R>>> {
        None
    }
}
