//! Runs that are given a new budget, finished or not.

use super::formats::stored;
use crate::common::{BRIEF, Folder, assert_says};

#[test]
fn a_finished_run_goes_on_to_the_weights_of_an_unbroken_one_at_its_pace() {
    for flags in [&format!("hopper {BRIEF} --set record.keep=last"), "logistic"] {
        let (folder, train) = (Folder::new(), format!("train {flags} --set record.figures=false"));
        folder.ok(&format!("{train} --iterations 40 --out short"));
        folder.refuses("resume short --iterations 40", &["40 iterations already", "--iterations 80"]);
        assert_eq!(folder.json("resume short --iterations 70")["iterations"], 70);
        assert_eq!(folder.json("resume short --iterations +20")["iterations"], 90);
        folder.ok("train short/config.toml --out whole");
        assert!(folder.read("short/weights.safetensors") == folder.read("whole/weights.safetensors"), "{flags}");
        assert!(folder.column("short", "iteration").is_sorted_by(|a, b| a < b));

        let timed = folder.json("resume short --time 1s");
        assert!(timed["stopped_by"] == "time" && timed["iterations"].as_u64() > Some(90), "{timed}");
        assert_eq!(folder.json("resume short")["iterations"], timed["iterations"]);
    }
}

#[test]
fn a_finished_front_grows() {
    let folder = Folder::new();
    let first =
        folder.json("front mop2 --iterations 300 --set front.reference=[1,1] --set record.figures=false --out run");
    let second = folder.json("resume run --iterations 3000");
    assert_eq!(second["iterations"], 3000);
    assert!(second["hypervolume"].as_f64() > first["hypervolume"].as_f64(), "{first} and then {second}");
    assert_eq!(folder.json("eval run")["points"], second["points"]);
}

#[test]
fn runs_that_have_no_optimisers_state_go_on_from_their_weights() {
    let folder = stored(1);
    folder.ok("pick front --out picked");
    for run in ["policy", "logistic", "front", "picked", "stopped-policy", "stopped-front"] {
        let before = folder.json(&format!("eval {run}"))["iterations"].as_u64().unwrap();
        let said = folder.said(&format!("resume {run} --iterations +30"));
        assert_says(&said, &[if run.starts_with("stopped") { "from iteration" } else { "from its saved weights" }]);
        assert_eq!(folder.json(&format!("eval {run}"))["iterations"], before + 30, "{run}");
        assert!(folder.column(run, "iteration").is_sorted(), "{run}");
    }
    folder.refuses("resume experiment --time 1m", &["experiment", "--set"]);
}
