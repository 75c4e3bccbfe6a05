//! Contacts with a scenario's terrain: against the same ground as a file's geoms, and against finite differences.

use gaitfront_lanes::{Backend, Kernel, Real};
use gaitfront_model::{Mjcf, Terrain, TerrainKind};
use gaitfront_sim::{Cotangent, EngineKind, Robot, Simulator, State};
use nalgebra::{UnitQuaternion, Vector2, Vector3};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::common::{error, read_robot};

const SHAPES: [&str; 6] = [
    r#"size="0.04""#,
    r#"type="capsule" size="0.015 0.1""#,
    r#"type="cylinder" size="0.02 0.09""#,
    r#"type="box" size="0.1 0.04 0.02""#,
    r#"type="ellipsoid" size="0.08 0.05 0.03""#,
    r#"type="mesh" mesh="wedge""#,
];

/// One solid over a floor, with no friction or gravity, so that a step shows the contacts' push alone.
fn solid(shape: &str) -> Robot {
    let xml = format!(
        r#"<mujoco><option gravity="0 0 0"/><default><geom condim="1"/></default>
        <asset><mesh name="wedge" vertex="-.1 -.04 0  .1 -.04 0  .1 .04 0  -.1 .04 0  0 -.03 .05  0 .03 .05"/></asset>
        <worldbody><geom type="plane" size="1 1 1" pos="0 0 0.5"/><body><freejoint/><geom {shape}/></body></worldbody></mujoco>"#
    );
    read_robot(&xml, "solid.xml")
}

fn ground(kind: TerrainKind, height: f64) -> Terrain {
    Terrain::new(kind, height, 0.3, 11).around(Vector2::new(0.07, -0.11), 0.3)
}

fn on<R: Real>(robot: &Robot, terrains: &[Option<Terrain>]) -> Box<dyn Simulator<R>> {
    let mut simulator = robot.simulator::<R>(EngineKind::Spatial).unwrap();
    let mut variation = robot.description().variation(|| 1.0, 1.0, || 1.0);
    for lane in 0..R::LANES {
        variation.terrain = terrains[lane % terrains.len()];
        simulator.reset(lane, &simulator.rest_state(), Some(&variation));
    }
    simulator
}

fn step(simulator: &mut dyn Simulator<f64>, qpos: &[f64]) -> Vec<State<f64>> {
    let mut states = vec![simulator.rest_state(); 2];
    states[0].qpos.copy_from_slice(qpos);
    simulator.step(&mut states, &[], f64::ALL);
    states
}

/// A random pose, brought down at a slant until it is about a millimetre into the ground of `simulator`.
fn touching(simulator: &mut dyn Simulator<f64>, random: &mut ChaCha8Rng) -> Vec<f64> {
    let mut within = |reach: f64| Vector3::from_fn(|_, _| random.random_range(-reach..reach));
    let (from, turn) = (within(1.2).xy().push(1.5), UnitQuaternion::new(within(2.0)));
    let way = within(0.5).xy().push(-1.0).normalize();
    let pose = |metres: f64| [(from + way * metres).as_slice(), &[turn.w, turn.i, turn.j, turn.k]].concat();
    let mut touches = |metres: &f64| step(simulator, &pose(*metres))[1].qvel.iter().any(|rate| *rate != 0.0);
    let near = (0..).map(|step| 0.01 * f64::from(step)).find(&mut touches).unwrap() - 0.01;
    pose((0..).map(|step| near + 5e-4 * f64::from(step)).find(touches).unwrap() + 1e-3)
}

#[test]
fn every_shape_meets_steps_as_it_meets_the_boxes_of_their_scene() {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    for shape in SHAPES {
        let (robot, mut sideways, mut differing) = (solid(shape), 0, 0);
        for terrain in
            [ground(TerrainKind::Stairs, 0.1), ground(TerrainKind::Stairs, -0.1), ground(TerrainKind::Blocks, 0.2)]
        {
            let scene = Mjcf::of(robot.description()).with_terrain(robot.description(), &terrain, 2.4).unwrap();
            let (mut ours, mut boxes) = (on(&robot, &[Some(terrain)]), on(&Robot::read(&scene).unwrap(), &[None]));
            for _ in 0..20 {
                let qpos = touching(&mut *boxes, &mut random);
                let [got, wanted] = [&mut ours, &mut boxes]
                    .map(|simulator| Vector3::from_column_slice(&step(&mut **simulator, &qpos)[1].qvel[..3]));
                // A face that lies almost flat on a box may give the normal, which on a plane it does not.
                assert!(got.angle(&wanted) < 0.09, "{shape} at {qpos:?}: {got} for {wanted}");
                // Where the scene's boxes overlap, they push twice.
                assert!((0.7..1.1).contains(&(got.norm() / wanted.norm())), "{shape} at {qpos:?}: {got} for {wanted}");
                differing += usize::from((got - wanted).norm() > 1e-3 * wanted.norm());
                sideways += usize::from(wanted.xy().norm() > 0.1 * wanted.z);
            }
        }
        assert!(sideways >= 5 && differing <= 10, "{shape}: {sideways} on edges and risers, {differing} differ");
    }
}

#[test]
fn a_step_on_any_terrain_has_its_gradient() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for (shape, kind) in SHAPES.into_iter().flat_map(|shape| TerrainKind::ALL.map(|kind| (shape, kind))) {
        let robot = solid(shape);
        let mut simulator = on(&robot, &[Some(ground(kind, 0.1))]);
        for _ in 0..6 {
            let qpos = touching(&mut *simulator, &mut random);
            let way: Vec<f64> = (0..7).map(|_| random.random_range(-1.0..1.0)).collect();
            let [ahead, behind] = [1e-7, -1e-7].map(|by| {
                let moved: Vec<f64> = qpos.iter().zip(&way).map(|(position, part)| position + by * part).collect();
                step(&mut *simulator, &moved)[1].qvel.iter().sum::<f64>()
            });
            let (states, mut cotangents) = (step(&mut *simulator, &qpos), [Cotangent::zero_for(robot.description())]);
            cotangents[0].qvel.fill(1.0);
            simulator.differentiable().unwrap().pull_back(&states, &[], &mut cotangents, &[]);
            let slope: f64 = cotangents[0].qpos.iter().zip(&way).map(|(partial, part)| partial * part).sum();
            assert!(error([slope], &[(ahead - behind) / 2e-7]) < 1e-4, "{shape} on {kind:?} at {qpos:?}");
        }
    }
}

/// Steps each pose on its own terrain, side by side, and gives the velocities of each.
struct SideBySide<'a>(&'a Robot, &'a [Option<Terrain>], &'a [Vec<f64>]);

impl Kernel for SideBySide<'_> {
    type Output = Vec<Vec<f64>>;

    fn run<R: Real>(self) -> Self::Output {
        let Self(robot, terrains, poses) = self;
        let mut simulator = on::<R>(robot, terrains);
        let mut states = vec![simulator.rest_state(); 2];
        for (lane, pose) in poses.iter().cycle().take(R::LANES).enumerate() {
            states[0].qpos.iter_mut().zip(pose).for_each(|(position, value)| position.set(lane, *value));
        }
        simulator.step(&mut states, &[], R::ALL);
        (0..R::LANES).map(|lane| states[1].qvel[..3].iter().map(|rate| rate.get(lane)).collect()).collect()
    }
}

#[test]
fn lanes_with_different_ground_do_not_disturb_each_other() {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    let kinds = TerrainKind::ALL.into_iter().flat_map(|kind| [0.1, -0.1].map(|height| ground(kind, height)));
    let terrains: Vec<_> =
        kinds.filter(|one| one.kind.is_pyramid() || one.height > 0.0).map(Some).chain([None]).collect();
    for robot in SHAPES.map(solid) {
        let alone = |terrain: &Option<Terrain>| {
            let mut simulator = on(&robot, &[*terrain]);
            let qpos = touching(&mut *simulator, &mut random);
            (step(&mut *simulator, &qpos)[1].qvel[..3].to_vec(), qpos)
        };
        let (wanted, poses): (Vec<_>, Vec<_>) = terrains.iter().map(alone).unzip();
        for backend in Backend::available() {
            for (got, wanted) in backend.run(SideBySide(&robot, &terrains, &poses)).into_iter().zip(&wanted) {
                assert!(error(got.iter().copied(), wanted) < 1e-4, "{got:?} for {wanted:?}");
            }
        }
    }
}
