//! The Rapier engine against MuJoCo's figures, and against the planar engine, which matches MuJoCo.

#![cfg(feature = "rapier")]

use gaitfront_lanes::Mask;
use gaitfront_sim::{EngineKind, Robot};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::common;

const CHEETAH: &str = include_str!("../../assets/robots/cheetah.xml");

fn read(xml: &str) -> Robot {
    common::read_robot(xml, "robot.xml")
}

/// The positions after each of `steps` steps from `qpos`, on the planar engine and on Rapier.
fn on_both(robot: &Robot, qpos: &[f64], ctrl: &[f64], steps: usize) -> Vec<[Vec<f64>; 2]> {
    let [ours, theirs] = [EngineKind::Planar, EngineKind::Rapier].map(|engine| {
        let mut simulator = robot.simulator::<f64>(engine).unwrap();
        let mut states = vec![simulator.rest_state(); steps + 1];
        states[0].qpos.copy_from_slice(qpos);
        simulator.reset(0, &states[0], None);
        simulator.step(&mut states, ctrl, Mask::lane(0));
        states
    });
    (1..=steps).map(|step| [ours[step].qpos.to_vec(), theirs[step].qpos.to_vec()]).collect()
}

/// The distance between the two paths, over the length of the planar one's motion.
fn relative_gap(path: &[[Vec<f64>; 2]], start: &[f64], joints: std::ops::Range<usize>) -> f64 {
    let size = |term: &dyn Fn(&[Vec<f64>; 2], usize) -> f64| {
        path.iter().flat_map(|both| joints.clone().map(move |joint| term(both, joint).powi(2))).sum::<f64>().sqrt()
    };
    // A robot that nothing pushes still moves by rounding.
    let motion = size(&|[ours, _], joint| ours[joint] - start[joint]).max(1e-3);
    size(&|[ours, theirs], joint| ours[joint] - theirs[joint]) / motion
}

#[test]
fn the_cheetah_rests_at_mujocos_height() {
    let [planar, rapier] = on_both(&read(CHEETAH), &[0.0; 9], &[0.0; 6], 3000).pop().unwrap().map(|qpos| 0.7 + qpos[1]);
    println!("resting heights: planar {planar:.4}, Rapier {rapier:.4}");
    assert!((planar - 0.57).abs() < 0.005 && (rapier - planar).abs() < 0.02, "{planar} and {rapier}");
}

#[test]
fn torques_in_free_flight_move_it_as_on_the_planar_engine() {
    let (robot, mut random, mut worst) = (read(CHEETAH), ChaCha8Rng::seed_from_u64(0), 0.0_f64);
    let start = [0.0, 3.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0];
    for _ in 0..50 {
        let ctrl: Vec<f64> = (0..6).map(|_| random.random_range(-1.0..1.0)).collect();
        let path = on_both(&robot, &start, &ctrl, 20);
        worst = worst.max(relative_gap(&path, &start, 2..9)).max(relative_gap(&path, &start, 0..2));
    }
    println!("worst gap: {worst:.4}");
    assert!(worst < 0.05, "{worst}");
}

#[test]
fn other_robots_fly_as_on_the_planar_engine() {
    for common::Recorded { name, xml, robot, .. } in common::recorded() {
        // The engines differ by design in how they push apart and how they integrate. With no constraint and a short
        // step, any difference that is left would be an error in the model.
        let option = format!(
            r#"<option timestep="{}"><flag constraint="disable"/></option>"#,
            robot.description().options.timestep / 5.0
        );
        let robot = read(&xml.replace("</mujoco>", &format!("{option}</mujoco>")));
        let start = robot.description().qpos0.clone();
        let path = on_both(&robot, &start, &vec![-0.1; robot.description().actuators.len()], 150);
        let gap = relative_gap(&path, &start, 0..start.len());
        println!("{name}: {gap:.3}");
        assert!(gap < 0.012, "{name}: {gap}");
    }
}

#[test]
fn the_built_in_robots_follow_the_planar_engine_on_the_floor_and_in_water() {
    for common::Recorded { name, robot, .. } in common::recorded().into_iter().take(8) {
        let start = robot.description().qpos0.clone();
        let path = on_both(
            &robot,
            &start,
            &vec![-0.05; robot.description().actuators.len()],
            (0.6 / robot.description().options.timestep) as usize,
        );
        let gap = relative_gap(&path, &start, 0..start.len());
        println!("{name}: {gap:.3}");
        assert!(gap < 0.1, "{name}: {gap}");
    }
}

#[test]
fn limits_hold_at_full_torque() {
    // Without its springs, nothing else stops a leg.
    let robot = read(&CHEETAH.replace("stiffness=", "user="));
    let stops = [[-0.52, -0.785, -0.4, -1.0, -1.2, -0.5], [1.05, 0.785, 0.785, 0.7, 0.87, 0.5]];
    for (torque, stops) in [-1.0, 1.0].into_iter().zip(stops) {
        let [_, qpos] =
            on_both(&robot, &[0.0, 50.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0], &[torque; 6], 100).pop().unwrap();
        let beyond: Vec<f64> = qpos[3..].iter().zip(stops).map(|(angle, stop)| torque * (angle - stop)).collect();
        println!("beyond the stops: {beyond:.3?}");
        assert!(beyond.iter().all(|angle| (-0.001..0.1).contains(angle)), "{beyond:?}");
    }
}

#[test]
fn a_flailing_cheetah_stays_above_the_floor_and_repeats_exactly() {
    let flail = || {
        let mut simulator = read(CHEETAH).simulator::<f64>(EngineKind::Rapier).unwrap();
        let (mut states, mut random) = (vec![simulator.rest_state(); 6], ChaCha8Rng::seed_from_u64(0));
        simulator.reset(0, &states[0], None);
        for _ in 0..1000 {
            let ctrl: Vec<f64> = (0..6).map(|_| random.random_range(-1.0..1.0)).collect();
            simulator.step(&mut states, &ctrl, Mask::lane(0));
            states.swap(0, 5);
            assert!(!states[0].diverged().any() && states[0].qpos[1] > -0.7);
        }
        [&*states[0].qpos, &*states[0].qvel].concat()
    };
    assert_eq!(flail(), flail());
}
