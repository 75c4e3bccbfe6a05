//! No setting is accepted and then ignored. A flag that can have no effect is refused. A file may be shared between
//! robots, so such a line of it gets a warning.

use gaitfront_envs::SettingError;
use gaitfront_envs::robot::{CompiledTask, Task};
use gaitfront_learn::Training;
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
            "has no effect, as this algorithm has no critic; leave it out",
        ),
    ];
    let unused = cases.into_iter().filter(|(_, is_unused, _)| *is_unused);
    unused.map(|(key, _, requirement)| SettingError { key, requirement: requirement.into() }).collect()
}

/// Names the keys of `[training]` that the user gave and its algorithm does not have. They are not refused, since one
/// list of flags often serves several algorithms.
pub fn of_other_algorithms(settings: &Resolved, training: &Training) -> Option<String> {
    let used = toml::Table::try_from(training).ok()?;
    let is_unused = |key: &&str| key.strip_prefix("training.").is_some_and(|name| !used.contains_key(name));
    let unused: Vec<&str> = settings.flags().filter(is_unused).collect();
    (!unused.is_empty()).then(|| format!("This algorithm does not use {} (--gradient).", unused.join(", ")))
}

/// Refuses a `change` from the task `before` to `after` that cannot alter how a trained policy is played.
pub fn after_training(change: &Setting, [before, after]: [&Task; 2]) -> Result<()> {
    let is_undone = match change.key.as_str() {
        "task.floor" => before.floor && !after.floor,
        "task.obstacles" => !before.obstacles && after.obstacles,
        "task.timestep" => before.timestep != 0.0 && after.timestep == 0.0,
        "task.servo_gains" => before.servo_gains.is_listed() && !after.servo_gains.is_listed(),
        _ => false,
    };
    let problem = match change.key.as_str() {
        _ if is_undone && before.robot == after.robot => {
            "the run's robot.xml has what this setting gave it; give the first file too, with --set task.robot=FILE"
        }
        "task.robust" if !after.robust => {
            "a run stores each setting of --robust in its place; set those, as in task.action_delay=0"
        }
        key if OF_TRAINING.contains(&key) => "this setting shapes training alone; `train` again with it",
        REWARD => "an evaluation has no reward; give it to a vector environment, or list the formula in task.terms",
        _ => return Ok(()),
    };
    Err(change.invalid(problem))
}
