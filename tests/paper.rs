//! The paper's problems against an independent implementation: exact runs, and the ranges that random ones fall in.

use gaitfront::policies::Tensors;
use serde_json::Value;

use crate::common::{Folder, numbers};

fn reference(part: &str) -> Vec<Value> {
    let file: Value = serde_json::from_str(include_str!("data/reference_values.json")).unwrap();
    file[part].as_array().unwrap().clone()
}

fn assert_close(got: &[f64], wanted: &[f64], tolerance: f64, context: &dyn std::fmt::Display) {
    let close =
        got.len() == wanted.len() && got.iter().zip(wanted).all(|(got, wanted)| (got - wanted).abs() <= tolerance);
    assert!(close, "{got:?} against {wanted:?}: {context}");
}

struct Trained {
    result: Value,
    z: Vec<f64>,
    sigma: f64,
}

fn train(arguments: &str) -> Trained {
    let folder = Folder::new();
    let result =
        folder.json(&format!("train {arguments} --out run --set record.figures=false --set record.spacing=[999,999]"));
    let tensors = Tensors::from_bytes(&folder.read("run/weights.safetensors")).unwrap();
    let z = tensors.shape("z").map_or(Vec::new(), |shape| tensors.get("z", shape).unwrap().to_vec());
    Trained { result, z, sigma: folder.column("run", "sigma").pop().unwrap() }
}

impl Trained {
    fn objectives(&self) -> Vec<f64> {
        numbers(&self.result["train_objectives"])
    }

    fn assert_is(&self, case: &Value) {
        assert_close(&self.z, &numbers(&case["z"]), 1e-8, case);
        assert_close(&self.objectives(), &numbers(&case["F"]), 1e-8, case);
        case["sigma"].as_f64().inspect(|sigma| assert_close(&[self.sigma], &[*sigma], 1e-8, case));
    }
}

fn population(case: &Value, start: &Value) -> String {
    let name = case["problem"].as_str().unwrap().to_lowercase();
    format!(
        "{name} --set synthetic.population=true --set synthetic.delta={} --set synthetic.start={start}",
        case["delta"]
    )
}

fn method(case: &Value) -> String {
    let rho = case["rho0"].as_f64().unwrap_or(1.0);
    let flags = match case["method"].as_str().unwrap() {
        "smg-adaptive" => "--method smg-adaptive".into(),
        "rmgda-exp" => format!("--set optimiser.rho={rho}"),
        _ => format!(
            "--set optimiser.rho={rho} --set optimiser.schedule=polynomial --set optimiser.beta={}",
            case["beta"]
        ),
    };
    format!("{flags} --iterations {}", case["K"])
}

#[test]
fn values_gradients_and_residuals_at_points() {
    for case in reference("points") {
        let here = train(&format!("{} --iterations 0", population(&case, &case["z"])));
        here.assert_is(&case);
        assert_close(&[here.result["residual"].as_f64().unwrap()], &[case["theta"].as_f64().unwrap()], 1e-8, &case);
        // With λ pinned to one objective, a step of 1/σ is that objective's gradient.
        for (objective, preference) in ["1,0", "0,1"].into_iter().enumerate() {
            let pinned = format!("--preference {preference} --set optimiser.rho=1e15 --set optimiser.sigma=1000");
            let moved = train(&format!("{} --iterations 1 {pinned}", population(&case, &case["z"])));
            let gradient: Vec<f64> =
                here.z.iter().zip(&moved.z).map(|(before, after)| 1000.0 * (before - after)).collect();
            assert_close(&gradient, &numbers(&case["gradients"][objective]), 1e-8, &case);
        }
    }
}

#[test]
fn equal_weights_find_the_known_minimisers() {
    for case in reference("equal_weight_minimisers") {
        let start = serde_json::json!(numbers(&case["z"]).iter().map(|value| 0.8 * value).collect::<Vec<_>>());
        train(&format!("{} --set optimiser.rho=1e15", population(&case, &start))).assert_is(&case);
    }
}

#[test]
fn synthetic_runs_are_the_exact_ones() {
    let cases = reference("synthetic_runs");
    assert_eq!(cases.len(), 42);
    for case in cases {
        train(&format!("{} {}", population(&case, &case["z0"]), method(&case))).assert_is(&case);
    }
}

/// The other four data sets are not ours to ship; checks/data_sets.py runs those.
#[test]
fn wisconsin_runs_are_the_exact_ones() {
    let cases: Vec<Value> = reference("logistic_runs").into_iter().filter(|case| case["data"] == "wdbc").collect();
    assert_eq!(cases.len(), 2);
    for case in cases {
        let trained = train(&format!(
            "logistic --group 'mean radius > median' --set logistic.split=interleaved {}",
            method(&case)
        ));
        trained.assert_is(&case);
        assert_eq!(trained.result["test_samples"], case["test_rows"]);
        assert_eq!(trained.result["metrics"]["accuracy"], case["test_correct"].as_f64().unwrap() / 113.0);
    }
}

#[test]
fn sampled_synthetic_runs_fall_in_their_ranges() {
    let each = |value: f64, tolerance: f64| [[value, tolerance]; 2];
    let (wide, poly) = ("--set synthetic.delta=0.2", "--set optimiser.schedule=polynomial");
    let mut cases = vec![
        ("ff1".into(), [[0.006_636_7, 3e-4], [0.999_646_7, 2e-5]]),
        (format!("ff1 {wide}"), [[0.026_177_4, 1.2e-3], [0.999_595_6, 4e-5]]),
        ("mop2 --set synthetic.start=[2,2]".into(), [[0.008_525_7, 3e-4], [0.977_808_6, 1e-4]]),
        ("mop3".into(), [[-38.1640, 0.04], [-14.7282, 0.07]]),
        (format!("mop3 {poly}"), [[-38.2341, 0.04], [-14.5062, 0.07]]),
    ];
    for flags in ["--set optimiser.rho=1e-3", "--method smg-adaptive", "--method smg-armijo"] {
        cases.push((format!("ff1 {flags}"), each(0.863_765_5, 2e-3)));
        cases.push((format!("ff1 {wide} {flags}"), each(0.861_104_2, 4e-3)));
    }
    cases.extend(["smg-adaptive", "smg-armijo"].map(|name| (format!("mop2 --method {name}"), each(0.632_125_4, 3e-3))));
    for ((arguments, ranges), seed) in cases.iter().flat_map(|case| (0..3).map(move |seed| (case, seed))) {
        let mut sorted = train(&format!("{arguments} --seed {seed}")).objectives();
        sorted.sort_by(f64::total_cmp);
        for (got, [wanted, tolerance]) in sorted.into_iter().zip(ranges) {
            assert_close(&[got], &[*wanted], *tolerance, &format!("{arguments}, seed {seed}"));
        }
    }
}

#[test]
fn portfolios_fall_in_their_ranges() {
    for seed in 0..5 {
        let trained = train(&format!("portfolio --seed {seed}"));
        let [gain, risk] = trained.objectives()[..] else { panic!("there are two objectives") };
        assert!((-0.125..=-0.078).contains(&gain) && (0.0..=0.015).contains(&risk), "seed {seed}: {gain}, {risk}");
        assert!(trained.result["residual"].as_f64().unwrap() < 1e-3);
        let weights: Vec<f64> =
            trained.result["weights"].as_object().unwrap().values().flat_map(Value::as_f64).collect();
        assert!(weights.iter().all(|weight| *weight >= 0.0) && (weights.iter().sum::<f64>() - 1.0).abs() < 1e-12);

        let flat = "--set optimiser.rho=1e9 --set optimiser.gamma=0.9999 --set optimiser.sigma=0.3 --iterations 5000";
        let least: f64 = train(&format!("portfolio --seed {seed} {flat}")).objectives().iter().sum();
        assert_close(&[gain + risk], &[least], 1e-4, &seed);
    }
    for name in ["smg-adaptive", "smg-armijo"] {
        let gains = (0..5).map(|seed| train(&format!("portfolio --seed {seed} --method {name}")).objectives()[0]);
        assert_close(&[gains.sum::<f64>() / 5.0], &[-0.060], 0.008, &name);
    }
}

#[test]
fn wisconsin_falls_in_its_range() {
    let runs: Vec<Trained> = (0..30).map(|seed| train(&format!("logistic --seed {seed}"))).collect();
    let mean = |of: fn(&Trained) -> f64| runs.iter().map(of).sum::<f64>() / 30.0;
    assert_close(&[mean(|run| run.objectives().iter().sum::<f64>() / 2.0)], &[0.098], 0.005, &"loss");
    assert_close(&[mean(|run| run.result["metrics"]["accuracy"].as_f64().unwrap())], &[0.977], 0.011, &"accuracy");
}
