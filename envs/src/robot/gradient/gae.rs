//! Generalised advantage estimation (GAE; Schulman et al., 2016) over a window, for costs.
//!
//! Times the action's noise, an advantage gives the score-function gradient. That sees falls and impacts, which derivatives pass over.

use gaitfront_lanes::{Mask, Real};
use gaitfront_policies::kernels::Pass;

use super::critic::ValueFunction;
use crate::robot::batch::transition::Transition;
use crate::robot::training::Training;

/// Fills `advantages` with each step's λ-return less its value, for each objective in turn. `pass` comes holding the
/// critic's value of the state after the window, in which the lanes `going` go on and the others pay `ending_cost`.
#[inline(always)]
pub(crate) fn advantages<R: Real>(
    training: &Training,
    critic: &ValueFunction<R>,
    transitions: &[Transition<R>],
    (mut going, ending_cost): (Mask, f64),
    pass: &mut Pass<R>,
    advantages: &mut [R],
) {
    let (objectives, unit) = (pass.output().len(), R::of(critic.unit));
    advantages[transitions.len() * objectives..].fill(R::zero());
    for (step, transition) in transitions.iter().enumerate().rev() {
        let (own, later) = advantages[step * objectives..].split_at_mut(objectives);
        for (objective, value) in pass.output().iter().enumerate() {
            let future = later[objective].mul_add(R::of(training.critic_trace), *value * unit);
            let future = R::select(going, future, R::of(ending_cost) * unit);
            own[objective] =
                future.mul_add(R::of(training.discount), transition.costs[objective] + transition.costs[objectives]);
        }
        pass.input_mut().copy_from_slice(transition.critic_input());
        critic.network.forward(pass);
        going = transition.counted;
        for (advantage, value) in own.iter_mut().zip(pass.output()) {
            *advantage = value.neg_mul_add(unit, *advantage).only(going);
        }
    }
}
