//! `check`, on carts whose forces can be integrated by hand and whose margins follow from mechanics.

use serde_json::Value;

use super::robots::{CALM, STILL, UNTRAINED, assert_near};
use crate::common::{Folder, assert_says};

/// A physics step's position, velocity and force, and whether that is saturated.
type Step = (f64, f64, f64, bool);

/// Every episode starts at rest.
const ALIKE: &str = "--set task.reset_position=0 --set task.reset_velocity=0 --set task.floor=false";
const IDLE_MOTOR: &str = r#"<motor name="motor" joint="x" ctrlrange="-1 1"/>"#;

/// 2 kg on a slide `x` with these further attributes.
fn cart(joint: &str, actuators: &str) -> String {
    format!(
        r#"<mujoco><option timestep="0.01"/><worldbody><body name="cart"><joint name="x" type="slide" {joint}/>
        <geom size="0.1" mass="2"/></body></worldbody><actuator>{actuators}</actuator></mujoco>"#
    )
}

/// A folder whose `run` holds its start for 4 s, and has fallen once it is not `healthy`.
fn still(robot: &str, healthy: &str, more: &str) -> Folder {
    let folder = Folder::new();
    folder.write("cart.xml", robot);
    folder.ok(&format!(
        "train cart.xml {UNTRAINED} {STILL} {ALIKE} --set task.control_period=0.05 --set task.episode_steps=80 \
         --set 'task.objectives=[\"minimise power\", \"minimise energy\"]' --set 'task.healthy=[\"{healthy}\"]' {more} --out run"
    ));
    folder
}

/// What `check --json` prints, once its exit code is known to agree with that.
fn check(folder: &Folder, arguments: &str) -> Value {
    let output = folder.run(&format!("check {arguments} --json"), "");
    let json: Value = serde_json::from_slice(&output.stdout)
        .unwrap_or_else(|_| panic!("{}", String::from_utf8_lossy(&output.stderr)));
    assert_eq!(output.status.code(), Some(i32::from(json["passed"] == false)), "{json}");
    assert_eq!(json["passed"], json["failures"].as_array().unwrap().is_empty());
    json
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

/// A spring pulls it towards 2 m with 10 N/m, and a servo back to 0.
fn sprung_cart() -> String {
    let servo = r#"<position name="servo" joint="x" kp="200" kv="1" ctrlrange="-1 1" forcerange="-100 100"/>"#;
    cart(r#"axis="1 0 0" range="-5 9" stiffness="10" springref="2""#, servo)
}

/// That cart's position, velocity, motor's force and whether that is at its limit, at each of 400 physics steps.
fn by_hand(strength: f64, torque: f64, no_load_speed: f64) -> Vec<Step> {
    let (mut place, mut speed, mut steps) = (0.0, 0.0_f64, Vec::new());
    for _ in 0..400 {
        let asked = -200.0 * place - speed;
        let share =
            if asked * speed > 0.0 { ((1.0 - speed.abs() / no_load_speed) / 0.55).clamp(0.0, 1.0) } else { 1.0 };
        let force = strength * asked.clamp(-share * torque, share * torque);
        steps.push((place, speed, force, asked.abs() >= 0.99 * share * torque));
        speed += 0.01 * (force + 10.0 * (2.0 - place)) / 2.0;
        place += 0.01 * speed;
    }
    steps
}

fn assert_figures(joint: &Value, steps: &[Step], no_load_speed: f64) {
    let all = |of: &dyn Fn(&Step) -> f64| steps.iter().map(of).collect::<Vec<_>>();
    let most = |values: Vec<f64>| values.into_iter().fold(f64::MIN, f64::max);
    let mean = |values: Vec<f64>| values.iter().sum::<f64>() / values.len() as f64;
    let wanted = [
        ("peak_torque", most(all(&|step| step.2.abs()))),
        ("rms_torque", mean(all(&|step| step.2 * step.2)).sqrt()),
        ("peak_speed", most(all(&|step| step.1.abs()))),
        ("saturated", mean(all(&|step| step.3.into()))),
        ("too_fast", mean(all(&|step| (step.1.abs() > no_load_speed).into()))),
        ("stop_distance", -most(all(&|step| (-5.0 - step.0).max(step.0 - 9.0)))),
    ];
    for (name, value) in wanted {
        assert!((number(&joint[name]) - value).abs() < 1e-5, "{name} is not {value} in {joint}");
    }
}

#[test]
fn a_joints_figures_are_those_of_every_physics_step() {
    let folder = still(&sprung_cart(), "position(x) < 8", "");
    let cases: [(f64, f64, f64, &[&str]); 4] = [
        (1.0, 100.0, 50.0, &[]),
        (1.0, 30.0, 50.0, &["`x` would overheat", "limit of 30"]),
        (0.22, 100.0, 50.0, &["`x` is saturated", "limit of 22"]),
        (1.0, 45.0, 0.4, &["`x` runs past its no-load speed of 0.400 m/s"]),
    ];
    for (strength, torque, speed, failures) in cases {
        let motors = format!("'task.motors={{x={{torque={torque},speed={speed}}}}}'");
        let result = check(&folder, &format!("run --set task.strength_scale={strength} --set {motors}"));
        let joint = &result["joints"][0];
        assert_figures(joint, &by_hand(strength, torque, speed), speed);
        assert_near(number(&joint["torque_limit"]), strength * torque, 1e-9);
        assert_eq!((&joint["name"], &joint["no_load_speed"]), (&"x".into(), &speed.into()));
        assert_eq!(result["passed"], failures.is_empty(), "{result}");
        assert_says(&result["failures"].to_string(), failures);
    }
}

#[test]
fn a_trajectory_has_each_motors_force_at_the_rows_time() {
    let folder = still(&sprung_cart(), "position(x) < 8", "--set 'task.motors={x={torque=30,speed=1}}'");
    folder.ok("export run --trajectory episode.csv");
    assert!(folder.text("episode.csv").lines().next().unwrap().ends_with(",force(servo),target(x)"));
    let forces = folder.csv_column("episode.csv", "force(servo)");
    assert_eq!(forces.len(), 80);
    forces
        .iter()
        .zip(by_hand(1.0, 30.0, 1.0).iter().step_by(5))
        .for_each(|(force, step)| assert_near(*force, step.2, 1e-5));
}

#[test]
fn a_fall_and_what_follows_it_are_left_out_of_a_joints_figures() {
    let weak = "--set task.strength_scale=0.05 --set task.end_on_fall=false";
    let folder = still(&sprung_cart(), "position(x) < 2.9", weak);
    let steps = by_hand(0.05, 100.0, f64::INFINITY);
    let fall = (5..400).step_by(5).find(|step| steps[*step].0 >= 2.9).unwrap();
    assert!(fall > 105, "{fall}");
    let result = check(&folder, "run");
    assert_figures(&result["joints"][0], &steps[..fall - 100], f64::INFINITY);
    assert_says(&result["failures"].to_string(), &["falls in 1 of 1 episodes with no disturbance"]);
    assert!(result["margins"]["payload"]["falls_at"] == 0.0 && result["margins"]["payload"]["bears"].is_null());

    let at_once = check(&folder, "run --set 'task.healthy=[\"position(x) < 0.1\"]'");
    assert_eq!(at_once["joints"][0].get("peak_torque"), Some(&Value::Null));
    assert_says(&at_once["failures"].to_string(), &["never stays up"]);
}

#[test]
fn a_joint_fails_on_its_stop_or_with_no_torque_limit() {
    let servo = r#"<position name="servo" joint="x" kp="20" ctrlrange="-1 1"/>"#;
    let robot = cart(r#"axis="1 0 0" range="-0.1 0.1" stiffness="10" springref="2""#, servo);
    let result = check(&still(&robot, "position(x) < 8", ""), "run");
    let joint = &result["joints"][0];
    // About 19 N take 2 kg to the stop in 0.145 of the 4 s.
    assert_near(number(&joint["at_stops"]), 1.0 - 0.145 / 4.0, 0.01);
    assert!(
        number(&joint["stop_distance"]) < 0.0 && joint["torque_limit"].is_null() && joint["no_load_speed"].is_null()
    );
    assert_says(&result["failures"].to_string(), &["`x` presses on its stops", "`x` has no torque limit"]);
}

#[test]
fn motors_that_share_a_joint_share_its_limit() {
    let second = r#"<position name="second" joint="x" kp="100" kv="0.5" ctrlrange="-1 1"/>"#;
    let joint = r#"axis="1 0 0" range="-5 9" stiffness="10" springref="2" actuatorfrcrange="-25 25""#;
    let result = check(
        &still(&cart(joint, &[second, &second.replace("second", "first")].concat()), "position(x) < 8", ""),
        "run",
    );
    assert!(result["joints"].as_array().unwrap().len() == 1 && result["joints"][0]["torque_limit"] == 25.0);
    assert_figures(&result["joints"][0], &by_hand(1.0, 25.0, f64::INFINITY), f64::INFINITY);
}

/// Asserts that a margin is found to a thirtieth of its range, within `tolerance` of what is `wanted`.
fn assert_margin(result: &Value, name: &str, wanted: f64, tolerance: f64) {
    let margin = &result["margins"][name];
    let [bears, falls_at] = ["bears", "falls_at"].map(|key| number(&margin[key]));
    let span = (number(&margin["range"][1]) - number(&margin["range"][0])).abs();
    assert!((bears.min(falls_at) - tolerance..bears.max(falls_at) + tolerance).contains(&wanted), "{name}: {margin}");
    assert!((falls_at - bears).abs() < span / if name == "friction" { 15.0 } else { 30.0 }, "{name}: {margin}");
}

#[test]
fn the_push_that_fells_a_cart_is_the_speed_that_it_may_have() {
    let folder = still(&cart(r#"axis="1 0 0" damping="10""#, IDLE_MOTOR), "abs(velocity(x)) < 2", "");
    let result = check(&folder, "run");
    // Damping slows it for five physics steps before it is judged.
    assert_margin(&result, "push", 2.0 * 1.05_f64.powi(5), 0.01);
    let payload = &result["margins"]["payload"];
    assert!(payload["falls_at"].is_null() && payload["bears"] == 4.0 && payload["range"][1] == 4.0, "{payload}");
    assert!(result["margins"]["friction"]["range"].is_null());
    assert_says(&folder.ok("check run"), &["Passed", "never in this range", "0 to 4.00 kg", "does not apply"]);

    let pushed = check(&folder, "run --set task.push_speed=3 --set task.push_period=1");
    assert_says(&pushed["failures"].to_string(), &["falls in 128 of 128 episodes of its task"]);
    assert_eq!(pushed["calm_falls"]["fell"], 0);
}

#[test]
fn the_payload_that_fells_a_sprung_mass_is_what_sinks_it_too_far() {
    let robot = cart(r#"axis="0 0 1" stiffness="100" damping="50""#, IDLE_MOTOR);
    assert_margin(&check(&still(&robot, "position(x) > -0.3", ""), "run"), "payload", 30.0 / 9.81 - 2.0, 0.01);
}

#[test]
fn a_block_on_a_slope_slides_once_friction_is_below_its_tangent() {
    let robot = format!(
        r#"<mujoco><option timestep="0.005" gravity="-2.943 0 -9.81"/><default><geom friction="0.8"/></default><worldbody>
        <geom type="plane" size="0 0 1"/><body name="cart" pos="0 0 0.1"><joint name="x" type="slide" axis="1 0 0"/>
        <joint name="z" type="slide" axis="0 0 1"/><geom size="0.1" mass="2"/></body></worldbody>
        <actuator>{IDLE_MOTOR}</actuator></mujoco>"#
    );
    let folder = still(&robot, "abs(velocity(x)) < 0.2", "");
    for (scale, coefficient) in [(1.0, 0.8), (2.0, 1.6)] {
        let result = check(&folder, &format!("run --set task.friction_scale={scale}"));
        assert_margin(&result, "friction", 0.3, 0.01);
        assert_near(number(&result["margins"]["friction"]["range"][0]), coefficient, 1e-12);
    }
}

/// The check of a cart whose policy brakes it at this `rate`, per second, and acts every `period`.
fn braking(rate: f64, period: f64) -> Value {
    let folder = Folder::new();
    let train = |gear: f64, out: &str| {
        let motor = format!(r#"<motor name="motor" joint="x" gear="{gear}" ctrlrange="-1 1"/>"#);
        folder.write("cart.xml", cart(r#"axis="1 0 0""#, &motor).replace("0.01", &period.to_string()));
        folder.ok(&format!(
            "train cart.xml {UNTRAINED} --set training.hidden=[] --set training.output_gain=1 --set task.control_period={period} \
             --set task.episode_steps=1000 --set task.reset_velocity=0.002 --set 'task.observations=[\"velocity(x)\"]' \
             --set 'task.healthy=[\"abs(velocity(x)) < 0.02\"]' --out {out}"
        ));
    };
    train(1e-3, "first");
    folder.ok("export first --trajectory episode.csv");
    let [action, velocity] = ["action(motor)", "velocity(x)"].map(|name| folder.csv_column("episode.csv", name)[0]);
    train(-2.0 * rate * velocity / action, "run");
    check(&folder, "run")
}

#[test]
fn late_feedback_is_unstable_once_it_lags_by_a_quarter_turn() {
    // v' = -rate × v(t - lag) is stable while rate × lag < π / 2. Holding an action adds half a period to the lag.
    let gentle = braking(30.0, 0.005);
    assert_margin(&gentle, "latency", std::f64::consts::FRAC_PI_2 / 30.0 - 0.0025, 0.004);
    assert_eq!(gentle["passed"], true, "{gentle}");
    assert_says(&braking(400.0, 0.001)["failures"].to_string(), &["with a latency of 5 ms"]);
}

#[test]
fn a_quadruped_that_stands_passes_and_export_and_the_report_name_a_failure() {
    let folder = Folder::new();
    let standing = format!("train joystick {UNTRAINED} {STILL} {CALM} --set task.episode_steps=60");
    folder.ok(&format!("{standing} --set 'task.motors={{front_left_knee={{hold=true}}}}' --out good"));
    let good = check(&folder, "good --threads 1");
    assert!(good["passed"] == true && good == check(&folder, "good --threads 3"), "{good}");
    let joints = good["joints"].as_array().unwrap();
    let held: Vec<_> = joints.iter().filter(|joint| joint["held"] == true).collect();
    assert!(joints.len() == 12 && held.len() == 1 && number(&held[0]["rms_torque"]) > 0.5, "{good}");
    assert!(!folder.said("export good --out good.export").contains("gaitfront check"));

    folder.ok(&format!("{standing} --set 'task.motors={{front_left_knee={{torque=0.5}}}}' --out weak"));
    assert_says(&folder.said("export weak --out weak.export"), &["fails `gaitfront check weak`", "policy.onnx"]);
    folder.ok("report weak");
    assert_says(&folder.text("weak/report.html"), &["Failed: it is not within", "peak torque", "range tried"]);
}

#[test]
fn a_front_needs_a_point_and_a_run_needs_a_robot() {
    let folder = Folder::new();
    folder.ok("train ff1 --iterations 1 --set record.figures=false --out plain");
    folder.refuses("check plain", &["no robot to check"]);
    folder
        .ok(&format!("front cheetah {UNTRAINED} --set task.episode_steps=10 --out front").replace("ions 0", "ions 5"));
    folder.refuses("check front", &["--where or --point"]);
    assert_eq!(check(&folder, "front --point 0")["joints"].as_array().unwrap().len(), 6);
}
