//! The torque-speed curve: its values, the steps that it gives, and its gradients.

use gaitfront_lanes::{Backend, Kernel, Mask, Real};
use gaitfront_sim::{Actuators, Cotangent, EngineKind, Robot, Simulator, State};

use crate::common::read_robot;

const TIMESTEP: f64 = 0.002;
const MASS: f64 = 2.0;
const NO_LOAD_SPEED: &str = r#"<custom><numeric name="no_load_speed:j" data="20"/></custom>"#;
const JOINT_LIMIT: &str = r#"actuatorfrcrange="-4 10""#;
/// Ways to limit the force on a joint to between -4 and 10: the joint's attributes, its actuators, and their gears' sign.
const DRIVES: [(&str, &str, f64); 9] = [
    ("", r#"<motor joint="j" ctrlrange="-4 10"/>"#, 1.0),
    ("", r#"<motor joint="j" gear="-2" ctrlrange="-5 2"/>"#, -1.0),
    ("", r#"<general joint="j" gainprm="-2" biastype="affine" biasprm="2" ctrlrange="-4 3"/>"#, -1.0),
    ("", r#"<motor joint="j" gear="2" ctrlrange="-9 9" forcerange="-2 5"/>"#, 1.0),
    ("", r#"<position joint="j" kp="2" kv="0.5" forcerange="-4 10"/>"#, 1.0),
    (JOINT_LIMIT, r#"<position joint="j" gear="-2" kp="2" kv="0.25"/>"#, -1.0),
    (JOINT_LIMIT, r#"<motor joint="j"/><motor joint="j" gear="3"/>"#, 1.0),
    (JOINT_LIMIT, r#"<motor joint="j" ctrlrange="-9 9"/><motor joint="j" ctrlrange="-8 8"/>"#, 1.0),
    (r#"actuatorfrcrange="-50 50""#, r#"<motor joint="j" ctrlrange="-1 6"/><motor joint="j" ctrlrange="-3 4"/>"#, 1.0),
];
/// Velocities, each with the least and the greatest force there.
const CURVE: [(f64, [f64; 2]); 9] = [
    (0.5, [-4.0, 10.0]),
    (8.0, [-4.0, 10.0]),
    (14.5, [-4.0, 5.0]),
    (18.9, [-4.0, 1.0]),
    (31.0, [-4.0, 0.0]),
    (-8.0, [-4.0, 10.0]),
    (-11.75, [-3.0, 10.0]),
    (-14.5, [-2.0, 10.0]),
    (-31.0, [0.0, 10.0]),
];
/// A control that takes every actuator to its limit.
const FULL: f64 = 100.0;

fn cart(integrator: &str, joint: &str, actuators: &str) -> Robot {
    let text = format!(
        r#"<mujoco><option timestep="{TIMESTEP}" integrator="{integrator}"/><worldbody><body>
        <joint name="j" type="slide" axis="1 0 0" {joint}/><geom size="0.1" mass="{MASS}"/></body></worldbody>
        <actuator>{actuators}</actuator>{NO_LOAD_SPEED}</mujoco>"#
    );
    read_robot(&text, "cart.xml")
}

/// Two hinges, of which the second is driven.
fn arm(integrator: &str, joint: &str, actuators: &str) -> Robot {
    let text = format!(
        r#"<mujoco><option timestep="{TIMESTEP}" integrator="{integrator}"/><worldbody><body><joint axis="0 1 0"/>
        <geom size="0.1" pos="0.2 0 0"/><body pos="0.4 0 0"><joint name="j" axis="0 -1 0" damping="0.1" {joint}/>
        <geom size="0.05" pos="0.2 0 0"/></body></body></worldbody><actuator>{actuators}</actuator>{NO_LOAD_SPEED}</mujoco>"#
    );
    read_robot(&text, "arm.xml")
}

fn total_force(actuators: &Actuators<f64>, inputs: [&[f64]; 3]) -> f64 {
    (0..inputs[2].len()).map(|index| actuators.force(index, inputs)).sum()
}

#[test]
fn the_driving_limit_falls_with_speed_and_the_braking_limit_stays() {
    for ((joint, drive, sign), strength) in DRIVES.into_iter().flat_map(|drive| [(drive, 1.0), (drive, 0.7)]) {
        let robot = cart("Euler", joint, drive);
        let (mut actuators, count) = (Actuators::new(robot.description()), robot.description().actuators.len());
        actuators.vary(0, &robot.description().variation(|| 1.0, 1.0, || strength));
        for (velocity, limits) in CURVE {
            for (control, limit) in [-FULL, FULL].into_iter().zip(limits) {
                let inputs = [&[0.0][..], &[velocity], &vec![sign * control; count]];
                let (force, power) = (total_force(&actuators, inputs), actuators.power(inputs));
                assert!((force - strength * limit).abs() < 1e-12, "{drive} at {velocity}: {force}");
                assert!((power - (strength * limit * velocity).abs()).abs() < 1e-11, "{drive} at {velocity}: {power}");
            }
        }
    }
}

#[test]
fn only_a_force_beyond_the_curve_is_changed() {
    let force = |drive, velocity: f64, control: f64| {
        total_force(&Actuators::new(cart("Euler", "", drive).description()), [&[0.0], &[velocity], &[control]])
    };
    assert_eq!(force(DRIVES[0].1, 14.5, 4.5), 4.5);
    assert_eq!([15.0, 31.0].map(|velocity| force(r#"<motor joint="j"/>"#, velocity, FULL)), [FULL; 2]);
    // The curve takes a motor that always pushes below its least force, and leaves it to brake.
    let pushing = r#"<motor joint="j" ctrlrange="6 10"/>"#;
    assert!((force(pushing, 14.5, 6.0) - 5.0).abs() < 1e-12);
    assert_eq!([force(pushing, 31.0, 6.0), force(pushing, -31.0, 6.0)], [0.0, 6.0]);
}

/// One step of the cart under a servo at its limit, with another point of the curve in each lane.
struct Step(EngineKind, &'static str);

impl Kernel for Step {
    type Output = ();

    fn run<R: Real>(self) {
        let mut simulator = cart(self.1, "", DRIVES[4].1).simulator::<R>(self.0).unwrap();
        for (first, end) in (0..CURVE.len()).flat_map(|first| [(first, 0), (first, 1)]) {
            let (point, mut states) = (|lane| CURVE[(first + lane) % CURVE.len()], vec![simulator.rest_state(); 2]);
            (0..R::LANES).for_each(|lane| states[0].qvel[0].set(lane, point(lane).0));
            (0..R::LANES).for_each(|lane| simulator.reset(lane, &states[0], None));
            simulator.step(&mut states, &[R::of([-FULL, FULL][end])], R::ALL);
            for lane in 0..R::LANES {
                let (velocity, limits) = point(lane);
                let force = (states[1].qvel[0].get(lane) - velocity) * MASS / TIMESTEP;
                assert!((force - limits[end]).abs() < 0.02, "{:?} at {velocity}: {force}", self.0);
            }
        }
    }
}

#[test]
fn every_engine_steps_under_the_curve() {
    for (engine, integrator) in EngineKind::ALL.iter().flat_map(|engine| [(*engine, "Euler"), (*engine, "RK4")]) {
        Backend::available().into_iter().for_each(|backend| backend.run(Step(engine, integrator)));
    }
}

#[test]
fn a_servo_on_the_curve_has_no_implicit_damping() {
    for engine in [EngineKind::Planar, EngineKind::Spatial] {
        let mut simulator = cart("implicitfast", "", DRIVES[4].1).simulator::<f64>(engine).unwrap();
        // The servo asks for 2 × control - 0.5 × 14.5: first 3, and then 7, which only the curve forbids.
        for (control, acceleration) in [(5.125, 3.0 / (MASS + 0.5 * TIMESTEP)), (7.125, 5.0 / MASS)] {
            let velocity = path(&mut *simulator, [&[0.0], &[14.5], &[control]], 1)[1].qvel[0];
            assert!((velocity - 14.5 - acceleration * TIMESTEP).abs() < 1e-13, "{engine:?}: {velocity}");
        }
    }
}

fn path(simulator: &mut dyn Simulator<f64>, [qpos, qvel, ctrl]: [&[f64]; 3], steps: usize) -> Vec<State<f64>> {
    let mut states = vec![simulator.rest_state(); steps + 1];
    (states[0].qpos, states[0].qvel) = (qpos.into(), qvel.into());
    simulator.step(&mut states, ctrl, Mask::lane(0));
    states
}

/// The arm's positions, velocities and controls.
fn split(inputs: &[f64]) -> [&[f64]; 3] {
    [&inputs[..2], &inputs[2..4], &inputs[4..]]
}

/// The arm on each part of the curve, with its actuators at either limit and within them.
fn arm_inputs(actuators: usize) -> impl Iterator<Item = Vec<f64>> {
    let cases = CURVE.into_iter().flat_map(|(velocity, _)| [-FULL, 0.13, FULL].map(|control| (velocity, control)));
    cases.map(move |(velocity, control)| [vec![0.3, -0.4, 1.5, velocity], vec![control; actuators]].concat())
}

#[track_caller]
fn assert_gradient(gradient: &[f64], inputs: &[f64], mut value: impl FnMut(&[f64]) -> f64, case: &str) {
    assert_eq!(gradient.len(), inputs.len());
    for (index, partial) in gradient.iter().enumerate() {
        let [above, below] = [1e-5, -1e-5].map(|nudge| {
            let mut nudged = inputs.to_vec();
            nudged[index] += nudge;
            value(&nudged)
        });
        let wanted = (above - below) / 2e-5;
        let is_close = (partial - wanted).abs() < 1e-6 * (1.0 + wanted.abs());
        assert!(is_close, "{case} at {inputs:?}, by input {index}: {partial} against {wanted}");
    }
}

fn flat(cotangent: &Cotangent<f64>) -> Vec<f64> {
    [&*cotangent.qpos, &cotangent.qvel, &cotangent.ctrl].concat()
}

#[test]
fn the_forces_gradient_matches_central_differences() {
    for (joint, drive, _) in DRIVES {
        let robot = arm("Euler", joint, drive);
        let (mut actuators, count) = (Actuators::new(robot.description()), robot.description().actuators.len());
        let mut strengths = [0.7, 1.2].into_iter();
        actuators.vary(0, &robot.description().variation(|| 1.0, 1.0, || strengths.next().unwrap()));
        for inputs in arm_inputs(count) {
            let mut cotangent = Cotangent::zero_for(robot.description());
            let partials = [&mut *cotangent.qpos, &mut cotangent.qvel, &mut cotangent.ctrl];
            actuators.pull_back_forces(split(&inputs), &vec![1.0; count], partials);
            assert_gradient(&flat(&cotangent), &inputs, |inputs| total_force(&actuators, split(inputs)), drive);
        }
    }
}

#[test]
fn the_gradients_of_steps_and_of_power_match_central_differences() {
    for engine in [EngineKind::Planar, EngineKind::Spatial] {
        for (integrator, (joint, drive, _)) in
            ["Euler", "implicitfast", "RK4"].into_iter().flat_map(|integrator| DRIVES.map(|drive| (integrator, drive)))
        {
            let (robot, case) = (arm(integrator, joint, drive), format!("{engine:?}, {integrator}, {drive}"));
            let mut simulator = robot.simulator::<f64>(engine).unwrap();
            let weak = robot.description().variation(|| 1.0, 1.0, || 0.7);
            simulator.reset(0, &simulator.rest_state(), Some(&weak));
            for inputs in arm_inputs(weak.strength.len()) {
                let states = path(&mut *simulator, split(&inputs), 2);
                let mut cotangents = vec![Cotangent::zero_for(robot.description()); 2];
                cotangents[0].qvel[1] = 1.0;
                simulator.pull_back_with_power(&states, &inputs[4..], &mut cotangents, [&[], &[0.0, 1.0]]);
                let velocity = |inputs: &[f64]| path(&mut *simulator, split(inputs), 2)[2].qvel[1];
                assert_gradient(&flat(&cotangents[0]), &inputs, velocity, &case);
                let power = |inputs: &[f64]| {
                    let states = path(&mut *simulator, split(inputs), 2);
                    simulator.power(&states, &inputs[4..])
                };
                assert_gradient(&flat(&cotangents[1]), &inputs, power, &case);
            }
        }
    }
}

#[test]
fn the_gradient_by_strength_matches_central_differences() {
    for (joint, drive, _) in DRIVES {
        let robot = arm("implicitfast", joint, drive);
        let mut simulator = robot.simulator::<f64>(EngineKind::Spatial).unwrap();
        let strengths = &[0.7, 1.2][..robot.description().actuators.len()];
        for inputs in arm_inputs(strengths.len()) {
            let step = |simulator: &mut dyn Simulator<f64>, strengths: &[f64]| {
                let mut variation = robot.description().variation(|| 1.0, 1.0, || 1.0);
                variation.strength = strengths.into();
                simulator.reset(0, &simulator.rest_state(), Some(&variation));
                path(simulator, split(&inputs), 1)
            };
            let (states, mut cotangent) = (step(&mut *simulator, strengths), Cotangent::zero_for(robot.description()));
            cotangent.qvel[1] = 1.0;
            let physics = simulator.differentiable().unwrap();
            let gradient =
                physics.pull_back_variation(&states, &inputs[4..], &mut [cotangent]).unwrap().remove(0).strength;
            assert_gradient(&gradient, strengths, |strengths| step(&mut *simulator, strengths)[1].qvel[1], drive);
        }
    }
}
