//! What `joystick` takes a legged robot to be. Most of the files are one small quadruped, each with one oddity.

use serde_json::{Value, json};

use super::robots::{CALM, STILL, UNTRAINED, assert_near, exported, metric};
use crate::common::{Folder, assert_says, numbers};

/// Two links of 0.18 m at 0.7 rad from upright, on a ball of 0.02 m.
const HEIGHT: f64 = 0.295_343;
const SHANKS: [&str; 4] = ["fl_shank", "fr_shank", "hl_shank", "hr_shank"];

pub fn cases() -> Folder {
    Folder::of_data("cases/legged")
}

pub fn legged(folder: &Folder, arguments: &str) -> Value {
    folder.json(&format!("inspect {arguments}"))["legged"].take()
}

pub fn train(robot: &str) -> String {
    format!("train joystick --robot {robot} {UNTRAINED} --set task.episode_steps=100")
}

/// The figures of a policy that holds its stance for 2 s, undisturbed, while masses, gains and friction vary.
fn standing(folder: &Folder, robot: &str) -> Value {
    folder.json(&format!("{} {STILL} {CALM} --out standing-{robot}", train(robot)))
}

#[track_caller]
fn assert_stands(result: &Value) {
    assert!(metric(result, "fall_rate") < 0.03 && metric(result, "tilt") < 0.1, "{}", result["metrics"]);
}

fn stored_task(folder: &Folder, run: &str) -> toml::Value {
    folder.text(&format!("{run}/config.toml")).parse::<toml::Table>().unwrap()["task"].clone()
}

/// The errors in velocity and in yaw rate over the first step, which starts at the keyframe's velocity.
fn first_errors(robot: &str, [forward, turn]: [f64; 2], flags: &str) -> [f64; 2] {
    let commands = format!(r#"["forward = {forward} to {forward}", "left = 0 to 0", "turn = {turn} to {turn}"]"#);
    let result = cases().json(&format!(
        "{} {STILL} {CALM} --set task.episode_steps=1 --set task.control_period=0.004 --set 'task.commands={commands}' {flags}",
        train(robot)
    ));
    ["velocity_error", "yaw_error"].map(|name| metric(&result, name))
}

#[test]
fn up_is_against_gravity_and_forward_is_the_worlds_x_whatever_the_roots_axes() {
    let folder = cases();
    let axes = [
        ("root_frame_y_up.xml", [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]),
        ("root_frame_backwards.xml", [-1.0, 0.0, 0.0], [0.0, 0.0, 1.0]),
        ("y_up.urdf", [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]),
        ("faces_y.xml", [0.0, -1.0, 0.0], [0.0, 0.0, 1.0]),
        ("faces_y.xml --set task.forward=[0,1,0]", [1.0, 0.0, 0.0], [0.0, 0.0, 1.0]),
    ];
    for (robot, forward, up) in axes {
        let found = legged(&folder, robot);
        let both = [numbers(&found["forward"]), numbers(&found["up"])].concat();
        both.into_iter().zip([forward, up].concat()).for_each(|(part, wanted)| assert_near(part, wanted, 1e-4));
        assert_eq!(found["feet"], json!(SHANKS), "{robot}");
    }
    assert!(first_errors("root_frame_y_up.xml", [0.0, 1.0], "")[1] < 0.1);
    assert!(first_errors("root_frame_backwards.xml", [1.0, 0.0], "")[0] < 0.1);
    assert!(first_errors("faces_y.xml", [1.0, 0.0], "")[0] > 1.3);
    assert!(first_errors("faces_y.xml", [1.0, 0.0], "--set task.forward=[0,1,0]")[0] < 0.1);
    let upright = standing(&folder, "y_up.urdf");
    assert_stands(&upright);
}

#[test]
fn forward_is_printed_and_drawn_and_the_mirror_follows_it() {
    let folder = cases();
    assert_says(
        &folder.said("inspect faces_y.xml --out across.png"),
        &["forward is -y and up is z", "likely faces [0, 1, 0]"],
    );
    let said = folder.said("inspect faces_y.xml --set task.forward=[0,1,0] --out along.png");
    assert!(said.contains("Forward is [0, 1, 0]") && !said.contains("likely faces"), "{said}");
    assert!(folder.read("along.png").starts_with(b"\x89PNG") && folder.read("along.png") != folder.read("across.png"));
    folder.refuses("inspect faces_y.xml --out along.png", &["along.png", "--force"]);
    folder.refuses("inspect faces_y.xml --set task.forward=[0,0,1]", &["task.forward", "level"]);
    for robot in ["root_frame_y_up.xml", "root_frame_backwards.xml", "faces_y.xml --set task.forward=[0,1,0]"] {
        assert_says(&folder.said(&train(robot)), &["the same in a mirror"]);
    }
}

#[test]
fn sizes_come_from_the_body_wherever_its_frame_lies() {
    let folder = cases();
    for (robot, twin) in
        [("root_on_floor.xml", "scene_with_stairs.xml"), ("base_footprint.urdf", "continuous_thigh.urdf")]
    {
        let (found, of_twin) = (legged(&folder, robot), legged(&folder, twin));
        assert_near(found["standing_height"].as_f64().unwrap(), HEIGHT, 0.002);
        assert_eq!(found["motors"], of_twin["motors"]);
        assert_stands(&standing(&folder, robot));
    }
}

#[test]
fn a_biped_has_two_feet() {
    let folder = cases();
    assert_eq!(legged(&folder, "shins_as_feet.xml")["feet"], json!(["l_ankle", "r_ankle"]));
    // With no keyframe, and knees that could bend either way, they bend forward and the soles stay level.
    let file = folder.text("shins_as_feet.xml");
    folder.write("bare.xml", format!("{}</mujoco>", file.split_once("<keyframe>").unwrap().0));
    let stance = numbers(&legged(&folder, "bare.xml")["stance"]);
    assert!(stance[8] < -0.2 && stance[7..11] == stance[11..], "{stance:?}");
    assert_near(stance[9], 0.7, 0.01);
    assert_near(stance[8] + stance[9] + stance[10], 0.0, 1e-3);
}

#[test]
fn straight_sunken_and_folded_poses_are_no_stance() {
    let folder = cases();
    let stance = numbers(&legged(&folder, "knee_range_has_zero.urdf")["stance"]);
    for leg in stance[7..].chunks(3) {
        assert_near(leg[2], -1.4, 0.01);
        // The knees and their mass are behind the hips, so the feet are too.
        assert!(leg[0] == 0.0 && (0.71..0.8).contains(&leg[1]), "{leg:?}");
    }
    assert_near(numbers(&legged(&folder, "key_in_floor.xml")["stance"])[2], HEIGHT, 1e-5);
    folder.write("folded.xml", folder.text("key_in_floor.xml").replace("0.7 -1.4", "1.25 -2.5"));
    assert_says(&folder.said("inspect folded.xml"), &["`home` is no stance: its legs are folded"]);
    for robot in ["knee_range_has_zero.urdf", "key_in_floor.xml", "folded.xml"] {
        assert_near(legged(&folder, robot)["standing_height"].as_f64().unwrap(), HEIGHT, 0.002);
        assert_stands(&standing(&folder, robot));
        let stored = folder.json(&format!("inspect standing-{robot}/robot.xml"));
        let (home, stance) = (&stored["keyframes"][0], &legged(&folder, robot)["stance"]);
        assert_eq!((&home["name"], &home["qpos"]), (&json!("home"), stance));
        assert_eq!(numbers(&home["ctrl"]), numbers(stance)[7..]);
    }
}

#[test]
fn a_light_joint_has_a_light_servo_and_the_others_keep_theirs() {
    let folder = cases();
    let lines: Vec<String> = folder
        .text("one_light_joint.xml")
        .lines()
        .filter(|line| !line.contains("camera_pan"))
        .map(Into::into)
        .collect();
    folder.write("without.xml", lines.join("\n").replace("1 0 0 0 0 0 0.7", "1 0 0 0 0 0.7"));
    let [with, without] = ["one_light_joint.xml", "without.xml"].map(|robot| legged(&folder, robot)["motors"].take());
    let gain = |motors: &Value, joint: &str, term: &str| motors[joint][term].as_f64().unwrap();
    for joint in ["fl_roll", "fl_pitch", "hr_knee"] {
        assert!(gain(&with, joint, "kv") > 0.3);
        assert_near(gain(&with, joint, "kv") / gain(&without, joint, "kv"), 1.0, 0.1);
    }
    assert!(gain(&with, "camera_pan", "kp") < 0.01);
    assert!(metric(&standing(&folder, "one_light_joint.xml"), "power") < 6.0);
}

#[test]
fn wheels_are_velocity_servos_whose_angle_is_not_observed() {
    let folder = cases();
    for robot in ["wheels.xml", "wheels.urdf"] {
        let (found, wheels) = (legged(&folder, robot), json!(["fl_wheel", "fr_wheel", "hl_wheel", "hr_wheel"]));
        assert_eq!((&found["wheels"], &found["feet"]), (&wheels, &wheels));
        assert!(found["motors"]["fl_wheel"]["kp"] == 0.0 && found["motors"]["fl_wheel"]["kv"].as_f64().unwrap() > 0.05);
        assert_stands(&standing(&folder, robot));
        let run = format!("standing-{robot}");
        let observed = exported(&folder, &run, "observations").to_string();
        assert!(observed.contains("velocity(fl_wheel)") && !observed.contains("position(fl_wheel)"), "{observed}");
        assert_eq!(exported(&folder, &run, "velocity_servos")[3]["target_scale"], 1.0);
    }
    let given = legged(&folder, "wheels.xml --set task.servo_gains=[25,0.5] --set 'task.motors={\"*\"={kp=31}}'");
    assert_eq!((&given["motors"]["fl_wheel"]["kp"], &given["motors"]["fl_knee"]["kp"]), (&json!(0.0), &json!(31.0)));
}

#[test]
fn a_joint_that_turns_without_end_is_no_wheel_unless_it_is_round() {
    let folder = cases();
    let found = legged(&folder, "continuous_thigh.urdf");
    assert!(found["wheels"] == json!([]) && found["motors"]["fl_pitch"]["kp"].as_f64().unwrap() > 10.0);
    assert!(!folder.said(&train("continuous_thigh.urdf")).contains("span only"));
}

#[test]
fn a_joint_with_no_effort_is_passive_and_a_file_with_none_needs_torques() {
    let folder = cases();
    let motors = legged(&folder, "passive_pole.urdf")["motors"].take();
    assert!(motors["pole"].is_null() && motors.as_object().unwrap().len() == 12);
    assert_says(&folder.said(&train("passive_pole.urdf")), &["`pole`: passive"]);

    folder.refuses(&train("cad_zero_limits.urdf"), &["task.motors", "`fl_roll` and 11 more", "effort"]);
    folder.refuses(
        &format!("{} --set 'task.motors={{\"f*\"={{torque=20}}}}'", train("cad_zero_limits.urdf")),
        &["`hl_roll`"],
    );
    let given = folder.json(&format!(
        "{} {STILL} {CALM} --set 'task.motors={{\"*\"={{torque=20}}}}' --out run",
        train("cad_zero_limits.urdf")
    ));
    assert_stands(&given);
    assert_eq!(exported(&folder, "run", "servos")[0]["force_range"], json!([-20.0, 20.0]));
}

#[test]
fn a_urdfs_velocity_and_effort_limit_its_motors() {
    let folder = cases();
    assert_eq!(legged(&folder, "slow_motors.urdf")["motors"]["fl_knee"]["speed"], 2.0);
    folder.ok(&format!(
        "{} {CALM} --set training.output_gain=30 --set task.healthy=[] --out run",
        train("slow_motors.urdf")
    ));
    folder.ok("export run --trajectory episode.csv");
    // The robot's weight can still turn a joint faster than its motor does.
    let mut speeds: Vec<f64> =
        folder.csv_column("episode.csv", "velocity(fl_knee)").into_iter().map(f64::abs).collect();
    speeds.sort_by(f64::total_cmp);
    assert!((1.5..2.3).contains(&speeds[70]), "{:?}", &speeds[60..]);
    let servo = exported(&folder, "run", "servos")[2].take();
    assert_eq!((&servo["force_range"], &servo["no_load_speed"]), (&json!([-20.0, 20.0]), &json!(2.0)));
}

#[test]
fn a_link_with_no_inertial_adds_no_mass() {
    assert_near(
        cases().json("inspect massless_base.urdf")["mass"].as_f64().unwrap(),
        5.0 + 4.0 * (0.4167 + 0.5 + 0.1667),
        1e-9,
    );
}

#[test]
fn the_task_scales_with_the_robot() {
    let folder = cases();
    // The same robot at a quarter and at twice its size, by Froude's similarity.
    let file = folder.text("scene_with_stairs.xml");
    let mut tasks = Vec::new();
    for scale in [0.25_f64, 1.0, 2.0] {
        let scaled = |text: String, (name, power): (&str, f64)| {
            let mut parts = text.split(&format!(" {name}=\"")).map(String::from).collect::<Vec<_>>();
            for part in &mut parts[1..] {
                let (values, rest) = part.split_once('"').unwrap();
                let values =
                    values.split(' ').map(|value| (value.parse::<f64>().unwrap() * scale.powf(power)).to_string());
                *part = format!("{}\"{rest}", values.collect::<Vec<_>>().join(" "));
            }
            parts.join(&format!(" {name}=\""))
        };
        let powers = [
            ("pos", 1.0),
            ("size", 1.0),
            ("fromto", 1.0),
            ("mass", 3.0),
            ("kp", 4.0),
            ("forcerange", 4.0),
            ("damping", 4.5),
            ("armature", 5.0),
        ];
        folder.write(&format!("{scale}.xml"), powers.into_iter().fold(file.clone(), scaled));
        folder.ok(&format!("{} --out {scale}", train(&format!("{scale}.xml"))));
        tasks.push((scale, stored_task(&folder, &scale.to_string())));
    }
    for (scale, task) in &tasks {
        let (height, speed) = (scale * HEIGHT, (0.5 * 9.81 * scale * HEIGHT).sqrt());
        let most = |command: usize| {
            task["commands"][command].as_str().unwrap().split([' ', ',']).nth(4).unwrap().parse::<f64>().unwrap()
        };
        let number = |value: &toml::Value| value.as_float().unwrap();
        let shares = [
            (most(0) / speed, 0.9),
            (most(2) * height / speed, 1.0 / 3.0),
            (number(&task["push_speed"][1]), 2.0 * (2.0 * 9.81 * (height.hypot(scale * 0.09) - height)).sqrt()),
            (number(&task["bumps"]) / height, 0.12),
            (number(&task["bump_spacing"]) / height, 0.7),
            (number(&task["sensor_noise"][0]), (0.03 * speed / height).max(0.11)),
        ];
        shares.into_iter().for_each(|(share, wanted)| assert_near(share / wanted, 1.0, 0.01));
        assert_near(number(&task["gait_period"]), 3.0 * (height / 9.81).sqrt(), 0.02);
    }

    // That push is twice what would tip it over feet that are 0.18 m apart. A wide robot's goes by its top speed.
    folder.write("wide.xml", file.replace("0.09 0\"", "0.18 0\""));
    folder.ok(&format!("{} --out wide", train("wide.xml")));
    assert_near(
        stored_task(&folder, "wide")["push_speed"][1].as_float().unwrap(),
        1.25 * (4.905 * HEIGHT).sqrt(),
        0.01,
    );

    // Slow motors make for a slower task.
    assert_stands(&standing(&folder, "hobby_size.urdf"));
    let hobby = legged(&folder, "hobby_size.urdf");
    assert_near(hobby["top_speed"].as_f64().unwrap(), 0.45 * 6.0 * hobby["standing_height"].as_f64().unwrap(), 1e-3);
}

#[test]
fn joystick_trains_on_a_floor_and_on_that_alone() {
    let folder = cases();
    let with_ball = r#"<body name="ball" pos="0.6 0 0.1"><freejoint/><geom name="ball" type="sphere" size="0.1" contype="1"/></body></worldbody>
        <sensor><framepos objtype="geom" objname="ball"/></sensor>"#;
    folder.write("cluttered.xml", folder.text("scene_with_stairs.xml").replace("</worldbody>", with_ball));
    assert_says(&folder.said(&format!("{} --out alone", train("cluttered.xml"))), &["on the floor alone", "4 in all"]);
    let stored = folder.text("alone/robot.xml");
    assert!(!stored.contains("0.15 3") && !stored.contains("ball") && stored.contains("floor"), "{stored}");
    folder.ok(&format!("{} --set task.obstacles=true --out among", train("scene_with_stairs.xml")));
    assert_eq!(folder.text("among/robot.xml").matches("0.15 3").count(), 3);

    let floor = r#"<geom name="floor" type="plane" size="0 0 1" contype="1" />"#;
    folder.write("floorless.xml", folder.text("key_in_floor.xml").replace(floor, ""));
    assert_says(&folder.said(&train("floorless.xml")), &["no floor, so one was added"]);
    assert_stands(&standing(&folder, "floorless.xml"));
    assert_eq!(folder.json("inspect standing-floorless.xml/robot.xml")["floor"], 0.0);
}

#[test]
fn a_file_that_cannot_be_meant_is_refused_with_its_cause() {
    let folder = cases();
    folder.refuses(&train("ctrlrange_degrees.xml"), &["ctrlrange_degrees.xml:", "fl_knee", "-143 to -23", "degrees"]);
    folder.refuses(&train("mm_mesh_unscaled.urdf"), &["mm_mesh_unscaled.urdf:5:", "millimetres", "0.001"]);
    folder.refuses(&train("world_fixed.urdf"), &["make the joint between the world and its trunk floating"]);
    assert_says(&folder.said("inspect mm_mesh_unscaled.urdf"), &["It cannot be trained as it is", "millimetres"]);
    assert_stands(&standing(&folder, "free_joint_limited.xml"));
}

#[test]
fn inspect_gives_each_joints_damping_armature_and_friction_loss() {
    let folder = cases();
    folder.write(
        "rubbing.xml",
        folder.text("key_in_floor.xml").replace(r#"damping="0.4""#, r#"damping="0.4" frictionloss="0.25""#),
    );
    let said = folder.said("inspect rubbing.xml");
    let row = said.lines().find(|line| line.contains("fl_knee") && line.contains("hinge")).unwrap();
    assert!(row.split_whitespace().rev().take(3).eq(["0.250", "0.0100", "0.400"]), "{row}");
    assert_says(&said, &["It stands 0.295 m high on 4 feet", "Its feet are fl_shank, fr_shank"]);
}

#[test]
fn a_joint_that_mimics_another_follows_it_and_has_no_motor() {
    let folder = cases();
    let child = r#"<child link="pole"/>"#;
    let mimic = format!(r#"{child}<mimic joint="fl_knee" multiplier="0.5" offset="0.6"/>"#);
    folder.write(
        "linked.urdf",
        folder.text("passive_pole.urdf").replace(child, &mimic).replace(r#"effort="0""#, r#"effort="5""#),
    );
    assert!(legged(&folder, "linked.urdf")["motors"]["pole"].is_null());
    folder.ok(&format!(
        "{} {CALM} --set training.output_gain=0.5 --set task.reset_position=0 --out run",
        train("linked.urdf")
    ));
    folder.ok("export run --trajectory episode.csv");
    let [pole, knee] = ["pole", "fl_knee"].map(|joint| folder.csv_column("episode.csv", &format!("position({joint})")));
    assert!(knee.iter().any(|angle| (angle - knee[0]).abs() > 0.1));
    pole.iter().zip(&knee).for_each(|(pole, knee)| assert_near(*pole, 0.6 + 0.5 * knee, 0.03));
}
