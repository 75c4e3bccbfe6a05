//! Contacts that have no closed form: against MuJoCo's, which checks/record_contacts.py recorded, and against brute force.

use gaitfront_lanes::{Backend, Kernel, Real};
use gaitfront_model::convex::{Collider, Placed, Solid};
use gaitfront_model::{Mjcf, Terrain, TerrainKind};
use gaitfront_sim::{Cotangent, EngineKind, Robot, SingleStep};
use nalgebra::{Isometry3, Translation3, UnitQuaternion, Vector3};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::common::{Recorded, error, recorded_contacts};

fn robot(xml: &str) -> Robot {
    Robot::read(&Mjcf::from_text(xml, "robot.xml").unwrap()).unwrap()
}

fn step(robot: &Robot, inputs: &[f64], backend: Backend, jacobian: bool) -> SingleStep {
    let (qpos, rest) = inputs.split_at(robot.description().qpos0.len());
    let (qvel, ctrl) = rest.split_at(robot.description().nv());
    robot.single_step(EngineKind::Spatial, backend, [qpos, qvel, ctrl], jacobian).unwrap()
}

fn after(step: SingleStep) -> Vec<f64> {
    [step.qpos, step.qvel].concat()
}

/// The scenes of two solids, each with its solids.
fn pairs_of_solids() -> impl Iterator<Item = (Recorded, [Solid; 2])> {
    recorded_contacts().into_iter().filter_map(|scene| {
        let geoms = &scene.robot.description().geoms;
        let solids = [Solid::new(&geoms[0])?, Solid::new(&geoms[1])?];
        Some((scene, solids))
    })
}

fn placed(solid: &Solid, frame: Isometry3<f64>) -> Placed<'_> {
    let frame = frame * Translation3::from(solid.centre);
    Placed { solid, position: frame.translation.vector, axes: frame.rotation.to_rotation_matrix().into_inner() }
}

#[test]
fn each_pair_of_solids_has_mujocos_depth_and_normal_and_mostly_its_very_contacts() {
    let (mut collider, mut counts) = (Collider::default(), [0, 0]);
    for (Recorded { name, robot, steps, .. }, [first, second]) in pairs_of_solids() {
        for recorded in steps {
            let frame = robot.description().kinematics(&recorded.inputs).bodies[1];
            let pair = [placed(&first, Isometry3::identity()), placed(&second, frame)];
            let (ours, _) = collider.collide(&pair, robot.description().pairs[0].margin);
            let deepest = ours.iter().min_by(|a, b| a.distance.total_cmp(&b.distance)).expect(&name);
            let theirs = recorded.contacts.iter().min_by(|a, b| a[0].total_cmp(&b[0])).unwrap();

            // Where a face lies almost flat, the two may not choose the same corners, or the same face for the normal.
            let angle = deepest.normal.angle(&Vector3::from_column_slice(&theirs[4..]));
            assert!(
                (deepest.distance - theirs[0]).abs() < 2e-4 && angle < 0.09,
                "{name}: {}, {angle} rad from {theirs:?}",
                deepest.distance
            );
            let is_found = |theirs: &[f64; 7]| {
                ours.iter().any(|touch| {
                    let [point, normal] = [1, 4].map(|first| Vector3::from_column_slice(&theirs[first..][..3]));
                    let is_near = (touch.point - point).norm() < 1e-5 && (touch.normal - normal).norm() < 1e-3;
                    is_near && (touch.distance - theirs[0]).abs() < 1e-7
                })
            };
            counts[usize::from(ours.len() == recorded.contacts.len() && recorded.contacts.iter().all(is_found))] += 1;
        }
    }
    assert!(counts[1] > 175 && counts[0] < 30, "{counts:?}");
}

#[test]
fn solids_that_are_aligned_or_deep_within_each_other_are_parted_the_shortest_way() {
    let (mut collider, mut random) = (Collider::default(), ChaCha8Rng::seed_from_u64(0));
    let mut vector = |size: f64| Vector3::from_fn(|_, _| random.random_range(-size..size));
    let directions: Vec<_> = (0..300).map(|_| vector(1.0).normalize()).collect();
    for (Recorded { name, robot, .. }, [first, second]) in pairs_of_solids() {
        for pose in 0..200 {
            // Half of the poses are on a lattice, where faces and edges are parallel and centres coincide.
            let on_lattice = |vector: Vector3<f64>, step: f64| vector.map(|part| (part / step).round() * step);
            let (mut place, mut turn) = (vector(0.09), vector(2.0));
            if pose % 2 == 0 {
                (place, turn) = (on_lattice(place, 0.04), on_lattice(turn, std::f64::consts::FRAC_PI_2));
            }
            let frame = Isometry3::from_parts(place.into(), UnitQuaternion::from_euler_angles(turn.x, turn.y, turn.z));
            let pair = [placed(&first, Isometry3::identity()), placed(&second, frame)];
            let gap = |along: &Vector3<f64>| {
                let geoms = &robot.description().geoms;
                place.dot(along) - geoms[0].support(*along) - geoms[1].support(frame.rotation.inverse() * -along)
            };
            let (touches, direction) = collider.collide(&pair, 0.0);
            let (ours, widest) = (gap(&direction), directions.iter().map(gap).fold(f64::MIN, f64::max));
            assert!(ours > (widest - 2e-4).min(0.0), "{name} at {frame}: {ours} for {widest}");
            assert!(
                touches.len() <= first.most_contacts(&second)
                    && (touches.is_empty() == (ours > 0.0) || ours.abs() < 1e-6)
            );
            for touch in touches {
                let rates = touch.point_rate.sum() + touch.normal_rate.sum() + touch.distance_rate.sum();
                assert!(
                    touch.distance > 1.2 * ours - 2e-3 && rates.is_finite(),
                    "{name} at {frame}: {touch:?} for {ours}"
                );
            }
        }
    }
}

#[test]
fn a_mesh_on_a_plane_and_a_snake_that_touches_itself_step_as_in_mujoco() {
    let scenes =
        recorded_contacts().into_iter().filter(|scene| scene.name.starts_with("plane") || scene.name == "snake");
    assert_eq!(scenes.clone().count(), 3);
    for Recorded { name, robot, steps, .. } in scenes {
        for (recorded, backend) in
            steps.iter().flat_map(|step| Backend::available().into_iter().map(move |on| (step, on)))
        {
            let error = error(after(step(&robot, &recorded.inputs, backend, false)), &recorded.after);
            assert!(
                error < if backend == Backend::F64 { 1e-6 } else { 3e-4 },
                "{name} on {}: {error:e}",
                backend.name()
            );
        }
    }
}

#[test]
fn gradients_through_all_of_those_match_central_differences() {
    for Recorded { name, robot, steps, .. } in recorded_contacts() {
        let (nq, nv) = (robot.description().qpos0.len(), robot.description().nv());
        for recorded in &steps {
            // The root moves along a slanting line, and turns; the last joint moves too, and all speed up.
            let moved = |by: f64| {
                let mut inputs = recorded.inputs.clone();
                let turn = nalgebra::Quaternion::new(inputs[3], inputs[4], inputs[5], inputs[6]);
                let turn = turn * UnitQuaternion::from_scaled_axis(Vector3::new(9.0, -5.0, 7.0) * by).into_inner();
                inputs[3..7].copy_from_slice(&[turn.w, turn.i, turn.j, turn.k]);
                (0..3).chain((nq > 7).then_some(nq - 1)).chain(nq..nq + nv).for_each(|at| inputs[at] += by);
                step(&robot, &inputs, Backend::F64, false).qvel
            };
            let wanted: Vec<f64> = moved(5e-8).iter().zip(moved(-5e-8)).map(|(a, b)| (a - b) / 1e-7).collect();
            let along = |row: &Vec<f64>| {
                let of_last = if nq > 7 { row[nv - 1] } else { 0.0 };
                row[..3].iter().chain(&row[nv..]).sum::<f64>() + 9.0 * row[3] - 5.0 * row[4] + 7.0 * row[5] + of_last
            };
            for backend in Backend::available() {
                let rows = step(&robot, &recorded.inputs, backend, true).d_state;
                let error = error(rows[nv..].iter().map(along), &wanted);
                assert!(
                    error < if backend == Backend::F64 { 1e-5 } else { 1e-2 },
                    "{name} on {}: {error:e}",
                    backend.name()
                );
            }
        }
    }
}

#[test]
fn a_foot_within_a_riser_is_pushed_back_as_in_mujoco() {
    let riser = robot(include_str!("data/hfield_riser.xml"));
    let qvel = step(&riser, &[&riser.description().qpos0[..], &[0.0; 6]].concat(), Backend::F64, false).qvel;
    assert!(error(qvel.clone(), &[-0.10219, 0.0, -0.00388, 0.0, -0.4907, 0.0]) < 1e-5, "{qvel:?}");
}

#[test]
fn no_shape_is_driven_through_a_riser_or_lifted_over_it() {
    for shape in [r#"size="0.03""#, r#"type="capsule" size="0.03 0.01""#, r#"type="box" size="0.03 0.03 0.03""#] {
        let xml = include_str!("data/hfield_riser.xml")
            .replace(r#"size="0.03""#, shape)
            .replace("-0.005 0 0.07", "-0.04 0 0.045");
        let slides = r#"<joint type="slide" axis="1 0 0"/><joint type="slide"/>"#;
        let xml = xml.replace("<freejoint/>", slides).replace("<mujoco>", r#"<mujoco><option gravity="9 0 -9"/>"#);
        let mut simulator = robot(&xml).simulator::<f64>(EngineKind::Spatial).unwrap();
        let mut states = vec![simulator.rest_state(); 300];
        simulator.step(&mut states, &[], f64::ALL);
        let [ahead, up] = [states[299].qpos[0], states[299].qpos[1]];
        assert!((0.009..0.014).contains(&ahead) && (-0.017..-0.004).contains(&up), "{shape}: {ahead}, {up}");
    }
}

#[test]
fn on_bumps_a_ball_meets_the_nearest_triangle_and_has_its_gradient() {
    let ball = robot(
        r#"<mujoco><option gravity="0 0 0"/><worldbody><geom type="plane" size="1 1 1" condim="1"/>
        <body><freejoint/><geom size="0.1" condim="1"/></body></worldbody></mujoco>"#,
    );
    let (bumps, mut random, mut elsewhere) =
        (Terrain::new(TerrainKind::Rough, 0.15, 0.2, 3), ChaCha8Rng::seed_from_u64(0), 0);
    let mut simulator = ball.simulator::<f64>(EngineKind::Spatial).unwrap();
    let mut variation = ball.description().variation(|| 1.0, 1.0, || 1.0);
    variation.terrain = Some(bumps);
    simulator.reset(0, &simulator.rest_state(), Some(&variation));
    for _ in 0..60 {
        let [x, y] = [(); 2].map(|()| random.random_range(-3.0..3.0));
        let centre = Vector3::new(x, y, bumps.at(x, y).0 + 0.097);
        let grid = (-70..=70)
            .flat_map(|row| (-70..=70).map(move |column| [x + 1e-3 * f64::from(column), y + 1e-3 * f64::from(row)]));
        let offsets = grid.map(|[x, y]| centre - Vector3::new(x, y, bumps.at(x, y).0));
        let nearest = offsets.min_by(|a, b| a.norm().total_cmp(&b.norm())).unwrap();
        let (_, [along_x, along_y]) = bumps.at(x, y);
        elsewhere += usize::from(nearest.angle(&Vector3::new(-along_x, -along_y, 1.0)) > 0.1);

        let mut states = vec![simulator.rest_state(); 2];
        let [ahead, behind, pushed] = [1e-7, -1e-7, 0.0].map(|by| {
            states[0].qpos[..3].copy_from_slice(centre.add_scalar(by).as_slice());
            simulator.step(&mut states, &[], f64::ALL);
            Vector3::from_column_slice(&states[1].qvel[..3])
        });
        assert!(pushed.norm() > 0.0 && pushed.angle(&nearest) < 0.03, "at {centre}: {pushed} for {nearest}");
        let mut cotangents = [Cotangent::zero_for(ball.description())];
        cotangents[0].qvel[..3].fill(1.0);
        simulator.differentiable().unwrap().pull_back(&states, &[], &mut cotangents, &[]);
        assert!(error([cotangents[0].qpos[..3].iter().sum()], &[(ahead - behind).sum() / 2e-7]) < 1e-6);
    }
    assert!(elsewhere > 10, "{elsewhere}");
}

/// Swings two legs against each other, harder in each lane, and gives the mean of their last angles in each.
struct Swing<'a>(&'a Robot, EngineKind);

impl Kernel for Swing<'_> {
    type Output = Vec<f64>;

    fn run<R: Real>(self) -> Vec<f64> {
        let mut simulator = self.0.simulator::<R>(self.1).unwrap();
        let (mut states, mut torque) = (vec![simulator.rest_state(); 1001], R::zero());
        for lane in 0..R::LANES {
            simulator.reset(lane, &states[0], None);
            torque.set(lane, 0.3 + 0.02 * lane as f64);
        }
        simulator.step(&mut states, &[torque, torque], R::ALL);
        (0..R::LANES).map(|lane| (states[1000].qpos[1] + states[1000].qpos[2]).get(lane) / 2.0).collect()
    }
}

#[test]
fn a_robots_legs_stop_each_other_whatever_their_shapes_on_every_engine() {
    let shapes = [
        r#"size="0.03""#,
        r#"type="capsule" size="0.03 0.05" euler="90 0 0""#,
        r#"type="cylinder" size="0.03 0.05" euler="90 0 0""#,
        r#"type="ellipsoid" size="0.03 0.05 0.03""#,
        r#"type="box" size="0.03 0.05 0.01""#,
        r#"type="mesh" mesh="diamond""#,
    ];
    let engines = [EngineKind::Spatial].into_iter().chain(cfg!(feature = "rapier").then_some(EngineKind::Rapier));
    for (first, second) in shapes.iter().flat_map(|first| shapes[..4].iter().map(move |second| (first, second))) {
        let leg = |name: &str, side: f64, shape: &str| {
            format!(
                r#"<body pos="{} 0 0"><joint name="{name}" axis="0 {side} 0" damping="0.5" armature="0.01"/>
                <geom pos="0 0 -0.3" mass="1" {shape}/></body>"#,
                0.1 * side
            )
        };
        let legs = robot(&format!(
            r#"<mujoco><option gravity="0 0 0"/><asset>
            <mesh name="diamond" vertex="0.03 0.05 0 0.03 -0.05 0 -0.03 0.05 0 -0.03 -0.05 0 0 0 0.01 0 0 -0.01"/></asset>
            <worldbody><body><joint type="slide" damping="1000"/><inertial pos="0 0 0" mass="9" diaginertia="1 1 1"/>{}{}</body></worldbody>
            <actuator><motor joint="left"/><motor joint="right"/></actuator></mujoco>"#,
            leg("left", 1.0, first),
            leg("right", -1.0, second),
        ));
        for (engine, backend) in engines.clone().map(|engine| (engine, engine.backend(Backend::fastest()))) {
            // Each foot is 3 cm wide, and meets the other halfway. Unhindered, they would swing beyond a radian.
            for angle in backend.run(Swing(&legs, engine)) {
                assert!((angle - (0.07_f64 / 0.3).asin()).abs() < 0.03, "{engine:?}, {first} and {second}: {angle}");
            }
        }
    }
}
