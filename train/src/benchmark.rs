//! The speed of physics steps and of gradients, on the current rayon pool.

use std::path::Path;
use std::time::{Duration, Instant};

use gaitfront_envs::robot::random_stepping_of;
use gaitfront_optim::Batch;
use gaitfront_sim::{EngineKind, Model};
use toml::Value;

use crate::config::{Resolved, Setting};
use crate::error::{Error, Result};
use crate::machine;
use crate::problem::{Problem, read_robot};

/// Scenarios, controls, and the physics steps that each control is held for.
pub const STEPPING: [usize; 3] = [64, 100, 5];
const LEAST_REPEATS: usize = 5;
const LEAST_TIME: Duration = Duration::from_secs(1);

pub struct Timings {
    pub steps_per_second: f64,
    /// How many of the stepped scenarios diverged.
    pub diverged: usize,
    /// For both gradients of the paper's problem, if the robot and the engine have them.
    pub jacobian_seconds: Option<f64>,
    pub threads: usize,
    /// The instruction set, or the engine if it uses none of ours.
    pub simd: &'static str,
}

/// Times a built-in robot or an MJCF file.
pub fn run(path: &Path, engine: EngineKind) -> Result<Timings> {
    let (robot, backend) = (read_robot(path)?, machine::backend()?);
    let (mut stepping, mut diverged) = (random_stepping_of(&robot, engine, backend, STEPPING)?, 0);
    let steps_per_second = STEPPING.iter().product::<usize>() as f64 / median_seconds(|| diverged = stepping());
    let settings =
        robot.planar().ok().filter(|_| engine.is_differentiable()).and_then(|model| gradient_settings(path, model));
    let jacobian_seconds =
        settings.map(|settings| time_gradients(&Resolved::from_layers(vec![settings])?)).transpose()?;
    let simd = if engine.is_batched() { backend.name() } else { engine.name() };
    Ok(Timings { steps_per_second, diverged, jacobian_seconds, threads: rayon::current_num_threads(), simd })
}

/// The paper's problem on this robot, if it can run forwards.
fn gradient_settings(robot: &Path, model: &Model) -> Option<Vec<Setting>> {
    model.forward_joint().filter(|_| !model.falls_forever())?;
    model.motors().first()?;
    let settings: [(&str, Value); _] = [
        ("environment", "cheetah".into()),
        ("task.robot", robot.to_str()?.into()),
        ("task.healthy", Value::Array(Vec::new())),
        ("training.penalty", "0".into()),
        ("training.gradient", "exact".into()),
        ("training.hidden", vec![16, 16].into()),
        ("training.output_gain", 1.0.into()),
        ("training.scenarios", 64.into()),
        ("training.horizon", 100.into()),
    ];
    Some(settings.into_iter().map(|(key, value)| Setting::new(key, value, "bench")).collect())
}

fn time_gradients(settings: &Resolved) -> Result<f64> {
    let mut environment = Problem::new(settings)?.environment;
    let start = environment.start();
    let mut gradients = vec![vec![0.0; start.len()]; environment.objectives()];
    let seconds = median_seconds(|| environment.gradients(&start, &Batch::FULL, &mut gradients));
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
