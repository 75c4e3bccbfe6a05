use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use gaitfront_envs::robot::{EngineKind, random_stepping};
use gaitfront_optim::Batch;
use gaitfront_sim::Model;
use serde_json::json;
use toml::Value;

use crate::config::{Resolved, Setting};
use crate::failure::{Failure, Result};
use crate::problem::{Problem, robot_for};
use crate::words::{counted, note, number, say, table};
use crate::{cli, machine};

/// Scenarios, controls, and the physics steps that each control is held for.
const STEPPING: [usize; 3] = [64, 100, 5];
const LEAST_REPEATS: usize = 5;
const LEAST_TIME: Duration = Duration::from_secs(1);

#[derive(clap::Args)]
pub struct Arguments {
    /// A built-in robot (see `list`), or an MJCF file
    #[arg(default_value = "cheetah")]
    robot: PathBuf,
    /// What simulates the robot
    #[arg(long, value_parser = cli::engine(), default_value = "planar")]
    engine: EngineKind,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let (model, backend) = (robot_for(&arguments.robot, arguments.engine)?, machine::backend()?);
    let (mut stepping, mut diverged) = (random_stepping(&model, arguments.engine, backend, STEPPING), 0);
    let steps_per_second = STEPPING.iter().product::<usize>() as f64 / median_seconds(|| diverged = stepping());
    if diverged > 0 {
        note(&format!("Warning: {diverged} of {} scenarios diverged, so this is not a fair figure.", STEPPING[0]));
    }
    let jacobian_seconds =
        match gradient_settings(&arguments.robot, &model).filter(|_| arguments.engine == EngineKind::Planar) {
            Some(settings) => Some(time_gradients(&Resolved::from_layers(vec![settings])?)?),
            None => None,
        };
    let (threads, simd) =
        (rayon::current_num_threads(), if arguments.engine == EngineKind::Planar { backend.name() } else { "rapier" });
    if arguments.json {
        let figures = json!({
            "steps_per_second": steps_per_second, "jacobian_seconds": jacobian_seconds, "threads": threads, "simd": simd
        });
        return say(&figures.to_string());
    }
    let gradients = jacobian_seconds.map_or_else(
        || "not timed: that needs the planar engine, a motor, a slide along x and a floor".into(),
        |seconds| format!("{} ms for 64 scenarios of 100 control steps", number(1e3 * seconds, 3)),
    );
    let rows = [
        vec!["physics".into(), format!("{} million steps per second", number(steps_per_second / 1e6, 3))],
        vec!["both gradients".into(), gradients],
    ];
    say(&format!("{} on {} ({simd}):\n{}", arguments.robot.display(), counted(threads, "thread"), table(&rows)))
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
        return Err(Failure::Run("every scenario diverged, so there is no gradient to time".into()));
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
