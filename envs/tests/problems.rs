//! The paper's problems: gradients against differences, and what the numbers mean.

use crate::common::{build, gradients, molecules, patients, returns};
use gaitfront_envs::Split;
use gaitfront_optim::{Batch, Optimiser, Rmgda, Smg, StepRule, StepSize, Stop};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

#[test]
fn gradients_match_central_differences_in_random_directions() {
    let (patients, returns, molecules) = (patients(), returns(), molecules());
    let cases: [(&str, &[&str], f64, f64); _] = [
        ("ff1", &[], 1e-6, 1e-7),
        ("mop2", &[], 1e-6, 1e-7),
        ("mop3", &[], 1e-6, 1e-7),
        ("logistic", &[&patients], 1e-6, 1e-7),
        ("portfolio", &[], 1e-7, 1e-7),
        ("portfolio", &[&returns], 1e-6, 1e-7),
        // The network computes in f32.
        ("qm9", &[&molecules], 3e-4, 3e-3),
    ];
    let mut random = ChaCha8Rng::seed_from_u64(0);
    for (name, data, nudge, tolerance) in cases.into_iter().flat_map(|case| [case; 4]) {
        let mut environment = build(name, "", data).unwrap();
        let z: Vec<f64> = environment.start().iter().map(|value| value + random.random_range(-0.2..0.2)).collect();
        let direction: Vec<f64> = z.iter().map(|_| random.random_range(-1.0..1.0)).collect();
        let [above, below] = [nudge, -nudge].map(|step| {
            let moved: Vec<f64> = z.iter().zip(&direction).map(|(value, along)| value + step * along).collect();
            environment.values(&moved, &Batch::FULL).unwrap()
        });
        for (objective, gradient) in gradients(&mut *environment, &z).iter().enumerate() {
            let slope: f64 = gradient.iter().zip(&direction).map(|(slope, along)| slope * along).sum();
            let length = gradient.iter().map(|slope| slope * slope).sum::<f64>().sqrt();
            let error = ((above[objective] - below[objective]) / (2.0 * nudge) - slope).abs() / length;
            assert!(error < tolerance, "{name}, objective {objective}: {error:e}");
        }
        let reported = environment.evaluate(&z, Split::Train, None).unwrap().objectives;
        for (reported, value) in reported.iter().zip(environment.values(&z, &Batch::FULL).unwrap()) {
            assert!((reported.mean / value - 1.0).abs() < 1e-6, "{name}");
        }
    }
}

#[test]
fn mini_batches_differ_from_the_full_sample_unless_they_are_as_large() {
    let (patients, molecules) = (patients(), molecules());
    let cases: [(&str, &[&str]); _] =
        [("mop3", &[]), ("logistic", &[&patients]), ("portfolio", &[]), ("qm9", &[&molecules])];
    for (name, data) in cases {
        let [full, large, small] = [None, Some(100_000), Some(5)].map(|batch_size| {
            let (mut environment, mut smg) = (build(name, "", data).unwrap(), Smg::new(StepSize::Armijo));
            smg.batch_size = batch_size;
            let mut optimiser = Optimiser::new(smg, environment.set(), environment.start(), &*environment).unwrap();
            optimiser.minimise(&mut *environment, Stop::after(3)).unwrap();
            optimiser.point().to_vec()
        });
        let distance = |other: &[f64]| full.iter().zip(other).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
        assert!(distance(&large) < 1e-12 && distance(&small) > 1e-6, "{name}");
    }
}

#[test]
fn a_portfolio_scores_its_last_periods_by_the_formula() {
    let text = "Date,A,B\n2024-01-05,0.02,-0.06\n2024-01-04,9e-3,0\n2024-01-03,0,0\n2024-01-02,0,0\n2024-01-01,0,0\n";
    let test = build("portfolio", "", &[text]).unwrap().evaluate(&[0.25, 0.75], Split::Test, None).unwrap();
    assert_eq!(test.samples, 1);
    assert!((test.objectives[0].mean - 0.04).abs() < 1e-15);
    assert!((test.objectives[1].mean - (0.02 * 2_f64.exp().ln_1p()).powi(2)).abs() < 1e-15);

    let prices = "A,B\n100,10\n110,10\n99,12\n";
    let from_prices = build("portfolio", "portfolio.values = 'prices'", &[prices]).unwrap();
    let gain = |split| -from_prices.evaluate(&[0.5, 0.5], split, None).unwrap().objectives[0].mean;
    assert!((gain(Split::Train) - 0.05).abs() < 1e-15 && (gain(Split::Test) - 0.05).abs() < 1e-15);
}

#[test]
fn the_portfolio_that_is_found_is_certified_to_minimise_the_sum() {
    let (mut environment, mut settings) = (build("portfolio", "", &[]).unwrap(), Rmgda::default());
    settings.rho = 0.1;
    let mut optimiser = Optimiser::new(settings, environment.set(), environment.start(), &*environment).unwrap();
    optimiser.minimise(&mut *environment, Stop::after(1000)).unwrap();
    let found = gradients(&mut *environment, optimiser.point());
    let slopes: Vec<f64> = found[0].iter().zip(&found[1]).map(|(first, second)| first + second).collect();
    // The sum is convex, so it cannot fall by more than its tangent does on the way to the best corner.
    let here: f64 = slopes.iter().zip(optimiser.point()).map(|(slope, weight)| slope * weight).sum();
    let gap = here - slopes.iter().copied().fold(f64::INFINITY, f64::min);
    assert!(gap < 1e-4, "{gap:e}");
}

#[test]
fn a_classifiers_weights_apply_to_the_raw_rows_and_survive_another_split() {
    let text = patients();
    let environment = build("logistic", "logistic = { split = 'interleaved', group = 'sex' }", &[&text]).unwrap();
    let z = [0.3, 1.5, -0.4, 0.2, 0.1];
    let (names, weights): (Vec<String>, Vec<f64>) = environment.weights(&z).into_iter().unzip();
    assert_eq!(names, ["age", "dose", "sex=male", "weight", "(intercept)"]);
    let is_right = |line: &&str| {
        let cells: Vec<f64> = line.split(',').map(|cell| cell.parse().unwrap_or(f64::from(cell == "male"))).collect();
        (cells[..4].iter().zip(&weights).map(|(cell, weight)| cell * weight).sum::<f64>() + weights[4] > 0.0)
            == (cells[4] == 1.0)
    };
    let metrics = environment.evaluate(&z, Split::Test, None).unwrap().metrics;
    for (metric, (part, rows)) in metrics.iter().zip([("male", 12.0), (",female", 6.0), (",male", 6.0)]) {
        let right = text.lines().skip(5).step_by(5).filter(|line| line.contains(part)).filter(is_right).count();
        assert_eq!(metric.estimate.mean, right as f64 / rows, "{}", metric.name);
    }

    let mut other = build("logistic", "", &[&text]).unwrap();
    let converted = other.restore(&environment.save(&z)).unwrap();
    assert!(other.weights(&converted).iter().zip(&weights).all(|((_, got), wanted)| (got - wanted).abs() < 1e-12));
}

#[test]
fn the_network_learns_and_reports_physical_units() {
    let mut environment = build("qm9", "", &[&molecules()]).unwrap();
    let zeros = vec![0.0; environment.start().len()];
    let untrained = environment.evaluate(&zeros, Split::Train, None).unwrap().metrics;
    assert!((untrained[0].estimate.mean - 1.0).abs() < 1e-5, "predicting the mean scores 1");
    // The made-up `mu` and `u298` differ only by noise, and the second is converted from hartree.
    let error = |name: &str| untrained.iter().find(|metric| metric.name == name).unwrap().estimate.mean;
    assert!((error("mae_u298") / error("mae_mu") / 27.211_386 - 1.0).abs() < 0.02);

    let mut settings = Rmgda::default();
    (settings.step_rule, settings.rho) = (StepRule::Adaptive { scale: 1.0, momentum: 0.9, memory: 0.99 }, 1e3);
    let mut optimiser = Optimiser::new(settings, environment.set(), environment.start(), &*environment).unwrap();
    optimiser.minimise(&mut *environment, Stop::after(60)).unwrap();
    let restored = environment.restore(&environment.save(optimiser.point())).unwrap();
    let nmse = environment.evaluate(&restored, Split::Test, None).unwrap().metrics[0].estimate.mean;
    assert!(nmse < 0.05, "{nmse}");
}
