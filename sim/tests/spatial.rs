//! The spatial engine: against steps that MuJoCo took, against differences, and on shapes that have no exact answer.

use gaitfront_lanes::{Backend, Kernel, Mask, Real};
use gaitfront_model::{Mjcf, Variation};
use gaitfront_sim::{Cotangent, EngineKind, Robot, Simulator, State};

use crate::common::{Recorded, error, recorded_for_any_engine};

fn weight(index: usize) -> f64 {
    (1.0 + 2.0 * index as f64).sin()
}

/// One step from each of `inputs`, each in a lane of its own, so that a leak between lanes would show.
struct Take<'a> {
    robot: &'a Robot,
    /// Positions, then velocities, then controls.
    inputs: &'a [Vec<f64>],
    variation: Option<&'a Variation>,
    with_forces: bool,
}

struct Taken {
    after: Vec<f64>,
    /// A weighted sum of the state after, and perhaps of every geom's contact force; and its gradient.
    value: f64,
    gradient: Vec<f64>,
    /// In the order of [`fields`].
    by_variation: [Vec<f64>; 9],
}

impl Kernel for Take<'_> {
    type Output = Vec<Taken>;

    fn run<R: Real>(self) -> Vec<Taken> {
        let (description, mut results) = (self.robot.description(), Vec::new());
        let geoms: Vec<usize> = (0..description.geoms.len() * usize::from(self.with_forces)).collect();
        let of_forces: Vec<R> = geoms.iter().map(|geom| R::of(1e-3 * weight(*geom))).collect();
        let mut simulator = self.robot.simulator::<R>(EngineKind::Spatial).unwrap();
        simulator.watch(&geoms);
        for inputs in self.inputs.chunks(R::LANES) {
            let (mut states, mut ctrl) =
                (vec![simulator.rest_state(); 2], vec![R::zero(); description.actuators.len()]);
            for (lane, given) in inputs.iter().enumerate() {
                let State { qpos, qvel, .. } = &mut states[0];
                qpos.iter_mut()
                    .chain(qvel)
                    .chain(&mut ctrl)
                    .zip(given)
                    .for_each(|(entry, value)| entry.set(lane, *value));
                simulator.reset(lane, &states[0], self.variation);
            }
            assert_eq!(simulator.step(&mut states, &ctrl, Mask::first(inputs.len())), 0);
            let mut cotangent = Cotangent::<R>::zero_for(description);
            cotangent
                .qpos
                .iter_mut()
                .chain(&mut cotangent.qvel)
                .enumerate()
                .for_each(|(at, partial)| *partial = R::of(weight(at)));
            let physics = simulator.differentiable().unwrap();
            let varied = physics.pull_back_variation(&states, &ctrl, &mut [cotangent.clone()]).unwrap().remove(0);
            physics.pull_back(&states, &ctrl, std::slice::from_mut(&mut cotangent), &of_forces);
            for lane in 0..inputs.len() {
                let of = |parts: &[&[R]]| parts.concat().iter().map(|entry| entry.get(lane)).collect::<Vec<f64>>();
                let (after, forces) = (of(&[&states[1].qpos, &states[1].qvel]), of(&[&states[1].contact_force]));
                let weighed =
                    |values: &[f64]| values.iter().enumerate().map(|(at, value)| weight(at) * value).sum::<f64>();
                results.push(Taken {
                    value: weighed(&after) + 1e-3 * weighed(&forces),
                    gradient: of(&[&cotangent.qpos, &cotangent.qvel, &cotangent.ctrl]),
                    by_variation: [
                        &varied.mass[..],
                        &[varied.friction],
                        &varied.strength,
                        &varied.added_mass,
                        &varied.centre_of_mass,
                        &varied.damping,
                        &varied.armature,
                        &varied.frictionloss,
                        &varied.gains,
                    ]
                    .map(|field| of(&[field])),
                    after,
                });
            }
        }
        results
    }
}

fn take(robot: &Robot, inputs: &[Vec<f64>], backend: Backend) -> Vec<Taken> {
    backend.run(Take { robot, inputs, variation: None, with_forces: true })
}

fn differences(robot: &Robot, inputs: &[f64]) -> Vec<f64> {
    let nudged = |index: usize, by: f64| {
        inputs.iter().enumerate().map(move |(at, value)| value + if at == index { by } else { 0.0 })
    };
    let all: Vec<Vec<f64>> =
        (0..inputs.len()).flat_map(|index| [1e-8, -1e-8].map(|by| nudged(index, by).collect())).collect();
    take(robot, &all, Backend::F64).chunks(2).map(|both| (both[0].value - both[1].value) / 2e-8).collect()
}

#[test]
fn steps_match_mujoco() {
    for Recorded { name, robot, steps, .. } in recorded_for_any_engine() {
        let inputs: Vec<_> = steps.iter().map(|step| step.inputs.clone()).collect();
        for backend in Backend::available() {
            let exact = if robot.description().options.elliptic { 1e-6 } else { 1e-8 };
            for (taken, step) in take(&robot, &inputs, backend).into_iter().zip(&steps) {
                let error = error(taken.after, &step.after);
                assert!(
                    error < if backend == Backend::F64 { exact } else { 1e-3 },
                    "{name} on {}: {error:e}",
                    backend.name()
                );
            }
        }
    }
}

#[test]
fn gradients_match_central_differences_with_contact_forces_among_the_outputs() {
    for Recorded { name, robot, steps, .. } in recorded_for_any_engine() {
        let inputs: Vec<_> = steps.iter().take(5).map(|step| step.inputs.clone()).collect();
        let wanted: Vec<_> = inputs.iter().map(|row| differences(&robot, row)).collect();
        for backend in Backend::available() {
            for (taken, wanted) in take(&robot, &inputs, backend).into_iter().zip(&wanted) {
                let error = error(taken.gradient, wanted);
                assert!(
                    error < if backend == Backend::F64 { 1e-5 } else { 2e-2 },
                    "{name} on {}: {error:e}",
                    backend.name()
                );
            }
        }
    }
}

/// Each field of a variation, with a value for its entries and how far those lie from that.
fn fields(variation: &mut Variation) -> [(&str, Vec<&mut f64>, [f64; 2]); 9] {
    [
        ("mass", variation.mass.iter_mut().collect(), [1.0, 0.3]),
        ("friction", vec![&mut variation.friction], [1.0, 0.3]),
        ("strength", variation.strength.iter_mut().collect(), [1.0, 0.3]),
        ("added mass", variation.added_mass.iter_mut().collect(), [0.02, 0.01]),
        ("centre", variation.centre_of_mass.iter_mut().flat_map(|centre| centre.iter_mut()).collect(), [0.0, 0.02]),
        ("damping", variation.added_damping.iter_mut().collect(), [0.1, 0.05]),
        ("armature", variation.added_armature.iter_mut().collect(), [0.02, 0.01]),
        ("friction loss", variation.added_frictionloss.iter_mut().collect(), [0.1, 0.05]),
        ("gains", variation.added_gains.iter_mut().flatten().collect(), [0.2, 0.1]),
    ]
}

#[test]
fn so_do_those_by_each_parameter_of_the_bodies_joints_and_servos() {
    let (recorded, mut largest) = (recorded_for_any_engine(), [0.0_f64; 9]);
    for (Recorded { name, robot, steps, .. }, updates) in
        recorded.iter().take(31).flat_map(|scene| [(scene, false), (scene, true)])
    {
        let (description, inputs) =
            (robot.description(), &Vec::from_iter(steps.iter().take(3).map(|step| step.inputs.clone())));
        let mut variation = description.variation(|| 1.0, 1.0, || 1.0);
        variation.updates_inverse_weights = updates;
        let (bodies, of_joints) = (variation.mass.len(), vec![0.0; description.joints.len()]);
        (variation.added_mass, variation.centre_of_mass) = (vec![0.0; bodies], vec![Default::default(); bodies]);
        [variation.added_damping, variation.added_armature, variation.added_frictionloss] =
            [(); 3].map(|()| of_joints.clone());
        variation.added_gains = vec![[0.0; 2]; description.actuators.len()];
        for (_, entries, [middle, spread]) in fields(&mut variation) {
            entries.into_iter().enumerate().for_each(|(at, entry)| *entry = middle + spread * weight(at));
        }
        let under = |variation: &Variation, backend: Backend| {
            backend.run(Take { robot, inputs, variation: Some(variation), with_forces: false })
        };
        let exact = under(&variation, Backend::F64);
        let in_lanes: Vec<_> = Backend::available().into_iter().map(|backend| under(&variation, backend)).collect();
        for (field, (kind, entries, _)) in fields(&mut variation.clone()).into_iter().enumerate() {
            let nudged = |entry: usize, by: f64| {
                let mut nudged = variation.clone();
                *fields(&mut nudged)[field].1[entry] += by;
                under(&nudged, Backend::F64)
            };
            let nudged: Vec<_> = (0..entries.len()).map(|entry| [2e-7, -2e-7].map(|by| nudged(entry, by))).collect();
            for (step, taken) in exact.iter().enumerate() {
                let wanted: Vec<f64> =
                    nudged.iter().map(|[above, below]| (above[step].value - below[step].value) / 4e-7).collect();
                let found = &taken.by_variation[field];
                assert!(error(found.clone(), &wanted) < 1e-5, "{name}, {kind}: {found:?} against {wanted:?}");
                for taken in &in_lanes {
                    assert!(error(taken[step].by_variation[field].clone(), &wanted) < 2e-2, "{name}, {kind}, in f32");
                }
                largest[field] = wanted.iter().fold(largest[field], |most, partial| most.max(partial.abs()));
            }
        }
    }
    assert!(largest.iter().all(|partial| *partial > 0.01), "some parameter has no effect in any scene: {largest:?}");
}

const SHAPES: [(&str, f64); 6] = [
    (r#"size="0.1""#, 0.1),
    (r#"type="capsule" size="0.05 0.2" euler="0 90 0""#, 0.05),
    (r#"type="box" size="0.2 0.1 0.05""#, 0.05),
    (r#"type="cylinder" size="0.15 0.04""#, 0.04),
    (r#"type="ellipsoid" size="0.2 0.15 0.05""#, 0.05),
    (r#"type="mesh" mesh="slab""#, 0.06),
];
/// Each has its top at a height of 0.3.
const GROUNDS: [&str; 5] = [
    r#"type="plane" size="1 1 1" pos="0 0 0.3""#,
    r#"type="box" size="1 1 0.3""#,
    r#"type="cylinder" size="1 0.3""#,
    r#"type="hfield" hfield="plateau""#,
    r#"type="mesh" mesh="table""#,
];

fn resting(shape: &str, ground: &str, height: f64) -> Robot {
    let corners = "-1 -1 -1 1 -1 -1 -1 1 -1 1 1 -1 -1 -1 1 1 -1 1 -1 1 1 1 1 1";
    let xml = format!(
        r#"<mujoco><asset><mesh name="slab" vertex="{corners}" scale="0.2 0.1 0.06"/>
        <mesh name="table" vertex="{corners}" scale="1 1 0.3"/>
        <hfield name="plateau" size="3 3 0.3 0.1" nrow="4" ncol="4" elevation="0 0 0 0 0 1 1 0 0 1 1 0 0 0 0 0"/></asset>
        <worldbody><geom {ground}/><body pos="0.1 0.05 {height}"><freejoint/><geom {shape}/></body></worldbody></mujoco>"#
    );
    Robot::read(&Mjcf::from_text(&xml, "resting.xml").unwrap()).unwrap()
}

fn settled(simulator: &mut dyn Simulator<f64>) -> State<f64> {
    let mut states = vec![simulator.rest_state(); 1001];
    simulator.reset(0, &states[0], None);
    assert_eq!(simulator.step(&mut states, &[], Mask::lane(0)), 0);
    states.swap_remove(1000)
}

#[test]
fn every_shape_comes_to_rest_on_every_ground_on_both_engines() {
    let engines = [EngineKind::Spatial].into_iter().chain(cfg!(feature = "rapier").then_some(EngineKind::Rapier));
    for (engine, (shape, half_height)) in engines.flat_map(|engine| SHAPES.map(|shape| (engine, shape))) {
        for ground in GROUNDS {
            let state = settled(&mut *resting(shape, ground, 0.35 + half_height).simulator(engine).unwrap());
            let (gap, speed) = (
                state.qpos[2] - 0.3 - half_height,
                state.qvel[..3].iter().fold(0.0, |most: f64, rate| most.max(rate.abs())),
            );
            assert!(gap.abs() < 4e-3 && speed < 0.1, "{engine:?}, {shape} on {ground}: {gap} m, {speed} m/s");
        }
    }
}

#[test]
fn contacts_that_have_no_closed_form_have_exact_gradients_too() {
    for (shape, half_height) in SHAPES {
        for (ground, x) in GROUNDS.into_iter().flat_map(|ground| [(ground, 0.13), (ground, 1.02)]) {
            // Tipped a little, in the middle and over the edge.
            let robot = resting(shape, ground, 1.0);
            let inputs =
                vec![x, 0.07, 0.28 + half_height, 0.9995, 0.012, -0.021, 0.02, 0.3, -0.2, -0.1, 0.5, 1.0, -0.7];
            let taken = take(&robot, std::slice::from_ref(&inputs), Backend::F64).remove(0);
            assert!(taken.after[9] > -0.11 || x > 1.0, "{shape} does not touch {ground}");
            let error = error(taken.gradient, &differences(&robot, &inputs));
            assert!(error < 1e-5, "{shape} on {ground} at {x}: {error:e}");
        }
    }
}

#[test]
#[cfg(feature = "rapier")]
fn rapier_flies_free_and_ball_joints_as_the_spatial_engine_does() {
    let xml = r#"<mujoco><option timestep="0.0005"/><worldbody><body pos="1 2 3" euler="20 30 40"><freejoint/>
        <geom type="box" size="0.1 0.2 0.3"/><body pos="0.3 0 0.1" euler="50 0 10"><joint type="ball" pos="0 0.1 0" damping="0.1"/>
        <geom type="capsule" size="0.05 0.2"/><body pos="0 0 0.2"><joint name="hip" axis="1 1 0" frictionloss="0.5"/>
        <geom size="0.1" pos="0 0 0.2" contype="0" conaffinity="0"/></body></body></body></worldbody>
        <actuator><motor joint="hip"/></actuator></mujoco>"#;
    let robot = Robot::read(&Mjcf::from_text(xml, "robot.xml").unwrap()).unwrap();
    let [ours, theirs] = [EngineKind::Spatial, EngineKind::Rapier].map(|engine| {
        let mut simulator = robot.simulator::<f64>(engine).unwrap();
        let mut states = vec![simulator.rest_state(); 401];
        states[0].qpos.copy_from_slice(&[0.5, 0.0, 1.0, 0.5, 0.5, -0.5, 0.5, 0.8, 0.0, 0.6, 0.0, 0.3]);
        states[0].qvel.iter_mut().enumerate().for_each(|(at, rate)| *rate = 2.0 * weight(at));
        simulator.reset(0, &states[0], None);
        simulator.step(&mut states, &[2.0], Mask::lane(0));
        [states[400].qpos.to_vec(), states[400].qvel.to_vec()].concat()
    });
    assert!(error(theirs.clone(), &ours) < 0.01, "{theirs:?} against {ours:?}");
}

/// AVX2 steps a group in two halves, so this also shows that a lane's result does not depend on its neighbours.
#[test]
fn avx2_and_avx512_take_the_same_steps_and_derivatives() {
    let named = |name: &str| Backend::available().into_iter().find(|backend| backend.name() == name);
    let Some(backends) = named("avx2").zip(named("avx512")) else { return };
    for Recorded { name, robot, steps, .. } in recorded_for_any_engine() {
        let inputs: Vec<_> = steps.iter().cycle().take(16).map(|step| step.inputs.clone()).collect();
        for (narrow, wide) in take(&robot, &inputs, backends.0).into_iter().zip(take(&robot, &inputs, backends.1)) {
            assert!(narrow.after == wide.after && error(narrow.gradient, &wide.gradient) < 1e-5, "{name}");
        }
    }
}
