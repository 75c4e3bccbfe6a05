//! Every engine, as tasks see it.

#![cfg(feature = "rapier")]

use gaitfront_lanes::{Backend, Kernel, Mask, Real};
use gaitfront_model::{Mjcf, Terrain, TerrainKind, Variation};
use gaitfront_sim::{EngineKind, Robot};

fn read(xml: &str) -> Robot {
    Robot::read(&Mjcf::from_text(xml, "robot.xml").unwrap()).unwrap()
}

/// Pushes a 2 kg cart with 1 N for two control steps. In its last lane, the cart is twice as heavy.
struct Cart(EngineKind);

impl Kernel for Cart {
    type Output = ();

    fn run<R: Real>(self) {
        let robot = read(
            r#"<mujoco><option timestep="0.1"/><worldbody><body><joint name="x" type="slide" axis="1 0 0"/>
            <geom size="0.1" mass="2"/></body></worldbody><actuator><motor joint="x"/></actuator></mujoco>"#,
        );
        let (mut simulator, heavy) =
            (robot.simulator::<R>(self.0).unwrap(), robot.description().variation(|| 2.0, 1.0, || 1.0));
        let mut states = vec![simulator.rest_state(); 3];
        (0..R::LANES).for_each(|lane| simulator.reset(lane, &states[0], (lane + 1 == R::LANES).then_some(&heavy)));
        assert_eq!(simulator.step(&mut states, &[R::of(1.0)], R::ALL), 0);
        states.swap(0, 2);
        simulator.recentre(&mut states[0], 0);
        simulator.step(&mut states, &[R::of(1.0)], R::ALL);
        for lane in 0..R::LANES {
            let gain = if lane + 1 == R::LANES { 0.025 } else { 0.05 };
            let [position, velocity] = [states[2].qpos[0].get(lane), states[2].qvel[0].get(lane)];
            assert!(
                (velocity - 4.0 * gain).abs() < 1e-6 && (position - 0.7 * gain).abs() < 1e-6,
                "{:?}: {position}",
                self.0
            );
        }
        assert_eq!(simulator.differentiable().is_some(), self.0.is_differentiable());
    }
}

#[test]
fn each_lane_has_its_own_robot_and_can_be_recentred() {
    for engine in EngineKind::ALL {
        Backend::available().into_iter().for_each(|backend| backend.run(Cart(*engine)));
    }
}

#[test]
fn rapier_builds_a_3d_arm_that_the_planar_engine_refuses() {
    let robot = read(include_str!("data/arm.xml"));
    assert!(robot.check(EngineKind::Planar).unwrap_err().to_string().starts_with("robot.xml:10:"));
    let mujoco: serde_json::Value = serde_json::from_str(include_str!("data/arm.json")).unwrap();
    let [ctrl, wanted] = ["ctrl", "qpos"].map(|name| serde_json::from_value::<Vec<f64>>(mujoco[name].clone()).unwrap());
    let mut simulator = robot.simulator::<f64>(EngineKind::Rapier).unwrap();
    let mut states = vec![simulator.rest_state(); mujoco["steps"].as_u64().unwrap() as usize + 1];
    simulator.reset(0, &states[0], None);
    simulator.step(&mut states, &ctrl, Mask::lane(0));
    let reached = &states[states.len() - 1].qpos;
    assert!(
        reached.iter().zip(&wanted).all(|(ours, theirs)| (ours / theirs - 1.0).abs() < 0.02),
        "{reached:?} against {wanted:?}"
    );
}

#[test]
fn rapier_gives_each_of_many_pairs_its_own_friction() {
    // Forty balls slide from 1 m/s for a tenth of a second, each under a friction of its own.
    let friction = |index: usize| 0.1 + 0.02 * index as f64;
    let ball = |index: usize| {
        let joints = r#"<joint type="slide" axis="1 0 0"/><joint type="slide" axis="0 0 1"/>"#;
        format!(r#"<body pos="0 {index} 0.1">{joints}<geom size="0.1" friction="{}"/></body>"#, friction(index))
    };
    let floor = r#"<geom type="plane" size="1 1 1" friction="0"/>"#;
    let robot =
        read(&format!("<mujoco><worldbody>{floor}{}</worldbody></mujoco>", (0..40).map(ball).collect::<String>()));
    let mut simulator = robot.simulator::<f64>(EngineKind::Rapier).unwrap();
    let mut states = vec![simulator.rest_state(); 51];
    states[0].qvel.iter_mut().step_by(2).for_each(|velocity| *velocity = 1.0);
    simulator.reset(0, &states[0], None);
    simulator.step(&mut states, &[], Mask::lane(0));
    for (index, velocity) in states[50].qvel.iter().step_by(2).enumerate() {
        assert!(((1.0 - velocity) / (0.981 * friction(index)) - 1.0).abs() < 0.05, "ball {index}: {velocity}");
    }
}

#[test]
fn a_ball_at_rest_presses_with_its_weight_and_one_in_the_air_not_at_all() {
    let ball = |y: u32, z: f64| {
        format!(r#"<body pos="0 {y} {z}"><joint type="slide" axis="0 0 1"/><geom size="0.1" mass="3"/></body>"#)
    };
    let floor = r#"<geom type="plane" size="1 1 1"/>"#;
    let robot = read(&format!("<mujoco><worldbody>{floor}{}{}</worldbody></mujoco>", ball(0, 0.1), ball(1, 50.0)));
    for engine in EngineKind::ALL {
        let mut simulator = robot.simulator::<f64>(*engine).unwrap();
        simulator.watch(&[1, 2, 0]);
        let mut states = vec![simulator.rest_state(); 501];
        simulator.reset(0, &states[0], None);
        simulator.step(&mut states, &[], Mask::lane(0));
        let [resting, falling, beneath] = states[500].contact_force[..] else { panic!("{engine:?}") };
        assert!((resting / (3.0 * 9.81) - 1.0).abs() < 0.01, "{engine:?}: {resting}");
        assert_eq!((falling, beneath), (0.0, resting), "{engine:?}");
    }
}

/// The positions and velocities of `robot` after 20 steps from `qvel`.
fn after_steps(robot: &Robot, engine: EngineKind, qvel: &[f64], variation: Option<&Variation>) -> Vec<f64> {
    let mut simulator = robot.simulator::<f64>(engine).unwrap();
    let mut states = vec![simulator.rest_state(); 21];
    states[0].qvel.copy_from_slice(qvel);
    simulator.reset(0, &states[0], variation);
    simulator.step(&mut states, &[], Mask::lane(0));
    [&*states[20].qpos, &*states[20].qvel].concat()
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

#[test]
fn softer_contacts_and_a_moved_centre_of_mass_act_as_in_a_file_that_has_them() {
    let ball = |height: f64, time_constant: f64, centre: &str| {
        read(&format!(
            r#"<mujoco><default><geom solref="{time_constant} 1"/></default><worldbody><geom type="plane" size="1 1 1"/>
            <body pos="0 0 {height}" euler="0 30 0"><joint type="slide" axis="1 0 0"/><joint type="slide" axis="0 0 1"/>
            <joint axis="0 1 0"/><inertial pos="{centre}" euler="0 20 0" mass="2" diaginertia="0.01 0.02 0.025"/>
            <geom size="0.1"/></body></worldbody></mujoco>"#
        ))
    };
    for engine in [EngineKind::Planar, EngineKind::Spatial] {
        let [mut softer, mut moved] =
            [0; 2].map(|_| ball(0.1, 0.02, "0 0 0").description().variation(|| 1.0, 1.0, || 1.0));
        (softer.softness, moved.centre_of_mass) = (1.5, vec![[0.03, 0.0, -0.02].into()]);
        // A file's centre of mass also changes how stiff its contacts are, so that ball stays in the air.
        for (height, variation, edited) in
            [(0.1, softer, ball(0.1, 0.03, "0 0 0")), (1.0, moved, ball(1.0, 0.02, "0.03 0 -0.02"))]
        {
            let run = |robot: &Robot, variation| after_steps(robot, engine, &[0.5, -1.0, 9.0], variation);
            let (plain, wanted) = (ball(height, 0.02, "0 0 0"), run(&edited, None));
            assert!(distance(&run(&plain, Some(&variation)), &wanted) < 1e-10, "{engine:?} at {height}");
            assert!(distance(&run(&plain, None), &wanted) > 1e-3, "{engine:?} at {height}");
        }
    }
}

#[test]
fn within_one_of_their_triangles_bumps_act_as_its_plane() {
    for (seed, spacing) in (0..7).zip([0.2, 0.2, 0.2, 0.2, 0.2, 0.35, 1.0]) {
        let (bumps, [x, y]) = (Terrain::new(TerrainKind::Rough, 0.4 * spacing, spacing, seed), [-0.26, 0.45]);
        let (height, [along_x, along_y]) = bumps.at(x, y);
        let on = |floor: &str| {
            read(&format!(
                r#"<mujoco><worldbody><geom type="plane" size="1 1 1" {floor}/>
                <body pos="{x} {y} {}"><freejoint/><geom size="0.02"/></body></worldbody></mujoco>"#,
                height + 0.02
            ))
        };
        let (level, sloped) = (on(""), on(&format!(r#"pos="{x} {y} {height}" zaxis="{} {} 1""#, -along_x, -along_y)));
        let mut variation = level.description().variation(|| 1.0, 1.0, || 1.0);
        variation.terrain = Some(bumps);
        let run =
            |robot, variation| after_steps(robot, EngineKind::Spatial, &[0.1, 0.0, -0.5, 0.0, 1.0, 2.0], variation);
        assert!(distance(&run(&level, Some(&variation)), &run(&sloped, None)) < 1e-9, "seed {seed}");
        assert!(distance(&run(&level, None), &run(&sloped, None)) > 1e-2, "seed {seed}");
    }
}
