//! The algorithm that suits a robot's task.

use gaitfront_envs::SettingError;
use gaitfront_envs::robot::{CompiledTask, GradientCoverage};
use gaitfront_learn::GradientKind::{Exact, ShortHorizon};
use gaitfront_learn::Training;

use super::build::bounded;
use crate::config::{Kind, Resolved, Setting};
use crate::constraints::{Limit, work_out_bounds};
use crate::error::Result;

const KEY: &str = "training.gradient";
const TOPPLES: &str =
    "Left alone the robot falls, which derivatives do not see coming. So its front is found with PPO (--gradient).";

/// The same settings, with PPO for a cost that has no gradient, and for the front of a robot that has to keep its
/// balance. A robot that cannot be used is left for training to refuse.
pub fn suited(mut settings: Resolved) -> Result<Resolved> {
    let config = &settings.config;
    let differentiates = |training: &&Training| matches!(training.gradient(), ShortHorizon | Exact);
    let Some(task) = config.training.as_ref().filter(differentiates).and_then(|_| bounded_task(&settings)) else {
        return Ok(settings);
    };
    let jumping = task.without_gradient();
    let is_flat = |(_, coverage): &&(&str, GradientCoverage)| *coverage == GradientCoverage::Flat;
    if let Some((name, coverage)) = jumping.iter().find(is_flat).or(jumping.first()) {
        let part = if *coverage == GradientCoverage::Flat { "" } else { "A term of " };
        let cause = format!("{part}`{name}` changes only in jumps, as `touch` does, so it has no gradient");
        if !settings.is_given(KEY) {
            return with_ppo(&settings, format!("{cause}. So training uses PPO (--gradient)."));
        }
        // A task's own limits are written for its usual gradient, and another can still train the rest.
        if *coverage == GradientCoverage::Flat && !task.task().limits.iter().any(|limit| limit.contains(name)) {
            let requirement = format!("must be ppo or smoothed: {cause}");
            return Err(settings.blame(SettingError { key: KEY, requirement }));
        }
        settings.notes.push(format!("Warning: {cause}. Only --gradient ppo or smoothed sees that term."));
        return Ok(settings);
    }
    let is_open = config.kind == Kind::Front && !settings.is_given(KEY);
    match is_open && task.task().end_on_fall && task.topples() {
        true => with_ppo(&settings, TOPPLES.into()),
        false => Ok(settings),
    }
}

fn bounded_task(settings: &Resolved) -> Option<CompiledTask> {
    let (task, mut config) = (settings.config.task.as_ref()?, settings.config.clone());
    let task = CompiledTask::for_robot(task.clone(), settings.robots.read(&task.robot).ok()?).ok()?;
    work_out_bounds(&mut config, |formula| task.constant(formula));
    bounded(&task, &Limit::all_in(&config).ok()?).ok()
}

fn with_ppo(settings: &Resolved, reason: String) -> Result<Resolved> {
    let mut settings = settings.with_default(Setting::new(KEY, "ppo", "the default"))?;
    settings.notes.push(reason);
    Ok(settings)
}
