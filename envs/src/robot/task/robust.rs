//! The default domain randomisation, which `--robust` turns on.

use gaitfront_model::Description;

use super::settings::Task;
use super::timestep;
use super::values::{Numbers, rounded};

/// Actions come late by up to this many seconds, or one control step.
const DELAY: f64 = 0.02;
/// The hardest push, as a share of the speed of a fall through half the robot's standing height.
const PUSH: f64 = 0.25;
const MASS: f64 = 0.15;
const CENTRE_OF_MASS: f64 = 0.1;
const FRICTION: f64 = 0.3;
const STRENGTH: f64 = 0.1;
const SOFTNESS: f64 = 0.75;

/// Turns on each kind of randomisation that `task` leaves off, and says which. `natural_speed` is √(g × standing height), if the
/// robot stands and can be pushed.
pub(super) fn spread(task: &mut Task, robot: &Description, natural_speed: Option<f64>) -> String {
    let (mut chosen, timestep) = (Vec::new(), robot.options.timestep);
    let period = task.control_period;
    if !task.has_delay() {
        task.action_delay.most = (DELAY / period).round().clamp(1.0, 16.0);
        chosen.push(format!("action_delay = [0, {}]", task.action_delay.most));
    }
    if let (0.0, Some(speed)) = (task.push_speed.most, natural_speed) {
        task.push_speed.most = rounded(PUSH * speed);
        chosen.push(format!("push_speed = [0, {}]", task.push_speed.most));
    }
    if task.sensor_noise.is_none() {
        task.sensor_noise = Numbers::automatic();
        chosen.push("sensor_noise = \"auto\"".into());
    }
    let shares = [
        ("vary_mass", &mut task.vary_mass, MASS),
        ("vary_centre_of_mass", &mut task.vary_centre_of_mass, CENTRE_OF_MASS),
        ("vary_friction", &mut task.vary_friction, FRICTION),
        ("vary_strength", &mut task.vary_strength, STRENGTH),
        ("vary_softness", &mut task.vary_softness, SOFTNESS),
    ];
    for (key, share, usual) in shares.into_iter().filter(|(_, share, _)| **share == 0.0) {
        *share = usual;
        chosen.push(format!("{key} = {usual}"));
    }
    // A gait that has never met a firm floor leans on sinking into it. No contact is firmer than two timesteps allow.
    let is_held_back = |time_constant: f64| (2.0 * timestep..4.0 * timestep).contains(&(time_constant * (1.0 + 1e-9)));
    if task.timestep == 0.0
        && timestep::steps_in(task, timestep / 2.0).is_some()
        && robot.pairs.iter().any(|pair| is_held_back(pair.softness.solref[0]))
    {
        task.timestep = timestep / 2.0;
        chosen.push(format!("timestep = {}", task.timestep));
    }
    if task.critic_observations.is_empty() {
        task.critic_observations = vec!["last_action".into(), "scenario".into()];
    }
    task.robust = false;
    match chosen.is_empty() {
        true => "The task has every fault of --robust already.".into(),
        false => format!("To be robust, the task gets {} (task.robust).", chosen.join(", ")),
    }
}
