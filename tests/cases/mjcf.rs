//! Files that use the format's odd corners, against steps that checks/record_steps.py recorded from MuJoCo.

use serde_json::{Value, json};

use crate::common::{Folder, numbers};

#[test]
fn every_file_steps_as_in_mujoco() {
    let folder = Folder::of_data("cases");
    let records = folder.text("mujoco_steps.jsonl");
    assert_eq!(records.lines().count(), std::fs::read_dir(folder.path("mjcf")).unwrap().count());
    for record in records.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()) {
        let (name, steps) = (record["name"].as_str().unwrap(), record["steps"].as_array().unwrap());
        let question = |own: &Value| json!({ "qpos": own["qpos"], "qvel": own["qvel"], "ctrl": own["ctrl"] });
        let questions: String = steps.iter().map(|step| format!("{}\n", question(step))).collect();
        let output = folder.run(&format!("simulate mjcf/{name}.xml"), &questions);
        let answers = String::from_utf8(output.stdout).unwrap();
        assert_eq!(answers.lines().count(), steps.len(), "{}", String::from_utf8_lossy(&output.stderr));
        for (answer, step) in answers.lines().zip(steps) {
            let answer: Value = serde_json::from_str(answer).unwrap();
            let (got, wanted) = ([&answer["qpos"], &answer["qvel"]].map(numbers).concat(), numbers(&step["after"]));
            let is_close = |(got, wanted): (&f64, &f64)| (got - wanted).abs() < 1e-9 * (1.0 + wanted.abs());
            assert!(got.iter().zip(&wanted).all(is_close), "{name}: {got:?} against {wanted:?}");
        }
    }
}
