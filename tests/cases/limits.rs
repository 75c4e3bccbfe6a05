//! Limits that could seem to be met, or be lost, with no word.

use serde_json::{Value, json};

use crate::common::{BRIEF, Folder, assert_says};

const QUIET: &str = "--set record.figures=false";

fn conditions(results: &Value) -> Vec<&str> {
    results["limits"].as_array().unwrap().iter().map(|limit| limit["condition"].as_str().unwrap()).collect()
}

fn contains(bytes: &[u8], text: &str) -> bool {
    bytes.windows(text.len()).any(|window| window == text.as_bytes())
}

#[test]
fn episodes_that_fall_meet_no_limit_unless_that_many_falls_are_allowed() {
    let folder = Folder::new();
    // Left alone the hopper spends no energy, and falls.
    let train = "train hopper --iterations 0 --where 'energy <= 1'";
    let trained = folder.json(&format!("{train} --out run"));
    let limit = &trained["limits"][0];
    assert!(limit["value"].as_f64().unwrap() < 0.1 && limit["met"] == false && limit["fall_rate"] == 1.0, "{trained}");
    assert_says(&folder.ok("eval run"), &["no: it falls", "`energy <= 1` is not met: the robot falls in 100.0%"]);
    let page = folder.text("run/report.html");
    assert!(page.contains("is not met: the robot falls") && !page.contains("It meets"));
    assert_says(&folder.said("export run --out policy"), &["`energy <= 1` is not met"]);
    assert!(contains(&folder.read("policy/policy.onnx"), r#""met":false"#));
    // An earlier release stored such a limit as met.
    let mut stored: Value = serde_json::from_str(&folder.text("run/summary.json")).unwrap();
    stored["limits"] = json!([{ "condition": "energy <= 1", "value": 0.01, "met": true, "price": 1.0 }]);
    folder.write("run/summary.json", stored.to_string());
    assert_says(&folder.said("export run --out again"), &["`energy <= 1` is not met"]);

    let is_met = |flags: &str| folder.json(&format!("{train} {QUIET} {flags}"))["limits"][0]["met"] == true;
    assert!(is_met("--where 'fall_rate <= 1'") && !is_met("--where 'fall_rate <= 0.5'"));
    assert!(is_met("--set task.episode_steps=5") && !is_met("--set task.end_on_fall=false"));
}

#[test]
fn an_iterate_that_falls_is_not_kept_over_an_upright_near_miss() {
    let folder = Folder::new();
    // The cart counts as fallen beyond 1 m/s, so only an iterate that falls can meet the limit.
    folder.write(
        "cart.xml",
        r#"<mujoco><option timestep="0.01"/><worldbody><body><joint name="x" type="slide" axis="1 0 0" damping="10"/>
        <geom size="0.1" mass="0.5"/></body></worldbody><actuator><motor joint="x" gear="20" ctrlrange="-1 1"/></actuator></mujoco>"#,
    );
    folder.write(
        "cart.toml",
        "record = { figures = false, spacing = [2, 2], average = 1 }\n\
         training = { caution = 0.0, hidden = [8], critic_hidden = [8], parallel_environments = 16 }\n\
         [task]\nrobot = 'cart.xml'\nepisode_steps = 50\nhealthy = ['velocity(x) < 1']\nend_on_fall = false",
    );
    let trained = folder.json("train cart.toml --where 'speed >= 1.05' --iterations 200 --out run");
    let [speeds, falls] = ["validation_speed", "validation_fall_rate"].map(|name| folder.column("run", name));
    assert!(speeds.iter().zip(&falls).any(|(speed, falls)| *speed >= 1.05 && *falls == 1.0), "{speeds:?}");
    let kept = &trained["metrics"];
    assert!(kept["fall_rate"] == 0.0 && kept["speed"].as_f64().unwrap() > 0.6, "{trained}");
    assert_eq!(trained["limits"][0]["met"], false);
}

#[test]
fn no_point_of_a_front_meets_a_condition_by_falling() {
    let folder = Folder::new();
    let front = format!(
        "front hopper --gradient short-horizon --iterations 10 {QUIET} --set front.confirm=0 --set front.test=16 \
         --set front.points=8 --set task.reset_velocity=2"
    );
    let said = folder.said(&format!("{front} --set 'front.require=energy < 9' --out required"));
    assert_says(&said, &["no point meets `energy < 9`"]);
    let limited = folder.json(&format!("{front} --set \"front.require=''\" --where 'energy < 9' --out run"));
    assert_eq!(
        (&limited["limits"][0]["met"], &limited["points"][0]["limits"][0]["met"]),
        (&json!(false), &json!(false))
    );
    assert!(folder.csv_column("run/front.csv", "limits_met").iter().all(|met| *met == 0.0));
    assert_says(&folder.said("export run --out policies"), &["limits met", "no point meets"]);
    assert_says(&folder.said("export run --point 0 --out policy"), &["`energy < 9` is not met"]);

    for command in ["pick run", "eval run", "export run --out other"] {
        folder.refuses(&format!("{command} --where 'energy < 5'"), &["falls in more than 2", "fall_rate <="]);
    }
    assert_eq!(folder.json("pick run --where 'energy < 5 and fall_rate <= 1'")["limits"][0]["met"], false);
}

#[test]
fn a_limit_gives_way_only_to_one_on_the_same_figure() {
    let folder = Folder::new();
    let brief = format!("{BRIEF} {QUIET} --iterations 0 --set task.episode_steps=2");
    let limits = "limits = ['power <= 9 * mass']\n[task]\nlimits = ['tilt <= 0.08', 'slip <= 0.1']";
    folder.write("dog.toml", format!("environment = 'joystick'\n{limits}"));
    let train = |flags: &str| folder.json(&format!("train dog.toml {brief} {flags}"));
    let usual = train("--out usual");
    assert!(conditions(&usual).last().unwrap().starts_with("power <= "));
    let further = [conditions(&usual), vec!["fall_rate <= 0.01"]].concat();
    assert_eq!(conditions(&train("--where 'fall_rate <= 0.01'")), further);
    assert_eq!(conditions(&folder.json("train usual/config.toml --where 'fall_rate <= 0.01'")), further);

    let stays = |limit: &&str| !limit.starts_with("power") && !limit.starts_with("tilt");
    let replaced: Vec<_> =
        conditions(&usual).into_iter().filter(stays).chain(["power <= 500", "tilt <= 0.2"]).collect();
    assert_eq!(conditions(&train("--where '500 >= power and tilt <= 0.2'")), replaced);
    assert_says(
        &folder.said(&format!("train dog.toml {brief} --where 'tilt < 1'")),
        &["place of the limit `tilt <= 0.08`"],
    );

    // A run's own settings are complete.
    assert_eq!(conditions(&train("--set limits=[] --out free")), conditions(&usual)[..2]);
    assert_eq!(conditions(&folder.json("train free/config.toml")), conditions(&usual)[..2]);

    folder.write("task.toml", "environment = 'cheetah'\nlimits = ['speed >= 1 and energy <= 2']");
    let trained = folder.json(&format!("train task.toml {brief} --where 'speed >= 2'"));
    assert_eq!(conditions(&trained), ["energy <= 2", "speed >= 2"]);
}

#[test]
fn a_strict_limit_is_not_met_on_its_bound_and_a_bound_is_a_number() {
    let folder = Folder::new();
    let train = format!("train cheetah {BRIEF} {QUIET} --iterations 0");
    let trained =
        folder.json(&format!("{train} --where 'fall_rate < 0' --where 'fall_rate <= 0' --where '0 > fall_rate'"));
    let met: Vec<_> = trained["limits"].as_array().unwrap().iter().map(|limit| limit["met"] == true).collect();
    assert_eq!((&trained["metrics"]["fall_rate"], met), (&json!(0.0), vec![false, true, false]));
    let front = format!("front cheetah {BRIEF} {QUIET} --iterations 5 --set front.confirm=0 --set front.test=16");
    assert_says(&folder.said(&format!("{front} --where 'fall_rate < 0'")), &["no point meets"]);
    folder.refuses(&format!("{train} --where 'speed >= 2 and speed < 2'"), &["contradicts"]);
    for bound in ["sqrt(-1)", "max(1, sqrt(1 - mass))", "nan", "inf", "1e999", "0 / 0", "exp(999)"] {
        folder.refuses(&format!("{train} --where 'speed >= {bound}'"), &["--where", "a number"]);
    }
}

#[test]
fn a_limit_on_the_cost_of_transport_steers_training() {
    let folder = Folder::new();
    let train = format!("train cheetah {QUIET} --set task.episode_steps=100");
    let cost = |results: &Value| results["metrics"]["cost_of_transport"].as_f64().unwrap();
    let free = folder.json(&format!("{train} --iterations 2500"));
    let held = folder.json(&format!("{train} --iterations 5000 --where 'cost_of_transport <= 1.2'"));
    assert!(cost(&free) > 1.5 && held["metrics"]["speed"].as_f64().unwrap() > 1.5, "{free} {held}");
    assert!((1.15..1.22).contains(&cost(&held)) && held["limits"][0]["value"] == cost(&held), "{held}");
    assert_eq!(held["limits"][0]["met"], cost(&held) <= 1.2);

    // A robot that stands still has none.
    let still = folder.json(&format!("{train} --iterations 0 --where 'cost_of_transport <= 1'"));
    assert_eq!((&still["limits"][0]["met"], &still["limits"][0]["value"]), (&json!(false), &Value::Null));
    folder.refuses("train joystick --where 'cost_of_transport <= 1'", &["no one way forward", "`power`"]);
}

#[test]
fn every_table_of_an_experiment_shows_a_missed_limit() {
    let folder = Folder::new();
    folder.write(
        "limits.toml",
        "seeds = 2\nsettings = { environment = 'cheetah', iterations = 0, task.episode_steps = 10 }\n\
         table = [{ columns = ['test_power'] }, { columns = ['test_energy'], transposed = true }]\n\
         case = [{ name = 'fast', limits = ['speed >= 2'] }, { name = 'idle', limits = ['energy <= 1'] }, { name = 'free' }]",
    );
    let printed = folder.ok("run limits.toml --out out");
    for tables in [printed, folder.text("out/tables.md")] {
        let counts = ["limits met", "no: 2 of 2 miss speed >= 2", "yes"].map(|text| tables.matches(text).count());
        assert_eq!(counts, [2; 3], "{tables}");
    }
    let met = folder.csv_column("out/runs.csv", "limits_met");
    assert!(met[..4] == [0.0, 0.0, 1.0, 1.0] && met[4].is_nan(), "{met:?}");
    assert!(folder.text("out/runs.csv").lines().nth(1).unwrap().ends_with(",speed >= 2"));
    assert_says(&folder.text("out/summary.csv"), &["fast,,limits_met,2,0.0,", "idle,,limits_met,2,1.0,"]);
}
