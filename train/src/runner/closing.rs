//! How a time limit is shared between training and what follows it: measuring the result, and drawing it.

use std::time::Duration;

use gaitfront_envs::Deadline;

use crate::config::Config;

/// Drawing is given this share of the budget, up to what a run needs without a robot and with one.
const DRAWING_SHARE: f64 = 0.05;
const LONGEST_DRAWING: [Duration; 2] = [Duration::from_secs(2), Duration::from_secs(15)];

/// The time to keep back from a command's `budget`. That is what measuring in full would take, and drawing, up to a
/// `share` of the budget; but enough for the `least` that can be measured.
pub fn reserve(config: &Config, budget: Duration, share: f64, [least, full]: [Duration; 2]) -> Duration {
    let drawing = budget.mul_f64(DRAWING_SHARE).min(LONGEST_DRAWING[usize::from(config.task.is_some())]);
    (full + drawing * u32::from(config.record.figures)).min(budget.mul_f64(share)).max(least)
}

/// When the held-out figures are due, if the whole command is at the `end`.
pub fn measuring_deadline(config: &Config, end: Deadline) -> Deadline {
    end.share(if config.record.figures { 0.65 } else { 0.95 })
}
