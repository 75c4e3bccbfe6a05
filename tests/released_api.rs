//! A program that uses every public item of the first release, as that release offered it.
//!
//! It compiles and passes against that release too. It may gain lines, but none may change: one that has to is a break.

#![allow(deprecated, reason = "released names stay, and may be deprecated")]
#![allow(clippy::type_complexity, reason = "tuples pin the types of many fields at once")]

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub, SubAssign};
use std::path::Path;
use std::time::Duration;

use candle_core::{DType, Device, Module, Tensor};
use gaitfront::envs::robot::{self, Course, EngineKind, GradientKind, Physics, Pose, Task, Total, Training};
use gaitfront::envs::{
    BuildError, Column, Environment, Estimate, Evaluation, Faults, Memory, Metric, SettingError, Source, Split,
    TableFormat, logistic, portfolio, qm9, synthetic,
};
use gaitfront::lanes::{Backend, Kernel, MAX_LANES, Mask, Real, Scalar};
use gaitfront::optim::front::{Front, covers};
use gaitfront::optim::{
    self, Batch, Method, Optimiser, Problem, Rmgda, SampleBound, Schedule, Set, Smg, Solution, Solver, Step, StepRule,
    StepSize, Stop, Stopped, Subproblem,
};
use gaitfront::policies::kernels::{Packed, Pass};
use gaitfront::policies::{Network, Perceptron, Policy, Tensors, WeightsError};
use gaitfront::sim::planar::{Cotangent, Engine, Outcome, State};
use gaitfront::sim::{Body, Joint, JointKind, Mjcf, Model, ModelError, Motor, Place, Shape, rapier};
use rand::SeedableRng;
use serde::Serialize;
use serde::de::DeserializeOwned;

const CART: &str = r#"<mujoco><option timestep="0.01"/><worldbody><geom type="plane" size="1 1 1"/>
  <body name="cart" pos="0 0 1"><joint name="x" type="slide" axis="1 0 0"/><geom name="ball" size="0.1" mass="2"/>
    <body><joint name="swing" axis="0 1 0" range="-90 90"/><geom type="capsule" size="0.02 0.2" mass="1"/></body>
  </body></worldbody><actuator><motor name="push" joint="x" gear="3" ctrlrange="-1 1"/></actuator><sensor/></mujoco>"#;

/// A section of the settings that the release stored with a run.
fn section<T: DeserializeOwned>(run: &str, name: &str) -> T {
    let path = format!("{}/tests/data/format-1/{run}/config.toml", env!("CARGO_MANIFEST_DIR"));
    std::fs::read_to_string(path).unwrap().parse::<toml::Table>().unwrap()[name].clone().try_into().unwrap()
}

/// A `Real` from outside, since the trait is not sealed.
#[derive(Clone, Copy, Debug)]
struct Own(Half);

#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
struct Half(f64);

impl Scalar for Half {
    const EPSILON: f64 = f64::EPSILON;
    fn from_f64(value: f64) -> Self {
        Self(value / 2.0)
    }
    fn to_f64(self) -> f64 {
        2.0 * self.0
    }
}

macro_rules! operators {
    ($($Op:ident $op:ident $($Assign:ident $assign:ident)?),*) => {$(
        impl $Op for Own {
            type Output = Self;
            fn $op(self, other: Self) -> Self {
                Self::of(self.get(0).$op(other.get(0)))
            }
        }
        $(impl $Assign for Own {
            fn $assign(&mut self, other: Self) {
                *self = self.$op(other);
            }
        })?
    )*};
}
operators!(Add add AddAssign add_assign, Sub sub SubAssign sub_assign, Mul mul MulAssign mul_assign, Div div);

impl Neg for Own {
    type Output = Self;
    fn neg(self) -> Self {
        Self::of(-self.get(0))
    }
}

impl Real for Own {
    type Scalar = Half;
    const LANES: usize = 1;
    const REGISTERS: usize = 16;
    fn compiled<T>(work: impl FnOnce() -> T) -> T {
        work()
    }
    fn splat(value: Half) -> Self {
        Self(value)
    }
    fn lanes(&self) -> &[Half] {
        std::slice::from_ref(&self.0)
    }
    fn lanes_mut(&mut self) -> &mut [Half] {
        std::slice::from_mut(&mut self.0)
    }
    fn mul_add(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }
    fn abs(self) -> Self {
        Self::of(self.get(0).abs())
    }
    fn sqrt(self) -> Self {
        Self::of(self.get(0).sqrt())
    }
    fn min(self, other: Self) -> Self {
        Self::select(self.lt(other), self, other)
    }
    fn max(self, other: Self) -> Self {
        Self::select(self.lt(other), other, self)
    }
    fn sin_cos(self) -> (Self, Self) {
        (Self::of(self.get(0).sin()), Self::of(self.get(0).cos()))
    }
    fn tanh(self) -> Self {
        Self::of(self.get(0).tanh())
    }
    fn lt(self, other: Self) -> Mask {
        Mask::first(usize::from(self.0 < other.0))
    }
    fn select(mask: Mask, inside: Self, outside: Self) -> Self {
        if mask.has(0) { inside } else { outside }
    }
    fn transpose(_: &mut [Self]) {}
}

/// The cart's velocity after one step, and its derivative by the control.
struct OneStep(Model);

impl Kernel for OneStep {
    type Output = [f64; 2];

    fn run<R: Real>(self) -> [f64; 2] {
        let (mut engine, mut control): (Engine<R>, R) = (Engine::new(&self.0), R::zero());
        control.set(0, 0.5);
        engine.vary(0, &self.0.varied(|| 1.0, 1.0, || 2.0));
        let before: State<R> = engine.rest_state();
        let mut after = before.clone();
        let Outcome { unconverged, iterations, .. } = engine.step(&mut after, &[control]);
        assert!(unconverged == Mask::NONE && iterations == 1 && after.diverged() == Mask::NONE);
        let Cotangent::<R> { qpos, mut qvel, ctrl } = Cotangent::zero(&self.0);
        qvel[0] = R::of(1.0).neg_mul_add(R::zero(), R::of(1.0)).only(R::ALL & control.within(1.0));
        let mut cotangent = Cotangent { qpos, qvel, ctrl };
        engine.linearise(&before, &after, &[control]);
        engine.pull_back(&mut cotangent);
        let velocity = after.qvel[0].get(0);
        after.copy_lanes_from(&before, Mask::lane(0));
        assert_eq!(after.qpos[0].get(0), 0.0);
        after.copy_from(&before);
        assert!(after.warm_start_mut().iter().all(|rows: &Mask| !rows.any()));
        [velocity, cotangent.ctrl[0].get(0)]
    }
}

#[test]
fn lanes_and_engines() {
    let mut mask = (Mask::first(3) | Mask::lane(MAX_LANES - 1)) ^ Mask::default();
    mask |= Mask::lane(4);
    mask &= Mask::first(16).without(Mask::lane(0));
    mask ^= Mask::lane(1);
    assert_eq!((mask.iter().collect::<Vec<_>>(), mask.count()), (vec![2, 4, 15], 3));
    assert_eq!(
        (<f32 as Scalar>::from_f64(0.5).to_f64(), Backend::F64.name(), Backend::fastest().compiled(|| 7)),
        (0.5, "f64", 7)
    );

    let include = |path: &Path| if path.ends_with("cart.xml") { Ok(CART.to_owned()) } else { Err(String::new()) };
    let file: Mjcf = Mjcf::new(r#"<mujoco><include file="cart.xml"/></mujoco>"#, Path::new("a.xml"), include).unwrap();
    let model: Model = file.model().unwrap();
    assert!(file.text().contains("swing") && Mjcf::default().text().is_empty());
    for found in Backend::available()
        .into_iter()
        .map(|backend| backend.run(OneStep(model.clone())))
        .chain([OneStep(model.clone()).run::<Own>()])
    {
        assert!((found[0] - 0.01).abs() < 1e-6 && (found[1] - 0.02).abs() < 1e-6, "{found:?}");
    }

    assert_eq!((model.integrator(), model.timestep(), model.mass(), model.floor()), ("Euler", 0.01, 3.0, Some(0.0)));
    assert_eq!((model.plane(), model.skipped().len(), model.limb_pairs()), ([[1.0, 0.0, 0.0], [0.0, 0.0, 1.0]], 1, 0));
    assert!(!model.has_fluid() && !model.falls_forever() && model.travels_freely(0));
    assert_eq!((model.forward_joint(), model.root_height(), model.bounds()[0]), (Some(0), (1.0, vec![]), [-0.1, 0.1]));
    assert_eq!(model.shape_ends(&[2.0, 0.0])[0], [[2.0, 1.0]; 2]);
    let (Body { name, mass, .. }, Shape { name: shape, radius, colour, .. }) = (&model.bodies()[0], &model.shapes()[0]);
    assert_eq!((&**name, *mass, &**shape, *radius, colour[3]), ("cart", 2.0, "ball", 0.1, 1.0));
    for joint @ Joint { name, kind, reference, .. } in model.joints() {
        match *kind {
            JointKind::Hinge { sign } => assert_eq!((&**name, sign, joint.range().is_some()), ("swing", -1.0, true)),
            JointKind::Slide { axis } => assert_eq!((axis, *reference), ([1.0, 0.0], 0.0)),
        }
    }
    let Motor { name, range, joint, gear, gain, bias, force_range } = model.motors()[0].clone();
    assert!(Motor { name, range, joint, gear, gain, bias, force_range }.is_plain() && gear == 3.0);

    match Model::from_mjcf("<mujoco/>", "b.xml").unwrap_err() {
        ModelError::Invalid { place, problem } => {
            assert!(Place::to_string(&place) == "b.xml:1:1" && problem.contains("joint"))
        }
        other => panic!("{other}"),
    }
    match Model::from_mjcf(&CART.replace(r#"type="slide""#, r#"type="ball""#), "c.xml").unwrap_err() {
        ModelError::Unsupported { place: _, feature, advice } => {
            assert!(feature.contains("ball") && advice.contains("plane"))
        }
        other => panic!("{other}"),
    }

    let (mut plain, mut heavy) =
        (rapier::Engine::new(&model), rapier::Engine::at(&model.varied(|| 2.0, 1.0, || 1.0), &[0.0; 2], &[0.0; 2]));
    plain.step(&[1.0]);
    heavy.step(&[1.0]);
    assert!((plain.qvel()[0] - 0.01).abs() < 1e-5 && (heavy.qvel()[0] - 0.005).abs() < 1e-5 && plain.qpos()[0] > 0.0);
    assert!(!plain.diverged() && plain.distance_from_plane() < 1e-6 && rapier::shortcoming(&model).is_none());
}

/// (z ∓ 1)² / 2, with every method of both traits.
struct Towns(Faults);

impl Problem for Towns {
    fn objectives(&self) -> usize {
        2
    }
    fn gradients(&mut self, z: &[f64], batch: &Batch, gradients: &mut [Vec<f64>]) {
        assert!(batch.of(0).is_none_or(|rows| rows.len() == 1));
        (gradients[0][0], gradients[1][0]) = (z[0] - 1.0, z[0] + 1.0);
    }
    fn values(&mut self, z: &[f64], _: &Batch) -> Option<Vec<f64>> {
        Some([1.0, -1.0].map(|town: f64| (z[0] - town).powi(2) / 2.0).into())
    }
    fn samples(&self, _: usize) -> Option<usize> {
        Some(2)
    }
}

impl Environment for Towns {
    fn objective_names(&self) -> Vec<String> {
        vec!["east".into(), "west".into()]
    }
    fn units(&self) -> Option<Vec<f64>> {
        None
    }
    fn recent_values(&mut self, z: &[f64]) -> Option<Vec<f64>> {
        self.values(z, &Batch::FULL)
    }
    fn set(&self) -> Set {
        Set::Box { lower: vec![-5.0], upper: vec![5.0] }
    }
    fn start(&self) -> Vec<f64> {
        vec![3.0]
    }
    fn start_again(&mut self, _: usize) -> Option<Vec<f64>> {
        None
    }
    fn evaluate(&self, _: &[f64], split: Split, _: Option<usize>) -> Option<Evaluation> {
        match split {
            Split::Train | Split::Validation | Split::Test => None,
        }
    }
    fn save(&self, z: &[f64]) -> Vec<u8> {
        let mut tensors = Tensors::default();
        tensors.insert_f64("z", &[1], z);
        tensors.insert_f32("spare", &[1, 1], &[0.0]);
        tensors.to_bytes()
    }
    fn restore(&mut self, bytes: &[u8]) -> Result<Vec<f64>, WeightsError> {
        let tensors = Tensors::from_bytes(bytes)?;
        Ok(tensors.get("z", tensors.shape("z").unwrap_or_default())?.into())
    }
    fn remember(&mut self) -> Memory {
        BTreeMap::<String, Vec<f64>>::new()
    }
    fn recall(&mut self, _: Memory) -> Result<(), WeightsError> {
        Err(WeightsError::Mismatch("it has no memory".into()))
    }
    fn weights(&self, z: &[f64]) -> Vec<(String, f64)> {
        vec![("z".into(), z[0])]
    }
    fn notes(&self) -> Vec<String> {
        Vec::new()
    }
    fn faults(&self) -> Faults {
        self.0
    }
}

fn round_trip<T: Serialize + DeserializeOwned>(value: &T) -> T {
    serde_json::from_value(serde_json::to_value(value).unwrap()).unwrap()
}

#[test]
fn the_optimiser() {
    let (mut towns, mut rmgda, mut smg) = (Towns(Faults::default()), Rmgda::default(), Smg::new(StepSize::Adaptive));
    assert_eq!(
        (rmgda.schedule, rmgda.step_rule, rmgda.solver),
        (Schedule::Exponential { gamma: 0.99 }, StepRule::Printed, Solver::Newton)
    );
    (rmgda.sigma, rmgda.rho, rmgda.relative_rho, rmgda.preference) = (2.0, 0.5, true, Some(vec![1.0, 1.0]));
    (rmgda.schedule, rmgda.step_rule) = (Schedule::Polynomial { beta: 1.1 }, StepRule::Bounded { scale: 1.0 });
    (smg.step_size, smg.first_step, smg.batch_size, smg.seed) = (StepSize::Armijo, 0.5, Some(1), 1);
    let mut adam = rmgda.clone();
    adam.step_rule = StepRule::Adaptive { scale: 1.0, momentum: 0.5, memory: 0.9 };
    for method in [Method::Rmgda(rmgda.clone()), Method::from(adam), Method::Smg(smg.clone()), smg.into()] {
        let mut optimiser = Optimiser::new(method, towns.set(), towns.start(), &towns).unwrap();
        let Step { direction_norm, lambda, sigma, converged, .. } = optimiser.step(&mut towns).unwrap();
        assert!(
            direction_norm > 0.0
                && lambda.len() == 2
                && converged
                && sigma.is_some() == optimiser.prefer(&[1.0, 2.0]).is_ok()
        );
        let mut optimiser = round_trip(&optimiser);
        let stopped = optimiser
            .minimise(&mut towns, Stop::after(500).or_residual(1e-6).or_time(Duration::from_secs(600)))
            .unwrap();
        assert!(stopped == Stopped::Residual && ![Stopped::Iterations, Stopped::Time].contains(&stopped));
        assert!(
            optimiser.point()[0].abs() < 1.001
                && optimiser.iterations() > 0
                && optimiser.residual(&mut towns).unwrap() <= 1e-6
        );
        assert_eq!(towns.restore(&towns.save(optimiser.point())).unwrap(), optimiser.point());
    }
    rmgda.sigma = -1.0;
    let refused = Optimiser::new(rmgda, Set::Free, vec![0.0], &towns).unwrap_err();
    assert!(matches!(refused, optim::Error::Invalid { name: "sigma", requirement: _ }));
    assert_eq!(
        optim::residual(&Set::Free, &[0.0], &[vec![f64::NAN]]),
        Err(optim::Error::NonFiniteGradient { objective: 0 })
    );

    let (ball, gradients) = (Set::Ball { centre: vec![0.0], radius: 9.0 }, [vec![2.0], vec![2.0]]);
    for solver in [Solver::default(), Solver::ProjectedGradient, Solver::PrimalDual] {
        let subproblem =
            Subproblem { set: &ball, z: &[0.0], gradients: &gradients, rho: 1.0, sigma: 2.0, preference: None };
        let Solution { step, lambda, converged, iterations, .. } = subproblem.solve(solver).unwrap();
        assert!((step[0] + 1.0).abs() < 1e-6 && (lambda[0] - 0.5).abs() < 1e-6 && converged && iterations < 100_000);
    }
    assert_eq!(Set::Simplex.project(&[2.0, 0.0]), [1.0, 0.0]);
    let bound = SampleBound { variables: 1, objectives: 1, gradient_bound: 1.0, lipschitz: 0.0, radius: 1.0 };
    assert_eq!(bound.samples(1.0, 0.5), Ok(45.0));

    let front = Front::of(&[[1.0, 4.0], [2.0, 2.0], [3.0, 3.0], [4.0, 1.0]]).unwrap();
    assert_eq!(
        (front.indices(), front.extent(), front.knee(), front.sparsity()),
        (&[0, 1, 3][..], vec![[1.0, 4.0]; 2], Some(1), 5.0)
    );
    assert!(
        front.hypervolume(&[5.0; 2]) == Ok(11.0)
            && (front.estimated_hypervolume(&[5.0; 2], 5000).unwrap() - 11.0).abs() < 0.5
    );
    assert!(covers(&[1.0], &[2.0]));
}

#[test]
fn policies() {
    let perceptron = Perceptron::new(&[2, 3, 1]);
    let parameters = perceptron.random_parameters(1.0, &mut rand_chacha::ChaCha8Rng::seed_from_u64(0));
    let policy = Policy::new(perceptron.clone(), &parameters, &[0.0; 2], &[1.0; 2]).with_actions(&[1.0], &[2.0]);
    assert_eq!((policy.perceptron().widths(), policy.parameters().len()), (&[2, 3, 1][..], perceptron.parameters()));
    assert_eq!((policy.observation_mean(), policy.observation_scale()), (&[0.0; 2][..], &[1.0; 2][..]));
    assert!(Policy::from_safetensors(&policy.to_safetensors()).unwrap() == policy && !policy.to_onnx().is_empty());
    assert!(matches!(Policy::from_safetensors(b""), Err(WeightsError::Unreadable(_))));
    assert!(WeightsError::Newer(9).to_string().contains("upgrade"));

    let mut packed = Packed::<f64>::zeros(&perceptron);
    let mut gradient = packed.clone();
    packed.pack(&parameters);
    let (mut pass, mut deltas): (Pass<f64>, _) = (packed.pass(), packed.pass());
    pass.input_mut().copy_from_slice(&[0.3, -0.2]);
    packed.forward(&mut pass);
    pass.keep_only(Mask::first(1));
    deltas.output_mut()[0] = 1.0;
    packed.backward(&pass, &mut deltas, true);
    gradient.values_mut().fill(0.0);
    gradient.accumulate(&pass, &deltas);
    let mut flat = vec![0.0; parameters.len()];
    gradient.unpack(2.0, &mut flat);
    assert!(flat.last() == Some(&2.0) && deltas.input()[0] != 0.0 && gradient.values().len() == packed.values().len());

    let tensor = |values: &[f64]| Tensor::new(values, &Device::Cpu).unwrap();
    let network = Network::new(&perceptron, &tensor(&parameters), tensor(&[0.0; 2]), tensor(&[1.0; 2])).unwrap();
    let row = tensor(pass.input()).reshape((1, 2)).unwrap();
    assert!((network.unsquashed(&row).unwrap().to_vec2::<f64>().unwrap()[0][0] - pass.output()[0]).abs() < 1e-12);
    let action =
        policy.to_candle().unwrap().forward(&row.to_dtype(DType::F32).unwrap()).unwrap().to_vec2::<f32>().unwrap();
    assert!((f64::from(action[0][0]) - (1.0 + 2.0 * pass.output()[0].tanh())).abs() < 1e-5);
}

#[test]
fn robots() {
    let (task, training): (Task, Training) = (section("cheetah", "task"), section("cheetah", "training"));
    let Task {
        robot: file,
        objectives,
        total,
        observations,
        unobserved,
        velocity_clip,
        frame_skip,
        episode_steps,
        healthy,
        end_on_fall,
        forward_joint,
        pitch_joint,
        reset_position,
        reset_velocity,
        reset_velocity_shape,
        practice_noise,
        vary_mass,
        vary_friction,
        vary_strength,
        ..
    } = task.clone();
    let _: ([String; 3], [Vec<String>; 4], [usize; 2], bool, [f64; 7]) = (
        [file, forward_joint, pitch_joint],
        [objectives, observations, unobserved, healthy],
        [frame_skip, episode_steps],
        end_on_fall,
        [velocity_clip, reset_position, reset_velocity, practice_noise, vary_mass, vary_friction, vary_strength],
    );
    assert_eq!([total, Total::Sum].map(|own| own == Total::Mean), [true, false]);
    assert!(reset_velocity_shape == robot::Shape::Normal && reset_velocity_shape != robot::Shape::Uniform);
    let Training {
        engine,
        gradient,
        hidden,
        output_gain,
        scale_observations,
        scenarios,
        in_flight,
        horizon,
        discount,
        noise,
        final_noise,
        noise_half_life,
        adjoint_clip,
        sampled,
        penalty,
        caution,
        caution_room,
        ending_cost,
        fall_cost,
        restart_after,
        critic_hidden,
        critic_rate,
        critic_passes,
        critic_trace,
        pairs,
        radius,
        polish_after,
        polish_radius,
        ..
    } = training.clone();
    let _: ([Vec<usize>; 2], bool, String, [usize; 7], [f64; 15]) = (
        [hidden, critic_hidden],
        scale_observations,
        penalty,
        [scenarios, in_flight, horizon, restart_after, critic_passes, pairs, polish_after],
        [
            output_gain,
            discount,
            noise,
            final_noise,
            noise_half_life,
            adjoint_clip,
            sampled,
            caution,
            caution_room,
            ending_cost,
            fall_cost,
            critic_rate,
            critic_trace,
            radius,
            polish_radius,
        ],
    );
    assert_eq!((engine, gradient), (EngineKind::Planar, GradientKind::ShortHorizon));
    assert_eq!(serde_json::to_value(&training).unwrap()["in_flight"], 64);
    assert_eq!((round_trip(&task), round_trip(&training)), (task.clone(), training.clone()));

    let model = Model::from_mjcf(include_str!("data/format-1/cheetah/robot.xml"), "robot.xml").unwrap();
    let course: Course = Course::new(task, model.clone()).unwrap();
    assert_eq!((course.control_period(), course.frame_skip(), course.model().motors().len()), (0.05, 5, 6));
    let policy = Policy::from_safetensors(include_bytes!("data/format-1/cheetah/weights.safetensors")).unwrap();
    for engine in [EngineKind::Planar, EngineKind::Rapier] {
        let Pose { qpos, distance, .. } = course.clone().on(engine).replay(&policy, 0, 0, 3.0).unwrap().pop().unwrap();
        assert!(distance > 2.0 && qpos[0] == distance, "{distance}");
        assert_eq!(robot::random_stepping(&model, engine, Backend::fastest(), [2, 2, 2])(), 0);
    }
    for gradient in [GradientKind::ShortHorizon, GradientKind::Exact, GradientKind::Smoothed] {
        let mut training = training.clone();
        (training.gradient, training.scenarios) = (gradient, 16);
        exercise(robot::environment(course.clone(), training, 0, Backend::fastest()).unwrap());
    }
    let mut none = training;
    none.in_flight = 0;
    let Some(SettingError { key, requirement }) = robot::environment(course, none, 0, Backend::F64).err() else {
        panic!()
    };
    assert!(
        matches!(BuildError::from(SettingError { key, requirement }), BuildError::Setting(own) if own.key == "training.in_flight")
    );

    let physics = Physics::new(Model::from_mjcf(CART, "cart.xml").unwrap(), 2);
    let after = physics
        .step(&Tensor::zeros((1, 4), DType::F64, &Device::Cpu).unwrap(), &Tensor::new(&[[1.0]], &Device::Cpu).unwrap());
    assert!((after.unwrap().to_vec2::<f64>().unwrap()[0][2] - 0.02).abs() < 1e-12);
}

/// Takes a step, and reads all of an evaluation.
fn exercise(mut environment: Box<dyn Environment>) {
    let mut optimiser =
        Optimiser::new(Rmgda::default(), environment.set(), environment.start(), &*environment).unwrap();
    optimiser.step(&mut *environment).unwrap();
    let Evaluation { samples, objectives, metrics, penalty, mut faults, .. } =
        environment.evaluate(&environment.start(), Split::Test, Some(2)).unwrap();
    assert!(samples > 0 && objectives.len() == environment.objective_names().len() && penalty.is_finite());
    for Metric { name, unit, headline, estimate, .. } in metrics {
        let Estimate { mean, interval, .. } = estimate;
        let _: (String, &'static str, bool, f64, Option<[f64; 2]>) = (name, unit, headline, mean, interval);
    }
    faults += environment.faults();
    let Faults { diverged_scenarios, non_finite_gradients, unconverged_steps, .. } = round_trip(&faults);
    assert_eq!([diverged_scenarios, non_finite_gradients, unconverged_steps], [0_u64; 3]);
}

#[test]
fn the_other_environments() {
    let (backend, format): (_, TableFormat) = (Backend::fastest(), section("logistic", "table"));
    assert_eq!(format, TableFormat::default());
    let people = Source::new("people.csv", include_str!("data/format-1/logistic/data/people.csv"));
    let settings: logistic::Settings = section("logistic", "logistic");
    exercise(logistic::environment(&settings, Some(&people), &format, 0, backend).unwrap());
    assert!(matches!(
        logistic::environment(&settings, Some(&Source::new("empty.csv", "")), &format, 0, backend),
        Err(BuildError::Data(_))
    ));
    let (settings, market): (portfolio::Settings, portfolio::MarketSettings) =
        (section("portfolio", "portfolio"), section("portfolio", "market"));
    exercise(portfolio::environment(&settings, &market, None, &format, 0, backend).unwrap());
    exercise(synthetic::environment(section::<synthetic::Settings>("front", "synthetic"), 0, backend).unwrap());

    let row = |index: usize| format!("{}{}\n", ["C", "CO", "CC"][index % 3], format!(",{index}").repeat(11));
    let table =
        "smiles,mu,alpha,homo,lumo,r2,zpve,u0,u298,h298,g298,cv\n".to_owned() + &(0..40).map(row).collect::<String>();
    let settings: qm9::Settings = toml::from_str("samples = 8\nwidth = 4\nrounds = 1").unwrap();
    exercise(qm9::environment(&settings, &Source::new("qm9.csv", &table), None, &format, 0).unwrap());

    assert_eq!([Column::Number(2), Column::Name("age".into())].map(|column| column.to_string()), ["2", "age"]);
    assert_eq!(Source::new("front.csv", "a,b\n1,2\n").points(&["b"]).unwrap(), (vec!["b".to_owned()], vec![vec![2.0]]));
    assert_eq!([Estimate::point(0.5), Estimate::of([0.0, 1.0]), Estimate::rate(1, 2)].map(|own| own.mean), [0.5; 3]);
}

#[test]
fn types_keep_their_traits() {
    fn shared<T: Clone + Debug + Send + Sync>() {}
    fn compared<T: Copy + Debug + Eq + Send + Sync>() {}
    fn stored<T: Clone + Debug + PartialEq + Serialize + DeserializeOwned + Send + Sync>() {}
    fn error<T: std::error::Error + Send + Sync + 'static>() {}
    fn sent<T: Send + Sync>() {}
    fn unwinds<T: std::panic::UnwindSafe + std::panic::RefUnwindSafe>() {}
    macro_rules! all {
        ($check:ident: $($kind:ty),*) => { $($check::<$kind>();)* };
    }
    all!(shared: Model, Mjcf, Place, Body, Joint, Shape, Motor, JointKind, State<f64>, Cotangent<f64>, Outcome, Course, Physics, Pose, Source);
    all!(shared: Evaluation, Metric, Estimate, Optimiser, Step, Solution, Subproblem, Batch, Method, Stop, SampleBound, Front, optim::Error);
    all!(shared: Policy, Perceptron, Network, Tensors, Packed<f64>, Pass<f64>, SettingError, BuildError);
    all!(compared: Backend, Mask, Split, Faults, EngineKind, GradientKind, Total, robot::Shape, Solver, StepSize, Stopped);
    all!(stored: Task, Training, EngineKind, GradientKind, TableFormat, Column, Faults, Rmgda, Smg, Set, Schedule, StepRule, Solver, StepSize);
    all!(stored: logistic::Settings, portfolio::Settings, portfolio::MarketSettings, qm9::Settings, synthetic::Settings);
    all!(error: ModelError, WeightsError, SettingError, BuildError, optim::Error);
    all!(sent: Engine<f64>, rapier::Engine, Box<dyn Environment>);
    all!(unwinds: Model, Mjcf, Course, Physics, Engine<f64>, Policy, Optimiser);
}
