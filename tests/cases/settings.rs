//! A setting has its effect or is refused, and a policy keeps its control period on any file.

use std::collections::BTreeMap;

use super::robots::{QUADRUPED, UNTRAINED, assert_near, figures, metric};
use crate::common::{Folder, assert_says};

/// Another value for each key of `[task]`.
const CHANGES: &str = r#"
robot = "heavy.xml"
objectives = ["maximise speed", "minimise power"]
limits = ["energy <= 0.001"]
reward = "speed"
terms = ["twice = 2 * speed"]
commands = ["pace = 1 to 3"]
command_period = 0.08
gait_period = 0.1
total = "sum"
observations = ["velocities"]
unobserved = ["hip"]
history = 1
critic_observations = ["last_action"]
velocity_clip = 0.001
frame_skip = 3
control_period = 0.03
timestep = 0.002
episode_steps = 7
healthy = ["abs(velocity(hip)) < 0.001"]
end_on_fall = false
healthy_state_range = 0.001
trunk = "leg"
legged = true
forward = [0, 1, 0]
obstacles = false
start = "other"
servo_reach = 0.1
servo_gains = [7, 0.1]
motors = { hip = { kp = 9 } }
floor = true
forward_joint = "z"
pitch_joint = "hip"
reset_position = 0.04
reset_by_joint = ["hip = 0.2"]
reset_velocity = 0.3
reset_velocity_shape = "normal"
practice_noise = 0.05
robust = true
action_delay = 1
latency = 0.015
gyro_bias = 0.2
imu_tilt = 0.1
encoder_offset = 0.05
payload = 0.5
floor_friction = 0.05
vary_damping = 0.5
joint_friction = 0.1
sensor_noise = "auto"
push_speed = 0.7
push_period = 0.12
bumps = 0.03
bump_spacing = 0.05
bumps_share = 0.5
vary_mass = 0.3
vary_centre_of_mass = 0.5
vary_friction = 0.5
vary_strength = 0.3
vary_softness = 0.3
mass_scale = 1.3
friction_scale = 0.1
strength_scale = 0.5
softness_scale = 2.0
terrain = "stairs"
terrain_levels = 3
step_height = 0.1
step_width = 0.2
slope = 0.2
rough_height = 0.05
crossing = true
conventions = 1
"#;

/// A planar robot with a servo, on a raised floor; or with a motor, in the air without gravity.
fn robot(is_rich: bool, mass: f64) -> String {
    let (floor, gravity, actuator) = match is_rich {
        true => (r#"<geom type="plane" size="0 0 1" pos="0 0 0.5"/>"#, -9.81, r#"position kp="20""#),
        false => ("", 0.0, "motor"),
    };
    format!(
        r#"<mujoco><option timestep="0.005" gravity="0 0 {gravity}"/><worldbody>{floor}
        <body name="trunk" pos="0 0 0.8"><joint name="x" type="slide" axis="1 0 0"/><joint name="z" type="slide" axis="0 0 1"/>
        <joint name="pitch" axis="0 1 0"/><geom size="0.1" mass="{mass}"/><body name="leg" pos="0 0 -0.1">
        <joint name="hip" axis="0 1 0" damping="0.1"/><geom type="capsule" fromto="0 0 0 0 0 -0.16" size="0.04"/></body></body>
        </worldbody><actuator><{actuator} joint="hip" ctrlrange="-1 1"/></actuator>
        <keyframe><key name="home"/><key name="other" qpos="0 0 0.1 0"/></keyframe></mujoco>"#
    )
}

/// A task in which every setting has something to act on.
const RICH: &str = r#"commands = ["pace = 0 to 1"]
observations = ["positions", "velocities", "commands", "sin(phase)", "local_spin_y", "local_gravity_x"]
terms = ["dip = pitch"]
healthy = ["abs(pitch) < 0.1"]
push_speed = 0.2
push_period = 0.2
bumps = 0.01"#;

/// What a command gives: its figures and its weights, or nothing if it is refused for the sake of `key`.
fn outcome(folder: &Folder, line: &str, key: &str) -> Option<(String, Vec<u8>)> {
    _ = std::fs::remove_dir_all(folder.path("out"));
    let output = folder.run(&format!("{line} --json"), "");
    if !output.status.success() {
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(2) && message.contains(key), "{line}: {message}");
        return None;
    }
    let result: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    let figures = ["metrics", "test_objectives", "limits"].map(|part| result[part].to_string()).concat();
    Some((figures, std::fs::read(folder.path("out/weights.safetensors")).unwrap_or_default()))
}

#[test]
fn every_key_of_a_task_changes_the_result_or_is_refused() {
    let (folder, changes) = (Folder::new(), CHANGES.parse::<toml::Table>().unwrap());
    let listed: toml::Table = folder.ok("list robot").parse().unwrap();
    assert!(listed["task"].as_table().unwrap().keys().all(|key| changes.contains_key(key)), "a key has no change");

    let (mut effects, mut ignored) = (BTreeMap::new(), Vec::new());
    for is_rich in [true, false] {
        folder.write("robot.xml", robot(is_rich, 2.0));
        folder.write("heavy.xml", robot(is_rich, 3.0));
        folder.write(
            "task.toml",
            format!("[task]\nrobot = 'robot.xml'\nepisode_steps = 8\n{}", if is_rich { RICH } else { "" }),
        );
        let train = format!("train task.toml {UNTRAINED} --set training.output_gain=1 --set training.horizon=2")
            .replace("--iterations 0", "--iterations 12 --set record.keep=last");
        folder.ok(&format!("{train} --out {is_rich}"));
        for command in [format!("{train} --out out"), format!("eval {is_rich} --scenarios 16")] {
            let before = outcome(&folder, &command, "");
            for (key, value) in &changes {
                // These ask for what holds anyway: that there is a floor and nothing else, that no fall ends an episode, that the floor is at 0.
                let holds = ["floor", "obstacles"].contains(&&**key)
                    || (!is_rich && ["end_on_fall", "conventions"].contains(&&**key));
                let after = outcome(&folder, &format!("{command} --set 'task.{key}={value}'"), key);
                ignored.extend((after == before && !holds).then(|| format!("{key}, in {command}")));
                *effects.entry(key.as_str()).or_insert(false) |= after.is_some() && after != before;
            }
        }
    }
    assert!(ignored.is_empty(), "accepted with no effect: {ignored:#?}");
    // The reward is for a vector environment alone. The others need a robot with legs, and are tested with those.
    let never: Vec<&str> = effects.into_iter().filter(|(_, has_effect)| !has_effect).map(|(key, _)| key).collect();
    assert_eq!(
        never,
        [
            "crossing",
            "forward",
            "legged",
            "obstacles",
            "reward",
            "rough_height",
            "slope",
            "step_height",
            "step_width",
            "terrain",
            "terrain_levels"
        ]
    );
}

#[test]
fn a_setting_that_cannot_act_is_refused_as_a_flag_and_named_in_a_file() {
    let folder = Folder::new();
    let train = format!("train cheetah {UNTRAINED} --set task.episode_steps=5");
    folder.refuses(&format!("{train} --set task.push_speed=1"), &["before its first push"]);
    assert_says(&folder.said(&format!("{train} --set training.epochs=7")), &["does not use training.epochs ("]);
    folder.refuses(&format!("{train} --set task.softness_scale=0.5"), &["no effect", "task.timestep"]);
    folder.refuses(&format!("{train} --set task.frame_skip=2 --set task.control_period=0.05"), &["another period"]);
    folder
        .refuses(&format!("{train} --gradient exact --set 'task.critic_observations=[\"scenario\"]'"), &["no critic"]);
    folder.write("task.toml", "environment = 'cheetah'\n[task]\nepisode_steps = 5\npush_period = 0.1");
    let said = folder.said(&format!("train task.toml {UNTRAINED} --robust --set task.push_speed=0.5 --out run"));
    assert!(!said.contains("no effect"), "{said}");
    assert_says(&folder.said(&format!("train task.toml {UNTRAINED}")), &["task.toml:4", "push_period", "no effect"]);
    folder.refuses("eval run --set task.robust=false", &["task.action_delay=0"]);
    folder.refuses("eval run --set task.timestep=0", &["robot.xml", "task.robot="]);
    // Settings that need each other may come in any order.
    folder.ok("eval run --scenarios 1 --set task.bumps_share=0.5 --set task.bumps=0.01");
}

#[test]
fn a_policy_keeps_its_control_period_on_any_file() {
    let folder = figures();
    folder.write("cheetah.xml", include_str!("../../assets/robots/cheetah.xml"));
    for (name, option) in [("fine", r#""0.002""#), ("odd", r#""0.003""#), ("elliptic", r#""0.002" cone="elliptic""#)] {
        folder.write(&format!("{name}.xml"), QUADRUPED.replace(r#"timestep="0.004""#, &format!("timestep={option}")));
    }
    let cases = [
        ("cheetah --robust", "cheetah.xml", 0.05),
        ("quad.xml", "fine.xml", 0.04),
        ("fine.xml", "quad.xml", 0.04),
        ("quad.xml", "odd.xml", 0.04),
        ("odd.xml", "quad.xml", 0.039),
        ("joystick --robot elliptic.xml", "elliptic.xml", 0.02),
        ("joystick --robot odd.xml", "odd.xml", 0.02),
    ];
    let whole = "--set task.episode_steps=10 --set task.healthy=[] --set task.end_on_fall=true";
    for (index, (task, other, period)) in cases.into_iter().enumerate() {
        let trained = folder.json(&format!("train {task} {UNTRAINED} {whole} --out {index}"));
        let swapped = folder.json(&format!("eval {index} --set task.robot={other}"));
        let again = folder.json(&format!("train {index}/config.toml --robot {other}"));
        for result in [&trained, &swapped, &again] {
            assert_near(metric(result, "duration"), 10.0 * period, 1e-9);
        }
        if task.contains(other) || task.starts_with("cheetah") {
            assert_eq!(swapped["metrics"], trained["metrics"], "{task}");
        }
    }
    let slower = folder.json("train 1/config.toml --set task.control_period=0.05");
    assert_near(metric(&slower, "duration"), 0.5, 1e-9);
}
