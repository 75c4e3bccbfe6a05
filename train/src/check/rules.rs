//! What makes a policy fail its check, each in words.

use super::falls::Falls;
use super::joints::JointLoad;
use crate::text::{number, plain};

/// The share of episodes that may fall with nothing to disturb them.
pub(super) const CALM_FALLS: f64 = 0.02;
/// The latency that any robot's bus and motor drivers add, in seconds.
pub(super) const LEAST_LATENCY: f64 = 0.005;
/// The greatest RMS torque, as a share of the limit. A motor's continuous rating is seldom more.
const MOST_RMS_TORQUE: f64 = 0.5;
/// The greatest shares of the time at the torque limit, and past the no-load speed or on a stop.
const MOST_SATURATED: f64 = 0.05;
const INSTANT: f64 = 0.01;

pub(super) fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

pub(super) fn of_falls(falls: &Falls, conditions: &str) -> Option<String> {
    let (Falls { fell, episodes, .. }, tolerated) = (falls, percent(falls.tolerated));
    falls.are_too_many().then(|| format!("It falls in {fell} of {episodes} episodes {conditions}; {tolerated} may."))
}

pub(super) fn of_joint(joint: &JointLoad) -> Vec<String> {
    let (name, [torque_unit, speed_unit, position_unit]) = (plain(&joint.name), joint.units());
    let mut failures = Vec::new();
    if joint.torque_limit.is_none() {
        failures.push(format!("`{name}` has no torque limit to check against; give its `torque` in task.motors."));
    }
    let Some(usage) = joint.usage else { return failures };
    if usage.saturated > MOST_SATURATED {
        let [share, most] = [usage.saturated, MOST_SATURATED].map(percent);
        failures.push(format!("`{name}` is saturated for {share} of the time, which is over {most}."));
    }
    if let Some(limit) = joint.torque_limit.filter(|limit| usage.rms_torque > MOST_RMS_TORQUE * limit) {
        let ([rms, limit], most) =
            ([usage.rms_torque, limit].map(|torque| number(torque, 3)), percent(MOST_RMS_TORQUE));
        failures.push(format!(
            "`{name}` would overheat: its RMS torque of {rms} {torque_unit} is over {most} of its limit of {limit}."
        ));
    }
    if let Some(no_load_speed) = joint.no_load_speed.filter(|_| usage.too_fast > INSTANT) {
        let ([most, peak], share) = ([no_load_speed, usage.peak_speed].map(|speed| number(speed, 3)), usage.too_fast);
        failures.push(format!(
            "`{name}` runs past its no-load speed of {most} {speed_unit} for {} of the time, and reaches {peak}.",
            percent(share)
        ));
    }
    if let Some(distance) = usage.stop_distance.filter(|_| usage.at_stops > INSTANT) {
        let (share, distance) = (percent(usage.at_stops), number(distance, 3));
        failures.push(format!(
            "`{name}` presses on its stops for {share} of the time; its least distance is {distance} {position_unit}."
        ));
    }
    failures
}
