//! What `joystick` makes of two legs with flat feet.

use super::legged::train;
use super::robots::{CALM, assert_near, exported};
use crate::common::{Folder, assert_says};

const BIPED: &str = include_str!("../../assets/robots/biped.xml");
const SIDES: [&str; 2] = ["left", "right"];
const AXES: [&str; 3] = ["x", "y", "z"];

/// A site at `origin` called `name`, and one a metre along each axis from it.
fn frame(name: &str, origin: [f64; 3]) -> String {
    let site = |axis: usize| {
        let [x, y, z] = std::array::from_fn(|index| origin[index] + f64::from(index == axis));
        format!(r#"<site name="{name}{}" pos="{x} {y} {z}"/>"#, AXES.get(axis).unwrap_or(&""))
    };
    (0..4).map(site).collect()
}

/// An episode in which our biped flails, as a column for each of `formulas`. It has a [`frame`] in its trunk and at the
/// middle of each sole, and numbered sites at the soles' corners.
fn flailing<const N: usize>(formulas: [&str; N]) -> [Vec<f64>; N] {
    let (folder, root) = (Folder::new(), r#"<freejoint name="root"/>"#);
    let mut file = BIPED.replace(root, &format!("{root}{}", frame("trunk", [0.0; 3])));
    for side in SIDES {
        let corners = [[-0.055, 0.02], [-0.055, -0.02], [0.105, 0.02], [0.105, -0.02]].into_iter().enumerate();
        let corners: String =
            corners.map(|(index, [x, y])| format!(r#"<site name="{side}{index}" pos="{x} {y} -0.03"/>"#)).collect();
        let sole = format!(r#"<geom name="{side}_sole_left""#);
        file = file.replace(&sole, &format!("{corners}{}{sole}", frame(side, [0.025, 0.0, -0.03])));
    }
    folder.write("marked.xml", file);
    let objectives: Vec<String> =
        formulas.iter().enumerate().map(|(index, formula)| format!("minimise f{index} = {formula}")).collect();
    folder.ok(&format!(
        "{} {CALM} --set task.healthy=[] --set 'task.objectives={objectives:?}' --set training.output_gain=3 \
         --set task.episode_steps=300 --set training.symmetric=false --out run",
        train("marked.xml")
    ));
    folder.ok("export run --trajectory episode.csv");
    std::array::from_fn(|index| folder.csv_column("episode.csv", &format!("f{index}")))
}

/// One coordinate of the way from one site to another, or with a `v` before its axis, of that way's rate.
fn between(from: &str, to: &str, axis: &str) -> String {
    format!("(site_{axis}({to}) - site_{axis}({from}))")
}

fn along_left(from: &str, to: &str) -> String {
    AXES.map(|axis| format!("{} * {}", between(from, to, axis), between("trunk", "trunky", axis))).join(" + ")
}

fn of_corners(pick: &str, of: impl Fn(usize) -> String) -> String {
    format!("{pick}({pick}({}, {}), {pick}({}, {}))", of(0), of(1), of(2), of(3))
}

#[track_caller]
fn assert_columns(found: &[f64], wanted: impl Fn(usize) -> f64, least_peak: f64) {
    found.iter().enumerate().for_each(|(step, found)| assert_near(*found, wanted(step), 1e-6));
    assert!(found.iter().any(|value| *value > least_peak), "{found:?}");
}

#[test]
fn a_sole_is_as_high_as_its_lowest_corner() {
    let [left, right] = SIDES.map(|side| of_corners("min", |corner| format!("site_z({side}{corner})")));
    let [found, left, right] = flailing(["foot_clearance", &left, &right]);
    assert_columns(&found, |step| (left[step] - right[step]).abs(), 0.02);
}

#[test]
fn feet_are_to_keep_a_fifth_of_their_gap_and_to_point_ahead() {
    let [left, right] = [("min", "left"), ("max", "right")]
        .map(|(pick, side)| of_corners(pick, |corner| along_left("trunk", &format!("{side}{corner}"))));
    let toes = SIDES.map(|side| along_left(side, &format!("{side}x")));
    let [crossing, twist, left, right, left_toes, right_toes] =
        flailing(["foot_crossing", "foot_twist", &left, &right, &toes[0], &toes[1]]);
    assert_columns(&crossing, |step| (0.12 / 5.0 - (left[step] - right[step])).max(0.0), 0.01);
    assert_columns(&twist, |step| left_toes[step].abs().midpoint(right_toes[step].abs()), 0.05);
}

#[test]
fn a_sole_also_slips_as_it_twists() {
    let speed = |side: &str| {
        // An angular velocity is half of the sum, over a frame's axes, of each across its rate.
        let spin = |[a, b]: [&str; 2]| {
            let part = |end: &str| {
                let way = |axis: &str| between(side, &format!("{side}{end}"), axis);
                format!("{} * {} - {} * {}", way(a), way(&format!("v{b}")), way(b), way(&format!("v{a}")))
            };
            format!("({}) / 2", AXES.map(part).join(" + "))
        };
        let [about_x, about_y, about_z] = [["y", "z"], ["z", "x"], ["x", "y"]].map(spin);
        let level = format!("(site_vx({side}) - 0.015 * {about_y})^2 + (site_vy({side}) + 0.015 * {about_x})^2");
        format!("sqrt({level} + ({about_z})^2 * (0.16^2 + 0.04^2) / 12)")
    };
    let [left, right] = SIDES.map(speed);
    let [found, left, right, on_left, on_right] =
        flailing(["foot_slip", &left, &right, "touch(left_foot)", "touch(right_foot)"]);
    let mean = |step: usize| {
        (on_left[step] * left[step] + on_right[step] * right[step]) / (on_left[step] + on_right[step]).max(1.0)
    };
    assert_columns(&found, mean, 0.1);
}

#[test]
fn only_a_biped_has_a_bipeds_cost_and_stands_more_often() {
    let folder = Folder::new();
    for (robot, is_biped, chance) in [("quadruped", false, "chance 0.9,"), ("biped", true, "chance 0.75,")] {
        let result = folder.json(&format!("{} --set training.output_gain=3 --out {robot}", train(robot)));
        assert_eq!(result["metrics"]["biped_cost"] != 0.0, is_biped);
        assert_says(&folder.text(&format!("{robot}/config.toml")), &[chance]);
    }
}

#[test]
fn a_joint_is_near_its_limit_in_the_last_three_hundredths_of_its_range() {
    let joints = [
        ("hip_yaw", [-0.7, 0.7]),
        ("hip_roll", [-0.3, 0.6]),
        ("hip_pitch", [-1.7, 0.8]),
        ("knee", [0.0, 2.2]),
        ("ankle_pitch", [-1.0, 0.6]),
        ("ankle_roll", [-0.45, 0.45]),
    ];
    let excess = |side: &str, (joint, [low, high]): (&str, [f64; 2])| {
        let [low, high] = if (side, joint) == ("right", "hip_roll") { [-high, -low] } else { [low, high] };
        let (position, margin) = (format!("position({side}_{joint})"), 0.03 * (high - low));
        format!("max(0, ({}) - {position}) + max(0, {position} - ({}))", low + margin, high - margin)
    };
    let [left, right] = SIDES.map(|side| joints.map(|joint| excess(side, joint)).join(" + "));
    let [found, left, right] = flailing(["joint_limit_error", &left, &right]);
    assert_columns(&found, |step| left[step] + right[step], 0.02);
}

/// What training on `file` says, and the gains of one actuator in the run.
fn gains(file: &str, flags: &str, actuator: usize) -> (String, f64) {
    let folder = Folder::new();
    folder.write("own.xml", file);
    let said = folder.said(&format!("{} {flags} --out run", train("own.xml")));
    (said, exported(&folder, "run", "servos")[actuator]["kp"].as_f64().unwrap())
}

#[test]
fn legs_that_cannot_bear_the_robot_within_their_ranges_are_stiffened_and_it_is_said() {
    // On one leg a knee bears 14 N m, and its target can go 0.7 rad beyond the stance.
    let with = |kp: &str| BIPED.replace(r#"<position kp="80""#, &format!(r#"<position kp="{kp}""#));
    let (said, kp) = gains(&with("25"), "", 3);
    assert_says(&said, &["gains were raised", "cannot bear the robot on one leg", "task.servo_gains=[]"]);
    assert!(kp > 50.0, "{kp}");
    for (kp, flags) in [("40", ""), ("25", "--set task.servo_gains=[]")] {
        let (said, found) = gains(&with(kp), flags, 3);
        assert!(found.to_string() == kp && !said.contains("raised"), "{found}: {said}");
    }
}

#[test]
fn a_held_joint_that_would_sway_is_stiffened_alone() {
    let file = BIPED.replace(r#"joint="left_shoulder" class="small""#, r#"joint="left_shoulder" kp="1""#);
    let (said, knee) = gains(&file, "", 3);
    assert_says(&said, &["servos of `left_shoulder`, which are held"]);
    assert_eq!(knee, 80.0);
}

#[test]
fn nearly_straight_knees_are_no_stance_for_a_biped() {
    let folder = Folder::new();
    folder.write("tall.xml", BIPED.replace("-0.35 0.7 -0.35", "-0.2 0.4 -0.2"));
    let knee =
        |flags: &str| folder.json(&format!("inspect tall.xml {flags}"))["legged"]["stance"][10].as_f64().unwrap();
    assert_near(knee(""), 0.7, 0.02);
    assert_near(knee("--set task.start=home"), 0.4, 1e-9);
}

#[test]
fn damping_that_is_taken_explicitly_does_not_keep_the_timestep_short() {
    let (folder, implicit) = (Folder::new(), r#"<option timestep="0.004" integrator="implicitfast"/>"#);
    let file = BIPED.replace(implicit, r#"<option timestep="0.001"><flag eulerdamp="disable"/></option>"#);
    folder.write("damped.xml", file.replace(r#"damping="0.1""#, r#"damping="8""#));
    let said = folder.said(&format!("{} --out run", train("damped.xml")));
    assert_says(&said, &["4 physics steps of 0.005 s with the implicitfast integrator"]);
    assert_says(&folder.text("run/robot.xml"), &[r#"integrator="implicitfast""#]);
}

#[test]
fn an_inertia_that_no_robot_of_its_size_has_gets_a_warning() {
    let (folder, root) = (Folder::new(), r#"<freejoint name="root"/>"#);
    for (inertia, is_warned) in [(0.3, false), (300.0, true)] {
        let inertial = format!(r#"<inertial pos="0 0 0.15" mass="9.5" diaginertia="{inertia} {inertia} {inertia}"/>"#);
        folder.write("heavy.xml", BIPED.replace(root, &format!("{root}{inertial}")));
        let said = folder.said("inspect heavy.xml");
        assert_eq!(said.contains("`trunk` (line 20) has an inertia of"), is_warned, "{said}");
    }
}

#[test]
fn arms_are_held_unless_they_are_asked_for() {
    let folder = Folder::new();
    let said = folder.said(&format!("{} --out held", train("biped")));
    assert_says(&said, &["move no foot", "`left_shoulder`, `right_shoulder`", "hold = false"]);
    assert_eq!(exported(&folder, "held", "actuators").as_array().unwrap().len(), 12);
    folder.ok(&format!(r#"{} --set 'task.motors={{"*shoulder"={{hold=false}}}}' --out driven"#, train("biped")));
    assert_eq!(exported(&folder, "driven", "actuators").as_array().unwrap().len(), 14);
}

#[test]
fn each_joint_has_its_own_action_scale_and_the_stride_follows_from_the_legs() {
    let folder = Folder::new();
    folder.ok(&format!("{} --out run", train("biped")));
    let task = &folder.text("run/config.toml").parse::<toml::Table>().unwrap()["task"];
    let scales: Vec<f64> = task["servo_reach"].clone().try_into().unwrap();
    // Its swing, and its load over its stiffness. The ground pushes 19.4 kg from a corner of the sole towards the centre
    // of mass. That and the hip are where MuJoCo has them, from the middle of the left sole.
    let (weight, centre, hip): (f64, [f64; 3], [f64; 3]) =
        (19.4 * 9.81, [-0.0060, -0.0800, 0.6087], [-0.0250, 0.0, 0.5710]);
    let lever = |axis: usize| (hip[2] * centre[axis] / centre[2] - hip[axis]).abs();
    let levers = [hip[0] * centre[1] / centre[2], lever(1) + 0.02, lever(0) + 0.08];
    let [yaw, roll, pitch] = levers.map(|lever| weight * lever / 80.0);
    let wanted = [(0, 0.35 + yaw), (1, 0.3 + roll), (2, 0.6 + pitch), (4, 1.2)];
    for (joint, wanted) in wanted {
        assert_near(scales[joint], wanted, 0.002);
        assert_eq!(scales[joint], scales[joint + 6]);
    }
    // 2.05 × √(0.571 m / gravity) is 0.495 s.
    assert_eq!(task["gait_period"].as_float(), Some(0.48));

    folder.refuses("train joystick --robot biped --set task.servo_reach=[0.5,0.5]", &["servo_reach", "list of 14"]);
    folder.refuses("train joystick --robot biped --set task.servo_reach=[0.5,-1]", &["servo_reach"]);
}
