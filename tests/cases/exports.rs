//! `export --for`: what it writes, and what it refuses. checks/deploy.py compares the targets that its files give.

use gaitfront::{ExportTarget, Run};

use super::legged::cases;
use super::robots::UNTRAINED;
use crate::common::{Folder, assert_says};

const YAML: &str = "out/params/deploy.yaml";
const TARGETS: [&str; 2] = ["unitree_rl_lab", "c"];

fn trained(task: &str) -> Folder {
    let folder = cases();
    folder.ok(&format!("train {task} {UNTRAINED} --set task.episode_steps=5 --out run"));
    folder
}

/// The list that follows the first `key` of the exported YAML.
fn listed(folder: &Folder, key: &str) -> Vec<serde_json::Value> {
    let yaml = folder.text(YAML);
    serde_json::from_str(yaml.lines().find_map(|line| line.trim().strip_prefix(key)?.strip_prefix(':')).unwrap())
        .unwrap()
}

fn joints(legs: [&str; 4]) -> Vec<String> {
    legs.iter().flat_map(|leg| ["roll", "pitch", "knee"].map(|joint| format!("{leg}_{joint}"))).collect()
}

#[test]
fn every_motor_is_listed_in_the_robots_order_with_its_gains() {
    let motors = r#"'task.motors={"*"={kp=20,kv=0.5},"hr_pitch"={kp=40},"hr_roll"={hold=true}}'"#;
    let folder = trained(&format!(
        "joystick --robot key_in_floor.xml --set {motors} --set task.strength_scale=0.5 --where 'power <= 0.01'"
    ));
    let order = joints(["hr", "fl", "hl", "fr"]);
    let said = folder.said(&format!("export run --for unitree_rl_lab --out out --motor-order {}", order.join(",")));
    assert_says(&said, &["policy.onnx", "deploy.yaml", "is not met"]);
    assert!(!said.contains("--motor-order"), "{said}");
    assert_eq!(listed(&folder, "joint_names"), order);
    assert_eq!(listed(&folder, "stiffness")[..3], [10.0, 20.0, 10.0]);
    assert_eq!(listed(&folder, "damping"), [0.25; 12]);
    let is_held: Vec<bool> = listed(&folder, "scale").iter().map(|scale| *scale == 0.0).collect();
    assert_eq!(is_held, order.iter().map(|joint| joint == "hr_roll").collect::<Vec<_>>());

    folder.refuses("export run --for unitree_rl_lab --out out", &["exists already", "--force"]);
    assert_says(&folder.said("export run --for unitree_rl_lab --out out --force"), &["--motor-order"]);
    assert_eq!(listed(&folder, "joint_names"), joints(["fl", "fr", "hl", "hr"]));

    let all = order.join(",");
    let faults = [
        (order[1..].join(","), "lacks `hr_roll`"),
        (format!("{all},fl_pitch"), "`fl_pitch` twice"),
        (format!("{all},tail"), "`tail`, which no motor drives"),
    ];
    for (order, problem) in faults {
        folder.refuses(&format!("export run --for c --out c --motor-order {order}"), &[problem, "fl_roll,fl_pitch"]);
    }
    folder.refuses(&format!("export run --out plain --motor-order {all}"), &["--for"]);
    folder.refuses("export run --for rust --out out", &["unitree_rl_lab or c"]);
}

#[test]
fn observations_that_a_controller_lacks_are_named() {
    let lacking =
        ["local_vx", "height", "touch(fl_shank)", "spin_z", "time", "sin(2 * phase)", "min(local_spin_x, 50)"];
    let given = ["turn_rate", "upright", "0.1 * velocity(fl_knee)", "sin(phase + 1)"];
    let observations = [&lacking[..], &given].concat();
    let folder = trained(&format!("joystick --robot key_in_floor.xml --set 'task.observations={observations:?}'"));
    let named = format!("observes `{}`, which", lacking.join("`, `"));
    for target in TARGETS {
        folder.refuses(&format!("export run --for {target} --out out"), &[&named, "task.critic_observations"]);
    }
}

#[test]
fn a_run_that_no_controller_can_play_is_refused() {
    let crouch = r#"--set 'task.commands=["forward = 0 to 1", "left = 0 to 0", "turn = 0 to 1", "crouch = 0 to 1"]'"#;
    let faults = [
        ("cheetah".into(), "no free root"),
        ("ant".into(), "task.servo_gains"),
        (format!("joystick {crouch}"), "has `crouch`"),
    ];
    for (task, problem) in faults {
        let folder = trained(&task);
        for target in TARGETS {
            folder.refuses(&format!("export run --for {target} --out out"), &[problem]);
        }
    }
    let stored = Folder::of_data("format-1");
    stored.refuses("export logistic --for c --out out", &["no robot"]);
    stored.refuses("export ppo-front --for c --out out", &["one policy", "--point"]);
}

#[test]
fn only_c_drives_wheels() {
    let folder = trained("joystick --robot wheels.xml");
    folder.refuses("export run --for unitree_rl_lab --out out", &["`fl_wheel`", "--for c"]);
    let files = Run::open(folder.path("run")).unwrap().export_for(ExportTarget::C, &[], folder.path("out")).unwrap();
    assert_eq!(files, ["out/policy.h", "out/policy.c"].map(|name| folder.path(name)));
    assert_says(&folder.text("out/policy.h"), &["#define POLICY_MOTORS 16"]);
}

#[test]
fn commands_keep_their_ranges_and_unusual_axes_are_told() {
    let commands = r#"'task.commands=["turn = -1 to 0.5", "left = -1 to 1, chance 0", "forward = -0.2 to 0.7"]'"#;
    let folder = trained(&format!("joystick --robot root_frame_backwards.xml --set {commands}"));
    for target in TARGETS {
        folder.ok(&format!("export run --for {target} --out out"));
    }
    let ranges = ["lin_vel_x", "lin_vel_y", "ang_vel_z"].map(|key| listed(&folder, key));
    assert_eq!(ranges, [[-0.2, 0.7], [0.0, 0.0], [-1.0, 0.5]]);
    for file in [YAML, "out/policy.h"] {
        assert_says(&folder.text(file), &["forward is [-1.0, 0.0, 0.0] and up is [0.0, 0.0, 1.0]"]);
    }
}
