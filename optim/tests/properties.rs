//! What the theory says of every subproblem, on seeded random ones.

use gaitfront_optim::{Set, Solution, Solver, Subproblem, residual};
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

const CASES: u64 = 2000;

#[derive(Clone, Debug)]
struct Case {
    set: Set,
    z: Vec<f64>,
    gradients: Vec<Vec<f64>>,
    preference: Vec<f64>,
    rho: f64,
    sigma: f64,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
}

fn uniform(random: &mut ChaCha8Rng, size: usize, reach: f64) -> Vec<f64> {
    (0..size).map(|_| random.random_range(-reach..reach)).collect()
}

impl Case {
    fn random(random: &mut ChaCha8Rng) -> Self {
        let (n, m) = (random.random_range(1..12), random.random_range(1..8));
        let set = match random.random_range(0..4) {
            0 => Set::Free,
            1 => Set::Box { lower: vec![-1.0; n], upper: (0..n).map(|i| [0.5, -1.0, f64::INFINITY][i % 3]).collect() },
            2 => Set::Simplex,
            _ => Set::Ball { centre: uniform(random, n, 1.0), radius: random.random_range(0.1..3.0) },
        };
        // Projecting a random point lands on the boundary as often as inside.
        let z = set.project(&uniform(random, n, 1.5));
        let mut gradients: Vec<Vec<f64>> = Vec::new();
        for _ in 0..m {
            let reach = 10_f64.powf(random.random_range(-2.0..2.0));
            let related = gradients.last().filter(|_| random.random_bool(0.2));
            let factor = [1.0, -1.0, 0.0, 2.5][random.random_range(0..4)];
            gradients.push(related.map_or(uniform(random, n, reach), |g| g.iter().map(|x| factor * x).collect()));
        }
        let weights: Vec<f64> = (0..m).map(|_| random.random_range(0.01..1.0)).collect();
        let preference = weights.iter().map(|w| w / weights.iter().sum::<f64>()).collect();
        let (rho, sigma) = (10_f64.powf(random.random_range(-6.0..2.0)), 10_f64.powf(random.random_range(-1.0..2.0)));
        Self { set, z, gradients, preference, rho, sigma }
    }

    fn solve(&self, solver: Solver) -> Solution {
        let Self { set, z, gradients, preference, rho, sigma } = self;
        Subproblem { set, z, gradients, rho: *rho, sigma: *sigma, preference: Some(preference) }.solve(solver).unwrap()
    }

    fn landing(&self, solution: &Solution) -> Vec<f64> {
        self.z.iter().zip(&solution.step).map(|(z, p)| z + p).collect()
    }

    fn longest(&self) -> f64 {
        self.gradients.iter().map(|g| dot(g, g).sqrt()).fold(1.0, f64::max)
    }
}

fn for_random_cases(count: u64, check: impl Fn(&Case, &mut ChaCha8Rng)) {
    for seed in 0..count {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        check(&Case::random(&mut random), &mut random);
    }
}

#[test]
fn every_solver_stays_feasible() {
    for (solver, count) in [(Solver::Newton, CASES), (Solver::ProjectedGradient, 60), (Solver::PrimalDual, 60)] {
        for_random_cases(count, |case, _| {
            let solution = case.solve(solver);
            let landing = case.landing(&solution);
            assert!(solution.converged || solver != Solver::Newton, "{case:?}");
            assert!(distance(&landing, &case.set.project(&landing)) < 1e-11, "{solver:?} {case:?}");
            assert!(solution.lambda.iter().all(|weight| *weight >= 0.0), "{solver:?} {case:?}");
            assert!((solution.lambda.iter().sum::<f64>() - 1.0).abs() < 1e-12, "{solver:?} {case:?}");
        });
    }
}

/// gᵢ·p ≤ −σ‖p‖² + (ρ/σ)(λ − w)·(eᵢ − λ), so the slope of every objective is below −σ‖p‖² + ρ‖eᵢ − w‖²/(4σ).
#[test]
fn every_objective_obeys_the_descent_inequality() {
    for_random_cases(CASES, |case, _| {
        let step = case.solve(Solver::Newton).step;
        for (gradient, weight) in case.gradients.iter().zip(&case.preference) {
            let from_preference = 1.0 - 2.0 * weight + dot(&case.preference, &case.preference);
            let bound = -case.sigma * dot(&step, &step) + case.rho * from_preference / (4.0 * case.sigma);
            assert!(dot(gradient, &step) <= bound + 1e-13 * case.longest().powi(2) / case.sigma, "{case:?}");
        }
    });
}

/// −(Hλ + σp) is normal to the set at z + p, and so the residual there is at most σ‖p‖.
#[test]
fn the_step_comes_with_a_normal_cone_certificate() {
    for_random_cases(CASES, |case, random| {
        let solution = case.solve(Solver::Newton);
        let landing = case.set.project(&case.landing(&solution));
        let combined = |k: usize| case.gradients.iter().zip(&solution.lambda).map(|(g, l)| g[k] * l).sum::<f64>();
        let normal: Vec<f64> = (0..landing.len()).map(|k| -combined(k) - case.sigma * solution.step[k]).collect();
        for _ in 0..20 {
            let other = case.set.project(&uniform(random, landing.len(), 3.0));
            assert!(dot(&normal, &other) - dot(&normal, &landing) <= 1e-9 * case.longest(), "{case:?}");
        }
        let theta = residual(&case.set, &landing, &case.gradients).unwrap();
        assert!(theta <= case.sigma * dot(&solution.step, &solution.step).sqrt() + 1e-9 * case.longest(), "{case:?}");
    });
}

#[test]
fn the_order_of_objectives_does_not_matter() {
    for_random_cases(CASES, |case, random| {
        let mut order: Vec<usize> = (0..case.gradients.len()).collect();
        order.shuffle(random);
        let shuffled = Case {
            gradients: order.iter().map(|&i| case.gradients[i].clone()).collect(),
            preference: order.iter().map(|&i| case.preference[i]).collect(),
            ..case.clone()
        };
        let (before, after) = (case.solve(Solver::Newton), shuffled.solve(Solver::Newton));
        assert!(case.sigma * distance(&before.step, &after.step) <= 1e-10 * case.longest(), "{case:?}");
        let expected: Vec<f64> = order.iter().map(|&i| before.lambda[i]).collect();
        assert!(distance(&expected, &after.lambda) <= 1e-9 + 1e-14 * case.longest().powi(2) / case.rho, "{case:?}");
        let theta = |case: &Case| residual(&case.set, &case.z, &case.gradients).unwrap();
        assert!((theta(case) - theta(&shuffled)).abs() <= 1e-10 * case.longest(), "{case:?}");
    });
}

#[test]
fn a_large_rho_holds_lambda_to_the_preference() {
    for_random_cases(200, |case, _| {
        let held = Case { rho: 1e9 * case.longest().powi(2), ..case.clone() };
        assert!(distance(&held.solve(Solver::Newton).lambda, &case.preference) < 1e-8, "{case:?}");
    });
}
