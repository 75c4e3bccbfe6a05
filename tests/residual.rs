//! The Θ that a run reports is that of the weights which it saves, also when those are a mean or an earlier iterate.

use crate::common::{Folder, QUICK};

/// Θ at a run's weights, found by a new run that starts there and takes no step.
fn at_saved_weights(folder: &Folder, command: &str, run: &str) -> f64 {
    folder.ok(&format!("{command} --init {run} --iterations 0 --set record.average=1 --out {run}-again"));
    folder.column(&format!("{run}-again"), "residual")[0]
}

#[test]
fn the_reported_residual_is_that_of_the_saved_weights() {
    let folder = Folder::new();
    let exact = format!("{QUICK} --gradient exact --set training.horizon=10 --set training.scenarios=16");
    let commands = ["train logistic --set record.figures=false", "train portfolio --set record.figures=false", &exact];
    for (index, command) in commands.into_iter().enumerate() {
        let mut residuals = Vec::new();
        for (average, keep) in [(1, "last"), (30, "last"), (30, "best")] {
            let run = format!("{index}-{average}-{keep}");
            let flags = format!("--iterations 60 --set record.average={average} --set record.keep={keep} --out {run}");
            let (reported, wanted) = (
                folder.json(&format!("{command} {flags}"))["residual"].as_f64().unwrap(),
                at_saved_weights(&folder, command, &run),
            );
            assert!((reported / wanted - 1.0).abs() < 1e-9, "{command} {flags}: {reported} against {wanted}");
            assert_eq!(folder.json(&format!("eval {run}"))["residual"], reported);
            residuals.push(reported);
        }
        assert!((residuals[1] / residuals[0] - 1.0).abs() > 1e-3, "{command}: the mean has to differ from the iterate");
    }
}

#[test]
fn a_run_that_stops_on_the_residual_saves_weights_that_meet_it() {
    let (folder, command) = (Folder::new(), "train logistic --set record.figures=false");
    let result = folder.json(&format!("{command} --set residual=0.02 --set record.average=200 --out run"));
    assert_eq!(result["stopped_by"], "residual");
    let saved = at_saved_weights(&folder, command, "run");
    assert!(saved <= 0.02 && folder.column("run", "residual").last() == Some(&saved), "{saved}");
}
