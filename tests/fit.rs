//! `fit`, on logs of machines whose parameters are known. checks/fit.py has MuJoCo record them, on the floor too.

use gaitfront::lanes::Mask;
use gaitfront::model::{Description, Mjcf};
use gaitfront::sim::Robot;
use gaitfront::{EngineKind, FitSettings};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

use crate::common::{BRIEF, Folder, assert_says, numbers};

/// A leg under a trunk that can be hung up. Its knee's motor has a gear, and its shin a body that is fused into it.
const LEG: &str = r#"<mujoco><compiler angle="radian" fusestatic="true"/>
<default><joint axis="0 1 0" damping="0.1" armature="0.01" range="-2 2"/><geom type="capsule" size="0.02"/></default>
<worldbody><body name="trunk" pos="0 0 1"><freejoint/><geom type="box" size="0.1 0.1 0.05"/>
  <body name="thigh"><joint name="hip"/><geom fromto="0 0 0 0 0 -0.25" mass="1"/>
    <body name="shin" pos="0 0 -0.25"><joint name="knee"/><geom fromto="0 0 0 0 0 -0.25" mass="0.4"/>
      <body name="toe" pos="0.02 0 -0.25"><geom type="sphere" mass="0.1"/></body></body></body></body></worldbody>
<actuator><motor joint="hip" ctrlrange="-20 20"/><motor joint="knee" gear="2" ctrlrange="-10 10"/></actuator></mujoco>"#;
const FIT: &str = "fit leg.xml --hung --set task.servo_gains=[20,0.5]";
const HEADER: &str = "time,position(hip),position(knee),target(hip),target(knee)";
/// The machine's, where the file has others. Its delay is 6 of its steps.
const TRUTH: [(&str, f64); 7] = [
    ("damping(hip)", 0.4),
    ("frictionloss(hip)", 0.3),
    ("armature(hip)", 0.02),
    ("damping(knee)", 0.05),
    ("frictionloss(knee)", 0.6),
    ("armature(knee)", 0.015),
    ("delay", 0.012),
];

fn described(text: &str) -> Description {
    Mjcf::from_text(text, "robot.xml").unwrap().describe().unwrap()
}

/// The leg as it is, hung, under servos of these `gains`.
fn machine([kp, kv]: [f64; 2]) -> String {
    let joint = |name: &str, at: usize| {
        let [damping, friction, armature] = [0, 1, 2].map(|offset| TRUTH[at + offset].1);
        format!(r#"name="{name}" damping="{damping}" frictionloss="{friction}" armature="{armature}""#)
    };
    let servos = ["hip", "knee"].map(|name| format!(r#"<position joint="{name}" kp="{kp}" kv="{kv}"/>"#)).concat();
    let body = LEG[..LEG.find("<actuator>").unwrap()].replace("<freejoint/>", "");
    let body = body.replace(r#"name="hip""#, &joint("hip", 0)).replace(r#"name="knee""#, &joint("knee", 3));
    format!(r#"{body}<option><flag contact="disable"/></option><actuator>{servos}</actuator></mujoco>"#)
}

/// Rows 10 ms apart: the time, the positions with their noise, the targets, and the torques.
fn record(machine: &str, seconds: f64, targets: impl Fn(f64) -> [f64; 2]) -> Vec<Vec<f64>> {
    let mut simulator = Robot::from(described(machine)).simulator::<f64>(EngineKind::Spatial).unwrap();
    let (mut states, mut random, mut rows) =
        (vec![simulator.rest_state(); 2], ChaCha8Rng::seed_from_u64(0), Vec::new());
    states[0].qpos.copy_from_slice(&targets(0.0));
    for step in 0..=(seconds * 500.0) as usize {
        let (time, ctrl) = (step as f64 / 500.0, targets((step.saturating_sub(6) / 5) as f64 / 100.0));
        if step % 5 == 0 {
            let positions: Vec<f64> =
                states[0].qpos.iter().map(|exact| exact + random.random_range(-0.001..0.001)).collect();
            let torques = [0, 1].map(|index| simulator.actuator_force(index, &states[0], &ctrl));
            rows.push([&[time][..], &positions, &targets(time), &torques].concat());
        }
        simulator.step(&mut states, &ctrl, Mask::lane(0));
        states.swap(0, 1);
    }
    rows
}

fn chirp(time: f64) -> [f64; 2] {
    [0.3 * (2.0 * time + 1.5 * time * time).sin(), -0.8 + 0.3 * (3.0 * time + 2.0 * time * time).sin()]
}

fn csv(header: &str, rows: &[Vec<f64>]) -> String {
    let line = |row: &Vec<f64>| {
        row[..header.split(',').count()].iter().map(|value| format!("{value:.6}")).collect::<Vec<_>>().join(",")
    };
    format!("{header}\n{}\n", rows.iter().map(line).collect::<Vec<_>>().join("\n"))
}

/// A folder with the leg's file and its log, and the rows of that.
fn folder() -> (Folder, Vec<Vec<f64>>) {
    let (folder, rows) = (Folder::new(), record(&machine([20.0, 0.5]), 6.0, chirp));
    folder.write("leg.xml", LEG);
    folder.write("log.csv", csv(HEADER, &rows));
    (folder, rows)
}

fn parameter<'a>(fit: &'a Value, name: &str) -> &'a Value {
    fit["parameters"]
        .as_array()
        .unwrap()
        .iter()
        .find(|own| own["name"] == name)
        .unwrap_or_else(|| panic!("no {name}: {fit}"))
}

fn value(fit: &Value, name: &str) -> f64 {
    parameter(fit, name)["value"].as_f64().unwrap()
}

#[track_caller]
fn assert_recovers(fit: &Value, share: f64) {
    for (name, truth) in TRUTH {
        assert!(
            (value(fit, name) - truth).abs() < share * truth.max(if name.starts_with("damping") { 0.4 } else { 0.0 }),
            "{name}: {fit}"
        );
    }
}

#[test]
fn a_hung_leg_gets_its_machines_values_and_its_file_holds_them() {
    let (folder, _) = folder();
    let fit = folder.json(&format!("{FIT} log.csv"));
    assert_recovers(&fit, 0.03);
    for (name, truth) in TRUTH {
        let [low, high] = numbers(&parameter(&fit, name)["interval"])[..] else { panic!() };
        assert!(
            (truth - low.midpoint(high)).abs() < high - low && parameter(&fit, name)["determined"] == true,
            "{name}: {fit}"
        );
    }
    assert!(fit["error_before"].as_f64() > Some(0.02) && fit["error_after"].as_f64() < Some(0.0007), "{fit}");

    let written = described(&folder.text("fitted/robot.xml"));
    let (knee, servo) = (&written.joints[2], &written.actuators[1]);
    let wanted = ["damping(knee)", "frictionloss(knee)", "armature(knee)", "delay"].map(|name| value(&fit, name));
    assert_eq!([knee.damping, knee.frictionloss, knee.armature, servo.delay], wanted);
    assert_eq!((servo.gains(), servo.forcerange, written.free_root()), ([20.0, 0.5], Some([-20.0, 20.0]), Some(1)));
    assert_eq!(serde_json::from_slice::<Value>(&folder.read("fitted/fit.json")).unwrap(), fit);
    assert!(tiny_skia::Pixmap::decode_png(&folder.read("fitted/fit.png")).unwrap().width() > 900);
    folder.refuses(&format!("{FIT} log.csv"), &["robot.xml", "--force"]);

    // The library gives the same, on any number of threads.
    let settings = FitSettings::new(folder.path("leg.xml")).log(folder.path("log.csv")).hung(true).threads(1);
    let again =
        gaitfront::fit(&settings.set("task.servo_gains", "[20, 0.5]").out(folder.path("again")), &mut ()).unwrap();
    assert_eq!(
        (&again.to_json()["parameters"], folder.text("again/robot.xml")),
        (&fit["parameters"], folder.text("fitted/robot.xml"))
    );
}

#[test]
fn the_held_out_block_changes_the_error_and_no_value() {
    let (folder, mut rows) = folder();
    let fit = folder.json(&format!("{FIT} log.csv"));
    rows[210..290].iter_mut().for_each(|row| row[1] += 0.01);
    folder.write("log.csv", csv(HEADER, &rows));
    let changed = folder.json(&format!("{FIT} log.csv --force"));
    assert_eq!(changed["parameters"], fit["parameters"]);
    assert!((changed["error_after"].as_f64().unwrap() - 0.01 * 0.4_f64.sqrt()).abs() < 2e-4, "{changed}");
}

#[test]
fn what_a_slow_log_cannot_tell_stays_near_the_file_and_a_second_log_tells_it() {
    let (folder, _) = folder();
    let slow = record(&machine([20.0, 0.5]), 6.0, |time| [0.0, -0.8 + 0.3 * (0.7 * time).sin()]);
    folder.write("slow.csv", csv(HEADER, &slow));
    assert_says(&folder.said(&format!("{FIT} slow.csv")), &["not determined", "armature: shake the joint"]);
    let fit: Value = serde_json::from_slice(&folder.read("fitted/fit.json")).unwrap();
    for (name, before, room) in [("armature(hip)", 0.01, 0.002), ("damping(hip)", 0.1, 0.1)] {
        assert!(
            parameter(&fit, name)["determined"] == false && (value(&fit, name) - before).abs() < room,
            "{name}: {fit}"
        );
    }
    assert_recovers(&folder.json(&format!("{FIT} slow.csv log.csv --force")), 0.03);
}

#[test]
fn torques_tell_the_gains_and_params_choose_a_links_mass() {
    let (folder, _) = folder();
    folder.write(
        "log.csv",
        csv(&format!("{HEADER},torque(hip),torque(knee)"), &record(&machine([17.0, 0.6]), 6.0, chirp)),
    );
    let fit = folder.json(&format!("{FIT} log.csv"));
    assert_recovers(&fit, 0.03);
    let gains = described(&folder.text("fitted/robot.xml")).actuators[0].gains();
    assert!(
        (gains[0] - 17.0).abs() < 0.1
            && (gains[1] - 0.6).abs() < 0.01
            && (gains[0] - value(&fit, "kp(hip)")).abs() < 1e-9
    );

    let heavier =
        machine([20.0, 0.5]).replace(r#"mass="0.4""#, r#"mass="0.48""#).replace(r#"mass="0.1""#, r#"mass="0.12""#);
    folder.write("log.csv", csv(HEADER, &record(&heavier, 6.0, chirp)));
    let fit = folder.json(&format!("{FIT} log.csv --force --params 'default,mass(shin),inertia(sh*)'"));
    assert!(
        fit["parameters"].as_array().unwrap().len() == 11 && (value(&fit, "mass(shin)") - 0.6).abs() < 0.01,
        "{fit}"
    );
    let written = described(&folder.text("fitted/robot.xml"));
    assert!((written.mass() - described(LEG).mass() - (value(&fit, "mass(shin)") - 0.5)).abs() < 1e-9);
    folder.refuses(&format!("{FIT} log.csv --force --params dampning"), &["--params", "`dampning`", "damping"]);
}

#[test]
fn a_log_as_people_save_it_gives_the_clean_ones_result() {
    let (folder, rows) = folder();
    let clean = folder.json(&format!("{FIT} log.csv"));
    let changed = |change: &dyn Fn(&[f64]) -> Vec<f64>| rows.iter().map(|row| change(row)).collect::<Vec<_>>();
    let same = [
        (csv(HEADER, &rows).replace(',', ";").replace('.', ",").replace('\n', "\r\n"), "", ""),
        (
            csv(
                "Target(knee) [rad],position(knee),Time (ms),target(hip),position(hip)",
                &changed(&|row| vec![row[4], row[2], 1e3 * row[0] + 5e3, row[3], row[1]]),
            ),
            "",
            "milliseconds",
        ),
        (
            csv("stamp,q_hip,q_knee,hip_goal,u,volts", &rows).replace(',', "\t"),
            "--columns 'time=stamp,position(*)=q_*,target(*)=*_goal,target(knee)=u'",
            "`volts`",
        ),
    ];
    for (text, flags, note) in same {
        folder.write("saved.csv", text);
        let fit = folder.json(&format!("{FIT} saved.csv --force {flags}"));
        assert!(
            TRUTH.iter().all(|(name, _)| (value(&fit, name) / value(&clean, name) - 1.0).abs() < 1e-3),
            "{flags}: {fit}"
        );
        assert_says(&fit["notes"].to_string(), &[note]);
    }

    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut ragged: Vec<_> =
        rows.iter().filter(|row| random.random_bool(0.85) && !(3.5..3.9).contains(&row[0])).cloned().collect();
    ragged[40][2] = f64::NAN;
    ragged.insert(60, ragged[60].clone());
    folder.write("ragged.csv", csv(HEADER, &ragged));
    let fit = folder.json(&format!("{FIT} ragged.csv --force"));
    assert_recovers(&fit, 0.05);
    assert_says(&fit["notes"].to_string(), &["1 rows that lack", "1 rows that repeat", "are missing", "2 stretches"]);
}

#[test]
fn a_log_that_is_not_what_it_says_is_refused_by_its_cause() {
    let (folder, rows) = folder();
    let scaled = |columns: &[usize], factor: f64| {
        let scale = |row: &Vec<f64>| {
            row.iter()
                .enumerate()
                .map(|(at, value)| if columns.contains(&at) { factor * value } else { *value })
                .collect()
        };
        rows.iter().map(scale).collect::<Vec<Vec<f64>>>()
    };
    let backwards = [&rows[..100], &rows[50..]].concat();
    let cases: [(String, &[&str]); 8] = [
        (csv(HEADER, &scaled(&[1, 2, 3, 4], 57.296)), &["bad.csv:1", "position(hip)", "degrees"]),
        (csv(HEADER, &scaled(&[3, 4], 57.296)), &["target(hip)", "degrees"]),
        (csv(HEADER, &scaled(&[2], 4.0)), &["bad.csv:2", "outside the range of `knee`"]),
        (csv(HEADER, &scaled(&[1], -1.0)), &["nothing was written", "`hip`"]),
        (csv(&HEADER.replace("position(knee)", "q1"), &rows), &["position(knee)", "joint `knee`", "--columns"]),
        (csv(&format!("{HEADER},gyro(x)"), &rows), &["gyro(y)"]),
        (csv(HEADER, &backwards), &["bad.csv:102", "before the row above"]),
        (csv(HEADER, &rows[..120]), &["bad.csv", "at least 2 s"]),
    ];
    for (text, phrases) in cases {
        folder.write("bad.csv", text);
        folder.refuses(&format!("{FIT} bad.csv"), phrases);
    }
    folder.write("sprung.xml", LEG.replace(r#"<joint name="knee""#, r#"<joint name="knee" springdamper="5 1""#));
    folder.refuses(&format!("{} log.csv", FIT.replace("leg", "sprung")), &["sprung.xml:5", "springdamper"]);
    folder.refuses("fit leg.xml log.csv --hung", &["task.servo_gains", "`hip`"]);
    folder.refuses(&format!("{FIT} log.csv --set task.latency=0.01"), &["task.latency", "takes only"]);
    folder.refuses(&format!("{FIT} log.csv --columns 'position(ankle)=q'"), &["--columns", "position(ankle)"]);
    folder.refuses(&format!("{FIT} log.csv --columns 'position(knee)=position(hip)'"), &["two meanings"]);
}

#[test]
fn a_plan_keeps_within_the_robots_limits_and_its_log_determines_every_joint() {
    let (folder, _) = folder();
    folder.write("leg.xml", LEG.replace(r#"<joint name="knee""#, r#"<joint name="knee" range="-1 -0.6""#));
    folder.ok(&format!("{FIT} --plan"));
    let [hips, knees] = ["hip", "knee"].map(|joint| folder.csv_column("plan.csv", &format!("target({joint})")));
    assert!(knees.iter().all(|target| (-0.985..-0.615).contains(target)) && hips.iter().any(|target| *target > 0.2));
    for targets in [&hips, &knees] {
        assert!(targets[..200].iter().chain(&targets[5800..]).all(|target| *target == targets[0]));
        assert!(targets.windows(2).all(|pair| (pair[1] - pair[0]).abs() < 3.0 * 0.005));
    }
    let planned = |time: f64| [&hips, &knees].map(|targets| targets[(200.0 * time).round() as usize]);
    folder.write("log.csv", csv(HEADER, &record(&machine([20.0, 0.5]), 30.0, planned)));
    let fit = folder.json(&format!("{FIT} log.csv"));
    assert!(fit["parameters"].as_array().unwrap().iter().all(|own| own["determined"] == true), "{fit}");
    folder.refuses("fit biped --plan --set task.servo_gains=[10,1] --out other", &["no sweep is safe", "--hung"]);
}

#[test]
fn train_takes_a_files_delay_as_the_middle_of_its_latency_and_its_trajectory_can_be_fitted() {
    let (folder, quadruped) = (Folder::new(), include_str!("../assets/robots/quadruped.xml"));
    let late =
        |seconds: &str| quadruped.replace(r#"kp="40""#, &format!(r#"kp="40" kv="1" delay="{seconds}" nsample="9""#));
    let cases =
        [("0.016", "", [0.005, 0.027]), ("0.004", "", [0.0, 0.008]), ("0.016", "--set task.latency=0.002", [0.002; 2])];
    for (index, (delay, flags, wanted)) in cases.into_iter().enumerate() {
        folder.write("late.xml", late(delay));
        folder.ok(&format!(
            "train joystick --robot late.xml --iterations 1 {BRIEF} --set record.figures=false --out {index} {flags}"
        ));
        let config: toml::Table = folder.text(&format!("{index}/config.toml")).parse().unwrap();
        assert_eq!(config["task"]["latency"].clone().try_into::<[f64; 2]>().unwrap(), wanted);
        assert!(
            described(&folder.text(&format!("{index}/robot.xml"))).actuators.iter().all(|servo| servo.delay == 0.0)
        );
    }
    folder
        .write("mixed.xml", late("0.016").replace(r#"joint="rear_left_hip""#, r#"joint="rear_left_hip" delay="0.01""#));
    folder.refuses("train joystick --robot mixed.xml", &["mixed.xml:88", "one latency"]);

    // A task with no randomisation, whose one episode is the file's with that delay.
    folder.ok("train late.xml --iterations 1 --set task.episode_steps=150 --set training.output_gain=0.3 --set record.figures=false --out plain");
    folder.ok("export plain --trajectory log.csv");
    folder.write("prompt.xml", late("0"));
    let fit = folder.json("fit prompt.xml log.csv --params delay");
    assert!((fit["delay"].as_f64().unwrap() - 0.016).abs() < 5e-4 && fit["error_after"].as_f64() < Some(1e-3), "{fit}");
}
