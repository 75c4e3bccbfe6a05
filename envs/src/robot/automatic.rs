//! What a task leaves to be worked out from its robot.

use gaitfront_sim::{Model, Motor};

use super::task::Task;

pub(super) const AUTOMATIC: &str = "auto";
/// In seconds.
const CONTROL_PERIOD: f64 = 0.04;

/// Replaces a `frame_skip` of 0, and an `auto` among the conditions of health.
pub(super) fn fill_in(task: &mut Task, model: &Model, has_pitch: bool) {
    if task.frame_skip == 0 {
        task.frame_skip = (CONTROL_PERIOD / model.timestep()).round().clamp(1.0, 1000.0) as usize;
    }
    let mut conditions = Vec::new();
    if let Some(floor) = model.floor() {
        let ((rest, slides), [[back, front], [bottom, top]]) = (model.root_height(), model.bounds());
        conditions.extend(has_pitch.then(|| "abs(pitch) < 1".to_owned()));
        // A robot that stands tall can fall without its trunk tilting.
        if !slides.is_empty() && top - bottom > front - back {
            conditions.push(format!("height > {:.3}", floor + 0.6 * (rest - bottom)));
        }
    }
    let expand = |entry: &String| if entry == AUTOMATIC { conditions.clone() } else { vec![entry.clone()] };
    task.healthy = task.healthy.iter().flat_map(expand).collect();
}

/// The middle of the controls that a policy can give `motor`, and how far they reach from there.
pub(super) fn controls(motor: &Motor, model: &Model) -> [f64; 2] {
    let is_servo = motor.bias[1] != 0.0 && motor.gain != 0.0;
    let holding = |position: f64| -(motor.bias[0] + motor.bias[1] * position) / motor.gain;
    let [first, second] = match model.joints()[motor.joint].range() {
        _ if motor.range[0].is_finite() => motor.range,
        Some(limits) if is_servo => limits.map(holding),
        _ => [-1.0, 1.0],
    };
    [first.midpoint(second), (second - first).abs() / 2.0]
}
