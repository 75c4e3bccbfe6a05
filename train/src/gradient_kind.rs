//! The kind of gradient that suits a robot's task.

use gaitfront_envs::SettingError;
use gaitfront_envs::robot::GradientKind::{Exact, ShortHorizon};
use gaitfront_envs::robot::{CompiledTask, Slope, Training};

use crate::config::{Kind, Resolved, Setting};
use crate::error::Result;
use crate::limit::{Limit, work_out_bounds};
use crate::problem::bounded;

const KEY: &str = "training.gradient";
/// Whoever gives one of these has chosen a kind of gradient, or has tuned the short-horizon one.
const CHOSEN_BY: [&str; 13] = [
    KEY,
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
const TOPPLES: &str =
    "Left alone the robot falls, which derivatives do not see coming. So its front is found with PPO (--gradient).";

/// The same settings, with PPO for a cost that has no gradient, and for the front of a robot that has to keep its
/// balance. A robot that cannot be used is left for training to refuse.
pub fn suited(mut settings: Resolved) -> Result<Resolved> {
    let config = &settings.config;
    let differentiates = |training: &&Training| matches!(training.gradient, ShortHorizon | Exact);
    let Some(training) = config.training.as_ref().filter(differentiates) else { return Ok(settings) };
    let Some(task) = bounded_task(&settings) else { return Ok(settings) };
    let is_sampled = training.gradient == ShortHorizon && training.sampled > 0.0;
    let jumping: Vec<_> = task.without_gradient().into_iter().filter(|_| !is_sampled).collect();
    let is_flat = |(_, slope): &&(&str, Slope)| *slope == Slope::Flat;
    if let Some((name, slope)) = jumping.iter().find(is_flat).or(jumping.first()) {
        let part = if *slope == Slope::Flat { "" } else { "A term of " };
        let cause = format!("{part}`{name}` changes only in jumps, as `touch` does, so it has no gradient");
        if !settings.is_given(KEY) {
            return with_ppo(&settings, format!("{cause}. So training uses PPO (--gradient)."));
        }
        // A task's own limits are written for its usual gradient, and another can still train the rest.
        if *slope == Slope::Flat && !task.task().limits.iter().any(|limit| limit.contains(name)) {
            let requirement = format!("must be ppo or smoothed: {cause}");
            return Err(settings.blame(SettingError { key: KEY, requirement }));
        }
        settings.notes.push(format!("Warning: {cause}. Only --gradient ppo or smoothed sees that term."));
        return Ok(settings);
    }
    let is_open = config.kind == Kind::Front && !CHOSEN_BY.iter().any(|key| settings.is_given(key));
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
