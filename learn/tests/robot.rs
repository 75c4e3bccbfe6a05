//! A robot's learners: their gradients, its scenarios, and what it does when a simulation goes wrong.

use candle_core::{DType, Device, Module, Tensor, Var};
use gaitfront_envs::Split;
use gaitfront_envs::robot::{CompiledTask, Physics};
use gaitfront_lanes::Backend;
use gaitfront_learn::{CostWeights, Learner, Progress, Setup, Trainable};
use gaitfront_model::Mjcf;
use gaitfront_optim::Rmgda;
use gaitfront_policies::{Network, Perceptron};
use gaitfront_sim::{Model, Robot};
use toml::Table;

const CHEETAH: &str = include_str!("../../assets/robots/cheetah.xml");
const SIGMA: f64 = 1e4;
const EXACT: &str = "gradient = 'exact'\nhidden = [5]\noutput_gain = 3.0\nadjoint_clip = 0.0\nnoise = 0.03\n";

/// A problem and its learner, in terms of the network's parameters alone.
struct Trial {
    trainable: Box<dyn Trainable>,
    learner: Box<dyn Learner>,
    normaliser: Vec<f64>,
}

impl Trial {
    fn solution(&self, z: &[f64]) -> Vec<f64> {
        [z, &self.normaliser].concat()
    }

    fn start(&self) -> Vec<f64> {
        let solution = self.trainable.start();
        solution[..solution.len() - self.normaliser.len()].into()
    }

    fn values(&self, z: &[f64]) -> Option<Vec<f64>> {
        self.trainable.values(&self.solution(z))
    }

    fn evaluate(&self, z: &[f64], split: Split, limit: Option<usize>) -> Option<gaitfront_envs::Evaluation> {
        self.trainable.evaluate(&self.solution(z), split, limit, None)
    }

    /// The step of one iteration, which is minus the gradient of the sum with this `preference`.
    fn iterate(&mut self, preference: &[f64]) -> Vec<f64> {
        let weights =
            CostWeights { preference: preference.into(), scales: vec![1.0; 2], falls: 1.0, ..Default::default() };
        let before = self.learner.solution();
        self.learner.iterate(&weights, Progress { share: 1.0, steps_left: 1 }).unwrap();
        self.learner.solution().iter().zip(before).map(|(after, before)| (after - before) * SIGMA).collect()
    }
}

/// The one that `GAITFRONT_SIMD` names, as for the binary, or else the fastest.
fn backend_in_use() -> Backend {
    let named = |name: String| Backend::available().into_iter().find(|backend| backend.name() == name).unwrap();
    std::env::var("GAITFRONT_SIMD").map_or(Backend::fastest(), named)
}

/// The built-in cheetah, with some keys of its `[task]` and `[training]` replaced.
fn cheetah(task: &str, training: &str, seed: u64, backend: Backend) -> Trial {
    on_robot(CHEETAH, task, training, seed, backend)
}

fn on_robot(xml: &str, task: &str, training: &str, seed: u64, backend: Backend) -> Trial {
    let defaults: Table = include_str!("../../assets/tasks/robot.toml").parse().unwrap();
    let cheetah: Table = include_str!("../../assets/tasks/cheetah.toml").parse().unwrap();
    let section = |name: &str, changes: &str| {
        let mut section = defaults[name].as_table().unwrap().clone();
        section.extend(cheetah.get(name).and_then(|section| section.as_table()).cloned().unwrap_or_default());
        section.extend(changes.parse::<Table>().unwrap());
        section
    };
    let robot = Robot::read(&Mjcf::from_text(xml, "robot.xml").unwrap()).unwrap();
    let task = CompiledTask::for_robot(section("task", task).try_into().unwrap(), robot).unwrap();
    let inputs = task.observations();
    let trainable =
        gaitfront_learn::robot(task, section("training", training).try_into().unwrap(), None, seed, backend).unwrap();
    let (mut method, solution) = (Rmgda::default(), trainable.start());
    (method.sigma, method.scalarised) = (SIGMA, true);
    let normaliser = solution[solution.len() - 2 * inputs..].into();
    let setup =
        Setup { method: method.into(), solution, is_trained: true, weights: &CostWeights::default(), limits: &[] };
    Trial { learner: trainable.learner(setup).unwrap(), trainable, normaliser }
}

fn gradients(trial: &mut Trial, z: &[f64]) -> Vec<Vec<f64>> {
    trial.learner.gradients(&trial.solution(z))
}

fn length(vector: impl Iterator<Item = f64>) -> f64 {
    vector.map(|value| value * value).sum::<f64>().sqrt()
}

/// The greatest error in any objective's gradient, over that gradient's length.
fn worst_against_differences(trial: &mut Trial, z: &[f64]) -> f64 {
    let (exact, mut errors) = (gradients(trial, z), Vec::new());
    for index in 0..z.len() {
        let [above, below] = [1e-8, -1e-8].map(|nudge| {
            let mut nudged = z.to_vec();
            nudged[index] += nudge;
            trial.values(&nudged).unwrap()
        });
        for (objective, gradient) in exact.iter().enumerate() {
            let difference = (above[objective] - below[objective]) / 2e-8;
            errors.push((difference - gradient[index]).abs() / length(gradient.iter().copied()));
        }
    }
    errors.into_iter().map(f64::abs).max_by(f64::total_cmp).unwrap()
}

#[test]
fn exact_gradients_match_central_differences_of_the_objectives() {
    let every_term = "objectives = [
        'maximise a = min(speed, 0.1) - (speed - 1)^2 + alive',
        'minimise b = power + 30 * roughness + abs(action(hind_hip))',
        'maximise c = height * upright + tanh(velocity(pitch)) / (2 + sin(position(hind_knee))) + max(cos(pitch), 0.999)',
    ]
    observations = ['positions', 'velocities', 'sin(pitch) * height']
    velocity_clip = 1.5";
    for (seed, task) in [(0, ""), (1, ""), (2, every_term), (3, every_term)] {
        let mut trial = cheetah(task, &format!("{EXACT}scenarios = 2\nhorizon = 20"), seed, Backend::F64);
        // Under larger weights the rollout is so chaotic that no difference is short enough to be linear.
        let z: Vec<f64> = trial.start().iter().map(|weight| 0.4 * weight).collect();
        let error = worst_against_differences(&mut trial, &z);
        assert!(error < 1e-5, "seed {seed}: {error:e}");
    }
}

#[test]
fn so_do_those_of_forces_contacts_and_points() {
    let task = "objectives = [
        'maximise a = site_vx(toe) + site_z(toe) * body_vz(shin) + exp(body_x(trunk))',
        'minimise b = sqrt(1 + force(hip)^2) + force(knee) * touch(foot) + power',
        'minimise c = contact_force(foot) + 2 * contact_force(shin) + 3 * contact_force(trunk)',
    ]
    observations = ['positions', 'velocities', 'tanh(contact_force(foot) / 100)', 'force(hip) / 10']
    vary_strength = 0.3
    frame_skip = 3
    reset_position = 0.01";
    for (integrator, obstacle) in
        [("Euler", ""), ("RK4", ""), ("implicitfast", r#"<geom size=".3" pos=".05 0 -.27"/>"#)]
    {
        let xml = format!(
            r#"<mujoco><option timestep=".004" integrator="{integrator}"/><worldbody><geom type="plane" size="1 1 1"/>{obstacle}
            <body name="trunk" pos="0 0 .34"><joint type="slide" axis="1 0 0"/><joint type="slide" axis="0 0 1"/>
            <joint axis="0 1 0"/><geom name="trunk" size=".08"/><body><joint name="hip" axis="0 1 0" damping=".2"/>
            <geom type="capsule" fromto="0 0 0 .05 0 -.15" size=".03"/><body name="shin" pos=".05 0 -.15">
            <joint name="knee" axis="0 1 0" damping=".2" actuatorfrcrange="-1 1"/><site name="toe" pos=".1 0 -.15"/>
            <geom name="shin" type="capsule" fromto="0 0 0 -.05 0 -.15" size=".03"/>
            <geom name="foot" type="capsule" fromto="-.1 0 -.17 .1 0 -.16" size=".03"/></body></body></body></worldbody>
            <actuator><position name="hip" joint="hip" kp="9" kv=".3" gear="2"/><motor name="knee" joint="knee" gear="3"/>
            </actuator></mujoco>"#
        );
        let mut trial = on_robot(&xml, task, &format!("{EXACT}scenarios = 2\nhorizon = 12"), 0, Backend::F64);
        let z: Vec<f64> = trial.start().iter().map(|weight| 0.2 * weight).collect();
        let error = worst_against_differences(&mut trial, &z);
        assert!(error < 1e-5, "{integrator}: {error:e}");
    }
}

#[test]
fn so_do_those_of_a_trunk_in_three_dimensions() {
    let task = "objectives = [
        'maximise a = speed + side_speed * height + local_vx * local_spin_z + vz * spin_y',
        'minimise b = tilt + roll * pitch + sin(yaw) + upright + local_gravity_x + power / 100',
        'maximise c = body_z(hind_left_foot) + body_vy(front_left_foot) + position(root[4]) * velocity(root[3])',
    ]
    healthy = []
    frame_skip = 2";
    let training =
        format!("{EXACT}engine = 'spatial'\npenalty = '0'\nscenarios = 2\nhorizon = 14").replace("[5]", "[2]");
    let mut trial = on_robot(include_str!("../../assets/robots/ant.xml"), task, &training, 0, Backend::F64);
    let z: Vec<f64> = trial.start().iter().map(|weight| 0.2 * weight).collect();
    let error = worst_against_differences(&mut trial, &z);
    assert!(error < 1e-5, "{error:e}");
}

#[test]
fn so_do_those_of_a_servo_on_a_ball_and_of_clipped_actions() {
    let task = "objectives = ['minimise power', 'minimise b = force(turn) + force(lift) + energy']
    observations = ['positions', 'velocities', 'last_action', 'force(turn)']
    servo_reach = 0.5
    healthy = []
    frame_skip = 3
    reset_position = 0.1";
    let xml = r#"<mujoco><option timestep=".004" gravity="0 0 0"/><worldbody><body><freejoint/><geom size=".1"/>
        <body><joint name="ball" type="ball"/><geom size=".05" pos=".2 0 .1"/></body>
        <body><joint name="hinge" axis="0 1 0"/><geom size=".05" pos="-.2 0 0"/></body></body></worldbody>
        <actuator><position name="turn" joint="ball" kp="3" kv=".05" gear="1 -2 .5"/>
        <position name="lift" joint="hinge" kp="3" ctrlrange="-.01 .6"/></actuator></mujoco>"#;
    let training = format!("{EXACT}engine = 'spatial'\nscenarios = 4\nhorizon = 10").replace("[5]", "[2]");
    let mut trial = on_robot(xml, task, &training, 0, Backend::F64);
    let z: Vec<f64> = trial.start().iter().map(|weight| 0.2 * weight).collect();
    let error = worst_against_differences(&mut trial, &z);
    assert!(error < 1e-5, "{error:e}");
}

const WITH_EVENTS: &str = "commands = ['pace = 1 to 3']
    command_period = 0.2
    terms = ['miss = (speed - command(pace))^2']
    objectives = ['minimise miss', 'minimise b = power + 100 * action_change + force(hind_hip)']
    observations = ['positions', 'velocities', 'last_action', 'sin(command(pace) * action(hind_hip) + pitch)']
    sensor_noise = [0.02, 0.1, 0.0, 0.1]
    history = 2
    action_delay = [0, 2]
    push_speed = 0.5
    push_period = 0.2
    vary_softness = 0.5
    vary_centre_of_mass = 0.3";

#[test]
fn so_do_those_through_delay_history_commands_and_pushes() {
    let training = format!("{EXACT}scenarios = 5\nhorizon = 10").replace("[5]", "[2]");
    let mut trial = cheetah(WITH_EVENTS, &training, 0, Backend::F64);
    let z: Vec<f64> = trial.start().iter().map(|weight| 0.3 * weight).collect();
    let error = worst_against_differences(&mut trial, &z);
    assert!(error < 1e-5, "{error:e}");
}

#[test]
fn so_do_those_under_latency_sensor_errors_and_joint_friction() {
    let task = "objectives = ['maximise a = speed + contact_force(foot) / 100', 'minimise b = power + force(hip)']
    observations = ['positions', 'velocities', 'local_spin_y', 'local_gravity_x', 'local_gravity_y']
    healthy = []
    frame_skip = 4
    reset_position = 0.01
    latency = [0.0, 0.03]
    action_delay = [0, 1]
    gyro_bias = 0.1
    imu_tilt = 0.2
    encoder_offset = 0.05
    payload = [0.0, 1.0]
    vary_damping = 0.5";
    for (integrator, engine, friction) in [("Euler", "planar", 0.0), ("RK4", "planar", 0.0), ("Euler", "spatial", 0.1)]
    {
        let xml = format!(
            r#"<mujoco><option timestep=".004" integrator="{integrator}"/><worldbody><geom type="plane" size="1 1 1"/>
            <body pos="0 0 .33"><joint type="slide" axis="1 0 0"/><joint type="slide" axis="0 0 1"/><joint axis="0 1 0"/>
            <geom size=".08"/><body><joint name="hip" axis="0 1 0" damping=".2"/>
            <geom type="capsule" fromto="0 0 0 .05 0 -.15" size=".03"/><body pos=".05 0 -.15">
            <joint name="knee" axis="0 1 0" damping=".2"/><geom name="foot" type="capsule" fromto="0 0 0 -.05 0 -.15" size=".03"/>
            </body></body></body></worldbody><actuator><position name="hip" joint="hip" kp="9" forcerange="-5 5"/>
            <motor joint="knee" gear="3" ctrlrange="-1 1"/></actuator></mujoco>"#
        );
        let training = format!("{EXACT}engine = '{engine}'\nscenarios = 6\nhorizon = 10").replace("[5]", "[2]");
        let mut trial = on_robot(&xml, &format!("{task}\njoint_friction = {friction:?}"), &training, 0, Backend::F64);
        let z: Vec<f64> = trial.start().iter().map(|weight| 0.2 * weight).collect();
        let error = worst_against_differences(&mut trial, &z);
        assert!(error < 1e-5, "{integrator} on {engine}: {error:e}");
    }
}

#[test]
fn so_do_those_of_feet_on_bumps() {
    let task = "objectives = ['minimise a = foot_drag + foot_slip + foot_lift', 'minimise b = foot_clearance + joint_offset + joint_speed / 10 + power / 100 + 10 * height']
    observations = ['joint_offsets', 'local_spin_x', 'height']
    start = 'home'
    reset_position = 0.01
    healthy = []
    bumps = 0.02";
    let training = format!("{EXACT}engine = 'spatial'\nscenarios = 2\nhorizon = 10").replace("[5]", "[2]");
    let mut trial = on_robot(include_str!("../../assets/robots/quadruped.xml"), task, &training, 0, Backend::F64);
    let z: Vec<f64> = trial.start().iter().map(|weight| 0.2 * weight).collect();
    let error = worst_against_differences(&mut trial, &z);
    assert!(error < 1e-5, "{error:e}");
}

#[test]
fn the_gradient_of_a_weighted_sum_is_that_sum_of_the_gradients() {
    let common = "parallel_environments = 5\nhorizon = 6\npairs = 3\nadjoint_clip = 0.0\nmini_batch = 1000\n";
    for kind in ["exact", "short-horizon", "smoothed", "ppo"] {
        let training = format!("{common}scenarios = 5\ngradient = '{kind}'");
        let [mut apart, mut together] = [0; 2].map(|_| cheetah(WITH_EVENTS, &training, 0, Backend::F64));
        let (z, weights) = (apart.start(), [0.997, 0.003]);
        let (each, mut sum) = (gradients(&mut apart, &z), together.iterate(&weights));
        sum.truncate(z.len());
        let gaps = sum.iter().enumerate().map(|(at, step)| step + weights[0] * each[0][at] + weights[1] * each[1][at]);
        let error = length(gaps) / length(sum.iter().copied());
        assert!(error < 1e-8, "{kind}: {error:e}");
    }
}

#[test]
fn lanes_give_the_gradients_of_f64_even_when_a_group_is_not_full() {
    for training in [format!("{EXACT}scenarios = 21\nhorizon = 5"), "parallel_environments = 21\nhorizon = 5".into()] {
        let of = |backend| {
            let mut trial = cheetah("", &training, 0, backend);
            let z = trial.start();
            gradients(&mut trial, &z).concat()
        };
        let wanted = of(Backend::F64);
        for backend in Backend::available() {
            let error = length(of(backend).iter().zip(&wanted).map(|(got, wanted)| got - wanted));
            assert!(error < 1e-3 * length(wanted.iter().copied()), "{}: {error}", backend.name());
        }
    }
}

#[test]
fn a_policy_that_outputs_zero_pays_for_its_noise_alone() {
    let training = format!("{EXACT}scenarios = 256\nhorizon = 100\ndiscount = 0.99");
    let trial = cheetah("", &training, 0, backend_in_use());
    let energy = trial.values(&vec![0.0; trial.start().len()]).unwrap()[1];
    let wanted = 6.0 * 0.03_f64.powi(2) * (1.0 - 0.99_f64.powi(100)) / 0.01;
    assert!((energy / wanted - 1.0).abs() < 0.015, "{energy} against {wanted}");
}

#[test]
fn splits_and_seeds_are_different_scenarios_and_evaluating_changes_nothing() {
    let make = |seed| cheetah("episode_steps = 10", "", seed, backend_in_use());
    let (mut evaluated, mut untouched, z) = (make(0), make(0), make(0).start());
    let speed = |trial: &Trial, split| trial.evaluate(&z, split, Some(1)).unwrap().objectives[0].mean;
    let mut speeds = [Split::Train, Split::Validation, Split::Test].map(|split| speed(&evaluated, split)).to_vec();
    speeds.push(speed(&make(1), Split::Test));
    assert!((1..4).all(|index| !speeds[..index].contains(&speeds[index])), "{speeds:?}");
    for _ in 0..5 {
        speed(&evaluated, Split::Test);
        assert_eq!(gradients(&mut evaluated, &z), gradients(&mut untouched, &z));
    }
}

#[test]
fn scenarios_that_diverge_are_counted_and_leave_the_gradient_finite() {
    for training in
        [format!("{EXACT}scenarios = 64\nhorizon = 8"), String::new(), "gradient = 'smoothed'\nhorizon = 8".into()]
    {
        // Limbs that start at hundreds of radians a second blow some scenarios up, and not others.
        let mut trial = cheetah("reset_velocity = 150.0\nepisode_steps = 20", &training, 0, backend_in_use());
        let z = trial.start();
        for iteration in 0..10 {
            let found = gradients(&mut trial, &z).concat();
            assert!(found.iter().all(|value| value.is_finite()) && found.iter().any(|value| *value != 0.0));
            assert!(iteration > 0 || (1..64).contains(&trial.learner.diagnostics().diverged_scenarios));
        }
        let evaluation = trial.evaluate(&z, Split::Test, Some(64)).unwrap();
        let fall_rate = evaluation.metrics.iter().find(|metric| metric.name == "fall_rate").unwrap().estimate.mean;
        assert!(evaluation.diagnostics.diverged_scenarios > 0);
        assert!(64.0 * fall_rate >= evaluation.diagnostics.diverged_scenarios as f64);
        assert!(evaluation.objectives.iter().all(|objective| objective.mean.is_finite()));
    }
}

#[test]
fn a_gradient_that_overflows_on_its_way_back_is_counted_and_cut_off() {
    let training = format!("{EXACT}scenarios = 16\nhorizon = 1000\ndiscount = 1.0");
    let mut trial = cheetah("", &training, 0, backend_in_use());
    let z = trial.start();
    assert!(gradients(&mut trial, &z).concat().iter().all(|value| value.is_finite()));
    assert!(trial.learner.diagnostics().non_finite_gradients > 0, "{:?}", trial.learner.diagnostics());
}

#[test]
fn smoothed_gradients_converge_to_the_exact_ones_on_a_smooth_robot() {
    let cart = r#"<mujoco><option timestep="0.01"/><worldbody><body>
        <joint name="forward" type="slide" axis="1 0 0" damping="1"/><geom size="0.1" contype="0"/>
        <body><joint name="pitch" axis="0 1 0" damping="0.1"/><geom size="0.05" pos="0 0 -0.4" contype="0"/></body>
        </body></worldbody><actuator><motor joint="forward" gear="5"/><motor joint="pitch"/></actuator></mujoco>"#;
    let shared = "hidden = [3]\noutput_gain = 1.0\nscenarios = 4\nhorizon = 6\nnoise = 0.1\nadjoint_clip = 0.0\n\
                  penalty = '0'\nradius = 0.003\n";
    for backend in [Backend::F64, backend_in_use()] {
        let of = |more: &str| {
            let mut trial = on_robot(cart, "", &format!("{shared}{more}"), 0, backend);
            let z = trial.start();
            gradients(&mut trial, &z)
        };
        let exact = of("gradient = 'exact'");
        let [few, many] = [256, 65_536].map(|pairs| of(&format!("gradient = 'smoothed'\npairs = {pairs}")));
        for (objective, exact) in exact.iter().enumerate() {
            let error = |found: &[Vec<f64>]| {
                length(found[objective].iter().zip(exact).map(|(a, b)| a - b)) / length(exact.iter().copied())
            };
            // The error falls as 1/√pairs, so by about 16 here.
            assert!(error(&many) < 0.07 && error(&many) < error(&few) / 5.0, "{} then {}", error(&few), error(&many));
        }
    }
}

#[test]
fn the_candle_operation_gives_the_gradients_of_the_fast_path() -> candle_core::Result<()> {
    const STEPS: i32 = 8;
    for (backend, dtype, tolerance) in [(Backend::F64, DType::F64, 1e-9), (backend_in_use(), DType::F32, 2e-3)] {
        let training = format!("{}scenarios = 1\nhorizon = {STEPS}\ndiscount = 0.9", EXACT.replace("0.03", "0.0"));
        let mut trial = cheetah("reset_position = 0.0\nreset_velocity = 0.0", &training, 0, backend);
        let z: Vec<f64> = trial.start().iter().map(|weight| 0.3 * weight + 0.02).collect();
        let fast = gradients(&mut trial, &z);

        let weights = Var::from_tensor(&Tensor::new(&z[..], &Device::Cpu)?.to_dtype(dtype)?)?;
        let ones = Tensor::ones(17, dtype, &Device::Cpu)?;
        let network = Network::new(&Perceptron::new(&[17, 5, 6]), &weights, ones.zeros_like()?, ones)?;
        let physics = Physics::new(Model::from_mjcf(CHEETAH, "cheetah").unwrap(), 5);
        // More rows than one group of lanes holds.
        let (mut states, mut costs) = (Tensor::zeros((19, 18), dtype, &Device::Cpu)?, [Vec::new(), Vec::new()]);
        for step in 0..STEPS {
            let actions = network.forward(&states.narrow(1, 1, 17)?)?;
            let after = physics.step(&states, &actions)?;
            costs[0].push(((states - &after)?.narrow(1, 0, 1)?.mean_all()? * (0.9_f64.powi(step) / 0.05))?);
            costs[1].push((actions.sqr()?.sum(1)?.mean_all()? * 0.9_f64.powi(step))?);
            states = after;
        }
        for (costs, fast) in costs.iter().zip(fast) {
            let found = Tensor::stack(costs, 0)?.sum_all()?.backward()?;
            let found = found.get(&weights).unwrap().to_dtype(DType::F64)?.to_vec1::<f64>()?;
            let error = length(found.iter().zip(&fast).map(|(a, b)| a - b)) / length(fast.into_iter());
            assert!(error < tolerance, "{dtype:?}: {error:e}");
        }
        assert!(physics.step(&states, &states).unwrap_err().to_string().contains("controls [batch, 6]"));
    }
    Ok(())
}

#[test]
fn fine_tuning_is_evolution_strategies_on_whole_episodes_without_the_penalty() {
    let evolution =
        "gradient = 'smoothed'\npairs = 16\nradius = 0.015\nhorizon = 12\ndiscount = 1.0\nnoise = 0.0\ncaution = 0.0";
    let [wanted, tuned, untuned] =
        [evolution, "fine_tuning = 0.1\npenalty = 'energy'", "fine_tuning = 0.0"].map(|training| {
            cheetah("episode_steps = 12", &format!("hidden = [4]\n{training}"), 0, backend_in_use())
                .iterate(&[0.5, 0.5])
        });
    assert!(tuned == wanted && untuned != wanted);
}

#[test]
fn candle_gives_the_fused_kernels_gradients_of_every_kind_on_every_engine() {
    let kinds = [
        "gradient = 'exact'\nscenarios = 21\nhorizon = 5",
        "parallel_environments = 21",
        "gradient = 'ppo'\nparallel_environments = 21",
        "gradient = 'smoothed'\nhorizon = 5\npairs = 11",
        "engine = 'rapier'\ngradient = 'smoothed'\nhorizon = 5\npairs = 4",
    ];
    for (kind, backend) in kinds.into_iter().flat_map(|kind| [(kind, backend_in_use()), (kind, Backend::F64)]) {
        let mut errors = Vec::new();
        for seed in 0..3 {
            let [mut fused, mut candle] = ["fused", "candle"].map(|network| {
                cheetah("", &format!("{kind}\nnetwork = '{network}'\noutput_gain = 0.5"), seed, backend)
            });
            let z = fused.start();
            assert_eq!(candle.start(), z);
            // Both take the same state each time, with a critic that has learnt: rounding would soon part their episodes.
            for _ in 0..5 {
                fused.iterate(&[0.5, 0.5]);
                candle.learner.load_state_dict(fused.learner.state_dict()).unwrap();
                for (wanted, got) in gradients(&mut fused, &z).iter().zip(gradients(&mut candle, &z)) {
                    let error = length(got.iter().zip(wanted).map(|(got, wanted)| got - wanted))
                        / length(wanted.iter().copied());
                    errors.push(error);
                }
            }
            assert_eq!(
                candle.trainable.save(&candle.solution(&z)).len(),
                fused.trainable.save(&fused.solution(&z)).len()
            );
        }
        errors.sort_by(f64::total_cmp);
        let (median, worst) = (errors[errors.len() / 2], errors[errors.len() - 1]);
        println!("{kind:?} on {}: median {median:.1e}, worst {worst:.1e}", backend.name());
        // The two round their actions differently, and in f32 a rollout through contact now and then magnifies that.
        assert!(if backend == Backend::F64 { worst < 1e-9 } else { median < 1e-4 && worst < 1e-2 });
    }
}
