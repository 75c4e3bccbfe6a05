//! Training the cheetah from the command line, and using the run afterwards.

use crate::common::{Folder, QUICK, numbers};

#[test]
fn a_short_run_learns_and_leaves_everything() {
    let folder = Folder::new();
    let said = folder.ok("train cheetah --iterations 400 --set task.episode_steps=200");
    assert!(said.contains("export runs/cheetah-1"), "{said}");
    let result = folder.json("eval runs/cheetah-1");
    let (speed, interval) =
        (result["metrics"]["speed"].as_f64().unwrap(), numbers(&result["metric_intervals"]["speed"]));
    assert!(speed > 1.5 && interval[0] < speed && speed < interval[1], "{result}");
    assert!((numbers(&result["test_objectives"])[0] + speed).abs() < 1e-9);
    assert_ne!(result["test_objectives"], result["train_objectives"]);
    assert_eq!(result["iterations"], 400);
    assert_eq!(folder.json("eval runs/cheetah-1 --scenarios 7")["test_samples"], 7);

    let labels = folder.svg_text("runs/cheetah-1/curves.svg");
    for wanted in ["F1: speed", "speed (m/s)", "F2: energy", "‖d‖", "λ", "σ", "training", "held out"] {
        assert!(labels.iter().any(|label| label.starts_with(wanted)), "{wanted} in {labels:?}");
    }
    assert!(tiny_skia::Pixmap::decode_png(&folder.read("runs/cheetah-1/curves.png")).unwrap().width() >= 1000);

    let gif = folder.read("runs/cheetah-1/gait.gif");
    let frames: Vec<_> = gif::Decoder::new(&gif[..]).unwrap().into_iter().map(Result::unwrap).collect();
    assert_eq!(frames.iter().map(|frame| frame.delay).sum::<u16>(), 500, "five seconds, in real time");
    assert!(frames.windows(2).all(|pair| pair[0].buffer != pair[1].buffer));
}

#[test]
fn threads_do_not_change_the_weights_and_seeds_do() {
    let folder = Folder::new();
    for (index, flags) in ["--iterations 60", "--iterations 4 --gradient exact", "--iterations 4 --gradient smoothed"]
        .into_iter()
        .enumerate()
    {
        let weights = |seed: u64, threads: usize| {
            let out = format!("{index}-{seed}-{threads}");
            folder.ok(&format!("{QUICK} {flags} --seed {seed} --threads {threads} --set record.keep=last --out {out}"));
            folder.read(&format!("{out}/weights.safetensors"))
        };
        let first = weights(3, 1);
        assert!(first == weights(3, 2) && first == weights(3, 5));
        assert!(first != weights(4, 2));
    }
}

#[test]
fn a_timed_run_repeats_by_its_iteration_count() {
    let folder = Folder::new();
    let timed = folder.json(&format!("{QUICK} --time 1s --out timed"));
    assert_eq!(timed["stopped_by"], "time");
    folder.ok(&format!("train timed/config.toml --iterations {} --out counted", timed["iterations"]));
    assert!(folder.read("timed/weights.safetensors") == folder.read("counted/weights.safetensors"));
}

#[test]
fn the_kept_iterate_is_the_best_on_validation() {
    let folder = Folder::new();
    let flags = "--iterations 60 --preference 3,1 --set record.spacing=[2,2] --set optimiser.step_scale=30";
    let result = folder.json(&format!("{QUICK} {flags} --set task.healthy=[] --out run"));
    let [first, second] =
        ["minus_speed", "energy"].map(|name| folder.column("run", &format!("validation_objective_{name}")));
    let rank = |row: usize| 3.0 * first[row] + second[row];
    let best = (0..first.len()).min_by(|a, b| rank(*a).total_cmp(&rank(*b))).unwrap();
    assert_eq!(result["kept_iteration"], 2 * best);
    assert!((folder.column("run", "lambda_minus_speed")[1] - 0.75).abs() < 0.01);
}

#[test]
fn a_moved_run_evaluates_exports_and_seeds_another() {
    let folder = Folder::new();
    folder.write("mine.xml", include_str!("../assets/robots/cheetah.xml").replace(r#"mass="14""#, r#"mass="20""#));
    let trained = folder.json(&format!("{QUICK} --iterations 30 --set task.robot=mine.xml --out run"));
    std::fs::rename(folder.path("run"), folder.path("à b")).unwrap();
    std::fs::rename(folder.path("mine.xml"), folder.path("other.xml")).unwrap();
    let evaluated = folder.json("eval 'à b'");
    for key in ["iterations", "train_objectives", "test_objectives", "residual", "metrics"] {
        assert!(!trained[key].is_null() && trained[key] == evaluated[key], "{key}");
    }
    folder.ok("export 'à b' --out onnx");
    assert!(folder.read("onnx/policy.onnx").len() > 4 * 5702);

    let continued = folder.json(&format!("{QUICK} --iterations 0 --set task.robot=other.xml --init 'à b' --out next"));
    assert_eq!(continued["metrics"], trained["metrics"]);
}

#[test]
fn divergence_is_reported_and_spoils_no_weights() {
    let folder = Folder::new();
    let said = folder.ok(&format!("{QUICK} --iterations 20 --set task.reset_velocity=150 --out some"));
    assert!(said.contains("in training") && said.contains("diverged"), "{said}");
    assert!(folder.json("eval some")["training_faults"]["diverged_scenarios"].as_u64().unwrap() > 0);

    let output = folder.run(&format!("{QUICK} --iterations 20 --set task.reset_velocity=1e6 --out all"), "");
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(1) && message.contains("20 steps skipped"), "{message}");
    folder.ok(&format!("{QUICK} --iterations 0 --out start"));
    assert!(folder.read("all/weights.safetensors") == folder.read("start/weights.safetensors"));
}

#[test]
fn a_policy_crosses_between_engines_and_rapier_repeats_exactly() {
    let folder = Folder::new();
    let trained = folder.json(&format!("{QUICK} --iterations 150 --out planar"));
    let crossed = folder.json("eval planar --engine rapier --scenarios 16");
    assert_eq!(crossed["trained_on"]["metrics"], folder.json("eval planar --scenarios 16")["metrics"]);
    let [home, away] = [&trained, &crossed].map(|result| result["metrics"]["speed"].as_f64().unwrap());
    assert!(away != home && away > 0.3 * home && home > 0.5, "{home} and {away}");
    assert!(folder.ok("eval planar --engine rapier --scenarios 2").contains("rapier"));

    let on_rapier = format!("{QUICK} --engine rapier --init planar --set training.pairs=3 --set training.horizon=10");
    folder.ok(&format!("{on_rapier} --iterations 0 --out same"));
    // Candle and the fused kernels round differently.
    for (name, value) in folder.json("eval same --scenarios 16")["metrics"].as_object().unwrap() {
        let [value, expected] = [value, &crossed["metrics"][name]].map(|own| own.as_f64().unwrap());
        assert!((value - expected).abs() <= 1e-9 * expected.abs(), "{name}: {value} and {expected}");
    }
    let [one, two] = [1, 2].map(|threads| {
        folder.ok(&format!("{on_rapier} --iterations 3 --set record.keep=last --threads {threads} --out on-{threads}"));
        folder.read(&format!("on-{threads}/weights.safetensors"))
    });
    assert!(one == two && one != folder.read("same/weights.safetensors"));
    folder.ok("render on-1 --time 200ms");
    folder.ok(&format!("{QUICK} --init on-1 --iterations 1 --out back"));
    folder.ok(&format!(
        "{QUICK} --engine rapier --iterations 1 --set task.reset_velocity=40 --set training.horizon=3 --out wild"
    ));
    folder.refuses("train cheetah --engine rapier --gradient exact", &["--gradient", "cannot be differentiated"]);
    folder.refuses("simulate cheetah --engine rapier --jacobian", &["cannot be differentiated"]);
}

#[test]
fn the_printed_algorithm_stands_still() {
    let folder = Folder::new();
    let printed = "environment = 'cheetah'\niterations = 60\nrecord.keep = 'last'\n\
                   [optimiser]\nstep = 'printed'\nsigma = 100\nrho = 0.03\nrelative_rho = false\n\
                   [training]\ngradient = 'exact'\nhidden = [16, 16]\n";
    folder.write("printed.toml", printed);
    let result = folder.json("train printed.toml --set task.episode_steps=100 --set record.figures=false");
    assert!(result["metrics"]["speed"].as_f64().unwrap().abs() < 0.1, "{result}");
    assert!((0.335..0.4).contains(&numbers(&result["test_objectives"])[1]), "{result}");
}

#[test]
fn names_of_runs_stay_text_in_a_plot() {
    let (folder, name) = (Folder::new(), "<script>&\"é");
    folder.ok(&format!("{QUICK} --iterations 0 --out '{name}'"));
    folder.ok(&format!("{QUICK} --iterations 3 --method smg-adaptive --out other"));
    folder.ok(&format!("plot '{name}' other --out both.svg"));
    assert!(folder.svg_text("both.svg").contains(&name.to_owned()));
}
