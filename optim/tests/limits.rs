//! Problems under limits whose answers and multipliers are known exactly.

use gaitfront_optim::{Batch, Limit, Optimiser, Problem, Rmgda, Set, StepRule, Stop, Stopped, Targets, WeightedAdam};

type Function = Box<dyn Fn(&[f64]) -> (f64, Vec<f64>)>;

struct Limited {
    objectives: Vec<Function>,
    /// Each with its bound.
    limits: Vec<(Function, f64)>,
}

impl Problem for Limited {
    fn objectives(&self) -> usize {
        self.objectives.len()
    }

    fn gradients(&mut self, z: &[f64], _: &Batch, gradients: &mut [Vec<f64>]) {
        gradients.iter_mut().zip(&self.objectives).for_each(|(gradient, own)| *gradient = own(z).1);
    }

    fn limits(&self) -> Vec<Limit> {
        self.limits.iter().map(|(_, bound)| Limit::new(bound.abs())).collect()
    }

    fn excesses(&mut self, z: &[f64], gradients: &mut [Vec<f64>]) -> Vec<f64> {
        gradients.iter_mut().zip(&self.limits).for_each(|(gradient, (own, _))| *gradient = own(z).1);
        self.limits.iter().map(|(own, bound)| own(z).0 - bound).collect()
    }
}

/// Half the squared distance to `centre`.
fn bowl(centre: &[f64]) -> Function {
    let centre = centre.to_vec();
    Box::new(move |z| {
        let offset: Vec<f64> = z.iter().zip(&centre).map(|(own, other)| own - other).collect();
        (offset.iter().map(|part| part * part / 2.0).sum(), offset)
    })
}

fn plane(normal: &[f64]) -> Function {
    let normal = normal.to_vec();
    Box::new(move |z| (z.iter().zip(&normal).map(|(own, other)| own * other).sum(), normal.clone()))
}

/// 1 − exp(−‖z − centre‖²). Two of these have a concave front.
fn bell(centre: &[f64]) -> Function {
    let bowl = bowl(centre);
    Box::new(move |z| {
        let (half_square, offset) = bowl(z);
        let height = (-2.0 * half_square).exp();
        (1.0 - height, offset.iter().map(|part| 2.0 * height * part).collect())
    })
}

fn solved(mut problem: Limited, set: Set, start: &[f64]) -> Optimiser {
    let mut optimiser = Optimiser::new(Rmgda::default(), set, start.into(), &problem).unwrap();
    assert_eq!(optimiser.minimise(&mut problem, Stop::after(20_000).or_residual(1e-10)).unwrap(), Stopped::Residual);
    optimiser
}

#[track_caller]
fn assert_near(got: &[f64], wanted: &[f64], tolerance: f64) {
    let near =
        got.len() == wanted.len() && got.iter().zip(wanted).all(|(a, b)| (a - b).abs() <= tolerance * (1.0 + b.abs()));
    assert!(near, "{got:?} against {wanted:?}");
}

#[test]
fn a_convex_front_is_met_at_each_bound_with_its_slope_for_a_price() {
    for radius in [0.1, 0.5, 1.0, 1.9] {
        let limits = vec![(bowl(&[1.0, 0.0]), radius * radius / 2.0)];
        let found = solved(Limited { objectives: vec![bowl(&[-1.0, 0.0])], limits }, Set::Free, &[0.3, 2.0]);
        assert_near(found.point(), &[1.0 - radius, 0.0], 1e-8);
        assert_near(found.prices(), &[(2.0 - radius) / radius], 1e-8);
    }
}

#[test]
fn so_is_a_concave_one_which_no_fixed_weights_can_hold() {
    for along in [-0.6_f64, -0.2, 0.0, 0.3, 0.6] {
        let [behind, ahead] = [1.0 + along, 1.0 - along];
        let limits = vec![(bell(&[1.0, 0.0]), 1.0 - (-ahead * ahead).exp())];
        let found = solved(Limited { objectives: vec![bell(&[-1.0, 0.0])], limits }, Set::Free, &[0.1, 0.4]);
        assert_near(found.point(), &[along, 0.0], 1e-8);
        assert_near(found.prices(), &[behind / ahead * (ahead * ahead - behind * behind).exp()], 1e-7);
    }
    let mut both = Limited { objectives: vec![bell(&[-1.0, 0.0]), bell(&[1.0, 0.0])], limits: Vec::new() };
    let mut adam = Optimiser::new(WeightedAdam::default(), Set::Free, vec![0.1, 0.4], &both).unwrap();
    adam.minimise(&mut both, Stop::after(5000)).unwrap();
    assert_near(adam.point(), &[0.957_504, 0.0], 1e-3);
}

/// The point and the multipliers are chosen first, and the bowl is put where they meet the optimality conditions.
#[test]
fn random_limits_have_their_exact_multipliers_and_slack_ones_have_none() {
    for seed in 0..40 {
        let draw = |index: usize| (12.9898 * (seed * 100 + index + 1) as f64).sin() * 43_758.545 % 1.0;
        let point: Vec<f64> = (0..6).map(draw).collect();
        let prices: Vec<f64> =
            (0..4).map(|limit| if limit < seed % 4 { 0.2 + draw(10 + limit).abs() } else { 0.0 }).collect();
        let (mut centre, mut limits) = (point.clone(), Vec::new());
        for (limit, price) in prices.iter().enumerate() {
            let mut normal: Vec<f64> = (0..6).map(|axis| draw(20 + 6 * limit + axis)).collect();
            // A bound near zero would give the limit a scale far below its real one.
            let shift = 1.0_f64.copysign(plane(&normal)(&point).0) / point.iter().map(|own| own * own).sum::<f64>();
            normal.iter_mut().zip(&point).for_each(|(own, along)| *own += shift * along);
            centre.iter_mut().zip(&normal).for_each(|(own, along)| *own += price * along);
            limits.push((plane(&normal), plane(&normal)(&point).0 + if *price > 0.0 { 0.0 } else { 0.5 }));
        }
        let found = solved(Limited { objectives: vec![bowl(&centre)], limits }, Set::Free, &[0.0; 6]);
        assert_near(found.point(), &point, 1e-7);
        assert_near(found.prices(), &prices, 1e-7);
    }
}

#[test]
fn a_limit_and_the_set_bind_together() {
    // The least variance of three independent assets, for a mean return of at least 2.8. The first is not held.
    let limits = vec![(plane(&[-1.0, -2.0, -3.0]), -2.8)];
    let found = solved(Limited { objectives: vec![bowl(&[0.0; 3])], limits }, Set::Simplex, &[0.5, 0.25, 0.25]);
    assert_near(found.point(), &[0.0, 0.2, 0.8], 1e-8);
    assert_near(found.prices(), &[0.6], 1e-8);
}

#[test]
fn the_preference_weighs_the_objectives_and_adams_step_finds_the_same_answer() {
    let mut problem =
        Limited { objectives: vec![bowl(&[4.0, 0.0]), bowl(&[0.0, 4.0])], limits: vec![(plane(&[1.0, 1.0]), 2.0)] };
    let mut settings = Rmgda::default();
    settings.preference = Some(vec![3.0, 1.0]);
    settings.step_rule = StepRule::Adaptive { scale: 0.05, momentum: 0.9, memory: 0.99 };
    settings.pricing.drift = 0.01;
    let mut optimiser = Optimiser::new(settings, Set::Free, vec![0.0; 2], &problem).unwrap();
    optimiser.minimise(&mut problem, Stop::after(20_000)).unwrap();
    assert_near(optimiser.point(), &[2.0, 0.0], 1e-2);
    assert_near(optimiser.prices(), &[1.0], 1e-2);
}

#[test]
fn a_limit_that_cannot_be_met_gives_the_nearest_point_at_a_capped_price() {
    let mut problem = Limited { objectives: vec![bowl(&[-1.0])], limits: vec![(bowl(&[1.0]), -0.5)] };
    let mut settings = Rmgda::default();
    settings.pricing.cap = 1000.0;
    let mut optimiser = Optimiser::new(settings, Set::Free, vec![0.0], &problem).unwrap();
    assert_eq!(optimiser.minimise(&mut problem, Stop::after(5000).or_residual(1e-6)).unwrap(), Stopped::Iterations);
    assert_near(optimiser.prices(), &[1000.0], 1e-9);
    assert_near(optimiser.point(), &[999.0 / 1001.0], 1e-6);
}

#[test]
fn an_excess_that_is_not_finite_is_an_error_and_changes_nothing() {
    let limits: Vec<(Function, f64)> = vec![(Box::new(|_| (f64::NAN, vec![1.0])), 1.0)];
    let mut problem = Limited { objectives: vec![bowl(&[1.0])], limits };
    let mut optimiser = Optimiser::new(Rmgda::default(), Set::Free, vec![0.0], &problem).unwrap();
    assert!(optimiser.step(&mut problem).is_err());
    assert_eq!((optimiser.point(), optimiser.prices()), (&[0.0][..], &[0.0][..]));
}

#[test]
fn targets_hold_a_point_of_a_concave_front_that_fixed_weights_slide_from() {
    // On the line between the bells, the objectives are 1 − exp(−(x ± 1)²).
    let values = |x: f64| [x + 1.0, x - 1.0].map(|offset| 1.0 - (-offset * offset).exp());
    for goal in [-0.2, 0.0, 0.25] {
        let ends = [true, false].map(|aims| {
            let mut problem = Limited { objectives: vec![bell(&[-1.0, 0.0]), bell(&[1.0, 0.0])], limits: Vec::new() };
            let mut method = Rmgda::default();
            (method.scalarised, method.sigma) = (true, 20.0);
            let mut optimiser = Optimiser::new(method, Set::Free, vec![0.1, 0.3], &problem).unwrap();
            let mut targets = Targets::new(&[1.0, 1.0]);
            for _ in 0..5000 {
                let excess = |index: usize| problem.objectives[index](optimiser.point()).0 - values(goal)[index];
                let excesses = [excess(0), excess(1)];
                if aims {
                    optimiser.aim(&mut targets, &excesses, 10.0, 50.0).unwrap();
                }
                optimiser.step(&mut problem).unwrap();
            }
            (optimiser.point()[0], targets.weights())
        });
        // The weights that make the point stationary are in the inverse ratio of the two slopes.
        let slope = |offset: f64| offset.abs() * (-offset * offset).exp();
        let [(held, weights), (slid, _)] = ends;
        assert!((held - goal).abs() < 1e-7 && slid > 0.9, "{held} and {slid}");
        assert!((weights[0] / weights[1] - slope(goal - 1.0) / slope(goal + 1.0)).abs() < 1e-6, "{weights:?}");
    }
}

/// A problem that gives only the gradient of a sum, and counts how often.
struct Summed(Limited, usize);

impl Problem for Summed {
    fn objectives(&self) -> usize {
        self.0.objectives()
    }

    fn gradients(&mut self, _: &[f64], _: &Batch, _: &mut [Vec<f64>]) {
        unreachable!("a scalarised method needs no more than the sum");
    }

    fn weighted_gradient(&mut self, z: &[f64], weights: &[f64], gradient: &mut [f64]) -> bool {
        for (function, weight) in self.0.objectives.iter().chain(self.0.limits.iter().map(|own| &own.0)).zip(weights) {
            gradient.iter_mut().zip(function(z).1).for_each(|(sum, slope)| *sum += weight * slope);
        }
        self.1 += 1;
        true
    }

    fn limits(&self) -> Vec<Limit> {
        let mut limits = self.0.limits();
        limits.iter_mut().for_each(|limit| limit.typical_price = Some(1.0));
        limits
    }

    fn excesses(&mut self, z: &[f64], gradients: &mut [Vec<f64>]) -> Vec<f64> {
        self.0.excesses(z, gradients)
    }
}

#[test]
fn one_gradient_a_step_finds_the_answer_and_the_price_under_a_limit() {
    // The nearest point to (3, 1) with x ≤ 1 is (1, 1), at a price of 2.
    let mut problem =
        Summed(Limited { objectives: vec![bowl(&[3.0, 1.0])], limits: vec![(plane(&[1.0, 0.0]), 1.0)] }, 0);
    let mut method = Rmgda::default();
    (method.scalarised, method.step_rule, method.pricing.drift) = (true, StepRule::Bounded { scale: 0.02 }, 0.01);
    let mut optimiser = Optimiser::new(method, Set::Free, vec![0.0, 0.0], &problem).unwrap();
    optimiser.minimise(&mut problem, Stop::after(20_000)).unwrap();
    let (point, price) = (optimiser.point(), optimiser.prices()[0]);
    assert!(point.iter().all(|own| (own - 1.0).abs() < 2e-3) && (price - 2.0).abs() < 0.02, "{point:?} at {price}");
    assert_eq!(problem.1, 20_000);
}
