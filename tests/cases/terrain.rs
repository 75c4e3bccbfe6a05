//! `--terrain`: its sizes, its curriculum, the height scan, and what is shown and exported.

use gaitfront::Run;
use gaitfront::envs::Split;
use gaitfront::envs::robot::batch::env::BatchedEnv;
use gaitfront::envs::robot::{CompiledTask, scan_point};
use gaitfront::model::Mjcf;
use gaitfront::sim::Ground;
use nalgebra::{UnitQuaternion, Vector3};

use super::robots::{CALM, QUADRUPED, STILL, UNTRAINED};
use crate::common::{Folder, assert_says};

const SCAN: &str = r#"--set 'task.observations=["local_spin_z","commands","height_scan"]' --set task.history=0"#;

/// An untrained run of our quadruped, and its task.
fn untrained(folder: &Folder, flags: &str) -> CompiledTask {
    folder.ok(&format!("train joystick --out run {UNTRAINED} {STILL} --set task.episode_steps=5 {flags}"));
    Run::open(folder.path("run")).unwrap().stored().task().unwrap()
}

#[test]
fn held_out_scenarios_have_every_kind_and_level_and_start_on_the_floor() {
    let task = untrained(&Folder::new(), "--terrain mixed --set task.step_height=0.2 --set task.bumps=0");
    let (mut rises, mut counts) = (std::collections::BTreeSet::new(), [0; 5]);
    for terrain in (0..400).map(|scenario| task.terrain_of(0, scenario)) {
        counts[terrain.map_or(4, |terrain| terrain.kind as usize)] += 1;
        if let Some(terrain) = terrain.filter(|terrain| terrain.kind.has_steps()) {
            rises.insert((1e3 * terrain.height.abs()).round() as u32);
            assert!([-0.3, 0.3].into_iter().all(|x| terrain.at(x, -x).0 == 0.0));
        }
    }
    assert!(rises.into_iter().eq((1..=10).map(|level| 20 * level)));
    assert!(counts.iter().zip([40, 40, 200, 60, 60]).all(|(count, wanted)| f64::from(count - wanted).abs() < 25.0));
}

#[test]
fn a_level_rises_with_a_crossing_stays_with_no_command_and_falls_with_a_fall_or_a_stall() {
    let commands = r#"--set 'task.commands=["forward = 1 to 1, for forward_speed", "left = 0 to 0", "turn = 0 to 0"]'"#;
    let task = untrained(&Folder::new(), &format!("--terrain stairs {CALM} {commands}"));
    let mut env = BatchedEnv::<f64>::new(&task).with_curriculum(&task);
    let mut transition = env.transition(&task);
    transition.action.copy_from_slice(task.idle_actions());
    // The robot stands for some steps, and is then put where it is to have walked.
    let mut after = |steps: usize, metres: f64, falls: bool| {
        env.reset(&task, 0, 0, Split::Train, 0);
        (0..steps).for_each(|_| env.step(&task, &mut transition));
        env.state.qpos[0] += metres;
        env.follow_progress(&task);
        env.fallen = if falls { env.live } else { env.fallen };
        env.end_episode(&task, 0);
        env.terrain_levels(&task).next().unwrap()
    };
    assert_eq!([(); 3].map(|()| after(10, 4.0, false)), [2, 3, 4]);
    assert_eq!([after(0, 0.0, false), after(10, 0.2, false)], [4, 4]);
    assert_eq!([after(10, 4.0, true), after(50, 0.3, false), after(0, 0.0, true), after(0, 0.0, true)], [3, 2, 1, 1]);
}

#[test]
fn the_scan_reads_the_exported_scene_and_has_a_mirror_image() {
    let folder = Folder::new();
    let task =
        untrained(&folder, &format!("--terrain blocks {SCAN} --set task.gyro_bias=0 --set task.encoder_offset=0"));
    folder.ok("export run --scene --scenario 3 --out scene");
    let ground =
        Ground::new(&Mjcf::from_text(&folder.text("scene/scene.xml"), "scene.xml").unwrap().describe().unwrap());
    let mut env = BatchedEnv::<f64>::new(&task);
    env.reset(&task, 0, 0, Split::Test, 3);
    let (trunk, turn) = (Vector3::new(2.1, -1.3, 0.4), UnitQuaternion::from_euler_angles(0.2, -0.3, 2.0));
    env.state.qpos[..7].copy_from_slice(&[trunk.x, trunk.y, trunk.z, turn.w, turn.i, turn.j, turn.k]);
    let mut readings = vec![0.0; task.critic_inputs()];
    env.observe_privileged(&task, &mut readings);
    let (points, mirror) = (task.observation_names().iter().map(|name| scan_point(name)), task.mirror().unwrap());
    let points: Vec<_> = points.collect();
    assert_eq!(points.iter().flatten().count(), 77);
    for (index, [ahead, left]) in points.iter().enumerate().filter_map(|(index, point)| Some((index, (*point)?))) {
        let place = trunk + UnitQuaternion::from_euler_angles(0.0, 0.0, 2.0) * Vector3::new(ahead, left, 0.0);
        assert!((readings[index] - trunk.z + ground.beneath(&place, None).unwrap().height).abs() < 1e-6);
        let (image, sign) = mirror.observations[index];
        assert_eq!((points[image], sign), (Some([ahead, -left]), 1.0));
    }
    folder.refuses("export run --for c --out c", &["height scan", "blind"]);
    folder.ok("export run --out onnx");
    assert_says(&String::from_utf8_lossy(&folder.read("onnx/policy.onnx")), &["height_scan", r#""inputs":[4,5,6"#]);
}

#[test]
fn a_policy_that_stands_crosses_nothing_and_any_run_can_be_tried_on_a_terrain() {
    let folder = Folder::new();
    untrained(&folder, "");
    let flags = "--terrain stairs --scenarios 2 --set task.terrain_levels=[3,4] --set task.step_height=0.1";
    let tries = &folder.json(&format!("eval run {flags}"))["crossings"];
    assert_eq!([&tries[0]["height"], &tries[1]["height"], &tries[1]["success_rate"]], [0.03, 0.04, 0.0]);
    assert!(tries[2].is_null() && folder.json("eval run --scenarios 2")["crossings"].is_null());
    folder.ok("render run --terrain blocks --time 0.1s");
    folder.refuses("export run --scene --out scene", &["no terrain", "--terrain"]);
    folder.refuses("export run --terrain stairs --out policy", &["as it was trained"]);
    folder.refuses("eval run --set task.step_height=0.1", &["task.step_height", "--terrain"]);
    folder.refuses("eval run --terrain stairs --set task.terrain_levels=11", &["from 1 to 10"]);
    folder.refuses("eval run --terrain stairs --engine rapier", &["only the spatial engine"]);
    folder.refuses("train cheetah --terrain stairs", &["task.terrain", "free joint"]);
}

#[test]
fn a_run_on_a_terrain_logs_its_level_and_resumes_bit_for_bit() {
    let (folder, small) =
        (Folder::new(), UNTRAINED.replace("--iterations 0", "--terrain mixed --set task.episode_steps=30"));
    let train = |name: &str, iterations: usize| {
        let level = "--set task.terrain_levels=[4,9] --set training.curriculum=0 --set training.final_noise=0.3 --set training.noise=0.3";
        folder.ok(&format!("train joystick --out {name} --iterations {iterations} {small} {level}"))
    };
    train("whole", 12);
    train("parts", 6);
    folder.ok("resume parts --iterations 12");
    assert_eq!(folder.column("whole", "terrain_level")[0], 4.0);
    assert_eq!(folder.read("whole/weights.safetensors"), folder.read("parts/weights.safetensors"));
}

#[test]
fn the_trunk_tilts_from_a_slope_by_the_angle_between_their_normals() {
    let (folder, slope) = (Folder::new(), UnitQuaternion::from_euler_angles(0.1, -0.2, 0.0));
    let floor = format!(r#"type="plane" quat="{} {} {} {}""#, slope.w, slope.i, slope.j, slope.k);
    folder.write("slope.xml", QUADRUPED.replace(r#"type="plane""#, &floor));
    let observed = r#"--set 'task.observations=["ground_slope", "ground_tilt"]'"#;
    folder.ok(&format!("train slope.xml --out run {UNTRAINED} --set task.episode_steps=1 {observed}"));
    let task = Run::open(folder.path("run")).unwrap().stored().task().unwrap();
    let (mut env, turn) = (BatchedEnv::<f64>::new(&task), UnitQuaternion::from_euler_angles(0.3, 0.1, -2.2));
    env.state.qpos[3..7].copy_from_slice(&[turn.w, turn.i, turn.j, turn.k]);
    let mut angles = [0.0; 2];
    env.observe_privileged(&task, &mut angles);
    let wanted = [Vector3::z(), turn * Vector3::z()].map(|up| up.angle(&(slope * Vector3::z())));
    assert!(
        angles.iter().zip(wanted).all(|(angle, wanted)| (angle - wanted).abs() < 1e-9),
        "{angles:?} for {wanted:?}"
    );
}

#[test]
fn a_task_sets_each_size() {
    let sizes =
        "--set task.step_height=0.1 --set task.step_width=0.6 --set task.slope=0.2 --set task.rough_height=0.04";
    let task =
        untrained(&Folder::new(), &format!("--terrain mixed {sizes} --set task.terrain_levels=5 --set task.bumps=0"));
    for terrain in (0..60).filter_map(|scenario| task.terrain_of(0, scenario)) {
        let [height, spacing] =
            [[0.02, 0.4], [0.1 * terrain.spacing(), 0.6], [0.05, 0.6], [0.05, 0.9]][terrain.kind as usize];
        assert!((terrain.height.abs() - height).abs() < 1e-12 && (terrain.spacing() / spacing - 1.0).abs() < 0.15);
    }
}
