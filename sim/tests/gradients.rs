//! Reverse-mode gradients: equal to central differences, and finite wherever the robot goes.

use gaitfront_lanes::{Backend, Kernel, Mask, Real};
use gaitfront_model::ground::lowest_point;
use gaitfront_model::{Geom, Shape};
use gaitfront_sim::{Cotangent, Robot, Simulator, State};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::common::{planar, read_robot};

const STEPS: usize = 20;
const JOINTS: usize = 9;
const MOTORS: usize = 6;
const LEG_RANGES: [[f64; 2]; MOTORS] =
    [[-0.52, 1.05], [-0.785, 0.785], [-0.4, 0.785], [-1.0, 0.7], [-1.2, 0.87], [-0.5, 0.5]];

fn cheetah() -> Robot {
    read_robot(include_str!("../../assets/robots/cheetah.xml"), "cheetah")
}

/// How far the lowest point of the robot is above the floor.
fn clearance(robot: &Robot, qpos: &[f64]) -> f64 {
    let bodies = robot.description().kinematics(qpos).bodies;
    let height = |geom: &Geom| lowest_point(geom, &(bodies[geom.body] * geom.frame())).z;
    robot.description().geoms.iter().filter(|geom| geom.shape != Shape::Plane).map(height).fold(f64::INFINITY, f64::min)
}

fn is_past_a_limit(qpos: &[f64]) -> bool {
    qpos[3..].iter().zip(LEG_RANGES).any(|(angle, [low, high])| *angle < low || *angle > high)
}

/// `inputs` are the first positions and velocities, then each step's controls.
fn roll_out(simulator: &mut dyn Simulator<f64>, inputs: &[f64]) -> Vec<State<f64>> {
    let mut states = vec![simulator.rest_state(); STEPS + 1];
    (states[0].qpos, states[0].qvel) = (inputs[..JOINTS].into(), inputs[JOINTS..2 * JOINTS].into());
    for (step, ctrl) in inputs[2 * JOINTS..].chunks(MOTORS).enumerate() {
        assert_eq!(simulator.step(&mut states[step..step + 2], ctrl, Mask::lane(0)), 0);
    }
    states
}

#[test]
fn a_rollout_through_contacts_and_limits_matches_central_differences() {
    let robot = cheetah();
    let (mut simulator, mut worst) = (planar::<f64>(&robot), 0.0_f64);
    for seed in 0..20 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut inputs: Vec<f64> = (0..2 * JOINTS).map(|_| random.random_range(-0.1..0.1)).collect();
        inputs[1] -= clearance(&robot, &inputs[..JOINTS]) - 0.01;
        // Nearly full torque, reversed halfway, drives the legs into their stops and the floor.
        let signs: Vec<f64> = (0..MOTORS).map(|motor| if motor == 2 || random.random() { -1.0 } else { 1.0 }).collect();
        for step in 0..STEPS {
            let half = if step < STEPS / 2 { 1.0 } else { -1.0 };
            inputs.extend(signs.iter().map(|sign| half * sign * random.random_range(0.85..0.99)));
        }
        let weights: Vec<f64> = (0..2 * JOINTS).map(|_| random.random_range(-1.0..1.0)).collect();

        let states = roll_out(&mut *simulator, &inputs);
        assert!(states[..STEPS].iter().any(|state| clearance(&robot, &state.qpos) < 0.0), "seed {seed}: no contact");
        assert!(states[..STEPS].iter().any(|state| is_past_a_limit(&state.qpos)), "seed {seed}: no limit");
        let (mut cotangent, mut gradient) = (Cotangent::zero_for(robot.description()), vec![0.0; inputs.len()]);
        (cotangent.qpos, cotangent.qvel) = (weights[..JOINTS].into(), weights[JOINTS..].into());
        for step in (0..STEPS).rev() {
            let controls = 2 * JOINTS + MOTORS * step..2 * JOINTS + MOTORS * (step + 1);
            let (physics, ctrl) = (simulator.differentiable().unwrap(), &inputs[controls.clone()]);
            cotangent.ctrl.fill(0.0);
            physics.pull_back(&states[step..step + 2], ctrl, std::slice::from_mut(&mut cotangent), &[]);
            gradient[controls].copy_from_slice(&cotangent.ctrl);
        }
        gradient[..2 * JOINTS].copy_from_slice(&[cotangent.qpos, cotangent.qvel].concat());

        for (index, exact) in gradient.iter().enumerate() {
            let [above, below] = [1e-7, -1e-7].map(|nudge| {
                let mut nudged = inputs.clone();
                nudged[index] += nudge;
                let last = roll_out(&mut *simulator, &nudged).pop().unwrap();
                last.qpos.iter().chain(&last.qvel).zip(&weights).map(|(value, weight)| value * weight).sum::<f64>()
            });
            let error = ((above - below) / 2e-7 - exact).abs() / (1.0 + exact.abs());
            assert!(error < 1e-5, "seed {seed}, input {index}: {exact} is off by {error:e}");
            worst = worst.max(error);
        }
    }
    println!("worst relative error: {worst:.1e}");
}

/// Steps `state`, and asserts that the step's derivatives are finite. A NaN in any entry would reach the sum.
fn step_with_finite_gradient<R: Real>(
    robot: &Robot,
    simulator: &mut dyn Simulator<R>,
    state: &mut State<R>,
    ctrl: &[R],
) {
    let (mut states, mut cotangent) = ([state.clone(), state.clone()], Cotangent::<R>::zero_for(robot.description()));
    assert_eq!(simulator.step(&mut states, ctrl, R::ALL), 0);
    cotangent.qpos.fill(R::of(1.0));
    cotangent.qvel.fill(R::of(1.0));
    simulator.differentiable().unwrap().pull_back(&states, ctrl, std::slice::from_mut(&mut cotangent), &[]);
    let [before, after] = states;
    *state = after;
    for value in cotangent.qpos.iter().chain(&cotangent.qvel).chain(&cotangent.ctrl) {
        assert_eq!(value.within(1e9), R::ALL, "{cotangent:?} at {before:?}");
    }
}

fn lane<R: Real>(values: &[R], lane: usize) -> Vec<f64> {
    values.iter().map(|value| value.get(lane)).collect()
}

struct Edges;

impl Kernel for Edges {
    type Output = ();

    fn run<R: Real>(self) {
        let robot = cheetah();
        let (mut simulator, idle) = (planar::<R>(&robot), [R::zero(); MOTORS]);
        let mut state = simulator.rest_state();
        (0..1500).for_each(|_| step_with_finite_gradient(&robot, &mut *simulator, &mut state, &idle));
        assert!(lane(&state.qvel, 0).iter().all(|rate| rate.abs() < 1e-3), "it has come to rest");

        // A foot exactly on the floor, and a hair to either side, while falling, still and rising.
        let gap = clearance(&robot, &[0.0; JOINTS]);
        for offset in [-1e-7, -1e-15, 0.0, 1e-15, 1e-7] {
            for rate in [-3.0, 0.0, 3.0] {
                let mut state = simulator.rest_state();
                (state.qpos[1], state.qvel[1]) = (R::of(offset - gap), R::of(rate));
                step_with_finite_gradient(&robot, &mut *simulator, &mut state, &idle);
            }
        }
        for end in 0..2 {
            let mut state = simulator.rest_state();
            state.qpos[3..].copy_from_slice(&LEG_RANGES.map(|range| R::of(range[end])));
            step_with_finite_gradient(&robot, &mut *simulator, &mut state, &[R::of(1.0); MOTORS]);
        }
    }
}

#[test]
fn gradients_are_finite_at_rest_at_touch_down_and_at_lift_off() {
    Backend::available().into_iter().for_each(|backend| backend.run(Edges));
}

struct Flailing;

impl Kernel for Flailing {
    type Output = ();

    fn run<R: Real>(self) {
        let (robot, mut random) = (cheetah(), ChaCha8Rng::seed_from_u64(0));
        let (mut simulator, mut ctrl) = (planar::<R>(&robot), [R::zero(); MOTORS]);
        let (mut state, mut touching, mut switches) = (simulator.rest_state(), vec![false; R::LANES], [0; 2]);
        for step in 0..100_000_usize.div_ceil(R::LANES) {
            if step % 2000 == 0 {
                state = simulator.rest_state();
            }
            for index in (0..R::LANES).filter(|_| step % 5 == 0) {
                ctrl.iter_mut().for_each(|control| control.set(index, random.random_range(-1.5..1.5)));
            }
            step_with_finite_gradient(&robot, &mut *simulator, &mut state, &ctrl);
            for (index, touched) in touching.iter_mut().enumerate() {
                let touches = clearance(&robot, &lane(&state.qpos, index)) < 0.0;
                switches[usize::from(touches)] += usize::from(std::mem::replace(touched, touches) != touches);
            }
        }
        assert!(switches.iter().all(|count| *count > 1000), "too few lift-offs and touch-downs: {switches:?}");
    }
}

#[test]
fn gradients_are_finite_over_100_000_rollout_states() {
    Backend::available().into_iter().for_each(|backend| backend.run(Flailing));
}
