//! The subproblem and the residual against answers found in 120-digit arithmetic.

use gaitfront_optim::{Set, Solution, Solver, Subproblem, residual};
use serde_json::Value;

struct Case {
    json: Value,
    set: Set,
    z: Vec<f64>,
    gradients: Vec<Vec<f64>>,
}

fn numbers(value: &Value) -> Vec<f64> {
    serde_json::from_value(value.clone()).unwrap()
}

fn cases() -> Vec<Case> {
    let file: Value = serde_json::from_str(include_str!("data/subproblem_cases.json")).unwrap();
    let read = |json: &Value| {
        let set = &json["set"];
        let set = match set["type"].as_str().unwrap() {
            "free" => Set::Free,
            "box" => Set::Box { lower: numbers(&set["lower"]), upper: numbers(&set["upper"]) },
            "simplex" => Set::Simplex,
            _ => Set::Ball { centre: numbers(&set["center"]), radius: set["radius"].as_f64().unwrap() },
        };
        let gradients = serde_json::from_value(json["gradients"].clone()).unwrap();
        Case { json: json.clone(), set, z: numbers(&json["z"]), gradients }
    };
    let cases: Vec<Case> = file["cases"].as_array().unwrap().iter().map(read).collect();
    assert_eq!(cases.len(), 120);
    cases
}

impl Case {
    fn number(&self, pointer: &str) -> f64 {
        self.json.pointer(pointer).unwrap().as_f64().unwrap()
    }

    fn solve(&self, solver: Solver) -> Solution {
        let (rho, sigma) = (self.number("/rho"), self.number("/sigma"));
        let (set, z, gradients) = (&self.set, &self.z[..], &self.gradients[..]);
        Subproblem { set, z, gradients, rho, sigma, preference: None }.solve(solver).unwrap()
    }

    fn error(&self, key: &str, got: &[f64]) -> f64 {
        assert!(got.iter().all(|x| x.is_finite()), "{}: {got:?}", self.json["id"]);
        numbers(&self.json[key]).iter().zip(got).map(|(want, got)| (want - got).abs()).fold(0.0, f64::max)
    }
}

#[test]
fn newton_meets_every_tolerance() {
    let mut failures = Vec::new();
    for case in cases() {
        let solution = case.solve(Solver::Newton);
        let theta = residual(&case.set, &case.z, &case.gradients).unwrap();
        let shares = [
            case.error("p", &solution.step) / case.number("/tolerance/p"),
            case.error("lambda", &solution.lambda) / case.number("/tolerance/lambda"),
            (theta - case.number("/theta")).abs() / case.number("/tolerance/theta"),
        ];
        if !(solution.converged && shares.iter().all(|share| *share <= 1.0)) {
            let Solution { converged, iterations, .. } = solution;
            failures.push(format!("{}: {shares:?} of the tolerances, {converged} after {iterations}", case.json["id"]));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn first_order_solvers_are_right_where_they_claim_to_be() {
    for (solver, at_least) in [(Solver::ProjectedGradient, 30), (Solver::PrimalDual, 70)] {
        let mut converged = 0;
        for case in cases() {
            let solution = case.solve(solver);
            let lengths = case.gradients.iter().map(|g| g.iter().map(|x| x * x).sum::<f64>().sqrt());
            let size: f64 = lengths.zip(&solution.lambda).map(|(length, weight)| length * weight).sum();
            let allowed = 1e-7 * size / case.number("/sigma") + case.number("/tolerance/p");
            let error = case.error("p", &solution.step);
            assert!(!solution.converged || error <= allowed, "{solver:?} on {}: {error:e}", case.json["id"]);
            converged += usize::from(solution.converged);
        }
        println!("{solver:?} converged on {converged} cases");
        assert!((at_least..120).contains(&converged), "{solver:?} converged on {converged} cases");
    }
}
