//! How often a robot may fall and still meet a condition. An episode that falls says little about its speed or power.

use std::cmp::Ordering::Less;

use gaitfront_envs::Evaluation;

use crate::config::Config;
use crate::config::comparison::clauses;

pub const FALL_RATE: &str = "fall_rate";
/// The share of episodes that may fall in a calm world, and in one with pushes or bumps.
const TOLERATED: [f64; 2] = [0.02, 0.1];

/// The greatest such share. The settings' own bound on `fall_rate` can raise it.
pub fn allowed(config: &Config) -> f64 {
    let Some(task) = &config.task else { return 1.0 };
    let tightest = |conditions: &mut dyn Iterator<Item = &String>| {
        let all = conditions.flat_map(|text| clauses(text).unwrap_or_default());
        let upper = all.filter(|clause| clause.name == FALL_RATE && clause.allowed[0] == Less);
        upper.map(|clause| clause.bound).reduce(f64::min)
    };
    let given = tightest(&mut task.limits.iter().chain(&config.limits));
    let given = given.or_else(|| tightest(&mut [&config.front.require].into_iter()));
    given.unwrap_or(0.0).max(TOLERATED[usize::from(task.is_rough())])
}

pub fn rate(evaluation: &Evaluation) -> f64 {
    evaluation.metrics.iter().find(|metric| metric.name == FALL_RATE).map_or(0.0, |metric| metric.estimate.mean)
}
