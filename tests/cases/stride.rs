//! The clock, and the terms that compare the feet with a stride.

use std::f64::consts::TAU;

use super::legged::{cases, train};
use super::robots::{CALM, STILL, UNTRAINED, assert_near, exported};
use crate::common::{Folder, assert_says};

/// An episode of the small quadruped, as a column for each of `formulas`.
fn episode<const N: usize>(formulas: [&str; N], flags: &str) -> [Vec<f64>; N] {
    let folder = cases();
    let axes = r#"conaffinity="1" mass="5.0"/><site name="ahead" pos="1 0 0"/><site name="aside" pos="0 1 0"/>"#;
    let mut file = folder.text("key_in_floor.xml").replace(r#"mass="5.0"/>"#, axes);
    for leg in ["fl", "fr", "hl", "hr"] {
        let knee = format!(r#"<joint name="{leg}_knee""#);
        file = file.replace(&knee, &format!(r#"<site name="{leg}" pos="0 0 -0.18"/>{knee}"#));
    }
    folder.write("marked.xml", file);
    let objectives: Vec<String> =
        formulas.iter().enumerate().map(|(index, formula)| format!("minimise f{index} = {formula}")).collect();
    folder.ok(&format!(
        "{} {CALM} --set task.gait_period=0.4 --set task.healthy=[] --set 'task.objectives={objectives:?}' {flags} --out run",
        train("marked.xml")
    ));
    folder.ok("export run --trajectory episode.csv");
    std::array::from_fn(|index| folder.csv_column("episode.csv", &format!("f{index}")))
}

#[test]
fn the_clock_begins_with_the_episode_and_turns_once_in_a_stride() {
    let [time, sine, cosine] = episode(["time", "sin(phase)", "cos(phase)"], STILL);
    assert_eq!(time.len(), 100);
    for (step, time) in time.iter().enumerate() {
        assert_near(*time, 0.02 * step as f64, 1e-12);
        assert_near(sine[step], (TAU * time / 0.4).sin(), 1e-9);
        assert_near(cosine[step], (TAU * time / 0.4).cos(), 1e-9);
    }
}

#[test]
fn diagonal_feet_are_to_swing_together() {
    let forces = ["fl", "fr", "hl", "hr"].map(|leg| format!("contact_force({leg}_shank) / mass / gravity"));
    let [fl, fr, hl, hr] = forces.each_ref().map(String::as_str);
    let [load, sine, fl, fr, hl, hr] =
        episode(["foot_swing_load", "sin(phase)", fl, fr, hl, hr], "--set training.output_gain=1");
    for (step, sine) in sine.iter().enumerate() {
        let swinging = if *sine > 0.0 { fl[step] + hr[step] } else { fr[step] + hl[step] };
        assert_near(load[step], sine.abs() * swinging, 1e-9);
    }
    assert!((0..100).any(|step| (fl[step] + hr[step] - fr[step] - hl[step]).abs() > 0.3));
}

#[test]
fn feet_that_stay_down_miss_their_swing_and_feet_in_the_air_their_stance() {
    let formulas = ["foot_swing_error / standing_height", "foot_stance_error", "abs(sin(phase))"];
    let [swing, stance, sine] = episode(formulas, STILL);
    for step in 20..100 {
        assert_near(swing[step], 0.5 * 0.12 * sine[step], 1e-9);
        assert_near(stance[step], 0.0, 1e-12);
    }

    // Wild actions throw it about. A foot of the pair that should be down counts by its height.
    let soles = ["fl", "fr", "hl", "hr"].map(|leg| format!("max(0, site_z({leg}) - 0.02)"));
    let [fl, fr, hl, hr] = soles.each_ref().map(String::as_str);
    let formulas = ["foot_swing_error", "foot_stance_error", "0.12 * standing_height * sin(phase)", "sin(phase)"];
    let [swing, stance, wanted, sine, fl, fr, hl, hr] =
        episode([formulas[0], formulas[1], formulas[2], formulas[3], fl, fr, hl, hr], "--set training.output_gain=3");
    for (step, sine) in sine.iter().enumerate() {
        let pairs = [[fl[step], hr[step]], [fr[step], hl[step]]];
        let [up, down] = if *sine > 0.0 { pairs } else { [pairs[1], pairs[0]] };
        assert_near(swing[step], up.iter().map(|sole| (wanted[step].abs() - sole).max(0.0)).sum::<f64>() / 4.0, 1e-9);
        assert_near(stance[step], sine.abs() * (down[0] + down[1]) / 4.0, 1e-9);
    }
    assert!(stance.iter().any(|error| *error > 0.01));
}

#[test]
fn each_foot_is_to_sweep_about_its_place_as_the_commands_carry_it() {
    let along = |leg: &str, axis: &str| {
        let product = |k| format!("(site_{k}({leg}) - body_{k}(trunk)) * (site_{k}({axis}) - body_{k}(trunk))");
        ["x", "y", "z"].map(product).join(" + ")
    };
    // Its front feet stand under their hips, and so do its hind ones. Diagonal ones sweep together.
    let miss = |(leg, [x, y], sense): (&str, [f64; 2], f64)| {
        let sweep = format!("{} * cos(phase)", sense * 0.81 * 0.4 / 4.0);
        let ahead = format!("{} - ({x}) + ({}) * {sweep}", along(leg, "ahead"), 0.6 - 1.5 * y);
        let aside = format!("{} - ({y}) + ({}) * {sweep}", along(leg, "aside"), -0.2 + 1.5 * x);
        format!("sqrt(({ahead})^2 + ({aside})^2)")
    };
    let [home, _] = episode([&along("fl", "aside"), "height"], &format!("{STILL} --set task.reset_position=0"));
    let legs =
        [("fl", [1.0, 1.0], 1.0), ("fr", [1.0, -1.0], -1.0), ("hl", [-1.0, 1.0], -1.0), ("hr", [-1.0, -1.0], 1.0)];
    let wanted = legs.map(|(leg, [x, y], sense)| miss((leg, [0.18 * x, home[0] * y], sense)));
    let commands = r#"--set 'task.commands=["forward = 0.6 to 0.6", "left = -0.2 to -0.2", "turn = 1.5 to 1.5"]'"#;
    let formulas = ["4 * foot_placement_error(forward, left, turn)", &wanted[0], &wanted[1], &wanted[2], &wanted[3]];
    let [found, misses @ ..] = episode(formulas, &format!("--set training.output_gain=1 {commands}"));
    let wanted: Vec<f64> = (0..found.len()).map(|step| misses.iter().map(|miss| miss[step]).sum()).collect();
    found.iter().zip(&wanted).for_each(|(found, wanted)| assert_near(*found, *wanted, 0.005));
    assert!(wanted.iter().any(|wanted| *wanted > 0.3));

    let line =
        r#"train joystick --set 'task.objectives=["minimise a = foot_placement_error(left)", "minimise power"]'"#;
    Folder::new().refuses(line, &["takes the names of three commands"]);
}

#[test]
fn only_what_is_not_a_foot_counts_as_a_collision() {
    let formulas = ["collision_load", "contact_force(trunk) / mass / gravity", "height"];
    let [standing, ..] = episode(formulas, STILL);
    assert!(standing.iter().all(|load| *load == 0.0));

    // With next to no strength it sinks on to its belly.
    let [lying, belly, height] = episode(formulas, &format!("{STILL} --set task.strength_scale=0.01"));
    lying.iter().zip(&belly).for_each(|(lying, belly)| assert_near(*lying, *belly, 1e-9));
    assert!(height[99] < 0.5 * height[0] && lying[99] > 0.5, "{} at {} m", lying[99], height[99]);
}

#[test]
fn joystick_observes_only_what_a_robot_has_and_one_line_brings_its_velocity_back() {
    let folder = Folder::new();
    let observed = |flags: &str, out: &str| {
        folder.ok(&format!("train joystick {UNTRAINED} --set task.episode_steps=2 {flags} --out {out}"));
        serde_json::from_value::<Vec<String>>(exported(&folder, out, "observations")).unwrap()
    };
    let sensors = ["local_spin_", "local_gravity_", "position(", "velocity(", "action(", "command(", "(phase)"];
    let usual = observed("", "usual");
    assert!(usual.len() == 141 && usual.iter().all(|input| sensors.iter().any(|sensor| input.contains(sensor))));

    let line = include_str!("../../CHANGELOG.md").lines().find(|line| line.contains("--set task.history=0")).unwrap();
    let earlier = observed(line.trim().strip_prefix("gaitfront train joystick").unwrap(), "earlier");
    assert_eq!((earlier.len(), earlier[0].as_str(), earlier[47].as_str()), (48, "local_vx", "command(turn)"));
}

#[test]
fn a_task_file_that_rests_on_the_earlier_joystick_still_opens() {
    let folder = Folder::new();
    let terms = "['tracking_error = abs(local_vx - command(forward))']";
    let files = [
        "limits = ['shuffle <= 0.01', 'overdue <= 0.02']".into(),
        format!("terms = {terms}\nlimits = []"),
        format!("sensor_noise = {:?}", [0.01; 13]),
    ];
    for (index, task) in files.iter().enumerate() {
        folder.write("task.toml", format!("environment = 'joystick'\n[task]\n{task}"));
        let said = folder.said(&format!("train task.toml {UNTRAINED} --set task.episode_steps=2 --out {index}"));
        assert_says(&said, &["task.toml was written for the earlier `joystick`", "task.observations"]);
        assert_eq!(exported(&folder, &index.to_string(), "observations").as_array().unwrap().len(), 48);
    }
}
