//! Users' own robots and tasks, from the command line.

use crate::common::{BRIEF, Folder, numbers};

const HOPPER: &str = include_str!("../assets/robots/hopper.xml");

#[test]
fn a_bare_file_trains_for_speed_against_energy_and_its_run_needs_no_other_file() {
    let folder = Folder::new();
    let (body, motors) = HOPPER.split_once("<actuator>").unwrap();
    folder.write("my robots/main.xml", format!(r#"{body}<include file="parts/motors.xml"/></mujoco>"#));
    folder.write("my robots/parts/motors.xml", format!("<mujoco><actuator>{motors}"));
    let trained = folder.json(&format!("train 'my robots/main.xml' {BRIEF} --iterations 20 --out run"));
    assert_eq!(trained["objectives"], serde_json::json!(["minus_speed", "energy"]));
    std::fs::remove_dir_all(folder.path("my robots")).unwrap();
    assert_eq!(folder.json("eval run")["metrics"], trained["metrics"]);
    assert!(folder.read("run/gait.gif").starts_with(b"GIF89a"));
}

#[test]
fn inspect_shows_what_was_read_and_what_was_skipped() {
    let folder = Folder::new();
    folder.write("my.xml", HOPPER.replace("<worldbody>", "<worldbody><light/>"));
    let read = folder.json("inspect my.xml");
    // Hopper-v5's masses, as MuJoCo finds them.
    for (body, mass) in read["bodies"].as_array().unwrap().iter().zip([3.665_191, 4.057_890, 2.781_356, 5.315_574]) {
        assert!((body["mass"].as_f64().unwrap() - mass).abs() < 1e-5, "{body}");
    }
    let text = folder.ok("inspect my.xml");
    assert!(["RK4", "ankle", "200", "my.xml:16:", "<light>"].iter().all(|word| text.contains(word)), "{text}");
}

#[test]
fn a_robot_that_cannot_be_trained_is_told_why() {
    let folder = Folder::new();
    let cases: [(&str, &str, &[&str]); _] = [
        (r#"<geom name="floor" type="plane" size="0 0 1"/>"#, "", &["my.xml", "no floor", "type=\"plane\""]),
        (r#"<joint name="forward" type="slide" axis="1 0 0"/>"#, "", &["my.xml", "slide joint along x"]),
    ];
    for (old, new, phrases) in cases {
        folder.write("my.xml", HOPPER.replace(old, new));
        folder.refuses("train my.xml", phrases);
    }
    folder.write("my.xml", HOPPER.replace(r#"<joint name="knee""#, r#"<joint axis="1 0 0" name="knee""#));
    folder.refuses("train my.xml --engine planar", &["my.xml:29:", "knee", "one plane"]);
}

#[test]
fn every_printed_task_trains_as_its_built_in_does_on_both_engines() {
    let folder = Folder::new();
    for robot in ["cheetah", "hopper", "walker", "swimmer"] {
        for name in [robot.to_owned(), format!("pgmorl-{robot}")] {
            folder.write("mine.toml", folder.ok(&format!("list {name} --task")));
            let [mine, built_in] = ["mine.toml", &name]
                .map(|task| folder.json(&format!("train {task} {BRIEF} --iterations 5 --set record.figures=false")));
            assert_eq!(mine["test_objectives"], built_in["test_objectives"], "{name}");
            let on_rapier = folder.json(&format!("eval {} --engine rapier --scenarios 2", mine["run"]));
            assert_eq!(on_rapier["test_faults"]["diverged_scenarios"], 0, "{name}");
        }
    }
}

#[test]
fn a_flag_gives_a_number_as_text_where_a_formula_is_wanted() {
    let folder = Folder::new();
    folder.ok(&format!("train cheetah {BRIEF} --iterations 1 --set training.penalty=0 --out run"));
    assert!(folder.text("run/config.toml").contains("penalty = \"0\""));
}

#[test]
fn a_task_file_is_blamed_by_line() {
    let folder = Folder::new();
    let cases: [(&str, &[&str]); _] = [
        ("objectives = ['maximise speed']", &["from 2 to"]),
        ("objectives = ['maximise sped', 'minimise energy']", &["`sped`", "speed"]),
        ("objectives = ['speed', 'minimise energy']", &["maximise"]),
        ("objectives = ['maximise a = min(speed', 'minimise energy']", &["needs `,`"]),
        ("healthy = ['height > 2']", &["at the start"]),
        ("observations = ['position(neck)']", &["neck", "ankle"]),
        ("vary_mass = 1.5", &["vary_mass"]),
    ];
    for (line, phrases) in cases {
        folder.write("my.toml", format!("environment = 'hopper'\n[task]\n{line}"));
        folder.refuses("train my.toml", &[phrases, &["my.toml:3"]].concat());
    }
}

#[test]
fn varying_the_robot_spreads_scenarios_that_would_be_alike() {
    let folder = Folder::new();
    let still = "--set task.reset_position=1e-9 --set task.reset_velocity=0 --set record.figures=false";
    let width = |more: &str| {
        let trained = folder.json(&format!("train cheetah {BRIEF} {still} --iterations 0 {more}"));
        let interval = numbers(&trained["metric_intervals"]["power"]);
        (interval[1] - interval[0]) / interval[1]
    };
    let alike = width("");
    for key in ["mass", "friction", "strength"] {
        let varied = width(&format!("--set task.vary_{key}=0.5"));
        assert!(varied > 1e-3 && varied > 30.0 * alike, "{key}: {varied} against {alike}");
    }
}

#[test]
fn a_servo_is_driven_over_its_own_range() {
    let folder = Folder::new();
    folder.write(
        "slider.xml",
        r#"<mujoco><worldbody><body><joint name="rail" type="slide" axis="1 0 0" damping="20"/><geom size="0.05"/>
        </body></worldbody><actuator><position joint="rail" kp="200" ctrlrange="2 6"/></actuator></mujoco>"#,
    );
    folder.write(
        "reach.toml",
        "environment = 'robot'\n[task]\nrobot = 'slider.xml'\n\
         objectives = ['minimise miss = (position(rail) - 5)^2', 'minimise roughness']",
    );
    let trained = folder.json(&format!("train reach.toml {BRIEF} --iterations 400 --preference 1,0 --out run"));
    // Holding it at 5 takes a control of 5.
    assert!((20.0..30.0).contains(&trained["metrics"]["energy"].as_f64().unwrap()), "{trained}");
}

#[test]
fn a_preference_is_blind_to_the_scale_of_an_objective_and_the_default_one_fits_any_number() {
    let folder = Folder::new();
    let speed = |factor: u32| {
        let objectives = format!("['maximise speed', 'minimise work = {factor} * power', 'minimise roughness']");
        folder.write("my.toml", format!("environment = 'hopper'\n[task]\nobjectives = {objectives}"));
        let trained = folder.json(&format!("train my.toml {BRIEF} --iterations 10 --set record.keep=last"));
        trained["metrics"]["speed"].as_f64().unwrap()
    };
    let (plain, scaled) = (speed(1), speed(1000));
    assert!((plain - scaled).abs() < 0.02 * plain.abs(), "{plain} and {scaled}");
    assert!(folder.ok("list my.toml").contains("preference = [0.95, 0.025, 0.025]"));
    folder.json(&format!("train hopper {BRIEF} --iterations 2 --method smg-adaptive"));
}
