//! A run's folder and its time: nothing of the user's is overwritten, nothing changes unseen, and the time is kept.

use serde_json::Value;

use crate::common::{BRIEF, Folder, assert_says};

const QUIET: &str = "--set record.figures=false";

/// Changes the stored file `name`, sees that the run refuses to go on, and undoes the change.
fn refuses_a_change(folder: &Folder, name: &str, [from, to]: [&[u8]; 2]) {
    let (path, stored) = (format!("run/{name}"), folder.read(&format!("run/{name}")));
    let place = stored.windows(from.len()).position(|window| window == from).expect(name);
    folder.write(&path, [&stored[..place], to, &stored[place + from.len()..]].concat());
    folder.refuses("resume run --iterations 9", &[name, "has changed since the run began"]);
    // With this name for its last checkpoint, the run is one that was stopped.
    std::fs::rename(folder.path("run/state.bin"), folder.path("run/checkpoint.bin")).unwrap();
    folder.refuses("resume run", &[name, "has changed since the run began"]);
    folder.write(&path, stored);
    folder.ok("resume run");
}

#[test]
fn a_run_does_not_go_on_with_a_changed_robot_terrain_or_table() {
    let folder = Folder::new();
    let heights = [0.0_f32, 0.25, 0.5, 1.0].map(f32::to_le_bytes);
    folder.write("hill.bin", [[2_i32.to_le_bytes(); 2].as_flattened(), heights.as_flattened()].concat());
    folder.write(
        "cart.xml",
        r#"<mujoco><asset><hfield name="hill" file="hill.bin" size="5 5 0.1 0.1"/></asset><worldbody>
        <geom type="hfield" hfield="hill"/><body pos="0 0 1"><joint name="x" type="slide" axis="1 0 0"/>
        <geom size="0.1" mass="2.5"/></body></worldbody><actuator><motor joint="x" ctrlrange="-1 1"/></actuator></mujoco>"#,
    );
    folder.ok(&format!("train cart.xml {BRIEF} {QUIET} --iterations 2 --out run"));
    refuses_a_change(&folder, "robot.xml", [b"2.5", b"3.5"]);
    refuses_a_change(&folder, "config.toml", [b"seed = 0", b"seed = 1"]);
    refuses_a_change(&folder, "hfield-0.bin", [&heights[1], &heights[2]]);
    assert_eq!(folder.json("resume run --iterations 9")["iterations"], 9);

    let folder = Folder::new();
    let rows: String = (0..40).map(|row| format!("{row}.5,{},{}\n", row * 7 % 11, row % 3 % 2)).collect();
    folder.write("rows.csv", format!("a,b,label\n{rows}"));
    folder.ok(&format!("front logistic --data rows.csv {QUIET} --iterations 2 --out run"));
    refuses_a_change(&folder, "data/rows.csv", [b"7.5", b"8.5"]);
}

#[test]
fn a_lock_does_not_make_a_users_folder_ours() {
    let folder = Folder::new();
    folder.write("many.toml", "settings = { environment = 'ff1', iterations = 1 }");
    folder.ok(&format!("front ff1 {QUIET} --iterations 20 --out front"));
    let train = format!("train cheetah {BRIEF} {QUIET} --iterations 0");
    for (index, name) in ["robot.xml", "summary.json", "experiment.toml", "runs/seed-0/metrics.csv"].iter().enumerate()
    {
        folder.write(&format!("{index}/{name}"), "the user's");
        folder.write(&format!("{index}/.lock"), "");
        for command in [&train, "run many.toml", "pick front"] {
            folder.refuses(&format!("{command} --out {index}"), &["it is not empty"]);
        }
    }

    // What a command left when it was killed before it had written its settings is no obstacle to the same command.
    folder.ok(&format!("{train} --out whole"));
    folder.write("killed/.lock", "");
    folder.write("killed/robot.xml", folder.read("whole/robot.xml"));
    folder.ok(&format!("{train} --out killed"));
}

/// The time is over before any episode is, so one group of them is all that is played.
#[test]
fn a_time_limit_cuts_the_final_evaluation_short_and_the_run_says_so() {
    let folder = Folder::new();
    let long = "--time 1ms";
    let said = folder.said(&format!("train cheetah {long} --out run"));
    let samples = |run: &str| {
        let summary: Value = serde_json::from_str(&folder.text(&format!("{run}/summary.json"))).unwrap();
        summary["test_samples"].as_u64().unwrap()
    };
    assert!(samples("run") <= 16);
    assert_says(&said, &[&format!("rest on only {} held-out", samples("run")), "animation is cut short"]);
    assert!(folder.path("run/report.html").exists() && folder.path("run/gait.gif").exists());
    assert_says(&folder.said("resume run --time 1ms"), &["rest on only"]);
    folder.ok(&format!("front cheetah {long} {QUIET} --out front"));
    assert!(samples("front") <= 16);
    assert_eq!(folder.json(&format!("train cheetah {BRIEF} {QUIET} --time 1h --iterations 1"))["test_samples"], 512);
}

#[test]
fn schedules_fit_the_budget() {
    let folder = Folder::new();
    let weights = |iterations: usize, curriculum: f64| {
        let flags =
            format!("--set task.push_period=0.1 --set training.curriculum={curriculum:?} --iterations {iterations}");
        let said = folder.said(&format!(
            "train joystick {BRIEF} {QUIET} --set record.keep=last {flags} --out {iterations}-{curriculum}"
        ));
        assert_says(&said, &["The algorithm is PPO"]);
        folder.read(&format!("{iterations}-{curriculum}/weights.safetensors"))
    };
    // A rollout is two iterations. A curriculum that ends before the second one is as good as any other that does.
    assert!(weights(8, 0.1) == weights(8, 0.2) && weights(30, 0.1) != weights(30, 0.2));
    let cut = folder.said(&format!("train joystick {BRIEF} {QUIET} --iterations 100000000 --time 2s"));
    assert_says(&cut, &["ended before its curriculum did"]);
    folder.refuses("train joystick --set training.curriculum=40", &["training.curriculum", "from 0 to 1"]);
}

#[test]
fn an_iterate_from_the_curriculum_is_not_kept_over_a_later_one() {
    // Untrained, it stands and meets its limits. The first steps of learning make it fall.
    let flags =
        "--set task.push_speed=0.01 --set task.push_period=0.5 --set record.spacing=[20,20] --where 'power <= 8'";
    let result = Folder::new().json(&format!("train joystick {BRIEF} {QUIET} {flags} --iterations 100"));
    assert!(result["kept_iteration"].as_u64().unwrap() >= 40, "{result}");
}
