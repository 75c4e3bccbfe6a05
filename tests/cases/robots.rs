//! What the tests of robots' figures share.

use serde_json::Value;

use crate::common::Folder;

pub const QUADRUPED: &str = include_str!("../../assets/robots/quadruped.xml");
/// No training, so that a test is of the task alone.
pub const UNTRAINED: &str = "--iterations 0 --set record.figures=false \
    --set training.scenarios=16 --set training.parallel_environments=16 --set training.hidden=[8]";
/// With that, a policy that holds its start.
pub const STILL: &str = "--set training.output_gain=1e-9";
/// `joystick` with nothing that disturbs the robot.
pub const CALM: &str = "--set task.push_speed=0 --set task.bumps=0 --set task.sensor_noise=[] \
    --set task.latency=0 --set task.encoder_offset=0 --set task.joint_friction=0 --set task.payload=0";

/// A folder with tests/data/cases/figures, and our quadruped as `quad.xml`.
pub fn figures() -> Folder {
    let folder = Folder::of_data("cases/figures");
    folder.write("quad.xml", QUADRUPED);
    folder
}

#[track_caller]
pub fn metric(result: &Value, name: &str) -> f64 {
    result["metrics"][name].as_f64().unwrap_or_else(|| panic!("no {name} in {}", result["metrics"]))
}

#[track_caller]
pub fn assert_near(value: f64, wanted: f64, tolerance: f64) {
    assert!((value - wanted).abs() <= tolerance, "{value} is not within {tolerance} of {wanted}");
}

/// The JSON list that an exported policy has under `key`.
pub fn exported(folder: &Folder, run: &str, key: &str) -> Value {
    folder.ok(&format!("export {run} --out {run}/export --force"));
    let bytes = folder.read(&format!("{run}/export/policy.onnx"));
    // The value follows its key, a tag, and its length in bytes that have their top bit set but for the last.
    let length = bytes.windows(key.len()).rposition(|part| part == key.as_bytes()).expect(key) + key.len() + 1;
    let text = &bytes[length + bytes[length..].iter().position(|byte| *byte < 128).unwrap() + 1..];
    serde_json::Deserializer::from_slice(text).into_iter().next().unwrap().unwrap()
}
