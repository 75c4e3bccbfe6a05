//! `front`, and the commands that work on one.

use std::process::{Command, Stdio};

use serde_json::Value;

use crate::common::{Folder, numbers};

const SMALL: &str = "--set task.episode_steps=40 --set training.parallel_environments=16 --set training.hidden=[16] \
    --set training.critic_hidden=[16] --set front.points=12 --set front.confirm=16 --set front.test=16";
const MOP2: &str = "front mop2 --set front.reference=[1,1] --set record.figures=false --set synthetic.samples=2000";

fn metric(front: &Value, name: &str) -> Vec<f64> {
    front["points"].as_array().unwrap().iter().map(|point| point["metrics"][name].as_f64().unwrap()).collect()
}

/// MOP2's solutions lie on the diagonal between its two bells, where each objective is a product of two integrals.
fn true_mop2_hypervolume() -> f64 {
    let bell = |offset: f64| {
        let height = |step: i32| (-(offset + 0.2 * ((f64::from(step) + 0.5) / 200.0 - 0.5)).powi(2)).exp();
        ((0..200).map(height).sum::<f64>() / 200.0).powi(2)
    };
    let along = |step: i32| f64::from(step) / 20_000.0 * 2_f64.sqrt();
    let slab = |step| (bell(along(step)) - bell(along(step + 1))) * bell(2_f64.sqrt() - along(step));
    (0..20_000).map(slab).sum::<f64>() + bell(2_f64.sqrt()) * bell(0.0)
}

#[test]
fn the_cheetahs_front_passes_the_published_hypervolume_in_6000_iterations() {
    // PGMORL's own run has 5.796e6. Two seeds gave 5.884e6 and 5.891e6, so this bound is a loss of about 0.8%.
    let front = Folder::new().json("front pgmorl-cheetah --iterations 6000 --set record.figures=false");
    assert_eq!((&front["iterations"], numbers(&front["reference"])), (&6000.into(), vec![0.0; 2]));
    assert!(front["hypervolume"].as_f64().unwrap() > 5.84e6, "{}", front["hypervolume"]);
}

#[test]
fn the_concave_front_of_mop2_is_found_whatever_the_scale_of_an_objective() {
    let (folder, truth) = (Folder::new(), true_mop2_hypervolume());
    for seed in 0..3 {
        let plain = folder.json(&format!("{MOP2} --seed {seed}"));
        let scaled =
            folder.json(&format!("{MOP2} --seed {seed} --set synthetic.scale=[1,1000] --set front.reference=[1,1000]"));
        let [found, share, scaled_share] =
            [&plain["hypervolume"], &plain["normalised_hypervolume"], &scaled["normalised_hypervolume"]]
                .map(|own| own.as_f64().unwrap());
        println!("seed {seed}: {found} against {truth}; normalised {share}, and {scaled_share} when scaled");
        assert!((found / truth - 1.0).abs() < 0.005, "{found} against {truth}");
        assert!((scaled_share / share - 1.0).abs() < 0.01, "{scaled_share} against {share}");
    }
}

#[test]
fn a_robot_front_is_picked_from_evaluated_exported_and_drawn() {
    let folder = Folder::new();
    let front = folder.json(&format!("front cheetah {SMALL} --iterations 1500 --out 'a front'"));
    let (speeds, energies) = (metric(&front, "speed"), metric(&front, "energy"));
    assert!(speeds.len() >= 8 && speeds[0] < 0.3 && speeds[speeds.len() - 1] > 1.0, "{speeds:?}");
    assert_eq!(folder.json("eval 'a front'")["points"], front["points"]);
    assert!(
        front["points"].as_array().unwrap().iter().all(|own| own["selection_objectives"] != own["test_objectives"])
    );
    assert_eq!(folder.text("a front/front.csv").lines().count(), 1 + speeds.len());
    assert!(folder.svg_text("a front/front.svg").contains(&"speed (m/s)".into()));
    assert!(folder.read("a front/gait.gif").starts_with(b"GIF89a"));

    let picked = folder.json("pick 'a front' --where 'speed >= 0.6' --out chosen");
    let point = picked["point"].as_u64().unwrap() as usize;
    assert!(picked["metrics"]["speed"].as_f64().unwrap() >= 0.6 && energies[point] < energies[speeds.len() - 1]);
    assert_eq!(folder.json("eval chosen --scenarios 16")["test_objectives"], front["points"][point]["test_objectives"]);
    assert_eq!(folder.json("pick 'a front' --out knee")["point"], front["knee"]);
    folder.ok("export 'a front' --out all");
    folder.ok("export chosen --out one");
    assert_eq!(folder.onnx_graph(&format!("all/policy-{point:04}.onnx")), folder.onnx_graph("one/policy.onnx"));
    folder.ok("render 'a front' --point 1 --time 1s --out one.gif");
    folder.ok("train cheetah --init chosen --iterations 1 --set task.episode_steps=5 --set record.figures=false");

    folder.write("theirs <script>.csv", "energy,speed\n1,2\n2,3\n4,1\n");
    let compared = folder.json("plot 'a front' chosen 'theirs <script>.csv' --out both.svg");
    assert_eq!(compared["fronts"][0]["measures"]["hypervolume"], front["hypervolume"]);
    assert_eq!(compared["fronts"][2]["measures"]["hypervolume"], 2.0 * 5.0 + 4.0);
    assert!(folder.svg_text("both.svg").contains(&"theirs <script>.csv".into()));

    folder.refuses("pick 'a front' --where 'speed >= 90'", &["--where", "speed runs from"]);
    folder.refuses("pick 'a front' --where 'sped >= 1'", &["sped", "speed"]);
    folder.refuses("pick 'a front' --point 99", &["--point", "give 0 to"]);
    folder.refuses("pick chosen", &["chosen", "one solution"]);
    folder.refuses("export 'a front' --out all", &["--force"]);
    folder.refuses("train cheetah --init 'a front'", &["`pick`"]);
    folder.write("short.csv", "speed,energy\n1,2\n3,x\n");
    folder.refuses("plot 'a front' short.csv", &["short.csv:3"]);
}

#[test]
fn targets_spread_a_dial_evenly_where_fixed_weights_leave_a_gap() {
    let folder = Folder::new();
    let [steered, fixed] = [("steered", ""), ("fixed", "--set front.gain=0")].map(|(run, flags)| {
        folder.ok(&format!("front pgmorl-cheetah --iterations 5000 --set front.points=17 --set record.figures=false {flags} --out {run}"));
        folder.ok(&format!("export {run} --dial --out {run}/dial"));
        let speeds = folder.csv_column(&format!("{run}/dial/dial.csv"), "speed");
        assert!(speeds[0] < 1.5 && speeds[10] > 3.7, "{speeds:?}");
        speeds.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum::<f64>()
    });
    assert!(steered < fixed, "{steered} against {fixed}");
    assert_eq!(folder.csv_column("fixed/dial/dial.csv", "dial")[..3], [0.0, 0.1, 0.2]);
    folder.refuses("export fixed --dial --out fixed/dial", &["--force"]);
    folder.refuses("export fixed --dial --point 0 --out one", &["whole front"]);
    folder.refuses("export fixed --dial --for c --out one", &["--for"]);
    std::fs::copy(
        folder.path("fixed/solutions").read_dir().unwrap().next().unwrap().unwrap().path(),
        folder.path("fixed/dial.safetensors"),
    )
    .unwrap();
    folder.refuses("export fixed --dial --out one", &["dial.safetensors", "observations"]);
    folder.ok("front mop2 --iterations 100 --set record.figures=false --out plain");
    folder.refuses("export plain --dial --out one", &["no dial"]);
}

#[test]
fn a_limit_holds_at_the_end_of_a_dial_that_would_break_it() {
    let front = Folder::new()
        .json(&format!("front cheetah {SMALL} --iterations 3000 --where 'energy <= 0.8' --set record.figures=false"));
    let energies = metric(&front, "energy");
    assert!(energies.len() >= 8 && (0.5..0.83).contains(&energies[energies.len() - 1]), "{energies:?}");
}

#[test]
fn threads_and_the_scale_of_an_objective_leave_a_robot_front_as_it_is() {
    let folder = Folder::new();
    let run = |more: &str| {
        folder.json(&format!(
            "front cheetah {SMALL} --iterations 400 --set record.figures=false --set front.reference=[] {more}"
        ))
    };
    let (one, three) = (run("--threads 1"), run("--threads 3"));
    assert_eq!(one["points"], three["points"]);
    let scaled = run("--set \"task.objectives=['maximise speed', 'minimise effort = 1024 * energy']\"");
    assert_eq!(metric(&scaled, "speed"), metric(&one, "speed"));
}

#[test]
fn three_objectives_give_a_front_that_is_drawn_in_pairs() {
    let folder = Folder::new();
    let objectives = "--set \"task.objectives=['maximise speed', 'minimise energy', 'maximise height']\"";
    let front = folder
        .json(&format!("front cheetah {SMALL} --iterations 1500 {objectives} --set front.reference=[] --out run"));
    let best = |name: &str, sign: f64| {
        let values = metric(&front, name);
        (0..values.len()).max_by(|a, b| (sign * values[*a]).total_cmp(&(sign * values[*b]))).unwrap()
    };
    let ends = [best("speed", 1.0), best("energy", -1.0), best("height", 1.0)];
    assert!(ends[0] != ends[1] && ends[1] != ends[2] && ends[0] != ends[2], "{ends:?}");
    assert_eq!(numbers(&front["reference"]).len(), 3);
    assert!(folder.svg_text("run/front.svg").contains(&"height (m)".into()));
}

#[test]
fn the_other_environments_have_fronts_too() {
    let folder = Folder::new();
    for name in ["ff1", "mop3", "logistic", "portfolio"] {
        let front = folder.json(&format!("front {name} --iterations 1200 --set front.points=20 --out {name}"));
        assert!(front["points"].as_array().unwrap().len() >= 10, "{name}: {front}");
        folder.ok(&format!("export {name} --out {name}/weights"));
        assert!(folder.text(&format!("{name}/report.html")).contains("--point 9"));
    }
    folder.refuses("front mop2 --method smg-adaptive", &["--method", "saa-rmgda"]);
    folder.refuses("front mop2 --set front.reference=[1]", &["front.reference", "2 objectives"]);
    folder.refuses("front cheetah --set 'front.require=falls < 1'", &["front.require", "fall_rate"]);
}

#[test]
fn a_front_that_is_killed_can_be_used() {
    let folder = Folder::new();
    for (run, least_points) in [("early", 1), ("late", 10)] {
        let mut command = Command::new(env!("CARGO_BIN_EXE_gaitfront"));
        command.args(["front", "mop2", "--time", "10m", "--set", "front.points=30", "--out"]).arg(folder.path(run));
        command.args(["--set", "record.checkpoint=1s"]);
        let mut child = command.stderr(Stdio::null()).spawn().unwrap();
        let rows =
            || std::fs::read_to_string(folder.path(run).join("front.csv")).map_or(0, |text| text.lines().count());
        while rows() <= least_points && child.try_wait().unwrap().is_none() {
            std::thread::sleep(std::time::Duration::from_millis(2));
        }
        child.kill().and_then(|()| child.wait()).unwrap();
        let front = folder.json(&format!("eval {run}"));
        assert_eq!(front["stopped_by"], "unfinished");
        assert!(front["points"].as_array().unwrap().len() >= least_points);
        for command in ["plot", "report", "pick"] {
            folder.ok(&format!("{command} {run}"));
        }
    }
}
