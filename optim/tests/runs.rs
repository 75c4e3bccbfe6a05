//! Whole runs on quadratics, whose answers are known.

use std::time::Duration;

use gaitfront_optim::{
    Batch, Error, Method, Optimiser, Problem, Rmgda, SampleBound, Schedule, Set, Smg, StepRule, StepSize, Stop, Stopped,
};

/// Objective i is the mean of half the squared distance to each point of cloud i.
struct Clouds {
    clouds: Vec<Vec<[f64; 2]>>,
    values_asked: usize,
    poison: Option<f64>,
}

impl Clouds {
    /// Two clouds whose means are (−1, 0) and (1, 0): the Pareto set is the segment between those.
    fn new() -> Self {
        let cloud = |x: f64| vec![[x - 0.2, 0.1], [x + 0.2, -0.1], [x, 0.3], [x, -0.3]];
        Self { clouds: vec![cloud(-1.0), cloud(1.0)], values_asked: 0, poison: None }
    }

    fn mean(&self, objective: usize, batch: &Batch, term: impl Fn([f64; 2]) -> f64) -> f64 {
        let rows = batch.of(objective).unwrap_or(&[0, 1, 2, 3]);
        rows.iter().map(|&row| term(self.clouds[objective][row])).sum::<f64>() / rows.len() as f64
    }
}

impl Problem for Clouds {
    fn objectives(&self) -> usize {
        2
    }

    fn gradients(&mut self, z: &[f64], batch: &Batch, gradients: &mut [Vec<f64>]) {
        for (objective, gradient) in gradients.iter_mut().enumerate() {
            *gradient = (0..2).map(|k| self.mean(objective, batch, |point| z[k] - point[k])).collect();
        }
        if let Some(poison) = self.poison.take() {
            gradients[1][0] = poison;
        }
    }

    fn values(&mut self, z: &[f64], batch: &Batch) -> Option<Vec<f64>> {
        self.values_asked += 1;
        let half_square = |point: [f64; 2]| 0.5 * ((z[0] - point[0]).powi(2) + (z[1] - point[1]).powi(2));
        Some((0..2).map(|objective| self.mean(objective, batch, half_square)).collect())
    }

    fn samples(&self, _: usize) -> Option<usize> {
        Some(4)
    }
}

fn rmgda(change: impl FnOnce(&mut Rmgda)) -> Rmgda {
    let mut settings = Rmgda::default();
    change(&mut settings);
    settings
}

fn start(method: impl Into<Method>, set: Set) -> (Optimiser, Clouds) {
    let clouds = Clouds::new();
    (Optimiser::new(method, set, vec![0.5, 3.0], &clouds).unwrap(), clouds)
}

const RULES: [StepRule; 3] = [
    StepRule::Printed,
    StepRule::Bounded { scale: 0.2 },
    StepRule::Adaptive { scale: 0.2, momentum: 0.7, memory: 0.95 },
];

#[test]
fn the_first_step_is_the_one_worked_by_hand() {
    // g₁ = (1.5, 3) and g₂ = (−0.5, 3). With λ = (t, 1 − t) and ρ = 1, 2(2t − 0.5) + (2t − 1) = 0 gives t = 1/3.
    let (mut optimiser, mut clouds) = start(rmgda(|settings| settings.sigma = 2.0), Set::Free);
    let step = optimiser.step(&mut clouds).unwrap();
    assert!((step.lambda[0] - 1.0 / 3.0).abs() < 1e-14);
    assert!((optimiser.point()[0] - (0.5 - 1.0 / 12.0)).abs() < 1e-14 && (optimiser.point()[1] - 1.5).abs() < 1e-14);
    assert!((step.sigma.unwrap() - 2.0 * (1.0 + 1.0 / 144.0 + 2.25)).abs() < 1e-13);
}

#[test]
fn rmgda_reaches_the_pareto_set_without_function_values() {
    let above = Set::Box { lower: vec![-5.0, 1.0], upper: vec![5.0, 5.0] };
    for (set, height) in [(Set::Free, 0.0), (above, 1.0)] {
        let (mut optimiser, mut clouds) = start(Rmgda::default(), set);
        assert_eq!(optimiser.minimise(&mut clouds, Stop::after(5000).or_residual(1e-10)), Ok(Stopped::Residual));
        assert!(optimiser.point()[0].abs() <= 1.0 && (optimiser.point()[1] - height).abs() < 1e-9);
        assert_eq!(clouds.values_asked, 0);
    }
}

#[test]
fn a_held_preference_minimises_the_weighted_sum_under_every_rule() {
    for rule in RULES {
        let settings = rmgda(|settings| {
            (settings.preference, settings.step_rule) = (Some(vec![9.0, 1.0]), rule);
            (settings.rho, settings.relative_rho, settings.schedule) = (1e6, true, Schedule::Polynomial { beta: 0.5 });
        });
        let (mut optimiser, mut clouds) = start(settings, Set::Free);
        optimiser.minimise(&mut clouds, Stop::after(3000)).unwrap();
        assert!((optimiser.point()[0] + 0.8).abs() < 0.01 && optimiser.point()[1].abs() < 0.01, "{rule:?}");
    }
}

#[test]
fn a_bounded_step_shrugs_off_an_exploding_gradient() {
    let settings = rmgda(|settings| (settings.rho, settings.relative_rho, settings.step_rule) = (1e3, true, RULES[1]));
    let (mut optimiser, mut clouds) = start(settings, Set::Free);
    clouds.poison = Some(1e30);
    let step = optimiser.step(&mut clouds).unwrap();
    assert!(step.direction_norm > 1e29);
    assert!((optimiser.point()[0] - 0.3).abs() < 1e-12 && (step.sigma.unwrap() - 2.0).abs() < 1e-12);
}

#[test]
fn a_non_finite_gradient_leaves_no_trace() {
    for (rule, poison) in RULES.into_iter().flat_map(|rule| [f64::NAN, f64::INFINITY, 1e200].map(|x| (rule, x))) {
        let settings = rmgda(|settings| settings.step_rule = rule);
        let ((mut clean, mut clouds), (mut hit, _)) = (start(settings.clone(), Set::Free), start(settings, Set::Free));
        clean.minimise(&mut clouds, Stop::after(9)).unwrap();
        hit.minimise(&mut clouds, Stop::after(4)).unwrap();
        clouds.poison = Some(poison);
        assert_eq!(hit.step(&mut clouds).unwrap_err(), Error::NonFiniteGradient { objective: 1 });
        hit.minimise(&mut clouds, Stop::after(9)).unwrap();
        assert_eq!(hit.point(), clean.point());
    }
}

#[test]
fn rho_survives_its_own_underflow() {
    let settings = rmgda(|settings| settings.schedule = Schedule::Exponential { gamma: 0.01 });
    let (mut optimiser, mut clouds) = start(settings, Set::Free);
    assert_eq!(optimiser.minimise(&mut clouds, Stop::after(1000)), Ok(Stopped::Iterations));
    assert!(optimiser.residual(&mut clouds).unwrap() < 1e-12);
}

#[test]
fn smg_reaches_the_pareto_set_on_full_and_mini_batches() {
    for (step_size, batch_size, tolerance) in
        [(StepSize::Adaptive, None, 1e-12), (StepSize::Armijo, None, 1e-7), (StepSize::Adaptive, Some(2), 0.02)]
    {
        let mut settings = Smg::new(step_size);
        settings.batch_size = batch_size;
        let (mut optimiser, mut clouds) = start(settings, Set::Free);
        optimiser.minimise(&mut clouds, Stop::after(2000)).unwrap();
        let residual = optimiser.residual(&mut clouds).unwrap();
        assert!(residual < tolerance && (batch_size.is_none() || residual > 1e-9), "{step_size:?}: {residual}");
    }
}

#[test]
fn armijo_never_raises_an_objective() {
    let mut settings = Smg::new(StepSize::Armijo);
    settings.first_step = 50.0;
    let (mut optimiser, mut clouds) = start(settings, Set::Ball { centre: vec![1.0, 3.0], radius: 2.0 });
    let first = clouds.values(optimiser.point(), &Batch::FULL).unwrap();
    let mut before = first.clone();
    for _ in 0..20 {
        optimiser.step(&mut clouds).unwrap();
        let after = clouds.values(optimiser.point(), &Batch::FULL).unwrap();
        assert!(after[0] <= before[0] && after[1] <= before[1]);
        before = after;
    }
    assert!(before[0] < 0.5 * first[0]);
}

#[test]
fn a_spent_time_limit_stops_the_run() {
    let (mut optimiser, mut clouds) = start(Rmgda::default(), Set::Free);
    assert_eq!(optimiser.minimise(&mut clouds, Stop::after(usize::MAX).or_time(Duration::ZERO)), Ok(Stopped::Time));
}

#[test]
fn bad_settings_are_refused_by_name() {
    let refusal =
        |settings: Rmgda, set: Set| Optimiser::new(settings, set, vec![0.5, 3.0], &Clouds::new()).unwrap_err();
    for (error, words) in [
        (refusal(rmgda(|settings| settings.sigma = 0.0), Set::Free), "sigma must be a positive number"),
        (refusal(rmgda(|settings| settings.rho = f64::NAN), Set::Free), "rho must be a positive number"),
        (refusal(rmgda(|settings| settings.preference = Some(vec![1.0])), Set::Free), "needs 2 weights"),
        (refusal(rmgda(|settings| settings.preference = Some(vec![2.0, -1.0])), Set::Free), "not negative"),
        (refusal(Rmgda::default(), Set::Simplex), "must lie in the feasible set"),
        (refusal(Rmgda::default(), Set::Box { lower: vec![0.0], upper: vec![1.0] }), "needs 2 values"),
    ] {
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[test]
fn the_sample_bound_matches_its_formula() {
    let flat = SampleBound { variables: 2, objectives: 4, gradient_bound: 3.0, lipschitz: 0.0, radius: 5.0 };
    // 32·2·4·36 = 9216, times ln(16 / 0.05) = 5.768321, and with L = 1 plus 2 ln(1 + 160) = 10.162809.
    assert_eq!(flat.samples(0.5, 0.05), Ok(53_161.0));
    assert_eq!(SampleBound { lipschitz: 1.0, ..flat }.samples(0.5, 0.05), Ok(146_822.0));
    assert!(flat.samples(0.5, 1.0).is_err());
}

/// Least squares for one linear layer, whose inputs are nearly the same: a valley a thousand times as long as it is wide.
struct Valley {
    layers: Vec<gaitfront_optim::Layer>,
}

impl Valley {
    const INPUTS: usize = 8;
    const OUTPUTS: usize = 3;

    fn target(index: usize) -> f64 {
        (1.7 * index as f64).sin()
    }
}

impl Problem for Valley {
    fn objectives(&self) -> usize {
        1
    }

    fn gradients(&mut self, z: &[f64], _: &Batch, gradients: &mut [Vec<f64>]) {
        let errors: Vec<f64> = z.iter().enumerate().map(|(index, own)| own - Self::target(index)).collect();
        gradients[0].copy_from_slice(&errors);
        for row in gradients[0][..Self::INPUTS * Self::OUTPUTS].chunks_exact_mut(Self::INPUTS) {
            let shared: f64 = row.iter().sum();
            row.iter_mut().for_each(|slope| *slope = shared + 1e-3 * *slope);
        }
    }

    fn layers(&self) -> Vec<gaitfront_optim::Layer> {
        self.layers.clone()
    }
}

#[test]
fn soap_crosses_a_valley_that_holds_adam_up_and_is_adam_without_layers() {
    use gaitfront_optim::{Layer, StepRule};
    let variables = (Valley::INPUTS + 1) * Valley::OUTPUTS;
    let begin = |step_rule, layers: &[Layer]| {
        let (mut settings, problem) = (Rmgda::default(), Valley { layers: layers.into() });
        (settings.step_rule, settings.sigma) = (step_rule, 10.0);
        Optimiser::new(settings, Set::Free, vec![0.0; variables], &problem).map(|own| (own, problem))
    };
    let after = |step_rule, layers: &[Layer], steps| {
        let (mut optimiser, mut problem) = begin(step_rule, layers).unwrap();
        optimiser.minimise(&mut problem, Stop::after(steps)).unwrap();
        optimiser.point().to_vec()
    };
    let distance =
        |z: Vec<f64>| z.iter().enumerate().map(|(index, own)| (own - Valley::target(index)).abs()).fold(0.0, f64::max);
    let (scale, momentum, memory, layer) = (1.0, 0.9, 0.99, Layer::new(0, Valley::INPUTS, Valley::OUTPUTS));
    let (adam, soap) = (StepRule::Adaptive { scale, momentum, memory }, StepRule::Soap { scale, momentum, memory });
    let [slow, fast] = [adam, soap].map(|rule| distance(after(rule, &[layer], 400)));
    assert!(fast < 0.01 && slow > 0.2, "{fast} and {slow}");
    assert!(after(soap, &[], 5).iter().zip(after(adam, &[], 5)).all(|(a, b)| (a - b).abs() < 0.02 * b.abs()));
    for layers in [&[Layer::new(1, Valley::INPUTS, Valley::OUTPUTS)][..], &[Layer::new(0, 2, 2), Layer::new(5, 2, 2)]] {
        assert!(begin(soap, layers).is_err_and(|error| error.to_string().contains("layers")));
    }
}
