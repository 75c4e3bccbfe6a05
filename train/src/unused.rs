//! No setting is accepted and then ignored. A flag that can have no effect is refused. A file may be shared between
//! robots, so such a line of it gets a warning.

use gaitfront_envs::SettingError;
use gaitfront_envs::robot::{CompiledTask, GradientKind, Task, Training};
use gaitfront_sim::{Ground, Robot};

use crate::config::{Resolved, Setting};
use crate::error::Result;

/// The settings that shape training alone.
const OF_TRAINING: [&str; 2] = ["task.practice_noise", "task.critic_observations"];
const REWARD: &str = "task.reward";

/// Refuses the first of `unused` that a flag gave. Returns a warning for each that a user's file gave.
pub fn judge(settings: &Resolved, unused: impl IntoIterator<Item = SettingError>) -> Result<Vec<String>> {
    let mut warnings = Vec::new();
    for error in unused {
        match settings.last_given(error.key) {
            Some(setting) if setting.is_flag() => return Err(setting.invalid(error)),
            Some(setting) if !settings.is_stored() => warnings.push(format!("Warning: {}.", setting.invalid(error))),
            _ => {}
        }
    }
    Ok(warnings)
}

/// Bumps sink a level plane. On other ground, a built-in task or a stored run does without them, and this says so.
pub fn drop_bumps(task: &mut Task, robot: &Robot, settings: &Resolved) -> Option<String> {
    let is_asked = settings.last_given("task.bumps").is_some_and(|given| given.is_flag() || !settings.is_stored());
    if !task.has_bumps() || is_asked {
        return None;
    }
    let ground = Ground::new(robot.description());
    (!ground.is_empty() && ground.level_floor().is_none()).then(|| {
        task.bumps = 0.0;
        "The file's ground is no level plane, so it gets no bumps (task.bumps).".into()
    })
}

/// What flags ask of `task` that this `training` does not use.
pub fn in_training(settings: &Resolved, task: &CompiledTask, training: &Training) -> Vec<SettingError> {
    let cases = [
        (
            REWARD,
            settings.is_flag(REWARD) && !task.task().reward.is_empty(),
            "has no effect on training, which follows task.objectives; it is what a vector environment gives",
        ),
        (
            "task.critic_observations",
            !task.task().critic_observations.is_empty() && !training.has_critic(),
            "has no effect, as this kind of gradient has no critic; leave it out",
        ),
    ];
    let unused = cases.into_iter().filter(|(_, is_unused, _)| *is_unused);
    unused.map(|(key, _, requirement)| SettingError { key, requirement: requirement.into() }).collect()
}

/// Names the flags of `[training]` that its kind of gradient does not read. They are not refused, since one list of
/// flags often serves several kinds.
pub fn of_other_gradients(settings: &Resolved, training: &Training) -> Option<String> {
    use GradientKind::{Exact, Ppo, ShortHorizon, Smoothed};
    let readers: [(&str, &[GradientKind]); _] = [
        (
            "parallel_environments final_noise noise_half_life saturation_cost fall_price starts race_iterations \
             raced_shares raced_noises raced_rooms assistance polish_patience curriculum restart_after critic_hidden \
             critic_rate critic_passes td_lambda",
            &[ShortHorizon, Ppo],
        ),
        ("epochs mini_batch", &[Ppo]),
        ("adjoint_clip", &[ShortHorizon, Exact]),
        ("score_function_share", &[ShortHorizon]),
        ("radius", &[Smoothed]),
    ];
    let unread = readers.into_iter().filter(|(_, kinds)| !kinds.contains(&training.gradient));
    let keys = unread.flat_map(|(names, _)| names.split_whitespace()).map(|name| format!("training.{name}"));
    let given: Vec<String> = keys.filter(|key| settings.is_flag(key)).collect();
    (!given.is_empty()).then(|| format!("This kind of gradient does not use {} (--gradient).", given.join(", ")))
}

/// Refuses a `change` from the task `before` to `after` that cannot alter how a trained policy is played.
pub fn after_training(change: &Setting, [before, after]: [&Task; 2]) -> Result<()> {
    let is_undone = match change.key.as_str() {
        "task.floor" => before.floor && !after.floor,
        "task.timestep" => before.timestep != 0.0 && after.timestep == 0.0,
        "task.servo_gains" => before.servo_gains.is_listed() && !after.servo_gains.is_listed(),
        _ => false,
    };
    let problem = match change.key.as_str() {
        _ if is_undone && before.robot == after.robot => {
            "the run's robot.xml has what this setting gave it; give the first file too, with --set task.robot=FILE"
        }
        "task.robust" if !after.robust => {
            "a run stores each fault of --robust in its place; set those, as in task.action_delay=0"
        }
        key if OF_TRAINING.contains(&key) => "this setting shapes training alone; `train` again with it",
        REWARD => "an evaluation has no reward; give it to a vector environment, or list the formula in task.terms",
        _ => return Ok(()),
    };
    Err(change.invalid(problem))
}
