//! A policy as ONNX, with the metadata that says how to run it.

use gaitfront_envs::robot::{Command, CompiledTask, scan_point};
use gaitfront_policies::Policy;
use serde_json::{Map, Value, json};

use super::servo::Servo;
use crate::error::Result;
use crate::front::PointScores;
use crate::run::Run;

/// A point's figures, as `summary.json` has those of one solution.
pub(super) fn results(scores: &PointScores) -> Value {
    let metrics: Map<_, _> = scores.figures.iter().map(|score| (score.name.clone(), json!(score.mean))).collect();
    json!({ "metrics": metrics, "limits": scores.limits, "test_samples": scores.samples })
}

/// The run's policy, with all that is needed to run it. `results` are held out, and missing in a run that has not finished.
pub(super) fn onnx(run: &Run, task: &CompiledTask, results: &Value) -> Result<Vec<u8>> {
    Ok(with_dial(&run.policy()?, task, results, &[], None))
}

/// The same for a `policy` whose last inputs are those of a `dial`, by their names. Its `table` says what they do.
pub(super) fn with_dial(
    policy: &Policy,
    task: &CompiledTask,
    results: &Value,
    dial: &[String],
    table: Option<Value>,
) -> Vec<u8> {
    let ([qpos, qvel], metrics) = (task.start_state(), &results["metrics"]);
    let mut metadata = vec![
        ("observations", json!([task.observation_names(), dial].concat()).to_string()),
        ("actuators", json!(task.actuator_names()).to_string()),
        // Products such as 0.01 × 35 have a tail of rounding.
        ("control_period", ((task.control_period() * 1e12).round() / 1e12).to_string()),
        ("start", json!({ "qpos": qpos, "qvel": qvel }).to_string()),
        ("trunk", task.trunk().to_string()),
        ("metrics", if metrics.is_null() { json!({}) } else { metrics.clone() }.to_string()),
        ("gaitfront_version", env!("CARGO_PKG_VERSION").into()),
    ];
    metadata.extend(results["test_samples"].as_u64().map(|count| ("episodes", count.to_string())));
    metadata.extend(results["limits"].get(0).map(|_| ("limits", results["limits"].to_string())));
    if task.observation_names().iter().any(|name| name.contains("phase")) {
        metadata.push(("gait_period", task.task().gait_period.to_string()));
    }
    metadata.extend(height_scan(task).map(|scan| ("height_scan", scan.to_string())));
    if !task.commands().is_empty() {
        let of = |command: &Command| json!({ "name": command.name, "range": command.range });
        metadata.push(("commands", task.commands().iter().map(of).collect::<Value>().to_string()));
    }
    let driven = || task.driven_actuators().iter().copied();
    for (key, is_wanted) in [("servos", true), ("velocity_servos", false)] {
        let of_kind =
            |index| Some(servo(task, index)).filter(|servo| (servo["kp"] != 0.0) == is_wanted).unwrap_or_default();
        let servos: Vec<Value> = driven().map(of_kind).collect();
        metadata.extend(servos.iter().any(|servo| !servo.is_null()).then(|| (key, json!(servos).to_string())));
    }
    let held = (0..task.held_controls().len()).filter(|index| !task.driven_actuators().contains(index));
    let with_control = |index: usize| {
        let mut servo = servo(task, index);
        servo["control"] = task.held_controls()[index].into();
        servo
    };
    let held: Vec<Value> = held.map(with_control).collect();
    metadata.extend((!held.is_empty()).then(|| ("held", json!(held).to_string())));
    if task.anatomy().is_some() {
        let [forward, up] =
            task.trunk_axes().map(|axis| json!(axis.map(|part| (part * 1e6).round() / 1e6 + 0.0).as_slice()));
        metadata.extend([("forward", forward.to_string()), ("up", up.to_string())]);
    }
    // Such a policy was shown its last action before the simulator clipped that.
    let needs_unclipped = task.policy_limits() != task.action_limits() && task.observes_actions();
    // Every control is clipped, since a runtime's tanh may pass 1 by a rounding error.
    let limits = driven()
        .map(|index| task.description().actuators[index].ctrlrange.unwrap_or([f64::NEG_INFINITY, f64::INFINITY]));
    metadata.extend(table.map(|table| ("dial", table.to_string())));
    policy.to_onnx_with_dial(dial.len(), &limits.collect::<Vec<_>>(), needs_unclipped, &metadata)
}

/// Which of one step's inputs are heights above the ground, and where each is taken.
fn height_scan(task: &CompiledTask) -> Option<Value> {
    let names = task.observation_names()[..task.readings()].iter().enumerate();
    let (inputs, points): (Vec<_>, Vec<_>) = names.filter_map(|(index, name)| Some((index, scan_point(name)?))).unzip();
    (!inputs.is_empty()).then(|| {
        json!({
            "inputs": inputs,
            "points": points,
            "frame": "metres ahead of the trunk and to its left, turning with its heading and not tilting",
            "value": "the trunk's height less the ground's at that point, in metres",
        })
    })
}

/// A servo's gains and limits at its joint, as training had them; the position, or with no stiffness the rate, that a
/// control asks for; and what the joint adds of its own. Any other actuator is null.
fn servo(task: &CompiledTask, index: usize) -> Value {
    let Some(Servo { kp, kv, force_range, target_scale, target_offset }) = Servo::of(task, index) else {
        return Value::Null;
    };
    let joint = &task.description().joints[task.description().actuators[index].joint];
    let mut servo = json!({
        "kp": kp,
        "kv": kv,
        "joint_damping": joint.damping,
        "force_range": force_range.iter().any(|end| end.is_finite()).then_some(force_range),
        "target_scale": target_scale,
        "target_offset": target_offset,
        "joint": joint.name,
        "joint_range": joint.range,
    });
    joint.no_load_speed.iter().for_each(|speed| servo["no_load_speed"] = json!(speed));
    servo
}
