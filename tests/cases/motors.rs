//! One force law: what the motors exert is what is reported and exported, with the gains that were given.

use serde_json::json;

use super::robots::{QUADRUPED, UNTRAINED, assert_near, exported, figures, metric};
use crate::common::{Folder, assert_says};

const JOYSTICK: &str = "train joystick --set task.episode_steps=10";

/// 2 kg on a rail, under a stiff servo and a motor that its joint may limit to 6 N in all.
fn cart(limit: &str, second: &str) -> String {
    format!(
        r#"<mujoco><option timestep="0.01"/><worldbody><body><joint name="x" type="slide" axis="1 0 0" {limit}/>
        <geom size="0.1" mass="2"/></body></worldbody><actuator>
        <position name="servo" joint="x" kp="50" kv="2" gear="2" ctrlrange="-1 1"/>{second}</actuator></mujoco>"#
    )
}

#[test]
fn power_is_the_mean_over_every_physics_step_of_the_force_that_was_exerted() {
    let (limited, motor) =
        (r#"actuatorfrcrange="-6 6""#, r#"<motor name="motor" joint="x" gear="3" ctrlrange="-1 1"/>"#);
    let cases = [("", "", 1.0), (limited, "", 1.0), (limited, "", 0.5), (limited, motor, 1.5)];
    for ((limit, second, strength), engine) in cases.into_iter().flat_map(|case| [(case, "planar"), (case, "spatial")])
    {
        let folder = Folder::new();
        folder.write("cart.xml", cart(limit, second));
        folder.ok(&format!(
            "train cart.xml {UNTRAINED} --engine {engine} --set training.output_gain=3 --set task.episode_steps=30 \
             --set task.control_period=0.1 --set task.strength_scale={strength} --set task.reset_position=0.5 \
             --set 'task.objectives=[\"minimise power\", \"maximise push = force(servo)\"]' --out run"
        ));
        folder.ok("export run --trajectory episode.csv");
        let column = |name: &str| folder.csv_column("episode.csv", name);
        let (places, speeds, targets) = (column("position(x)"), column("velocity(x)"), column("action(servo)"));
        let others = if second.is_empty() { vec![0.0; 30] } else { column("action(motor)") };
        let most = if limit.is_empty() { f64::INFINITY } else { 6.0 * strength };
        for step in 0..29 {
            let forces = |place: f64, speed: f64| {
                let asked = [2.0 * (50.0 * (targets[step] - 2.0 * place) - 4.0 * speed), 3.0 * others[step]];
                let total = strength * (asked[0] + asked[1]);
                asked.map(|force| strength * force * total.clamp(-most, most) / total)
            };
            let (mut place, mut speed, mut power) = (places[step], speeds[step], 0.0);
            for _ in 0..10 {
                let [servo, motor] = forces(place, speed);
                power += (servo.abs() + motor.abs()) * speed.abs() / 10.0;
                speed += 0.01 * (servo + motor) / 2.0;
                place += 0.01 * speed;
            }
            assert_near(speeds[step + 1], speed, 1e-9);
            assert_near(column("power")[step], power, 1e-9 * (1.0 + power));
            assert_near(column("push")[step], forces(place, speed)[0], 1e-7);
        }
    }
}

#[test]
fn a_urdf_effort_limits_the_force_at_every_strength_and_on_every_engine() {
    let folder = figures();
    // At its no-load speed the motor would give less.
    let file = "urdf_effort_and_velocity.urdf";
    folder.write(file, folder.text(file).replace(r#"velocity="2""#, ""));
    folder.ok(&format!(
        "train urdf_effort_and_velocity.urdf {UNTRAINED} --set training.hidden=[64,64] --set training.output_gain=30 --set task.episode_steps=20 \
         --set task.servo_gains=[20,0.4] --set task.healthy=[] --set 'task.terms=[\"pull = abs(force(hip))\", \"over = max(0, pull - 2.5)\"]' --out run"
    ));
    let eval = |more: &str| folder.json(&format!("eval run --scenarios 8 {more}"));
    assert!((1.0..=5.0).contains(&metric(&eval(""), "pull")) && metric(&eval(""), "over") > 0.1);
    for engine in ["spatial", "rapier"] {
        assert!(metric(&eval(&format!("--engine {engine} --set task.strength_scale=0.5")), "over") < 1e-6);
    }
    assert!(metric(&eval("--set task.strength_scale=0.5 --set task.vary_strength=0.5"), "over") > 0.0);
}

#[test]
fn the_gains_that_are_given_are_those_of_every_servo() {
    let folder = figures();
    folder.write("geared.xml", QUADRUPED.replace(r#"inheritrange="1""#, r#"gear="2" ctrlrange="-6 6""#));
    folder.write("mixed.xml", QUADRUPED.replacen("<position name", r#"<motor ctrlrange="-9 9" name"#, 3));
    for robot in ["pup.urdf", "quad.xml", "geared.xml", "mixed.xml"] {
        folder.ok(&format!("{JOYSTICK} --robot {robot} {UNTRAINED} --set task.servo_gains=[25,0.5] --out {robot}.run"));
        let servos = exported(&folder, &format!("{robot}.run"), "servos");
        let is_given = |servo: &serde_json::Value| servo["kp"] == 25.0 && servo["kv"] == 0.5;
        assert!(servos.as_array().unwrap().iter().all(is_given), "{robot}: {servos}");
    }

    // Setting them afterwards is the same as a file that has them.
    folder.write("soft.xml", QUADRUPED.replace(r#"kp="40""#, r#"kp="20" kv="0.25""#));
    folder.ok(&format!("{JOYSTICK} {UNTRAINED} --out run"));
    let [trained, set, of_file] = ["", "--set task.servo_gains=[20,0.25]", "--set task.robot=soft.xml"]
        .map(|change| metric(&folder.json(&format!("eval run --scenarios 16 {change}")), "power"));
    assert!(set == of_file && set != trained, "{trained}, {set}, {of_file}");

    // Automatic gains leave a file's own servos alone, also when the run is opened again.
    let trained = folder.json(&format!("{JOYSTICK} --robot mixed.xml {UNTRAINED} --out auto"));
    assert_eq!(trained["metrics"], folder.json("eval auto")["metrics"]);
    let servos = exported(&folder, "auto", "servos");
    assert!(servos[2]["kv"] != 0.0 && servos[2]["kp"] != 40.0 && servos[11]["kp"] == 40.0, "{servos}");
}

#[test]
fn a_new_servo_keeps_its_motors_rotor_and_other_actuators_stay_what_they_are() {
    let folder = figures();
    folder.write(
        "by_class.xml",
        (folder.text("motor_armature.xml").replace(r#"armature="0.001" damping="0.01""#, r#"class="geared""#)).replace(
            "<worldbody>",
            r#"<default><default class="geared"><motor armature="0.001" damping="0.01"/></default></default><worldbody>"#,
        ),
    );
    for robot in ["motor_armature", "by_class"] {
        folder.ok(&format!("{JOYSTICK} --robot {robot}.xml {UNTRAINED} --out {robot}"));
        let text = folder.text(&format!("{robot}/robot.xml"));
        let hip = gaitfront::model::Mjcf::from_text(&text, "robot.xml").unwrap().describe().unwrap().joints.remove(1);
        assert_near(hip.armature, 0.1, 1e-12);
        assert_near(hip.damping, 1.0, 1e-12);
        assert_eq!(exported(&folder, robot, "servos")[0]["force_range"], json!([-10.0, 10.0]));
    }
    for (robot, kept) in [("velocity_servo", r#"<velocity joint="hip" kv="1""#), ("disabled_actuator_group", "<motor ")]
    {
        folder.ok(&format!("{JOYSTICK} --robot {robot}.xml {UNTRAINED} --out {robot}"));
        assert_says(&folder.text(&format!("{robot}/robot.xml")), &[kept]);
    }
    let line = format!("{JOYSTICK} --robot velocity_servo.xml {UNTRAINED} --set task.servo_gains=[25,0.5]");
    folder.refuses(&line, &["task.servo_gains", "no effect"]);
}

#[test]
fn an_export_gives_the_limits_and_the_damping_that_training_had() {
    let folder = figures();
    let file = QUADRUPED.replace(r#"damping="0.5""#, r#"damping="0.5" actuatorfrcrange="-12 40""#);
    folder.write("limited.xml", file);
    let cases = [
        ("limited.xml", "", json!([-12.0, 30.0]), 40.0),
        ("limited.xml", "--set task.strength_scale=0.5", json!([-6.0, 15.0]), 20.0),
    ];
    for (index, (robot, more, forces, kp)) in cases.into_iter().enumerate() {
        folder.ok(&format!("{JOYSTICK} --robot {robot} {UNTRAINED} {more} --out {index}"));
        let wanted = json!({
            "kp": kp, "kv": 0.0, "joint_damping": 0.5, "force_range": forces,
            "target_scale": 1.0, "target_offset": 0.0, "joint": "front_left_knee", "joint_range": [-2.6, -0.6],
        });
        assert_eq!(exported(&folder, &index.to_string(), "servos")[2], wanted);
    }
    folder.ok(&format!("{JOYSTICK} --robot urdf_effort_and_velocity.urdf {UNTRAINED} --out urdf"));
    assert_eq!(exported(&folder, "urdf", "servos")[0]["force_range"], json!([-5.0, 5.0]));

    // 30 × action + 6 = 40 × 2 × position
    let geared = r#"<general gear="2" gainprm="30" biastype="affine" biasprm="6 -40 -1"/>"#;
    let file = QUADRUPED.replace(r#"<position kp="40" forcerange="-30 30" inheritrange="1"/>"#, geared);
    folder.write("geared.xml", file.replace("<position name", "<general name"));
    folder.ok(&format!("{JOYSTICK} --robot geared.xml {UNTRAINED} --out geared"));
    let servo = &exported(&folder, "geared", "servos")[0];
    assert_eq!(
        ["kp", "kv", "target_scale", "target_offset"].map(|key| servo[key].as_f64().unwrap()),
        [160.0, 4.0, 0.375, 0.075]
    );

    folder.write("0/robot.xml", folder.text("0/robot.xml").replace(r#"kp="40""#, r#"kp="20""#));
    folder.refuses("export 0 --out edited", &["robot.xml", "changed"]);
}

#[test]
fn no_action_is_beyond_its_joints_range() {
    let folder = figures();
    let motors = QUADRUPED.replace("<position name", r#"<motor ctrlrange="-30 30" name"#);
    folder.write("motors.xml", motors.replace(r#"<position kp="40" forcerange="-30 30" inheritrange="1"/>"#, ""));
    for robot in ["quad", "motors"] {
        let wild = "--set task.servo_reach=1.5 --set training.output_gain=30 --set task.healthy=[]";
        folder.ok(&format!("{JOYSTICK} --robot {robot}.xml {UNTRAINED} {wild} --out {robot}"));
        folder.ok(&format!("export {robot} --trajectory {robot}.csv"));
        let knees = ["front_left", "front_right", "rear_left", "rear_right"];
        let targets =
            knees.map(|leg| folder.csv_column(&format!("{robot}.csv"), &format!("action({leg}_knee)"))).concat();
        assert!(targets.iter().all(|target| (-2.6 - 1e-12..=-0.6 + 1e-12).contains(target)), "{targets:?}");
        assert!(targets.iter().any(|target| (target + 2.6).abs() < 1e-12), "{targets:?}");

        let policy = gaitfront::Run::open(folder.path(robot)).unwrap().policy().unwrap();
        let inputs: Vec<f32> = (0..14100).map(|index| 3.0 * (index as f32).sin()).collect();
        let inputs = candle_core::Tensor::from_vec(inputs, (100, 141), &candle_core::Device::Cpu).unwrap();
        let knees: Vec<f32> =
            policy.forward(&inputs).unwrap().to_vec2::<f32>().unwrap().iter().map(|row| row[2]).collect();
        assert!(knees.iter().all(|knee| (-2.6..=-0.6).contains(knee)) && knees.contains(&-2.6), "{knees:?}");
    }
}
