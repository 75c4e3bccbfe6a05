//! `train --where`, on robots and on the other problems.

use serde_json::Value;

use crate::common::{BRIEF, Folder, assert_says, numbers};

const QUIET: &str = "--set record.figures=false";

fn number(json: &Value) -> f64 {
    json.as_f64().unwrap()
}

#[test]
fn the_cheetah_meets_a_speed_from_below_and_an_energy_from_above() {
    let folder = Folder::new();
    let train = format!("train cheetah --iterations 6000 --set task.episode_steps=200 {QUIET}");
    let fast = folder.json(&format!("{train} --where \"speed >= 3\" --out fast"));
    let limit = &fast["limits"][0];
    assert_eq!((&limit["condition"], &limit["met"]), (&"speed >= 3".into(), &true.into()), "{fast}");
    assert!(limit["value"] == fast["metrics"]["speed"] && number(&limit["value"]) < 3.3, "{fast}");
    assert_eq!(folder.json("eval fast")["limits"], fast["limits"]);
    assert_says(&folder.ok("eval fast"), &["speed >= 3", "price"]);

    let frugal = folder.json(&format!("{train} --where \"energy <= 0.4\""));
    assert!((0.35..=0.4).contains(&number(&frugal["metrics"]["energy"])), "{frugal}");
    assert!(number(&frugal["metrics"]["speed"]) > 2.0, "{frugal}");
}

#[test]
fn a_formula_is_limited_and_reported_and_the_objectives_stay_the_tasks() {
    let folder = Folder::new();
    folder
        .write("task.toml", "environment = 'cheetah'\n[task]\nepisode_steps = 100\nlimits = ['abs(pitch) <= 0.05']\n");
    let limited =
        folder.json(&format!("train task.toml --iterations 2000 --where \"2 <= speed <= 4\" {QUIET} --out run"));
    let limits = limited["limits"].as_array().unwrap();
    let conditions: Vec<_> = limits.iter().map(|limit| limit["condition"].as_str().unwrap()).collect();
    assert_eq!(conditions, ["abs(pitch) <= 0.05", "speed >= 2", "speed <= 4"]);
    assert!(limits.iter().all(|limit| limit["met"] == true), "{limited}");
    assert_eq!(limited["objectives"], serde_json::json!(["minus_speed", "energy"]));

    folder.ok("export run --trajectory episode.csv");
    let pitches = folder.csv_column("episode.csv", "position(pitch)");
    let mean = pitches.iter().map(|pitch| pitch.abs()).sum::<f64>() / pitches.len() as f64;
    let reported = number(&folder.json("eval run --scenarios 1")["limits"][0]["value"]);
    assert!((mean - reported).abs() < 2e-3, "{mean} against {reported}");
}

#[test]
fn a_run_under_limits_resumes_exactly() {
    let folder = Folder::new();
    let train =
        format!("train hopper {BRIEF} --where \"speed >= 1 and fall_rate <= 0.1\" --set record.keep=last {QUIET}");
    folder.ok(&format!("{train} --iterations 60 --threads 1 --out parts"));
    let parts = folder.json("resume parts --iterations 120");
    assert_eq!(parts["limits"], folder.json("train parts/config.toml --out whole")["limits"]);
    assert!(folder.read("parts/weights.safetensors") == folder.read("whole/weights.safetensors"));
}

#[test]
fn a_limit_that_cannot_be_met_says_so_and_gives_the_nearest() {
    let folder = Folder::new();
    let said = folder.said(&format!("train portfolio --where \"return >= 5\" {QUIET} --out run --json"));
    assert_says(&said, &["Warning: `return >= 5` is not met", "nearest"]);
    let (limited, greedy) =
        (folder.json("eval run"), "--preference 1,0 --set optimiser.rho=1e9 --set optimiser.gamma=0.999");
    assert_eq!(limited["limits"][0]["met"], false);
    let best = folder.json(&format!("train portfolio {greedy} --iterations 20000 {QUIET}"));
    let [ours, most] = [&limited, &best].map(|own| number(&own["train_metrics"]["return"]));
    assert!(ours > most - 1e-3, "{ours} against {most}");
}

/// A price is the slope of the trade-off, which two nearby limits give by their difference.
#[test]
fn the_portfolio_and_the_classifier_land_on_their_bounds_at_the_slope_of_their_fronts() {
    let folder = Folder::new();
    for (problem, limit, bound, sign) in
        [("portfolio", "return >=", 0.1, -1.0), ("logistic", "loss_half_1 <=", 0.114, 1.0)]
    {
        let [tight, middle, loose] = [-1e-4, 0.0, 1e-4]
            .map(|slack| folder.json(&format!("train {problem} --where \"{limit} {}\" {QUIET}", bound + sign * slack)));
        let objectives = |own: &Value| numbers(&own["train_objectives"]);
        assert!((sign * objectives(&middle)[0] - bound).abs() < 1e-6, "{middle}");
        let slope = (objectives(&tight)[1] - objectives(&loose)[1]) / 2e-4;
        assert!((number(&middle["limits"][0]["price"]) / slope - 1.0).abs() < 0.02, "{slope} against {middle}");
    }
}

#[test]
fn weighted_adam_keeps_its_weights_and_has_no_price() {
    let folder = Folder::new();
    let train = format!("train cheetah --method weighted-adam --iterations 400 --set task.episode_steps=100 {QUIET}");
    let trained = folder.json(&format!("{train} --preference 3,1 --where \"speed >= 1\" --out run"));
    assert_eq!((&trained["limits"][0]["met"], &trained["limits"][0]["price"]), (&true.into(), &Value::Null));
    assert_eq!(
        folder.text("run/metrics.csv").lines().filter(|row| row.contains(",0.75,0.25,")).count() + 2,
        folder.text("run/metrics.csv").lines().count()
    );
}

#[test]
fn a_limit_that_makes_no_sense_is_refused_before_anything_is_written() {
    let folder = Folder::new();
    let cases: [(&str, &str, &[&str]); _] = [
        ("train cheetah", "sped >= 3", &["--where", "`sped`", "speed"]),
        ("train cheetah", "speed", &["a sign and a number"]),
        ("train cheetah", " ", &["comparisons"]),
        ("train cheetah", "speed == 3", &["give a range"]),
        ("train cheetah", "speed >= 3 and speed <= 2", &["contradicts"]),
        ("train cheetah", "fall_rate <= 5", &["from 0 to 1"]),
        ("train cheetah", "2 * pi <= 7", &["nothing that the robot does"]),
        ("train logistic", "accuracy >= 0.9", &["only an objective", "loss_half_1"]),
        ("train portfolio --set residual=1e-3", "return >= 0.1", &["residual"]),
        ("train portfolio --set optimiser.price_drift=2", "return >= 0.1", &["price_drift"]),
    ];
    for (command, limit, phrases) in cases {
        folder.refuses(&format!("{command} --where \"{limit}\""), phrases);
    }
    assert!(folder.snapshot().is_empty());
}

#[test]
fn a_front_keeps_to_its_limits_and_loses_nothing_within_them() {
    let folder = Folder::new();
    let figures = |front: &serde_json::Value, name: &str| -> Vec<f64> {
        front["points"].as_array().unwrap().iter().map(|point| point["metrics"][name].as_f64().unwrap()).collect()
    };
    let returns = |flags: &str| -> Vec<f64> {
        let front = folder.json(&format!("front portfolio --iterations 4000 --set front.points=40 {QUIET} {flags}"));
        front["points"]
            .as_array()
            .unwrap()
            .iter()
            .map(|own| -own["selection_objectives"][0].as_f64().unwrap())
            .collect()
    };
    let ends = |values: Vec<f64>| [f64::min, f64::max].map(|pick| values.iter().copied().reduce(pick).unwrap());
    let [lowest, highest] = ends(returns(""));
    let (bound, span) = (lowest.midpoint(highest), highest - lowest);
    let [low, high] = ends(returns(&format!("--where \"return >= {bound}\"")));
    assert!((-1e-5..0.05).contains(&((low - bound) / span)) && high > highest - 0.05 * span, "{low} to {high}");

    // A limit on a figure that is no objective.
    let small = "--iterations 5000 --set task.episode_steps=60 --set training.parallel_environments=16 \
        --set training.hidden=[16] --set training.critic_hidden=[16] --set front.points=20";
    let free = folder.json(&format!("front cheetah {small} {QUIET}"));
    let most = 0.4 * ends(figures(&free, "power"))[1];
    let held = folder.json(&format!("front cheetah {small} {QUIET} --where \"power <= {most}\""));
    let [_, power] = ends(figures(&held, "power"));
    assert!((0.8 * most..1.03 * most).contains(&power) && figures(&held, "speed").len() >= 8, "{power} of {most}");
}
