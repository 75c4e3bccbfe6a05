//! How much worse each step of a window turned out than the critic expected.
//!
//! Set against the action's noise, this gives a gradient that sees falls and impacts, which derivatives pass over.

use gaitfront_lanes::{Mask, Real};
use gaitfront_policies::kernels::Pass;

use super::critic::Values;
use super::runner::Record;
use super::training::Training;

/// Fills `excesses` with each step's λ-return less its value, for each objective in turn. `pass` comes holding the
/// critic's verdict on the state after the window, in which the lanes `going` go on.
#[inline(always)]
pub(super) fn find<R: Real>(
    training: &Training,
    critic: &Values<R>,
    records: &[Record<R>],
    mut going: Mask,
    pass: &mut Pass<R>,
    excesses: &mut [R],
) {
    let (objectives, unit) = (pass.output().len(), R::of(critic.unit));
    excesses[records.len() * objectives..].fill(R::zero());
    for (step, record) in records.iter().enumerate().rev() {
        let (own, later) = excesses[step * objectives..].split_at_mut(objectives);
        for (objective, value) in pass.output().iter().enumerate() {
            let future = later[objective].mul_add(R::of(training.critic_trace), *value * unit);
            let future = R::select(going, future, R::of(training.ending_cost) * unit);
            own[objective] =
                future.mul_add(R::of(training.discount), record.costs[objective] + record.costs[objectives]);
        }
        pass.input_mut().copy_from_slice(record.pass.input());
        critic.network.forward(pass);
        going = record.counted;
        for (excess, value) in own.iter_mut().zip(pass.output()) {
            *excess = value.neg_mul_add(unit, *excess).only(going);
        }
    }
}
