//! What each version of the formats stored still opens. The files in tests/data/format-N are never made again.

use crate::common::{Folder, numbers};

/// A copy of the files that a release with this format wrote.
pub fn stored(version: u32) -> Folder {
    Folder::of_data(&format!("format-{version}"))
}

fn summary(folder: &Folder, run: &str) -> serde_json::Value {
    serde_json::from_str(&folder.text(&format!("{run}/summary.json"))).unwrap()
}

/// Processors and releases round differently, so figures agree to a `share` of their size.
fn assert_close(now: &[f64], then: &[f64], share: f64) {
    let is_close = |(now, then): (&f64, &f64)| (now - then).abs() <= share * then.abs();
    assert!(now.len() == then.len() && now.iter().zip(then).all(is_close), "{now:?} against {then:?}");
}

#[test]
fn finished_runs_of_format_1_give_the_figures_that_they_hold() {
    let folder = stored(1);
    for run in ["policy", "logistic", "portfolio", "experiment/runs/plain/seed-1"] {
        let [now, then] = [folder.json(&format!("eval {run}")), summary(&folder, run)];
        assert_close(&numbers(&now["test_objectives"]), &numbers(&then["test_objectives"]), 1e-3);
    }
    let [now, then] = [folder.json("eval front"), summary(&folder, "front")].map(|own| own["hypervolume"].as_f64());
    assert_close(&[now.unwrap()], &[then.unwrap()], 1e-3);
    for run in ["policy", "front", "logistic"] {
        folder.ok(&format!("report {run} --out {run}.html"));
        folder.ok(&format!("export {run} --out {run}-export"));
    }
    let table = folder.text("experiment/runs.csv");
    std::fs::remove_file(folder.path("experiment/runs.csv")).unwrap();
    folder.ok("resume experiment");
    assert_eq!(folder.text("experiment/runs.csv"), table);
    folder.ok("run experiment/experiment.toml --out experiment");
    assert_eq!(folder.json("train task.toml --init policy")["objectives"], summary(&folder, "policy")["objectives"]);
}

#[test]
fn checkpoints_of_format_1_go_on_from_where_they_were() {
    let folder = stored(1);
    for run in ["stopped-policy", "stopped-front", "stopped-race", "stopped-warm-up", "stopped-continuation"] {
        let (log, before) = (folder.text(&format!("{run}/metrics.csv")), summary(&folder, run)["iterations"].as_u64());
        let after = folder.json(&format!("resume {run}"));
        assert!(after["iterations"].as_u64() > before && after["stopped_by"] == "iterations", "{after}");
        assert!(before > Some(0) && folder.text(&format!("{run}/metrics.csv")).starts_with(&log));
    }
}

#[test]
fn robots_of_format_1_act_as_they_did() {
    let folder = stored(1);
    for run in ["ppo", "raised"] {
        folder.ok(&format!("export {run} --trajectory {run}.csv"));
        let (now, then) = (format!("{run}.csv"), format!("{run}/first-steps.csv"));
        let text = folder.text(&then);
        for name in text.lines().next().unwrap().split(',').filter(|name| name.contains('(')) {
            let (now, then) = (folder.csv_column(&now, name), folder.csv_column(&then, name));
            assert!(now.iter().zip(&then).all(|(now, then)| (now - then).abs() < 1e-6), "{run}: {name}");
        }
    }
    // Power is left out, as that release took it at one moment of each control step.
    for run in ["limits", "raised", "robot-experiment/runs/limited/saa-rmgda/seed-1"] {
        let [now, then] = [folder.json(&format!("eval {run}")), summary(&folder, run)];
        // In `f32` the figures of `raised` are 0.3% from those in `f64`.
        let share = if run == "raised" { 5e-3 } else { 1e-3 };
        assert_close(&numbers(&now["test_objectives"]), &numbers(&then["test_objectives"]), share);
    }
    for run in ["ppo", "urdf", "meshes"] {
        let [now, then] = [folder.json(&format!("eval {run}")), summary(&folder, run)];
        let [now, then] = [now, then].map(|result| result["metrics"]["energy"].as_f64().unwrap());
        assert!((now / then - 1.0).abs() < 0.02, "{run}: {now} against {then}");
    }
    for run in ["ppo", "limits", "meshes", "urdf", "raised", "ppo-front"] {
        folder.ok(&format!("export {run} --out {run}-export"));
        folder.ok(&format!("report {run} --out {run}.html"));
    }
    folder.ok("pick ppo-front --point 0 --out picked");
    folder.ok("resume robot-experiment");
    for (run, iterations) in [("ppo", 70), ("limits", 40)] {
        assert_eq!(folder.json(&format!("resume {run} --iterations +10"))["iterations"], iterations);
    }
}

#[test]
fn robots_of_format_1_keep_their_period_and_their_gains() {
    let folder = stored(1);
    folder.write("cheetah.xml", include_str!("../../assets/robots/cheetah.xml"));
    let metrics = |line: &str| folder.json(&format!("{line} --scenarios 16"))["metrics"].clone();
    assert_eq!(metrics("eval limits"), metrics("eval limits --set task.robot=cheetah.xml"));
    folder.ok("train limits/config.toml --robot cheetah.xml --iterations 0 --out again");
    assert!(folder.text("again/config.toml").contains("control_period = 0.05\n"));

    // That release stored these gains, and trained without them.
    assert!(folder.said("resume urdf --iterations +1").contains("not trained with the gains [25.0, 0.5]"));
    assert_ne!(metrics("eval urdf"), metrics("eval urdf --set task.servo_gains=[25,0.5]"));
}

#[test]
fn a_newer_format_is_refused() {
    let cases: [(&str, &str, &[u8]); _] = [
        ("task.toml", "train task.toml", b"format = "),
        ("policy/config.toml", "eval policy", b"format = "),
        ("policy/summary.json", "eval policy", b"\"format\": "),
        ("policy/weights.safetensors", "export policy --out out", b"\"gaitfront_format\":\""),
        ("front/front.json", "eval front", b"\"format\":"),
        ("stopped-policy/checkpoint.bin", "resume stopped-policy", b"checkpoint\n"),
        ("experiment/experiment.json", "resume experiment", b"\"format\": "),
        ("experiment/experiment.toml", "resume experiment", b"format = "),
    ];
    for (name, line, before) in cases {
        let folder = stored(1);
        let mut bytes = folder.read(name);
        let place = bytes.windows(before.len()).position(|own| own == before).expect(name) + before.len();
        bytes[place] += 8;
        folder.write(name, bytes);
        folder.refuses(line, &[name, " 9 ", "upgrade gaitfront"]);
    }
}

#[test]
fn a_checkpoint_of_format_1_keeps_what_it_had_learnt() {
    let folder = stored(1);
    for run in ["ppo", "limits"] {
        let figures = |run: &str| folder.text(&format!("{run}/metrics.csv")).lines().last().unwrap().to_owned();
        let (before, prices) = (figures(run), summary(&folder, run)["prices"].clone());
        folder.ok(&format!("resume {run} --iterations +1"));
        // σ only grows, by 1/σ at most, and one step moves the average of the weights little.
        let [before, after] = [before, figures(run)]
            .map(|row| row.split(',').map(|cell| cell.parse().ok()).collect::<Vec<Option<f64>>>());
        assert!(
            (0.0..1.01).contains(&((after[4].unwrap() - before[4].unwrap()) * before[4].unwrap())),
            "{run}: {before:?} then {after:?}"
        );
        assert!((after[8].unwrap() / before[8].unwrap() - 1.0).abs() < 0.2, "{run}: {before:?} then {after:?}");
        let kept = numbers(&summary(&folder, run)["prices"]);
        assert!(
            kept.iter().zip(numbers(&prices)).all(|(now, then)| (now / then - 1.0).abs() < 0.02),
            "{run}: {kept:?}"
        );
    }
}

#[test]
fn runs_of_format_1_on_rapier_keep_the_fused_network() {
    let (folder, run) = (stored(1), "on-rapier/runs/seed-0");
    let [now, then] = [folder.json(&format!("eval {run}")), summary(&folder, run)];
    assert!(
        (now["metrics"]["energy"].as_f64().unwrap() / then["metrics"]["energy"].as_f64().unwrap() - 1.0).abs() < 0.05
    );
    folder.ok(&format!("train {run}/config.toml --out again"));
    folder.ok("run on-rapier/experiment.toml --seeds 2 --out on-rapier");
    folder.ok("run on-rapier/experiment.toml --out afresh");
    for (run, network) in [("again", "fused"), ("on-rapier/runs/seed-1", "fused"), ("afresh/runs/seed-0", "candle")] {
        assert!(folder.text(&format!("{run}/config.toml")).contains(&format!("network = \"{network}\"")), "{run}");
    }
}

#[test]
fn a_file_of_format_1_gets_todays_spellings_and_a_note_on_what_was_retired() {
    let folder = Folder::new();
    let old = "optimiser.step = 'adaptive'\nfront = { lead = 7, leads = 2 }\n\
        training = { in_flight = 8, critic_trace = 0.5, starts = 3, curriculum = 2 }";
    let new = "optimiser.step = 'adam'\nfront.warm_up = 7\n\
        training = { parallel_environments = 8, td_lambda = 0.5, curriculum = 0.5 }";
    let said = [("old", old), ("new", new)].map(|(name, lines)| {
        folder.write(&format!("{name}.toml"), format!("environment = 'cheetah'\niterations = 4\n{lines}"));
        folder.said(&format!("train {name}.toml --set task.episode_steps=5 --set record.figures=false --out {name}"))
    });
    assert!(
        said[0].contains("old.toml has settings that were retired, which are left out: front.leads, training.starts.")
    );
    assert!(said[0].contains("a curriculum of 2 iterations is taken as 0.5 of the budget"));
    assert!(!said[1].contains("retired") && folder.text("old/config.toml") == folder.text("new/config.toml"));
    folder.refuses("train cheetah --set training.in_flight=8", &["no setting `training.in_flight`"]);

    folder.write("both.toml", "settings = { environment = 'logistic', iterations = 1, optimiser.momentum = 0.5 }");
    assert!(folder.said("run both.toml").contains("left out: optimiser.momentum."));
}
