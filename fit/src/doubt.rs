//! Signs that a fit is no model of the machine, because the log is not what it was taken for.

use gaitfront_lanes::Backend;

use crate::error::Result;
use crate::parameters::{Kind, Parameter};
use crate::replay::{self, Trace};
use crate::rollout::Model;
use crate::setup::Setup;
use crate::start;
use crate::window::Block;

/// A model does not follow a joint in most blocks, or all joints in the held-out ones, if it misses by more than this many radians or metres.
const UNEXPLAINED: f64 = 0.1;
/// A value is not believed if it is more than this many of its prior's standard deviations from the file's.
const FAR: f64 = 5.0;

/// The first such sign, with what to do about it.
pub fn find(
    setup: &Setup,
    (parameters, values): (&[Parameter], &[f64]),
    (blocks, traces): (&[Block], &[Trace]),
    backend: Backend,
) -> Result<Option<String>> {
    if setup.standing.is_some() && error_if_hung(setup, blocks, backend)? < replay::error(traces, 2) {
        return Ok(Some(
            "the file follows it better in the air than any fit does on the floor; if the robot hung, add --hung"
                .into(),
        ));
    }
    let misses =
        setup.joint_names().into_iter().enumerate().map(|(joint, name)| (replay::usual_error(traces, joint), name));
    let worst = misses.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|(error, _)| error.is_nan() || *error > UNEXPLAINED);
    let is_far = |(parameter, value): &(&Parameter, &f64)| {
        (**value - parameter.before).abs() > FAR * parameter.spread
            || (parameter.kind == Kind::Mass && **value <= parameter.range[0])
    };
    let far = parameters.iter().zip(values).find(is_far);
    let far = far.map(|(own, value)| {
        format!("the fit needs `{}` to be {value} {}, where the file has {}", own.name, own.unit, own.before)
    });
    let place = match (&setup.standing, setup.file.free_root()) {
        (Some(_), _) => "stood on a level floor",
        (None, Some(_)) => "hung clear of everything (if it stood, leave out --hung)",
        (None, None) => "touched nothing that its file lacks",
    };
    let problem =
        worst.map(|(error, name)| format!("the best fit still misses `{name}` by {error:.3}")).or(far).or_else(|| {
            Some(replay::error(traces, 2))
                .filter(|error| error.is_nan() || *error > UNEXPLAINED)
                .map(|error| format!("the best fit misses the held-out blocks by {error:.3}"))
        });
    let advice = format!(
        "check that the robot {place}, that the gains are its controller's, and that each column is its joint's"
    );
    Ok(problem.map(|problem| format!("{problem}; {advice}")))
}

/// The file's error on the held-out blocks, had the robot hung.
fn error_if_hung(setup: &Setup, blocks: &[Block], backend: Backend) -> Result<f64> {
    let hung = setup.hung()?;
    let starts: Vec<_> = blocks.iter().map(|block| start::guesses(&hung, &block.whole).remove(0)).collect();
    Ok(replay::error(&replay::traces(blocks, &starts, [&Model::new(&hung, &[], &[], backend)?; 2]), 1))
}
