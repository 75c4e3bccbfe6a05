//! The kind of gradient that a robot's front gets, if its settings leave that open.

use gaitfront_envs::robot::{CompiledTask, GradientKind};

use crate::config::{Kind, Resolved, Setting};
use crate::error::Result;

/// Whoever gives one of these has chosen a kind of gradient, or has tuned the short-horizon one.
const CHOSEN_BY: [&str; 13] = [
    "training.gradient",
    "training.horizon",
    "training.adjoint_clip",
    "training.score_function_share",
    "training.starts",
    "training.race_iterations",
    "training.polish_after",
    "training.polish_patience",
    "training.noise",
    "front.warm_up",
    "front.warm_up_starts",
    "front.crossing",
    "optimiser.step",
];
const NOTE: &str =
    "Left alone the robot falls, which derivatives do not see coming. So its front is found with PPO (--gradient).";

/// The same settings, with PPO for the front of a robot that has to keep its balance. A robot that cannot be used is
/// left for training to refuse.
pub fn suited(settings: Resolved) -> Result<Resolved> {
    let config = &settings.config;
    let is_usual = config.training.as_ref().is_some_and(|own| own.gradient == GradientKind::ShortHorizon);
    let is_open = config.kind == Kind::Front && is_usual && !CHOSEN_BY.iter().any(|key| settings.is_given(key));
    let task = config.task.as_ref().filter(|task| is_open && task.end_on_fall);
    let task =
        task.and_then(|task| CompiledTask::for_robot(task.clone(), settings.robots.read(&task.robot).ok()?).ok());
    if !task.is_some_and(|task| task.topples()) {
        return Ok(settings);
    }
    let mut settings = settings.with_default(Setting::new("training.gradient", "ppo", "the default"))?;
    settings.note = Some(NOTE);
    Ok(settings)
}
