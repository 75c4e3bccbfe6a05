use std::path::PathBuf;

use gaitfront_envs::robot::EngineKind;

use crate::config::Span;
use crate::failure::{Failure, Result};
use crate::figures::{self, Shot};
use crate::front::Choice;
use crate::run::{ANIMATION, Run};
use crate::{files, words};

const LONGEST_SECONDS: f64 = 120.0;

#[derive(clap::Args)]
pub struct Arguments {
    /// A folder that `train`, `front` or `pick` made; a front shows three of its gaits
    run: PathBuf,
    /// The .gif file to write [default: gait.gif in the run]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// How much of the episode to show, up to 2m [default: 5s]
    #[arg(long)]
    time: Option<Span>,
    /// Which held-out scenario to play
    #[arg(long, value_name = "N", default_value_t = 0)]
    scenario: usize,
    /// What simulates the robot [default: the run's]
    #[arg(long, value_parser = crate::cli::engine())]
    engine: Option<EngineKind>,
    #[command(flatten)]
    choice: Choice,
    /// Replace the --out file if it exists
    #[arg(long)]
    force: bool,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let (run, front) = arguments.choice.apply(Run::open(&arguments.run)?)?;
    let run = match arguments.engine {
        Some(engine) => run.on(engine)?,
        None => run,
    };
    let seconds = arguments.time.map_or(Shot::default().seconds, |time| time.0.as_secs_f64());
    if seconds > LONGEST_SECONDS {
        return Err(Failure::Input(format!("--time: an animation lasts at most {LONGEST_SECONDS} s")));
    }
    let path = arguments.out.clone().unwrap_or_else(|| run.folder.join(ANIMATION));
    if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gif")) {
        return Err(Failure::in_file(&path, "--out must end in .gif"));
    }
    files::check_free(&path, arguments.force || arguments.out.is_none())?;
    let gaits = front.map_or_else(|| vec![run.clone()], |front| figures::examples(&run, &front));
    files::replace(&path, &figures::animation(&gaits, &Shot { scenario: arguments.scenario, seconds })?)?;
    words::say(&path.display().to_string())
}
