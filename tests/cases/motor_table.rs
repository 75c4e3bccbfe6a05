//! `task.motors`: gains, torques and speeds by joint, and joints that are held.

use serde_json::json;

use super::legged::{cases, legged, train};
use super::robots::{CALM, assert_near, exported};
use crate::common::assert_says;

const TABLE: &str = r#"'task.motors={"*"={kp=25,kv=0.5,speed=30},"*knee"={torque=45,speed=15.7},"hl_knee"={kp=40}}'"#;

#[test]
fn the_longest_pattern_gives_each_number() {
    let folder = cases();
    for robot in ["key_in_floor.xml", "wheels.xml", "slow_motors.urdf"] {
        folder.ok(&format!("{} --set {TABLE} --out {robot}.run", train(robot)));
        // The run's robot has them without the setting.
        for motors in [format!("{robot} --set {TABLE}"), format!("{robot}.run/robot.xml")]
            .map(|file| legged(&folder, &file)["motors"].take())
        {
            assert_eq!(motors["fl_roll"], json!({ "kp": 25.0, "kv": 0.5, "torque": 20.0, "speed": 30.0 }), "{robot}");
            assert_eq!(motors["fl_knee"], json!({ "kp": 25.0, "kv": 0.5, "torque": 45.0, "speed": 15.7 }), "{robot}");
            assert_eq!(motors["hl_knee"]["kp"], 40.0, "{robot}");
        }
        let (trained, again) = (
            folder.json(&format!("eval {robot}.run")),
            folder.json(&format!("eval {robot}.run --set task.robot={robot}")),
        );
        assert_eq!(trained["metrics"], again["metrics"], "{robot}");
    }
    folder.write(
        "task.toml",
        "environment = 'joystick'\n[task]\nrobot = 'wheels.xml'\n[task.motors]\n'*_roll' = { kp = 17 }",
    );
    folder.ok("train task.toml --iterations 0 --set task.episode_steps=1 --set record.figures=false --out run");
    assert_eq!(legged(&folder, "run/robot.xml")["motors"]["hr_roll"]["kp"], 17.0);
}

#[test]
fn a_table_that_cannot_be_meant_is_refused() {
    let folder = cases();
    let faults: [(&str, &[&str]); 8] = [
        (r#"{"*calf*"={kp=25}}"#, &["`*calf*`", "matches no joint", "fl_knee"]),
        (r#"{"*"={stiffness=25}}"#, &["stiffness", "kp"]),
        (r#"{"*"={torque=-1}}"#, &["torque", "above 0"]),
        (r#"{"*"={}}"#, &["sets nothing"]),
        (r#"{"*"=3}"#, &["a table of kp"]),
        (r#"{"fl_k*"={kp=1},"*knee"={kp=2}}"#, &["is as long", "fl_knee"]),
        (r#"{"*"={hold=true}}"#, &["holds every joint"]),
        (r#"{"*wheel"={kp=5}}"#, &["`*wheel`", "no stiffness"]),
    ];
    for (table, phrases) in faults {
        folder.refuses(
            &format!("{} --set 'task.motors={table}'", train("wheels.xml")),
            &[&["task.motors"], phrases].concat(),
        );
    }
    folder
        .refuses(&format!("{} --set 'task.motors={{\"*\"={{speed=9}}}}'", train("shins_as_feet.xml")), &["no torque"]);
    let both = r#"--set task.servo_gains=[9,1] --set 'task.motors={"*"={kp=25,kv=0.5}}'"#;
    folder.refuses(&format!("{} {both}", train("key_in_floor.xml")), &["task.servo_gains", "no effect"]);
}

#[test]
fn a_held_joint_stays_at_its_stance_outside_the_policy() {
    let folder = cases();
    let held = r#"--set 'task.motors={"fl_*"={hold=true,kp=60},"fl_pitch"={hold=false}}'"#;
    folder.ok(&format!("{} {CALM} {held} --set training.output_gain=1 --out run", train("key_in_floor.xml")));
    let (actuators, observed) = (exported(&folder, "run", "actuators"), exported(&folder, "run", "observations"));
    assert_eq!((actuators.as_array().unwrap().len(), &actuators[0]), (10, &json!("fl_pitch")));
    assert!(observed.as_array().unwrap().len() == 3 * (11 + 3 * 10) && !observed.to_string().contains("fl_knee"));
    let knee = exported(&folder, "run", "held")[1].take();
    assert_eq!((&knee["joint"], &knee["control"], &knee["kp"]), (&json!("fl_knee"), &json!(-1.4), &json!(60.0)));

    folder.ok("export run --trajectory episode.csv");
    let furthest = |joint: &str| {
        folder
            .csv_column("episode.csv", &format!("position({joint})"))
            .iter()
            .fold(0.0, |most, angle| (angle + 1.4).abs().max(most))
    };
    assert!(
        furthest("fl_knee") < 0.2 && furthest("hr_knee") > 0.25,
        "{} and {}",
        furthest("fl_knee"),
        furthest("hr_knee")
    );
    assert_says(&folder.said(&format!("inspect key_in_floor.xml {held}")), &["fl_knee   held"]);
    let term = r#"--set 'task.terms=["bend = action(fl_knee)"]'"#;
    folder.refuses(&format!("{} {held} {term}", train("key_in_floor.xml")), &["`fl_knee` is held"]);
}

#[test]
fn holding_a_joint_trains_as_a_spring_in_its_place_does() {
    let folder = cases();
    let servo = r#"<position name="fl_roll" joint="fl_roll" kp="30" ctrlrange="-0.7 0.7" forcerange="-20 20"/>"#;
    let sprung = folder
        .text("key_in_floor.xml")
        .replace(servo, "")
        .replace(r#"<joint name="fl_roll""#, r#"<joint name="fl_roll" stiffness="30""#);
    folder.write("sprung.xml", sprung.replace(r#"ctrl="0 "#, r#"ctrl=""#));
    let line = "--iterations 6 --gradient short-horizon --set record.figures=false --set task.episode_steps=20 --set task.limits=[] \
        --set training.parallel_environments=16 --set training.hidden=[8] --set task.vary_strength=0 --set task.vary_mass=0 \
        --set task.floor_friction=0 --set task.vary_softness=0 --set task.vary_centre_of_mass=0 --set task.push_speed=0 --set task.bumps=0 \
        --set task.servo_reach=0.5 --set 'task.objectives=[\"minimise tracking_error\", \"minimise energy\"]' \
        --set task.encoder_offset=0 --set task.joint_friction=0 --set task.vary_damping=0 --set task.latency=0";
    let held = folder.json(&format!(
        "train joystick --robot key_in_floor.xml {line} --set 'task.motors={{fl_roll={{hold=true}}}}' --out held"
    ));
    let sprung = folder.json(&format!("train joystick --robot sprung.xml {line} --out sprung"));
    // Energy is all that the six steps have learnt, so it is the same only if the gradients were.
    let energy = |result: &serde_json::Value| result["metrics"]["energy"].as_f64().unwrap();
    assert_near(energy(&held) / energy(&sprung), 1.0, 1e-3);
}
