//! The conditions under which a gait is shown: through a fixed sequence of its task's commands, or across its terrain.

use gaitfront_envs::robot::{Command, CompiledTask, TerrainChoice};
use gaitfront_model::plane::is_planar;
use gaitfront_train::Result;
use gaitfront_train::run::Run;

/// How long each entry of the sequence lasts, in seconds. The first lasts half as long.
const HOLD: f64 = 2.0;
/// How much of a command's range is asked for.
const SHARE: f64 = 2.0 / 3.0;
/// Further commands are asked for only together.
const MOST_ALONE: usize = 3;
/// A try at crossing is shown for at most this many times as long as it should take.
const PATIENCE: f64 = 1.3;

/// The task that `run` is shown in. One with commands has no domain randomisation, unless the user has just set some.
/// A terrain is crossed at the middle of its levels, and stairs stand for a mixed one.
pub fn task_of(run: &Run) -> Result<CompiledTask> {
    let own = run.task()?;
    let (mut settings, terrain, [least, most]) = (own.task().clone(), own.task().terrain, own.task().levels());
    if !settings.commands.is_empty() && !run.settings.has_flags() {
        settings = settings.calm();
    }
    if own.task().has_terrain() {
        settings.terrain = if terrain == TerrainChoice::Mixed { TerrainChoice::Stairs } else { terrain };
        (settings.terrain_levels, settings.crossing) = ([(least + most).div_ceil(2) as f64; 2].into(), true);
    }
    // A side view has only the file's ground.
    if is_planar(own.description()) {
        settings.bumps = 0.0;
    }
    settings.robot = run.settings.config.task.as_ref().map_or(settings.robot, |task| task.robot.clone());
    let task = run.with_task(settings).task()?;
    let script = if task.task().crossing { Vec::new() } else { script(task.commands()) };
    Ok(task.scripted(script))
}

/// How long the sequence or the crossing lasts, if there is one.
pub fn seconds(task: &CompiledTask) -> Option<f64> {
    match task.crossing_speed().filter(|speed| task.task().crossing && *speed > 0.0) {
        Some(speed) => Some((PATIENCE * task.crossing_distance() / speed).min(30.0)),
        None => script(task.commands()).last().map(|(from, _)| from + HOLD),
    }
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
