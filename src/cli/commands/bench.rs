use std::path::PathBuf;

use gaitfront::EngineKind;
use gaitfront_train::benchmark::{self, STEPPING, Timings};
use gaitfront_train::text::{counted, number, table};
use serde_json::json;

use crate::cli::arguments::engine;
use crate::cli::failure::Result;
use crate::cli::terminal::{note, say};

#[derive(clap::Args)]
pub struct Arguments {
    /// A built-in robot (see `list`), or an MJCF file
    #[arg(default_value = "cheetah")]
    robot: PathBuf,
    /// What simulates the robot
    #[arg(long, value_parser = engine(), default_value = "planar")]
    engine: EngineKind,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let Timings { steps_per_second, diverged, jacobian_seconds, threads, simd } =
        benchmark::run(&arguments.robot, arguments.engine)?;
    if diverged > 0 {
        note(&format!("Warning: {diverged} of {} scenarios diverged, so this is not a fair figure.", STEPPING[0]));
    }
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
