//! The conditions under which a gait is shown: on level ground, and through a fixed sequence of its task's commands.

use gaitfront_envs::robot::{Command, CompiledTask};
use gaitfront_train::Result;
use gaitfront_train::run::Run;

/// How long each entry of the sequence lasts, in seconds. The first lasts half as long.
const HOLD: f64 = 2.0;
/// How much of a command's range is asked for.
const SHARE: f64 = 2.0 / 3.0;
/// Further commands are asked for only together.
const MOST_ALONE: usize = 3;

/// The task that `run` is shown in. One with commands has no domain randomisation, unless the user has just set some.
pub fn task_of(run: &Run) -> Result<CompiledTask> {
    let mut settings = run.task()?.task().clone();
    if !settings.commands.is_empty() && !run.settings.has_flags() {
        settings = settings.calm();
    }
    settings.bumps = 0.0;
    settings.robot = run.settings.config.task.as_ref().map_or(settings.robot, |task| task.robot.clone());
    let task = run.with_task(settings).task()?;
    let script = script(task.commands());
    Ok(task.scripted(script))
}

/// How long the sequence lasts, if there is one.
pub fn seconds(task: &CompiledTask) -> Option<f64> {
    script(task.commands()).last().map(|(from, _)| from + HOLD)
}

/// From each time on, each command's value: none, each by itself, the first the other way, all at once, and none.
fn script(commands: &[Command]) -> Vec<(f64, Vec<f64>)> {
    let value = |command: &Command, way: f64| {
        let (least, most) = (command.range.least, command.range.most);
        let rest = 0.0_f64.clamp(least, most);
        let ends = [least, most].map(|end| rest + SHARE * (end - rest));
        match way {
            0.0 if command.chance < 1.0 => 0.0,
            0.0 => rest,
            _ if way > 0.0 => ends[1],
            _ if ends[0] == rest => rest.midpoint(ends[1]),
            _ => ends[0],
        }
    };
    let entry =
        |way: &dyn Fn(usize) -> f64| commands.iter().enumerate().map(|(at, command)| value(command, way(at))).collect();
    let mut entries: Vec<Vec<f64>> = vec![entry(&|_| 0.0)];
    entries.extend((0..commands.len().min(MOST_ALONE)).map(|alone| entry(&|at| f64::from(at == alone))));
    entries.extend([entry(&|at| -f64::from(at == 0)), entry(&|_| 1.0), entry(&|_| 0.0)]);
    let timed = entries.into_iter().zip(0..).map(|(values, index)| ((f64::from(index) - 0.5).max(0.0) * HOLD, values));
    timed.filter(|_| !commands.is_empty()).collect()
}
