//! The `delay` of a file's actuators, which a task takes as its latency.

use gaitfront_sim::Robot;

use super::servos;
use super::settings::Task;
use super::values::rounded;
use crate::error::SettingError;

/// Takes the delay out of `robot`, and returns it.
pub fn take_delay(robot: &mut Robot) -> Result<f64, SettingError> {
    let description = robot.description();
    let delay = description.actuators.first().map_or(0.0, |actuator| actuator.delay);
    if let Some(other) = description.actuators.iter().find(|actuator| actuator.delay != delay) {
        let advice = format!("a robot has one latency, so give it the first actuator's {delay}");
        let requirement = format!("cannot be used: {}", other.origin.unsupported_attribute("delay", &advice));
        return Err(SettingError { key: "task.robot", requirement });
    }
    if delay > 0.0 {
        *robot = servos::changed(description, "task.robot", |file| file.with_delay(description, 0.0))?;
    }
    Ok(delay)
}

/// Makes the robot's delay the middle of `task.latency`, which keeps its width if it can. Says so.
pub(super) fn centre_latency(task: &mut Task, robot: &mut Robot) -> Result<Option<String>, SettingError> {
    let delay = take_delay(robot)?;
    if delay == 0.0 {
        return Ok(None);
    }
    let half = delay.min((task.latency.most - task.latency.least) / 2.0);
    task.latency = [delay - half, delay + half].map(|end| (1e9 * end).round() / 1e9).into();
    let [delay, least, most] = [delay, task.latency.least, task.latency.most].map(|seconds| rounded(1e3 * seconds));
    let latency = if half > 0.0 { format!("from {least} to {most} ms") } else { format!("{most} ms") };
    Ok(Some(format!("The file's actuators have a delay of {delay} ms, so the latency is {latency} (task.latency).")))
}
