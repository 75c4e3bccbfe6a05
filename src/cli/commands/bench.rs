use std::path::PathBuf;

use gaitfront::EngineKind;
use gaitfront_train::benchmark::{self, LearnerTimings, STEPPING, Timings};
use gaitfront_train::run::warnings;
use gaitfront_train::text::{counted, number, table};
use serde_json::json;

use crate::cli::arguments::engine;
use crate::cli::failure::Result;
use crate::cli::terminal::{note, say};

#[derive(clap::Args)]
pub struct Arguments {
    /// A built-in robot (see `list`), or an MJCF or URDF file. With --learner the default is `quadruped`
    #[arg(default_value = "cheetah", default_value_if("learner", "true", "quadruped"))]
    robot: PathBuf,
    /// What simulates the robot [default: the fastest that can]
    #[arg(long, value_parser = engine())]
    engine: Option<EngineKind>,
    /// Time the training of `joystick` on the robot, and say how far more cores would speed it up
    #[arg(long, conflicts_with = "engine")]
    learner: bool,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: Arguments) -> Result<()> {
    if arguments.learner {
        return time_learner(&arguments);
    }
    let Timings { steps_per_second, diverged, jacobian_seconds, with_gradient, threads, simd } =
        benchmark::run(&arguments.robot, arguments.engine)?;
    if diverged > 0 {
        note(&format!("Warning: {diverged} of {} scenarios diverged, so this is not a fair figure.", STEPPING[0]));
    }
    with_gradient
        .iter()
        .flat_map(|(_, diagnostics)| warnings("the gradient's rollouts", diagnostics, &[]))
        .for_each(|line| note(&line));
    if arguments.json {
        let mut figures = json!({
            "steps_per_second": steps_per_second, "jacobian_seconds": jacobian_seconds, "threads": threads, "simd": simd
        });
        if let Some((rate, diagnostics)) = with_gradient {
            (figures["gradient_steps_per_second"], figures["gradient_faults"]) = (rate.into(), json!(diagnostics));
        }
        return say(&figures.to_string());
    }
    let gradients = jacobian_seconds.map_or_else(
        || "not timed: that needs a differentiable engine, a motor, and a robot that can travel on a floor".into(),
        |seconds| format!("{} ms for 64 scenarios of 100 control steps", number(1e3 * seconds, 3)),
    );
    let millions = |rate: f64| format!("{} million steps per second", number(rate / 1e6, 3));
    let mut rows = vec![vec!["physics".into(), millions(steps_per_second)]];
    rows.extend(with_gradient.map(|(rate, _)| vec!["with one gradient".into(), millions(rate)]));
    rows.push(vec!["both gradients".into(), gradients]);
    say(&format!("{} on {} ({simd}):\n{}", arguments.robot.display(), counted(threads, "thread"), table(&rows)))
}

fn time_learner(arguments: &Arguments) -> Result<()> {
    let LearnerTimings { samples_per_second, serial_share, predictions, threads, simd } =
        benchmark::learner(&arguments.robot)?;
    if arguments.json {
        let predicted: serde_json::Map<_, _> =
            predictions.iter().map(|(threads, speed_up)| (threads.to_string(), (*speed_up).into())).collect();
        let figures = json!({
            "samples_per_second": samples_per_second, "serial_share": serial_share, "predicted_speed_up": predicted,
            "threads": threads, "simd": simd
        });
        return say(&figures.to_string());
    }
    let predicted = predictions.map(|(threads, speed_up)| format!("{}× on {threads}", number(speed_up, 3)));
    let rows = [
        vec!["training".into(), format!("{} thousand samples per second", number(samples_per_second / 1e3, 3))],
        vec!["serial share".into(), format!("{}% of the time on one thread", number(100.0 * serial_share, 2))],
        vec!["predicted speed-up".into(), format!("{} threads", predicted.join(", "))],
    ];
    say(&format!(
        "joystick on {}, {} ({simd}):\n{}",
        arguments.robot.display(),
        counted(threads, "thread"),
        table(&rows)
    ))
}
