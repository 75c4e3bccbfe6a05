//! A timestep other than the file's, for the same control period.

use gaitfront_model::Mjcf;
use gaitfront_sim::Robot;

use super::settings::Task;
use crate::error::{SettingError, require};

const KEY: &str = "task.timestep";

/// Gives `robot` the timestep that `task` asks for, if that is another, and says so. `frame_skip` counts the robot's steps
/// before and after.
pub(super) fn fit(task: &mut Task, robot: &mut Robot) -> Result<Option<String>, SettingError> {
    let (wanted, own) = (task.timestep, robot.description().options.timestep);
    if wanted == 0.0 || wanted == own {
        return Ok(None);
    }
    let (period, steps) = (task.frame_skip as f64 * own, task.frame_skip as f64 * own / wanted);
    let fits = (steps - steps.round()).abs() < 1e-6 && (1.0..=1000.0).contains(&steps.round());
    require(
        fits,
        KEY,
        &format!("must go into the control period of {period:.4} s a whole number of times, at most 1000"),
    )?;
    let changed = Mjcf::of(robot.description()).with_timestep(wanted).and_then(|file| Robot::read(&file));
    *robot = changed.map_err(|error| SettingError { key: KEY, requirement: format!("cannot be used: {error}") })?;
    task.frame_skip = steps.round() as usize;
    Ok(Some(format!(
        "A control step is now {} physics step{} of {wanted} s ({KEY}).",
        task.frame_skip,
        if task.frame_skip == 1 { "" } else { "s" }
    )))
}
