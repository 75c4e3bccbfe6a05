use std::path::PathBuf;

use gaitfront::{EngineKind, Shot};
use gaitfront_train::config::Span;

use crate::cli::arguments::{Conditions, Selection, engine, output};
use crate::cli::failure::Result;
use crate::cli::terminal::say;

#[derive(clap::Args)]
pub struct Arguments {
    /// A folder that `train`, `front` or `pick` made; a front shows three of its gaits
    run: PathBuf,
    /// The .gif file to write, or with ffmpeg installed the .mp4 file [default: gait.gif in the run]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// How much of the episode to show, up to 2m [default: 5s]
    #[arg(long)]
    time: Option<Span>,
    /// Which held-out scenario to play
    #[arg(long, value_name = "N", default_value_t = 0)]
    scenario: usize,
    /// What simulates the robot [default: the run's]
    #[arg(long, value_parser = engine())]
    engine: Option<EngineKind>,
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    conditions: Conditions,
    /// Replace the --out file if it exists
    #[arg(long)]
    force: bool,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let run = arguments.conditions.apply(&arguments.selection.open(&arguments.run)?)?;
    let run = arguments.engine.map(|engine| run.on(engine)).transpose()?.unwrap_or(run);
    let shot = Shot::default().scenario(arguments.scenario);
    let shot = arguments.time.map_or(shot, |time| shot.seconds(time.0.as_secs_f64()));
    say(&run.render(&shot, output(arguments.out, arguments.force))?.display().to_string())
}
