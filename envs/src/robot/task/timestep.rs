//! A timestep other than the file's, for the same control period.

use gaitfront_model::{Description, Mjcf};
use gaitfront_sim::Robot;

use super::settings::Task;
use super::warnings::is_stable;
use crate::error::{SettingError, require};
use crate::robot::automatic::Automatic;

const KEY: &str = "task.timestep";
/// The most physics steps in a control step that `auto` leaves, with pyramidal cones and with elliptic ones, which take
/// the solver several times as long.
const MOST_STEPS: [usize; 2] = [10, 5];

/// Gives `robot` the timestep that `task` asks for, if that is another, and says so. `frame_skip` counts the robot's steps
/// before and after.
pub(super) fn fit(task: &mut Task, robot: &mut Robot) -> Result<Option<String>, SettingError> {
    let mut reason = String::new();
    if task.timestep == f64::AUTO {
        task.timestep = automatic(task, robot.description()).unwrap_or(0.0);
        reason = format!(", which trains faster than the file's {} s", robot.description().options.timestep);
    }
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
        "A control step is now {} physics step{} of {wanted} s{reason} ({KEY}).",
        task.frame_skip,
        if task.frame_skip == 1 { "" } else { "s" }
    )))
}

/// A timestep that makes fewer steps of the control period, if the file's makes too many.
fn automatic(task: &Task, robot: &Description) -> Option<f64> {
    let period = task.frame_skip as f64 * robot.options.timestep;
    let firmest = task.softness_scale * (1.0 - task.vary_softness);
    let contacts = robot.pairs.iter().map(|own| firmest * own.softness.solref[0]);
    let limits = robot.joints.iter().filter(|own| own.range.is_some()).map(|own| own.softness.solref[0]);
    let time_constant = contacts.chain(limits).fold(f64::INFINITY, f64::min);
    // MuJoCo softens a constraint to two timesteps. One that is given by its stiffness has no time constant, and fails.
    let can_follow = |step: &f64| {
        2.0 * step <= time_constant
            && (0..robot.joints.len()).all(|joint| is_stable(robot, joint, 1.5 * step, |_| true))
    };
    let counts = MOST_STEPS[usize::from(robot.options.elliptic)]..task.frame_skip;
    counts.map(|count| (period / count as f64 * 1e12).round() / 1e12).find(can_follow)
}
