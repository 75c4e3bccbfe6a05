//! What is assumed about a robot's file that comes with no task, and what is said about it.

use crate::common::{BRIEF, Folder, assert_says, ending};

fn train(file: &str, more: &str) -> String {
    format!("train {file} {BRIEF} --set record.figures=false --iterations 3 {more}")
}

/// Plays a run with `terms` for its objectives, into episode.csv.
fn play(folder: &Folder, file: &str, terms: [&str; 2]) {
    let objectives = terms.map(|term| format!("'maximise {term}'")).join(", ");
    folder.ok(&train(
        file,
        &format!("--set \"task.objectives=[{objectives}]\" --set task.end_on_fall=false --out played"),
    ));
    folder.ok("export played --trajectory episode.csv");
}

/// Asserts that each step's `term` is what `wanted` makes of a joint's position before it and after it.
fn assert_follows(folder: &Folder, term: &str, joint: &str, wanted: impl Fn(f64, f64) -> f64) {
    let [values, positions] = [term, &format!("position({joint})")].map(|name| folder.csv_column("episode.csv", name));
    assert!(values.iter().any(|value| value.abs() > 1e-3), "{term}: {values:?}");
    for (value, pair) in values.iter().zip(positions.windows(2)) {
        assert!((value - wanted(pair[0], pair[1])).abs() < 1e-3, "{term} is {value} at {pair:?}");
    }
}

#[test]
fn the_robot_is_the_tree_that_has_the_motors() {
    let folder = Folder::of_data("cases/tasks");
    for line in ["inspect ball_first.xml".into(), train("ball_first.xml", "")] {
        assert_says(&folder.said(&line), &["The trunk is the body `trunk`", "abs(pitch) < 1 and height > 0.3"]);
    }
    play(&folder, "ball_first.xml", ["speed", "pitch"]);
    assert_follows(&folder, "speed", "x", |before, after| (after - before) / 0.04);
    assert_follows(&folder, "pitch", "tilt", |_, after| after);
}

#[test]
fn a_trunk_that_cannot_tilt_has_no_pitch() {
    let folder = Folder::of_data("cases/tasks");
    assert_eq!(folder.json("inspect no_trunk_hinge.xml")["task"]["healthy"].as_array().unwrap().len(), 1);
    play(&folder, "no_trunk_hinge.xml", ["height", "pitch"]);
    assert_eq!(folder.csv_column("episode.csv", "pitch"), [0.0; 40]);
    assert_follows(&folder, "height", "z", |_, after| 0.62 + after);
}

#[test]
fn bodies_that_carry_the_roots_slides_change_nothing() {
    let folder = Folder::of_data("cases/tasks");
    let [carried, plain] =
        ["carrier_bodies", "force_range_only"].map(|file| folder.json(&format!("inspect {file}.xml")));
    assert_eq!(carried["task"]["healthy"], serde_json::json!(["abs(pitch) < 1", "height > 0.360"]));
    assert_eq!(carried["task"]["healthy"], plain["task"]["healthy"]);
    let limp =
        folder.json("train carrier_bodies.xml --iterations 0 --set task.episode_steps=200 --set record.figures=false");
    assert!(limp["metrics"]["fall_rate"].as_f64() > Some(0.5), "{limp}");
    play(&folder, "carrier_bodies.xml", ["height", "pitch"]);
    assert_follows(&folder, "height", "z", |_, after| 0.62 + after);
}

#[test]
fn a_hinge_that_turns_the_slides_is_named() {
    Folder::of_data("cases/tasks").refuses("train hinge_before_slides.xml", &["the hinge `tilt` turns the slide `x`"]);
}

#[test]
fn episodes_start_from_a_keyframe_or_else_on_the_floor() {
    let folder = Folder::of_data("cases/tasks");
    let (file, home) = (folder.text("keyframe_start.xml"), r#"<key name="home" qpos="0 .58 0 -.4 .8"/>"#);
    let other = r#"<key name="crouch" qpos="0 .6 0 0 0"/>"#;
    let cases = [
        (format!("{other}{home}"), "", "the keyframe `home`", 0.58),
        (other.into(), "", "the keyframe `crouch`", 0.6),
        (String::new(), "", "raised by 0.600 m to stand on the floor", 0.6),
        (home.into(), "--set task.start=[0,0.7,0,0,0]", "", 0.7),
    ];
    for (index, (keys, more, phrase, height)) in cases.into_iter().enumerate() {
        folder.write("my.xml", file.replace(home, &keys));
        let said = folder.said(&train("my.xml", &format!("--set task.reset_position=1e-9 --out {index} {more}")));
        assert_says(&said, &[phrase]);
        folder.ok(&format!("export {index} --trajectory {index}.csv"));
        assert!((folder.csv_column(&format!("{index}.csv"), "position(z)")[0] - height).abs() < 1e-5, "{phrase}");
    }
    assert_says(&folder.ok("list hopper"), &["start = \"qpos0\""]);
}

#[test]
fn a_missing_floor_is_added_by_a_setting() {
    let folder = Folder::of_data("cases/tasks");
    let floor = r#"<geom name="floor" type="plane" size="20 1 .1"/>"#;
    folder.write("my.xml", folder.text("no_trunk_hinge.xml").replace(floor, ""));
    folder.refuses("train my.xml", &["task.floor=true"]);
    let added = folder.json(&train("my.xml", "--set task.floor=true --out added"));
    assert_eq!(added["metrics"], folder.json(&train("no_trunk_hinge.xml", ""))["metrics"]);
    assert_eq!(added["metrics"], folder.json("eval added")["metrics"]);
}

#[test]
fn steps_that_blow_up_are_in_no_mean_and_the_gains_are_blamed() {
    let folder = Folder::of_data("cases/tasks");
    let (code, said) =
        ending(folder.start(&train("unstable_servo.xml", "--iterations 50").replace("--iterations 3", "")));
    assert_eq!(code, Some(1), "{said}");
    assert_says(&said, &["`hip`, `knee` are too high for a timestep of 0.01 s", "set timestep="]);
    let untrained = folder.json(&train("unstable_servo.xml", "--iterations 0").replace("--iterations 3", ""));
    assert!(untrained["test_faults"]["diverged_scenarios"].as_u64() > Some(0));
    for name in ["speed", "power"] {
        assert!(untrained["metrics"][name].as_f64().is_none_or(|mean| mean.abs() < 10.0), "{untrained}");
    }
}

#[test]
fn actions_that_use_little_of_a_force_range_get_a_hint_that_works() {
    let folder = Folder::of_data("cases/tasks");
    assert_says(&folder.said(&train("force_range_only.xml", "")), &["span only -1 to 1", r#"ctrlrange="-20 20""#]);
    folder.write("my.xml", folder.text("force_range_only.xml").replace("<motor", r#"<motor ctrlrange="-20 20""#));
    assert!(!folder.said("inspect my.xml").contains("span only"));
}

#[test]
fn a_robot_falls_on_a_slope_and_is_drawn_on_it() {
    let folder = Folder::of_data("cases");
    assert_says(&folder.ok("inspect sloped_floor.xml"), &["rises ahead at 5", "abs(pitch) < 1 and height >"]);
    let trained = folder.json("train sloped_floor.xml --iterations 5 --set task.episode_steps=200 --out run");
    assert_eq!(trained["metrics"]["fall_rate"], 1.0);

    let mut options = gif::DecodeOptions::new();
    options.set_color_output(gif::ColorOutput::RGBA);
    let mut decoder = options.read_info(std::fs::File::open(folder.path("run/gait.gif")).unwrap()).unwrap();
    let frame = decoder.read_next_frame().unwrap().unwrap();
    let (width, height) = (usize::from(frame.width), usize::from(frame.height));
    let pixel = |x: usize, y: usize| &frame.buffer[4 * (y * width + x)..][..3];
    let horizon = |x: usize| (height / 3..height).find(|y| pixel(x, *y) != pixel(x, height / 3)).unwrap() as f64;
    let slope = (horizon(2) - horizon(width - 3)) / (width - 5) as f64;
    assert!((slope.atan().to_degrees() - 5.0).abs() < 0.5, "{slope}");
}

#[test]
fn a_robot_that_always_falls_has_one_row_for_each_figure_and_a_warning() {
    let folder = Folder::of_data("cases");
    folder.write("level.xml", folder.text("sloped_floor.xml").replace(r#" euler="0 -5 0""#, ""));
    let trained = folder.said("train level.xml --iterations 5 --set record.figures=false --out run");
    assert_says(&trained, &["resume run --time"]);
    for said in [trained, folder.said("eval run")] {
        let rows = |name: &str| said.lines().filter(|line| line.split_whitespace().next() == Some(name)).count();
        assert_eq!(["speed", "energy", "minus_speed"].map(rows), [1, 1, 0], "{said}");
        assert_says(&said, &["falls in every held-out episode", "task.healthy"]);
    }
    assert_eq!(folder.json("eval run")["objectives"], serde_json::json!(["minus_speed", "energy"]));
}

#[test]
fn the_hopper_ends_beyond_gymnasiums_state_range() {
    let folder = Folder::new();
    folder.ok(&train("hopper", "--set task.healthy=[] --out run"));
    let fall_rate = |more: &str| {
        let line = format!("eval run --set task.episode_steps=1 --set task.frame_skip=1 {more}");
        folder.json(&line)["metrics"]["fall_rate"].as_f64().unwrap()
    };
    assert_eq!(fall_rate("--set task.reset_velocity=5"), 0.0);
    assert!(fall_rate("--set task.reset_velocity=130") > 0.5);
    assert!(fall_rate("--set task.reset_velocity=130 --set task.healthy_state_range=0") < 0.1);
}
