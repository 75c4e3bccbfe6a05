//! Latency, payloads, sensor errors and joint friction, against values that are worked out by hand.

use gaitfront::envs::Split;
use gaitfront::envs::robot::batch::env::BatchedEnv;
use gaitfront::envs::robot::batch::transition::Transition;
use gaitfront::envs::robot::{CompiledTask, EngineKind};
use gaitfront::model::Mjcf;
use gaitfront::sim::Robot;
use toml::Table;

use super::robots::{QUADRUPED, STILL, UNTRAINED, assert_near, metric};
use crate::common::{Folder, assert_says};

const MOTOR: &str = r#"<motor name="drive" joint="x" gear="10" ctrlrange="-1 1"/>"#;
const OF_CART: &str = "objectives = ['minimise power', 'minimise push = force(drive)']\nframe_skip = 5\nhealthy = []";

/// 2 kg on a rail.
fn cart(joint: &str) -> String {
    format!(
        r#"<mujoco><option timestep="0.01"/><worldbody><body><joint name="x" type="slide" axis="1 0 0" {joint}/>
        <geom size="0.1" mass="2"/></body></worldbody><actuator>{MOTOR}</actuator></mujoco>"#
    )
}

/// A task whose episodes all start from the same state.
fn compiled(xml: &str, settings: &str) -> CompiledTask {
    let defaults: Table = include_str!("../../assets/tasks/robot.toml").parse().unwrap();
    let mut task = defaults["task"].as_table().unwrap().clone();
    for changes in ["robot = 'robot.xml'\nreset_position = 0.0\nreset_velocity = 0.0", settings] {
        task.extend(changes.parse::<Table>().unwrap());
    }
    let robot = Robot::read(&Mjcf::from_text(xml, "robot.xml").unwrap()).unwrap();
    CompiledTask::for_robot(task.try_into().unwrap(), robot).unwrap()
}

fn begun(task: &CompiledTask, scenario: usize) -> BatchedEnv<f64> {
    let mut env = BatchedEnv::new(task);
    env.reset(task, 0, 0, Split::Test, scenario);
    env
}

/// The steps of a robot with one motor under `actions`.
fn steps(task: &CompiledTask, scenario: usize, actions: &[f64]) -> Vec<Transition<f64>> {
    let mut env = begun(task, scenario);
    let mut transition = env.transition(task);
    let step = |action: &f64| {
        transition.action[0] = *action;
        env.step(task, &mut transition);
        transition.clone()
    };
    actions.iter().map(step).collect()
}

#[track_caller]
fn assert_spans(values: &[f64], [least, most]: [f64; 2]) {
    let [low, high] = [f64::min, f64::max].map(|pick| values.iter().copied().reduce(pick).unwrap());
    let margin = 0.15 * (most - least);
    assert!(
        (least - 1e-4..least + margin).contains(&low) && (most - margin..most + 1e-4).contains(&high),
        "{low} to {high}"
    );
}

#[test]
fn a_cart_with_a_payload_keeps_its_previous_control_until_the_new_one_arrives() {
    let actions = [0.9, -0.4, 0.7, -1.0, 0.2, 0.5];
    for (delay, late) in [("latency = 0.03", 3), ("latency = 0.05", 5), ("latency = 0.07\naction_delay = 1", 12)] {
        for engine in EngineKind::ALL {
            let task = compiled(&cart(""), &format!("{OF_CART}\npayload = 0.5\n{delay}")).on(*engine);
            let tolerance = if *engine == EngineKind::Rapier { 1e-4 } else { 1e-12 };
            let control = |step: usize| step.checked_sub(late).map_or(0.0, |sent| actions[sent / 5]);
            let (units, mut speed) =
                (task.objectives.iter().map(|objective| objective.unit).collect::<Vec<_>>(), 0.0_f64);
            for (index, transition) in steps(&task, 0, &actions).iter().enumerate() {
                let mut power = 0.0;
                for step in 0..5 {
                    let force = 10.0 * control(5 * index + step);
                    power += (force * speed).abs() / 5.0;
                    speed += 0.01 * force / 2.5;
                    assert_eq!(transition.ctrl_at(step), [control(5 * index + step)]);
                    assert_near(transition.states[step + 1].qvel[0], speed, tolerance);
                }
                assert_near(units[0] * transition.costs[0], power, tolerance);
                assert_near(units[1] * transition.costs[1], 10.0 * control(5 * index + 4), tolerance);
            }
        }
    }
}

#[test]
fn a_latency_between_two_physics_steps_holds_on_average() {
    let task = compiled(&cart(""), &format!("{OF_CART}\nlatency = 0.0225"));
    let waited = |scenario| {
        let transition = steps(&task, scenario, &[1.0]).remove(0);
        (0..5).filter(|step| transition.ctrl_at(*step) == [0.0]).count()
    };
    let waits: Vec<usize> = (0..400).map(waited).collect();
    assert!(waits.iter().all(|wait| [2, 3].contains(wait)));
    assert_near(waits.iter().sum::<usize>() as f64 / 400.0, 2.25, 0.07);
}

#[test]
fn damping_and_dry_friction_cover_their_ranges_and_agree_between_engines() {
    let on = |engine, joint: &str, setting: &str, measure: fn(&Transition<f64>) -> f64| -> Vec<f64> {
        let task = compiled(&cart(joint), &format!("{OF_CART}\n{setting}")).on(engine);
        (0..40).map(|scenario| measure(&steps(&task, scenario, &[1.0; 2])[1])).collect()
    };
    // The step is implicit in damping: 2 kg × Δv / h = 10 N − resistance, which is damping × the new velocity.
    fn resistance(transition: &Transition<f64>) -> f64 {
        10.0 - 200.0 * (transition.states[5].qvel[0] - transition.states[4].qvel[0])
    }
    let damping = |transition: &Transition<f64>| resistance(transition) / transition.states[5].qvel[0];
    let [planar, spatial] = [EngineKind::Planar, EngineKind::Spatial]
        .map(|engine| on(engine, r#"damping="4""#, "vary_damping = 0.5", damping));
    assert_spans(&planar, [2.0, 6.0]);
    planar.iter().zip(spatial).for_each(|(planar, spatial)| assert_near(spatial, *planar, 1e-9));
    let rapier = on(EngineKind::Rapier, r#"damping="4""#, "vary_damping = 0.5", damping);
    planar.iter().zip(rapier).for_each(|(planar, rapier)| assert_near(rapier, *planar, 0.2));

    let smooth = on(EngineKind::Spatial, "", "joint_friction = 0.2", resistance);
    assert_spans(&smooth, [0.0, 2.0]);
    let in_a_row = on(EngineKind::Spatial, r#"frictionloss="1""#, "joint_friction = 0.2", resistance);
    smooth.iter().zip(in_a_row).for_each(|(added, total)| assert_near(total, 1.0 + added, 1e-6));
    let rapier = on(EngineKind::Rapier, "", "joint_friction = 0.2", resistance);
    smooth.iter().zip(rapier).for_each(|(added, rapier)| assert_near(rapier, *added, 0.01));
}

#[test]
fn a_torque_or_an_inertia_that_no_such_robot_has_does_not_size_its_randomisation() {
    let played = |file: String, flags: &str| {
        let folder = Folder::new();
        folder.write("robot.xml", file);
        let calm = "--set task.push_speed=0 --set task.bumps=0 --set task.episode_steps=250";
        folder.json(&format!("train joystick --robot robot.xml {UNTRAINED} {calm} {flags} --out run"))
    };
    let power =
        |torque: &str| metric(&played(QUADRUPED.replace("-30 30", &format!("-{torque} {torque}")), ""), "power");
    assert_eq!(power("1000"), power("100000"));

    let trunk = r#"<geom name="trunk""#;
    let flywheel = format!(r#"<inertial pos="0 0 0" mass="6" diaginertia="100 100 100"/>{trunk}"#);
    assert_eq!(metric(&played(QUADRUPED.replace(trunk, &flywheel), STILL), "fall_rate"), 0.0);
}

#[test]
fn smooth_friction_brings_a_joint_to_rest_without_chatter() {
    let task = compiled(&cart(""), &format!("{OF_CART}\njoint_friction = 0.5"));
    let actions = [vec![1.0], vec![0.0; 100]].concat();
    let comes_to_rest = |scenario: &usize| {
        let coasting = steps(&task, *scenario, &actions).split_off(1);
        let speeds: Vec<f64> = coasting.iter().flat_map(|step| &step.states[..5]).map(|state| state.qvel[0]).collect();
        let loss = speeds[0] - speeds[1];
        speeds.windows(2).for_each(|pair| assert_near(pair[1], pair[0] - loss.min(pair[0] / 2.0), 1e-12));
        speeds[speeds.len() - 1] < 1e-9
    };
    // A scenario may draw next to no friction.
    assert!((0..8).filter(comes_to_rest).count() >= 6);
}

#[test]
fn sensor_errors_reach_the_policy_alone() {
    let common = "objectives = ['maximise speed', 'minimise power']\nstart = 'home'\nreset_velocity = 1.0
        observations = ['local_spin_x', 'local_spin_y', 'local_spin_z', 'local_gravity_x', 'local_gravity_y', 'local_gravity_z', 'joint_offsets']";
    let exact = compiled(QUADRUPED, common);
    // For each scenario: the exact readings, the policy's errors, and how far the servos' targets fall short.
    let read = |setting: &str| -> Vec<[Vec<f64>; 3]> {
        let task = compiled(QUADRUPED, &format!("{common}\n{setting}"));
        let of_scenario = |scenario| {
            let ([mut wanted, mut policy, mut critic], mut env) =
                ([0; 3].map(|_| vec![0.0; 18]), begun(&task, scenario));
            begun(&exact, scenario).observe(&exact, &mut wanted, &mut []);
            env.observe(&task, &mut policy, &mut critic);
            assert_eq!(critic, wanted);
            let mut transition = env.transition(&task);
            transition.action.copy_from_slice(task.idle_actions());
            env.step(&task, &mut transition);
            let less = |from: &[f64], taken: &[f64]| from.iter().zip(taken).map(|(from, taken)| from - taken).collect();
            [wanted.clone(), less(&policy, &wanted), less(&transition.action, &transition.ctrl)]
        };
        (0..40).map(of_scenario).collect()
    };

    let biased = read("gyro_bias = 0.1");
    assert!(biased.iter().all(|[_, errors, _]| errors[3..] == [0.0; 15]));
    assert_spans(&biased.iter().flat_map(|[_, errors, _]| errors[..3].to_vec()).collect::<Vec<_>>(), [-0.1, 0.1]);

    let offset = read("encoder_offset = 0.05");
    assert_spans(&offset.iter().flat_map(|[_, errors, _]| errors[6..].to_vec()).collect::<Vec<_>>(), [-0.05, 0.05]);
    for [_, errors, shortfalls] in offset {
        assert_eq!(errors[..6], [0.0; 6]);
        errors[6..].iter().zip(shortfalls).for_each(|(error, shortfall)| assert_near(shortfall, *error, 1e-12));
    }

    // Gravity is (0, 0, −1), so its error gives the turn about x and y. The gyro's has to be that of the same turn.
    let angle = |[exact, errors, _]: &[Vec<f64>; 3]| {
        let [x, y] = [errors[4], -errors[3]];
        let z = (y * exact[2] - errors[0]) / exact[1];
        assert_near(errors[1], z * exact[0] - x * exact[2], 1e-9);
        assert_near(errors[2], x * exact[1] - y * exact[0], 1e-9);
        x.hypot(y).hypot(z)
    };
    assert_near(read("imu_tilt = 0.1").iter().map(angle).fold(0.0, f64::max), 0.095, 0.005);
}

#[test]
fn joystick_trains_with_symmetry_under_all_of_them_and_runs_on_rapier() {
    let folder = Folder::new();
    let said = folder.said(&format!("train joystick --set task.episode_steps=10 {UNTRAINED} --out run"));
    assert_says(&said, &["payloads of up to", "the same in a mirror"]);
    let task = &folder.text("run/config.toml").parse::<Table>().unwrap()["task"];
    let ranges = ["latency", "payload", "floor_friction"].map(|key| &task[key][1]);
    let others = ["gyro_bias", "imu_tilt", "encoder_offset", "vary_damping", "joint_friction"].map(|key| &task[key]);
    assert!(ranges.iter().chain(&others).all(|most| most.as_float().unwrap() > 0.0), "{task}");
    assert!(metric(&folder.json("eval run --scenarios 2 --engine rapier --set task.bumps=0"), "power") > 0.0);

    let cheetah = format!("train cheetah {UNTRAINED}");
    folder.refuses(&format!("{cheetah} --set task.latency=20"), &["task.latency", "in seconds"]);
    folder.refuses(&format!("{cheetah} --set task.payload=auto"), &["task.payload", "task.legged"]);
    folder.refuses(&format!("{cheetah} --set task.gyro_bias=0.1"), &["no effect", "local_spin_x"]);
    folder.refuses(&format!("{cheetah} --set task.joint_friction=0.1 --engine planar"), &["task.joint_friction=0"]);
}

#[test]
fn a_block_slides_to_a_stop_by_the_floors_friction_whatever_its_file_says() {
    let block = r#"<mujoco><option timestep="0.002" cone="elliptic"/><worldbody><geom type="plane" size="0 0 1" friction="2"/>
        <body pos="0 0 0.02"><freejoint/><geom type="box" size="0.3 0.3 0.02" mass="2" friction="0.1"/>
        <body><joint name="x" type="slide" axis="0 0 1" damping="1"/><geom size="0.01" mass="0.001" contype="0" conaffinity="0"/>
        </body></body></worldbody><actuator><motor name="drive" joint="x" ctrlrange="-1 1"/></actuator>
        <keyframe><key name="home" qpos="0 0 0.02 1 0 0 0 0" qvel="2 0 0 0 0 0 0"/></keyframe></mujoco>"#;
    let task = compiled(block, "healthy = []\nfloor_friction = [0.2, 0.5]");
    let friction = |scenario: usize| {
        let last = steps(&task, scenario, &[0.0; 8]).pop().unwrap();
        (2.0 - last.states.last().unwrap().qvel[0]) / (8.0 * 0.04 * 9.81)
    };
    let found: Vec<f64> = (0..40).map(friction).collect();
    let [least, most] = [f64::min, f64::max].map(|pick| found.iter().copied().reduce(pick).unwrap());
    assert!((0.18..0.25).contains(&least) && (0.45..0.53).contains(&most), "{found:?}");
}
