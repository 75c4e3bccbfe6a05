//! The speed of physics steps, of gradients and of training, on the current rayon pool.

use std::path::Path;
use std::time::{Duration, Instant};

use gaitfront_envs::Diagnostics;
use gaitfront_envs::robot::random_rollouts;
use gaitfront_lanes::Schedule;
use gaitfront_learn::Progress;
use gaitfront_sim::EngineKind;
use toml::Value;

use crate::config::{Resolved, Setting};
use crate::error::{Error, Result};
use crate::machine;
use crate::problem::built_in_task;
use crate::robot_file::Robots;
use crate::runner::{Prepared, prepare};

/// Scenarios, controls, and the physics steps that each control is held for.
pub const STEPPING: [usize; 3] = [64, 100, 5];
/// The gradient is timed on more scenarios, so that its count of diagnostics covers 128,000 states.
const GRADIENT_SCENARIOS: usize = 256;
const LEAST_REPEATS: usize = 5;
const LEAST_TIME: Duration = Duration::from_secs(1);

/// The learner is timed for this long, at the point of its schedules where pushes and bumps have their full size.
const LEARNING_TIME: Duration = Duration::from_secs(3);
const LATE: Progress = Progress { share: 0.5, steps_left: usize::MAX };
/// The serial share is that which limits this many threads.
const MANY_THREADS: usize = 16;

pub struct Timings {
    pub steps_per_second: f64,
    /// How many of the stepped scenarios diverged.
    pub diverged: usize,
    /// For both gradients of the paper's problem, if the robot and the engine have them.
    pub jacobian_seconds: Option<f64>,
    /// Steps per second when one cotangent is also taken back through each, and the diagnostics of those steps.
    pub with_gradient: Option<(f64, Diagnostics)>,
    pub threads: usize,
    /// The instruction set, or the engine if it uses none of ours.
    pub simd: &'static str,
}

/// Times a built-in robot or a file.
pub fn run(path: &Path, engine: Option<EngineKind>) -> Result<Timings> {
    let robots = Robots::default();
    let (robot, backend) = (robots.read(path)?, machine::backend()?);
    let engine = engine.map_or_else(|| robot.fastest_engine(), Ok)?;
    let time = |sizes: [usize; 3], with_gradient: bool| {
        let (mut work, mut diagnostics) =
            (random_rollouts(&robot, engine, backend, sizes, with_gradient)?, Diagnostics::default());
        Result::Ok((sizes.iter().product::<usize>() as f64 / median_seconds(|| diagnostics = work()), diagnostics))
    };
    let (steps_per_second, diagnostics) = time(STEPPING, false)?;
    let with_gradient = engine.is_differentiable().then(|| time([GRADIENT_SCENARIOS, STEPPING[1], STEPPING[2]], true));
    let travels =
        engine.is_differentiable() && built_in_task("robot", path, &robot, Vec::new()).is_ok_and(|task| task.travels());
    let settings = travels.then(|| gradient_settings(path, engine)).flatten();
    let jacobian_seconds = settings.map(|settings| time_gradients(settings, robots)).transpose()?;
    Ok(Timings {
        steps_per_second,
        diverged: diagnostics.diverged_scenarios as usize,
        jacobian_seconds,
        with_gradient: with_gradient.transpose()?,
        threads: rayon::current_num_threads(),
        simd: if engine.is_batched() { backend.name() } else { engine.name() },
    })
}

pub struct LearnerTimings {
    pub samples_per_second: f64,
    pub serial_share: f64,
    /// The speed-up that the jobs' times on one thread predict for some numbers of threads.
    pub predictions: [(usize, f64); 4],
    pub threads: usize,
    pub simd: &'static str,
}

/// Times the iterations of `joystick` on a robot, from its start.
pub fn learner(robot: &Path) -> Result<LearnerTimings> {
    let settings = [("environment", "joystick".into()), ("task.robot", robot.to_string_lossy().into_owned().into())];
    let settings = settings.into_iter().map(|(key, value): (&str, Value)| Setting::new(key, value, "bench")).collect();
    let Prepared { problem, mut learner, lagrangian, preference } = prepare(&Resolved::from_layers(vec![settings])?)?;
    let weights = lagrangian.weights(&problem.constraints, preference.clone(), vec![1.0; preference.len()]);
    let mut learn = |time: Duration| {
        let (began, mut samples) = (Instant::now(), 0);
        while began.elapsed() < time {
            samples += learner.iterate(&weights, LATE).map_err(|error| Error::Run(error.to_string()))?.samples;
        }
        Result::Ok(samples as f64 / began.elapsed().as_secs_f64())
    };
    learn(LEAST_TIME)?;
    let (samples_per_second, mut alone) = (learn(LEARNING_TIME)?, Ok(0.0));
    let schedule = machine::on_threads(Some(1), || Ok(Schedule::record(|| alone = learn(LEARNING_TIME))))?;
    alone.and(Ok(LearnerTimings {
        samples_per_second,
        serial_share: schedule.serial_share(MANY_THREADS),
        predictions: [2, 4, 8, MANY_THREADS].map(|threads| (threads, schedule.speed_up(threads))),
        threads: rayon::current_num_threads(),
        simd: machine::backend()?.name(),
    }))
}

/// The paper's problem on this robot.
fn gradient_settings(robot: &Path, engine: EngineKind) -> Option<Vec<Setting>> {
    let settings: [(&str, Value); _] = [
        ("environment", "cheetah".into()),
        ("task.robot", robot.to_str()?.into()),
        ("task.healthy", Value::Array(Vec::new())),
        ("task.start", if engine == EngineKind::Planar { "qpos0" } else { "auto" }.into()),
        ("training.engine", engine.name().into()),
        ("training.penalty", "0".into()),
        ("training.gradient", "exact".into()),
        ("training.hidden", vec![16, 16].into()),
        ("training.output_gain", 1.0.into()),
        ("training.scenarios", 64.into()),
        ("training.horizon", 100.into()),
    ];
    Some(settings.into_iter().map(|(key, value)| Setting::new(key, value, "bench")).collect())
}

fn time_gradients(settings: Vec<Setting>, robots: Robots) -> Result<f64> {
    let mut settings = Resolved::from_layers(vec![settings])?;
    settings.robots = robots;
    let mut learner = prepare(&settings)?.learner;
    let (start, mut gradients) = (learner.solution(), Vec::new());
    let seconds = median_seconds(|| gradients = learner.gradients(&start));
    if gradients.iter().flatten().any(|value| !value.is_finite()) {
        return Err(Error::Run("every scenario diverged, so there is no gradient to time".into()));
    }
    Ok(seconds)
}

fn median_seconds(mut work: impl FnMut()) -> f64 {
    work();
    let (started, mut seconds) = (Instant::now(), Vec::new());
    while seconds.len() < LEAST_REPEATS || started.elapsed() < LEAST_TIME {
        let began = Instant::now();
        work();
        seconds.push(began.elapsed().as_secs_f64());
    }
    seconds.sort_by(f64::total_cmp);
    seconds[seconds.len() / 2]
}
