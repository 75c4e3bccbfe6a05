//! Commands and the world's faults, on a cart whose motion is known exactly; and the built-in `joystick`.

use candle_core::{Device, Tensor};

use crate::common::{Folder, assert_says};

/// 2 kg on a rail, with a control step of 0.1 s.
const CART: &str = r#"<mujoco><option timestep="0.1"/><worldbody><body name="cart"><joint name="x" type="slide" axis="1 0 0"/>
    <geom size="0.1" mass="2"/></body></worldbody><actuator><motor name="motor" joint="x" ctrlrange="-1 1"/></actuator></mujoco>"#;
const QUADRUPED: &str = include_str!("../assets/robots/quadruped.xml");
const BRIEF: &str = "--set task.episode_steps=60 --set training.parallel_environments=32 --set training.hidden=[8] \
    --set training.critic_hidden=[8] --set training.mini_batch=200 --set record.figures=false";

/// A folder with `episode.csv`, from an untrained linear policy on the cart, whose task has these further `settings`.
fn episode(settings: &str) -> Folder {
    let folder = Folder::new();
    folder.write("cart.xml", CART);
    folder.write(
        "cart.toml",
        format!(
            "record = {{ figures = false }}\ntraining = {{ hidden = [], output_gain = 1.0 }}\n\
             [task]\nrobot = 'cart.xml'\nepisode_steps = 2000\nreset_velocity = 0.0\n{settings}"
        ),
    );
    folder.ok("train cart.toml --iterations 0 --out run");
    folder.ok("export run --trajectory episode.csv");
    folder
}

fn column(folder: &Folder, name: &str) -> Vec<f64> {
    folder.csv_column("episode.csv", name)
}

/// What each step adds to the cart's velocity, beyond what the action of `delay` steps before does.
fn unexplained(folder: &Folder, delay: usize) -> Vec<f64> {
    let (velocities, actions) = (column(folder, "velocity(x)"), column(folder, "action(motor)"));
    let applied = |step: usize| step.checked_sub(delay).map_or(0.0, |earlier| actions[earlier]);
    velocities.windows(2).enumerate().map(|(step, own)| own[1] - own[0] - 0.05 * applied(step)).collect()
}

#[test]
fn commands_hold_for_their_period_and_are_drawn_with_their_chance() {
    let folder = episode("commands = ['pace = 1 to 3, chance 0.75', 'other = -1 to -1']\ncommand_period = 0.5");
    let pace = column(&folder, "command(pace)");
    assert!(pace.chunks(5).all(|held| held.iter().all(|own| *own == held[0])));
    let drawn: Vec<f64> = pace.iter().step_by(5).copied().filter(|own| *own != 0.0).collect();
    let mean = drawn.iter().sum::<f64>() / drawn.len() as f64;
    assert!(drawn.len().abs_diff(300) < 30 && (mean - 2.0).abs() < 0.12, "{} of 400, around {mean}", drawn.len());
    assert!(drawn.iter().all(|own| (1.0..=3.0).contains(own)) && drawn.windows(2).all(|own| own[0] != own[1]));
    assert!(column(&folder, "command(other)").iter().all(|own| *own == -1.0));
}

#[test]
fn ppo_learns_commands_however_often_they_change() {
    let folder = Folder::new();
    folder.write("cart.xml", CART);
    for period in [0.1, 2.0] {
        folder.write(
            "cart.toml",
            format!(
                "[task]\nrobot = 'cart.xml'\ncommands = ['pace = -0.5 to 0.5']\ncommand_period = {period}\n\
                 observations = ['commands']\nobjectives = ['minimise miss = abs(action(motor) - command(pace))', 'minimise energy']"
            ),
        );
        let flags = "--gradient ppo --iterations 600 --set training.noise=0.2";
        let miss = folder.json(&format!("train cart.toml {flags} {BRIEF}"))["test_objectives"][0].as_f64().unwrap();
        // Doing nothing misses by 0.25.
        assert!(miss < 0.08, "{miss} at a period of {period}");
    }
}

#[test]
fn a_late_action_reaches_its_motor_that_many_steps_on() {
    let folder =
        episode("commands = ['pace = -1 to 1']\ncommand_period = 0.1\nobservations = ['commands']\naction_delay = 2");
    let worst = |delay| unexplained(&folder, delay).into_iter().map(f64::abs).fold(0.0, f64::max);
    assert!(worst(2) < 1e-9 && worst(1) > 1e-3 && worst(3) > 1e-3, "{}", worst(2));
}

#[test]
fn pushes_come_at_their_period_in_both_directions() {
    let folder = episode("observations = ['0 * position(x)']\npush_speed = 0.7\npush_period = 2.0");
    let pushes: Vec<(usize, f64)> =
        unexplained(&folder, 0).into_iter().enumerate().filter(|own| own.1.abs() > 1e-9).collect();
    assert!(pushes.len() >= 99 && pushes.windows(2).all(|own| own[1].0 - own[0].0 == 20), "{pushes:?}");
    assert!(pushes.iter().all(|(_, own)| (own.abs() - 0.7).abs() < 1e-9));
    assert!(pushes.iter().filter(|(_, own)| *own > 0.0).count().abs_diff(50) < 20);
}

#[test]
fn another_timestep_keeps_the_control_period() {
    let folder = episode("commands = ['pace = -1 to 1']\nobservations = ['commands']\ntimestep = 0.025");
    let (places, velocities) = (column(&folder, "position(x)"), column(&folder, "velocity(x)"));
    // Semi-implicit Euler in n steps moves by (n + 1) / 2n of the change in velocity, times the period.
    let moved = |step: usize| 0.1 * (velocities[step] + 0.625 * (velocities[step + 1] - velocities[step]));
    assert!((0..100).all(|step| (places[step + 1] - places[step] - moved(step)).abs() < 1e-12));
    assert!(velocities[100] != velocities[0] && unexplained(&folder, 0).iter().all(|own| own.abs() < 1e-9));
    assert_says(&folder.text("run/config.toml"), &["control_period = 0.1\n", "timestep = 0.025\n"]);
    assert_says(&folder.said("eval run --scenarios 1 --set task.timestep=0.1"), &["now 1 physics step"]);
    folder.refuses("eval run --set task.timestep=0.03", &["task.timestep", "whole number"]);
}

#[test]
fn a_foot_is_in_the_air_until_it_lands() {
    let folder = Folder::new();
    folder.write(
        "pogo.xml",
        r#"<mujoco><option timestep="0.005"/><worldbody><geom type="plane" size="1 1 1"/><body pos="0 0 0.6">
        <joint name="x" type="slide" axis="1 0 0"/><joint name="z" type="slide" axis="0 0 1"/>
        <geom name="foot" size="0.1" pos="0 0 -0.2" solref="0.02 0.2"/></body></worldbody>
        <actuator><motor joint="x" ctrlrange="-1 1"/></actuator></mujoco>"#,
    );
    folder.write(
        "pogo.toml",
        "record = { figures = false }\n[task]\nrobot = 'pogo.xml'\nframe_skip = 2\nepisode_steps = 200\nstart = 'qpos0'\n\
         healthy = []\nobjectives = ['minimise up = foot_air_time', 'maximise down = touch(foot)']",
    );
    folder.ok("train pogo.toml --iterations 0 --out run");
    folder.ok("export run --trajectory episode.csv");
    let (times, touches) = (column(&folder, "up"), column(&folder, "down"));
    // It falls 0.3 m, give or take the start's noise.
    let landing = touches.iter().position(|own| *own > 0.5).unwrap();
    assert!((times[landing - 1] - (0.6 / 9.81_f64).sqrt()).abs() < 0.025, "{times:?}");
    let wanted = |step: usize| if touches[step] > 0.5 { 0.0 } else { times[step - 1] + 0.01 };
    assert!((1..200).all(|step| (times[step] - wanted(step)).abs() < 1e-9));
    assert!(times[landing..].iter().any(|own| *own > 0.05), "it bounces");
}

#[test]
fn a_link_is_one_foot_however_many_geoms_it_has() {
    let folder = Folder::new();
    // The shin ends 2 cm above its sole and never touches. The other foot rests on a step, which is the ground beneath it.
    folder.write(
        "pair.xml",
        r#"<mujoco><option timestep="0.005"/><worldbody><geom type="plane" size="1 1 1"/>
        <geom type="box" size="0.1 0.1 0.01" pos="0.5 0 0"/><body pos="0 0 0.5"><freejoint/><geom size="0.05"/>
        <body pos="-0.5 0 -0.4"><joint name="a" axis="0 0 1"/><geom size="0.1" pos="0 0.1 0"/><geom size="0.1" pos="0 -0.1 0"/>
        <geom type="capsule" size="0.02" fromto="0 0 -0.06 0 0 0.2"/></body>
        <body pos="0.5 0 -0.39"><joint axis="0 0 1"/><geom size="0.1"/></body></body></worldbody>
        <actuator><motor joint="a" gear="0.001" ctrlrange="-1 1"/></actuator></mujoco>"#,
    );
    folder.write(
        "pair.toml",
        "record = { figures = false }\n[task]\nrobot = 'pair.xml'\nframe_skip = 2\nepisode_steps = 100\nstart = 'qpos0'\n\
         trunk = 'free-joint'\nreset_position = 0.0\nreset_velocity = 0.0\nhealthy = []\n\
         objectives = ['minimise up = foot_air_time', 'minimise gap = foot_clearance', 'minimise rise = foot_lift']",
    );
    folder.ok("train pair.toml --iterations 0 --out run");
    folder.ok("export run --trajectory episode.csv");
    let [up, gap, rise] = ["up", "gap", "rise"].map(|name| column(&folder, name)[99]);
    assert!(up == 0.0 && gap < 1e-3 && rise == gap, "{up}, {gap}, {rise}");
}

#[test]
fn sensor_noise_has_its_deviation() {
    // The policy is tanh(w × input), and an input of 1 gives w.
    let before_tanh =
        |settings| column(&episode(settings), "action(motor)").into_iter().map(f64::atanh).collect::<Vec<_>>();
    let weight = before_tanh("observations = ['1']")[0];
    let noises: Vec<f64> =
        before_tanh("observations = ['1']\nsensor_noise = [0.3]").iter().map(|own| own / weight - 1.0).collect();
    let [mean, square] = [1, 2].map(|power| noises.iter().map(|own| own.powi(power)).sum::<f64>() / 2000.0);
    assert!(mean.abs() < 0.025 && (square.sqrt() - 0.3).abs() < 0.02, "{mean}, {square}");
}

#[test]
fn a_history_gives_the_policy_its_earlier_readings() {
    let folder =
        episode("commands = ['pace = -1 to 1']\ncommand_period = 0.1\nobservations = ['commands']\nhistory = 1");
    let (pace, actions) = (column(&folder, "command(pace)"), column(&folder, "action(motor)"));
    // Two steps give the linear policy's two weights, which then have to give every action.
    let (row, output) = (|step: usize| [pace[step], pace[step.max(1) - 1]], |step: usize| actions[step].atanh());
    let ([a, b], [c, d]) = (row(1), row(2));
    let weights = [d * output(1) - b * output(2), a * output(2) - c * output(1)].map(|own| own / (a * d - b * c));
    assert!(weights.iter().all(|own| own.abs() > 1e-3), "{weights:?}");
    assert!((0..2000).all(|step| (weights[0] * row(step)[0] + weights[1] * row(step)[1] - output(step)).abs() < 1e-6));
    folder.ok("export run --out policy");
    assert_says(&String::from_utf8_lossy(&folder.read("policy/policy.onnx")), &["earlier(1, command(pace))"]);
}

#[test]
fn a_start_varies_by_joint() {
    let folder = Folder::new();
    let settings =
        "--set task.reset_position=0 --set \"task.reset_by_joint=['knee = 0.3']\" --set task.episode_steps=2";
    folder.ok(&format!("train hopper --iterations 0 {settings} --set record.figures=false --out run"));
    folder.ok("export run --trajectory episode.csv");
    let [knee, hip] = ["position(knee)", "position(hip)"].map(|name| column(&folder, name)[0]);
    assert!(knee != 0.0 && knee.abs() < 0.3 && hip == 0.0, "{knee}, {hip}");
}

#[test]
fn robust_fills_in_the_faults_that_a_task_leaves_off_and_eval_can_change_them() {
    let folder = Folder::new();
    let said =
        folder.said(&format!("train cheetah --robust --iterations 3 {BRIEF} --set task.vary_mass=0.05 --out run"));
    assert_says(&said, &["To be robust", "action_delay = [0, 1]", "vary_friction", "10 physics steps of 0.005 s"]);
    assert_says(
        &folder.text("run/config.toml"),
        &["vary_mass = 0.05\n", "robust = false\n", "sensor_noise = \"auto\""],
    );
    let energy = |flags: &str| folder.json(&format!("eval run --scenarios 4 {flags}"))["metrics"]["energy"].clone();
    let changed = ["task.sensor_noise=[]", "task.action_delay=3", "task.softness_scale=2", "task.bumps=0.05"];
    assert!(changed.iter().all(|setting| energy(&format!("--set {setting}")) != energy("")));
    folder.ok("eval run --scenarios 2 --engine rapier --set task.push_period=0.5");
    folder.ok("report run");
    assert_says(&folder.text("run/report.html"), &["Actions 1 step late", "Masses within 5%"]);
}

#[test]
fn joystick_resumes_bit_for_bit_on_any_threads() {
    let folder = Folder::new();
    let train = format!(
        "train joystick {BRIEF} --set training.curriculum=0.6 --set task.push_period=0.3 --set record.keep=last"
    );
    let said = folder.said(&format!("{train} --iterations 16 --threads 3 --out parts"));
    assert_says(&said, &["the same in a mirror", "fall_rate <= 0.1", "a horizon of 25 steps"]);
    // A rollout is eight iterations.
    [40, 64].into_iter().for_each(|count| _ = folder.ok(&format!("resume parts --iterations {count} --threads 2")));
    folder.ok("train parts/config.toml --threads 1 --out whole");
    assert!(folder.read("parts/weights.safetensors") == folder.read("whole/weights.safetensors"));
    folder.ok("report whole");
    assert_says(&folder.text("whole/report.html"), &["forward (m/s)", "Bumps of 0.0375 m"]);
}

#[test]
fn a_limit_may_count_the_joints_damping() {
    // The quadruped has twelve joints of 0.5 N m s.
    let train = format!("train joystick {BRIEF} --iterations 0 --where 'power <= 10 * joint_damping'");
    assert_says(&Folder::new().said(&train), &["is `power <= 60`"]);
}

#[test]
fn only_a_task_that_is_the_same_in_a_mirror_gets_a_symmetric_policy() {
    let folder = Folder::new();
    let quadruped = include_str!("../assets/robots/quadruped.xml");
    folder.write("lame.xml", quadruped.replacen(r#"pos="0.2 0.05 0""#, r#"pos="0.15 0.05 0""#, 1));
    let one_way = r#""task.commands=['forward = 0 to 1', 'left = 0 to 1', 'turn = -1 to 1']""#;
    let cases = [
        ("humanoid", true),
        ("pgmorl-ant", false),
        ("joystick --robot lame.xml", false),
        (&format!("joystick --set {one_way}"), false),
    ];
    for (task, is_symmetric) in cases {
        let said = folder.said(&format!(
            "train {task} --set training.symmetric=true --iterations 0 {BRIEF} --set task.episode_steps=2"
        ));
        assert_eq!(said.contains("the same in a mirror"), is_symmetric, "{task}: {said}");
    }
}

#[test]
fn torque_motors_get_servos_whose_gains_the_export_gives() {
    let folder = Folder::new();
    let motors = QUADRUPED.replace("<position name", r#"<motor gear="4" ctrlrange="-5 6" name"#);
    folder.write("motors.xml", motors.replace(r#"<position kp="40" forcerange="-30 30" inheritrange="1"/>"#, ""));
    let hip = folder.json("inspect motors.xml")["legged"]["motors"]["front_left_hip"].take();
    // Half of 13 kg, at 0.29 m from the hip, topples with 18.6 N m for each radian.
    assert!((18.6..2.0 * 18.6).contains(&hip["kp"].as_f64().unwrap()), "{hip}");
    let automatic = format!(r#""kp":{},"kv":{}"#, hip["kp"], hip["kv"]);
    for (flags, gains, out) in [("", &*automatic, "a"), ("--set task.servo_gains=[25,1]", r#""kp":25.0,"kv":1.0"#, "b")]
    {
        let said =
            folder.said(&format!("train joystick --robot motors.xml {flags} --iterations 0 {BRIEF} --out {out}"));
        assert_says(&said, &["Its motors got servos"]);
        folder.ok(&format!("export {out} --out {out}/export"));
        let file = folder.read(&format!("{out}/export/policy.onnx"));
        let wanted =
            [gains, r#""force_range":[-20.0,24.0]"#, "action(rear_right_knee) + 1.7", r#""range":[-1.32,1.32]"#];
        assert!(wanted.iter().all(|part| String::from_utf8_lossy(&file).contains(part)), "{said}");
    }
}

#[test]
fn stiff_servos_are_sent_less_far_and_neither_they_nor_soft_ones_explore_wildly() {
    let folder = Folder::new();
    // Its weight times its standing height is 39.84 N m, and 0.8 of that is 31.87. Its pace is 5.604 rad/s.
    // At a kp of 40, a knee gives 0.1317 rad under a quarter of that weight.
    for (kp, kv, reach, noise) in
        [(25, 0, 1.05, 0.217), (40, 0, 0.659, 0.345), (64, 0, 0.498, 0.35), (160, 0, 0.4, 0.174), (80, 2, 0.538, 0.35)]
    {
        folder.write("dog.xml", QUADRUPED.replace(r#"kp="40""#, &format!(r#"kp="{kp}" kv="{kv}""#)));
        let said = folder.said(&format!("train joystick --robot dog.xml --iterations 0 {BRIEF} --out {kp}"));
        assert_says(&said, &[&format!("within {reach} of its start"), &format!("a first noise of {noise} ")]);
        assert_says(&folder.text(&format!("{kp}/config.toml")), &[&format!("\nnoise = {noise}\n")]);
    }
}

#[test]
fn a_slow_timestep_is_lengthened_as_far_as_the_robot_can_follow() {
    let folder = Folder::new();
    let (elliptic, unchanged) = (r#"timestep="0.002" cone="elliptic""#, ["", ""]);
    let cases = [
        (r#"timestep="0.005""#, unchanged, 4),
        (r#"timestep="0.001""#, unchanged, 4),
        (elliptic, unchanged, 4),
        // The firmest of these contacts has a time constant of 0.0063 s, which may grow to 0.01 s.
        (elliptic, ["<geom ", r#"<geom solref="0.009 1" "#], 4),
        (elliptic, ["<geom ", r#"<geom solref="-5000 -100" "#], 10),
        (elliptic, [r#"kp="40""#, r#"kp="40" kv="20""#], 10),
        // An implicit integrator is stable with any damping, but its feet chatter.
        (r#"timestep="0.002" integrator="implicitfast""#, [r#"kp="40""#, r#"kp="400" kv="40""#], 10),
    ];
    for (index, (option, [from, to], steps)) in cases.into_iter().enumerate() {
        folder.write("dog.xml", QUADRUPED.replace(r#"timestep="0.004""#, option).replace(from, to));
        let said = folder.said(&format!("train joystick --robot dog.xml --iterations 0 {BRIEF} --out {index}"));
        let timestep = folder.json(&format!("inspect {index}/robot.xml"))["timestep"].as_f64().unwrap();
        assert!((0.02 / timestep - f64::from(steps)).abs() < 1e-6, "{timestep}");
        assert_eq!(said.contains("trains faster than the file's"), (1..=3).contains(&index), "{said}");
    }
}

#[test]
fn bad_commands_terms_and_faults_are_refused() {
    let folder = Folder::new();
    let cases = [
        ("task.commands=['pace from 1 to 2']", "forward = -1.5 to 1.5"),
        ("task.commands=['pace = 2 to 1']", "from the least to the most"),
        ("task.commands=['pace = 1 to 2, chance 2']", "chance"),
        ("task.commands=['a = 1 to 2', 'a = 1 to 2']", "rename one"),
        ("task.commands=['pace = 1 to 2, for sped']", "no term `sped`"),
        ("task.observations=['command(pace)']", "add it to `task.commands`"),
        ("task.observations=['speed']", "the last action"),
        ("task.terms=['speed = 1']", "already"),
        ("task.terms=['a = b', 'b = a']", "no term `b`"),
        ("task.terms=['a [furlong] = height']", "its unit"),
        ("task.sensor_noise=[0.1]", "2 numbers"),
        ("task.sensor_noise=loud", "auto"),
        ("task.action_delay=0.5", "whole numbers"),
        ("task.action_delay=[2,1]", "[least, most]"),
        ("task.push_speed=nan", "from 0 to 100"),
        ("task.reset_by_joint=['elbow = 1']", "no joint `elbow`"),
        ("task.servo_gains=[1]", "a stiffness and a damping"),
        ("task.history=99", "task.history"),
    ];
    for (setting, phrase) in cases {
        folder.refuses(&format!("train cheetah --set \"{setting}\""), &[setting.split('=').next().unwrap(), phrase]);
    }
    folder.refuses("train cheetah --set task.bumps=0.1 --engine planar", &["only the spatial engine"]);
    folder.refuses("train swimmer --set task.objectives=\"['minimise foot_slip', 'minimise energy']\"", &["no feet"]);
    folder.refuses("train joystick --robot cheetah", &["--robot", "free joint"]);
    folder.refuses("train joystick --set training.final_noise=0", &["final_noise", "above 0"]);
    folder.refuses("train mop2 --robust", &["--robust"]);
}

#[test]
fn a_start_that_the_mirror_would_change_is_refused() {
    let folder = Folder::new();
    for (name, symmetric) in [("even", true), ("lopsided", false)] {
        folder.ok(&format!("train joystick {BRIEF} --iterations 20 --set training.symmetric={symmetric} --out {name}"));
    }
    let again = format!("train joystick {BRIEF} --iterations 0 --set training.symmetric=true --init");
    folder.ok(&format!("{again} even"));
    folder.refuses(&format!("{again} lopsided"), &["training.symmetric", "must be false"]);
    // These objectives do not say that a mirror turns left into right.
    let other = "--set task.objectives=\"['minimise tilt', 'minimise power']\"";
    folder.refuses(&format!("{again} even {other}"), &["training.symmetric", "must be false"]);
}

#[test]
fn a_trained_symmetric_policy_mirrors_its_actions() {
    let folder = Folder::new();
    folder.ok(&format!("train joystick {BRIEF} --iterations 150 --out run"));
    let policy = gaitfront::Run::open(folder.path("run")).unwrap().policy().unwrap();
    let act = |input: Vec<f32>| {
        policy.forward(&Tensor::new(vec![input], &Device::Cpu).unwrap()).unwrap().to_vec2::<f32>().unwrap().remove(0)
    };
    // Left and right legs trade places, and each one's first joint turns the other way.
    let legs = |own: &[f32]| {
        (0..12).map(|at| own[3 * ((at / 3) ^ 1) + at % 3] * if at % 3 == 0 { -1.0 } else { 1.0 }).collect::<Vec<_>>()
    };
    let signed = |own: &[f32], signs: &[f32]| own.iter().zip(signs).map(|(a, b)| a * b).collect::<Vec<_>>();
    let input: Vec<f32> = (0..141).map(|at| 0.2 * (1.7 * at as f32).sin()).collect();
    // The image is half of a stride ahead.
    let image = |step: &[f32]| {
        let trunk = signed(step, &[-1.0, 1.0, -1.0, 1.0, -1.0, 1.0]);
        let rest = signed(&step[42..], &[1.0, -1.0, -1.0, -1.0, -1.0]);
        [trunk, legs(&step[6..]), legs(&step[18..]), legs(&step[30..]), rest].concat()
    };
    let (mirrored, direct) = (act(input.chunks(47).flat_map(image).collect()), act(input));
    let gap = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max);
    assert!(gap(&legs(&direct), &mirrored) < 1e-5 && gap(&direct, &mirrored) > 1e-3, "{direct:?} and {mirrored:?}");
}
