//! Every height, clearance and fall is measured from the ground beneath.

use std::f64::consts::PI;

use super::robots::{CALM, QUADRUPED, STILL, UNTRAINED, assert_near, figures, metric};
use crate::common::{Folder, assert_says};

const TERMS: &str =
    "--set 'task.terms=[\"above = height\", \"gap = foot_clearance\", \"lean = tilt\", \"up = upright\"]'";
const FLOOR: &str = r#"<geom name="floor" type="plane" size="0 0 1""#;
const HOME: &str = r#"qpos="0 0 0.3124  1 0 0 0"#;

/// The figures of one brief step from the start, with no noise.
fn at_start(folder: &Folder, robot: &str, more: &str) -> serde_json::Value {
    folder.json(&format!(
        "train {robot} {UNTRAINED} {STILL} {TERMS} --set task.episode_steps=1 --set task.frame_skip=1 \
         --set task.reset_position=0 --set task.reset_velocity=0 {more}"
    ))
}

#[test]
fn a_robot_stands_as_high_on_any_ground() {
    let folder = figures();
    let raised = QUADRUPED.replace(HOME, r#"qpos="0 0 1.3124  1 0 0 0"#);
    let grounds = [
        r#"<geom type="plane" size="0 0 1" pos="0 0 1""#,
        r#"<geom type="plane" size="0 0 1" contype="1"/><geom type="box" size="2 2 0.5" pos="0 0 0.5""#,
        r#"<geom type="cylinder" size="2 0.25" pos="0 0 0.75""#,
        // A roof is no ground.
        r#"<geom type="box" size="2 2 0.1" pos="0 0 2" contype="1"/><geom type="plane" size="0 0 1" pos="0 0 1""#,
    ];
    for (index, ground) in grounds.into_iter().enumerate() {
        folder.write(&format!("{index}.xml"), raised.replace(FLOOR, ground));
    }
    folder.write("low.xml", folder.text("downhill.xml").replace(HOME, r#"qpos="19 0 0.1424  1 0 0 0"#));
    for robot in ["quad", "floor_below_0", "0", "1", "2", "3", "low"] {
        let result = at_start(&folder, &format!("{robot}.xml"), "");
        assert_near(metric(&result, "above"), 0.3124, 0.001);
        assert_eq!(metric(&result, "fall_rate"), 0.0, "{robot}");
    }
}

#[test]
fn a_policy_does_the_same_on_a_lower_floor_and_further_downhill() {
    let folder = figures();
    let low = folder.text("downhill.xml").replace(r#"pos="0 0 -0.18""#, r#"pos="0 0 -0.68""#);
    folder.write("low.xml", low.replace(HOME, r#"qpos="0 0 -0.1876  1 0 0 0"#));
    for task in ["quad.xml".into(), format!("joystick {CALM}")] {
        let run = &task[..4];
        folder.ok(&format!(
            "train {task} {UNTRAINED} --set training.output_gain=0.3 --set task.episode_steps=15 --out {run}"
        ));
        let [level, lower, field] = ["quad", "floor_below_0", "low"]
            .map(|robot| folder.json(&format!("eval {run} --scenarios 16 --set task.robot={robot}.xml")));
        for other in [lower, field] {
            assert_near(metric(&other, "power") / metric(&level, "power"), 1.0, 0.02);
            assert_eq!(metric(&other, "fall_rate"), 0.0);
        }
    }
    folder.ok(&format!("train joystick --robot floor_below_0.xml {UNTRAINED} --set task.episode_steps=5"));
    let said = folder.said(&format!("train joystick --robot downhill.xml {UNTRAINED} --set task.episode_steps=5"));
    assert_says(&said, &["gets no bumps"]);
    folder.refuses("train joystick --robot downhill.xml --set task.bumps=0.05", &["task.bumps", "level plane"]);
}

#[test]
fn feet_that_stand_on_a_slope_have_no_clearance() {
    let (folder, (sin, cos)) = (figures(), 0.1_f64.sin_cos());
    let sloped = QUADRUPED.replace(FLOOR, &format!(r#"{FLOOR} euler="0 0.2 0""#));
    let home = format!(r#"qpos="{} 0 {}  {cos} 0 {sin} 0"#, 0.3124 * 0.2_f64.sin(), 0.3124 * 0.2_f64.cos());
    folder.write("sloped.xml", sloped.replace(HOME, &home));
    let result = at_start(&folder, "sloped.xml", "");
    assert_near(metric(&result, "gap"), 0.0, 1e-4);
    assert_near(metric(&result, "above"), 0.3124 / 0.2_f64.cos(), 0.001);
    assert_near(metric(&result, "lean"), 0.2, 0.001);
}

#[test]
fn a_robot_on_its_belly_has_fallen() {
    let folder = figures();
    let trunk = r#"<geom name="trunk" type="box""#;
    folder.write("belly.xml", QUADRUPED.replace(trunk, &format!(r#"{trunk} conaffinity="1""#)));
    let train = format!("train joystick --robot belly.xml {UNTRAINED} {STILL} --set task.episode_steps=50");
    assert_eq!(metric(&folder.json(&format!("{train} --set task.strength_scale=0.05")), "fall_rate"), 1.0);
    assert!(metric(&folder.json(&format!("{train} {CALM}")), "fall_rate") < 0.01);
}

#[test]
fn tilt_is_from_the_worlds_up_whatever_the_start() {
    let folder = figures();
    folder.write("back.xml", QUADRUPED.replace(HOME, r#"qpos="0 0 0.5  0 0.6 0.8 0"#));
    let result =
        at_start(&folder, "back.xml", "--set task.healthy=[] --set 'task.terms=[\"lean = tilt\", \"up = upright\"]'");
    assert_near(metric(&result, "lean"), PI, 0.01);
    assert_near(metric(&result, "up"), -1.0, 1e-4);
    folder.refuses("train back.xml", &["tilt < 1", "at the start"]);

    let start = "--set task.start=[0,0,3,0,0,0,0,0,0] --set task.healthy=[] --set 'task.terms=[\"up = upright\"]'";
    assert_near(metric(&at_start(&folder, "cheetah", start), "up"), 3.0_f64.cos(), 0.1);

    // Where the rest pose lies on its side, the keyframe says which way is up.
    folder.write("lying.xml", QUADRUPED.replace(r#"pos="0 0 0.47""#, r#"pos="0 0 0.47" euler="1.5708 0 0""#));
    assert_near(metric(&at_start(&folder, "lying.xml", ""), "lean"), 0.0, 0.01);
}

/// A sledge that slides at 2 m/s, whatever its motor does, on ground that ends 3 m ahead.
fn sledge(root: &str, velocity: &str) -> String {
    format!(
        r#"<mujoco><default><geom condim="1"/></default><worldbody><geom type="box" size="3 3 0.1" pos="0 0 -0.1"/>
        <body pos="0 0 0.1">{root}<geom size="0.1"/><body><joint name="wheel" axis="0 1 0" damping="1"/>
        <geom size="0.05" contype="0" conaffinity="0"/></body></body></worldbody>
        <actuator><motor joint="wheel" gear="1e-6" ctrlrange="-1 1"/></actuator><keyframe><key qvel="{velocity}"/></keyframe></mujoco>"#
    )
}

#[test]
fn an_episode_ends_at_the_grounds_edge_without_a_fall() {
    let folder = figures();
    folder.write("free.xml", sledge("<freejoint/>", "2 0 0 0 0 0 0"));
    let slides = r#"<joint type="slide" axis="1 0 0"/><joint type="slide" axis="0 0 1"/>"#;
    folder.write("planar.xml", sledge(slides, "2 0 0"));
    let calm = "--set task.reset_position=0 --set task.reset_velocity=0 --set task.episode_steps=100";
    for (robot, gradient) in [("free", "short-horizon"), ("free", "ppo"), ("planar", "smoothed")] {
        let line = format!("train {robot}.xml {UNTRAINED} {calm} --gradient {gradient}");
        let said = folder.said(&format!("{} --out {gradient}", line.replace("--iterations 0", "--iterations 12")));
        assert!(said.contains("The ground has an edge") && !said.contains("Warning"), "{said}");
        let result = folder.json(&format!("eval {gradient} --scenarios 4"));
        assert_eq!([metric(&result, "fall_rate"), metric(&result, "edge_rate")], [0.0, 1.0]);
        assert_near(metric(&result, "duration"), 1.52, 0.03);
        assert_near(result["test_objectives"][0].as_f64().unwrap(), -2.0, 0.01);
    }
    let said = folder.said(&format!("train flat_hfield_10m.xml {UNTRAINED} --set task.episode_steps=2"));
    assert_says(&said, &["The ground has an edge", "edge_rate"]);
}
