//! `simulate` and `bench`, on a robot whose answers are known exactly.

use serde_json::Value;

use crate::common::{Folder, numbers};

/// A mass of 2 kg on a vertical slide, with a spring of 8 N/m and a motor of gear 4.
const PISTON: &str = r#"<mujoco><option timestep="0.5" gravity="0 0 -10"/><worldbody><body>
  <joint name="lift" type="slide" axis="0 0 1" stiffness="8"/><geom size="0.1" mass="2"/>
</body></worldbody><actuator><motor joint="lift" gear="4"/></actuator></mujoco>"#;

#[test]
fn a_step_and_its_jacobian_are_the_exact_ones() {
    let folder = Folder::new();
    folder.write("piston.xml", PISTON);
    for precision in ["f32", "f64"] {
        let line = format!("simulate piston.xml --jacobian --precision {precision}");
        let output = folder.run(&line, "{\"qpos\": [1], \"qvel\": [3], \"ctrl\": [0.5]}\r\n\n");
        let answer: Value = serde_json::from_slice(&output.stdout).unwrap();
        let (d_state, d_ctrl) = (&answer["d_state"], &answer["d_ctrl"]);
        let got =
            [&answer["qpos"], &answer["qvel"], &d_state[0], &d_state[1], &d_ctrl[0], &d_ctrl[1]].map(numbers).concat();
        let wanted = [-0.75, -3.5, 0.0, 0.5, -2.0, 1.0, 0.5, 1.0];
        assert!(got.len() == 8 && got.iter().zip(wanted).all(|(got, wanted)| (got - wanted).abs() < 1e-6), "{got:?}");
    }
}

#[test]
fn rapier_takes_the_same_step() {
    let folder = Folder::new();
    folder.write("piston.xml", PISTON);
    let output = folder.run("simulate piston.xml --engine rapier", r#"{"qpos": [1], "qvel": [3], "ctrl": [0.5]}"#);
    let answer: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(
        (numbers(&answer["qpos"])[0] + 0.75).abs() < 1e-5 && (numbers(&answer["qvel"])[0] + 3.5).abs() < 1e-5,
        "{answer}"
    );
}

#[test]
fn a_bad_line_is_reported_by_number() {
    let folder = Folder::new();
    folder.write("piston.xml", PISTON);
    let cases = [
        (r#"{"qpos": [1, 2], "qvel": [0], "ctrl": [0]}"#, 2, "`qpos` has 2 values"),
        (r#"{"qpos": [1], "qvel": [0]}"#, 2, "`ctrl` has 0 values"),
        (r#"{"qpos": [1], "qvel": [NaN], "ctrl": [0]}"#, 2, "column"),
        (r#"{"qpos": [1e300], "qvel": [0], "ctrl": [0]}"#, 1, "diverges"),
    ];
    for (line, code, phrase) in cases {
        let output =
            folder.run("simulate piston.xml", &format!("{{\"qpos\":[0],\"qvel\":[0],\"ctrl\":[0]}}\n{line}\n"));
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(code) && message.contains("line 2") && message.contains(phrase),
            "{message}"
        );
    }
    folder.refuses("simulate missing.xml", &["missing.xml", "cheetah"]);
}

#[test]
fn bench_reports_what_it_can_time() {
    let folder = Folder::new();
    folder.write("piston.xml", PISTON.replace("0.5", "0.01"));
    let (cheetah, piston) = (folder.json("bench --threads 1"), folder.json("bench piston.xml"));
    assert!(cheetah["steps_per_second"].is_f64() && cheetah["jacobian_seconds"].is_f64() && cheetah["threads"] == 1);
    assert!(piston["steps_per_second"].is_f64() && piston["jacobian_seconds"].is_null());
}

#[test]
fn bench_times_the_learner_and_predicts_what_amdahls_law_allows() {
    let figures = Folder::new().json("bench --learner --threads 1");
    let [share, most] =
        [&figures["serial_share"], &figures["predicted_speed_up"]["16"]].map(|value| value.as_f64().unwrap());
    assert!(figures["samples_per_second"].as_f64().unwrap() > 0.0 && share > 0.0 && share < 1.0, "{figures}");
    assert!((1.0 / (share + (1.0 - share) / 16.0) - most).abs() < 1e-9, "{figures}");
}
