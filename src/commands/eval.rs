use std::path::PathBuf;

use crate::cli::ENGINES;
use crate::failure::{Failure, Result};
use crate::run::{Run, Scores, Status, Summary};
use crate::words::{note, say};

#[derive(clap::Args)]
pub struct Arguments {
    /// A folder that `train` made
    run: PathBuf,
    /// How many held-out scenarios or samples [default: 512 for a robot, else all]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    scenarios: Option<u32>,
    /// What simulates the robot [default: the run's]
    #[arg(long, value_parser = ENGINES)]
    engine: Option<String>,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let run = Run::open(&arguments.run)?;
    let config = &run.settings.config;
    if arguments.engine.is_some() && config.task.is_none() {
        return Err(Failure::Input(format!("--engine: {} has no robot to simulate; leave it out", config.environment)));
    }
    let (summary, (problem, point)) = (Summary::read(&run.folder)?, run.solution()?);
    if summary.stopped_by == Status::Unfinished {
        note("Warning: this run has not finished. These are the best weights that it has saved.");
    }
    problem.environment.notes().iter().for_each(|line| note(line));
    let scores = Scores::measure(&*problem.environment, &point, arguments.scenarios.map(|count| count as usize))?;
    if arguments.json {
        let mut json = summary.to_json(Some(&scores));
        json["run"] = run.folder.to_string_lossy().into();
        return say(&json.to_string());
    }
    let (name, kept, all) = (&config.environment, summary.kept_iteration, summary.iterations);
    say(&format!(
        "{}: {name}, seed {}, iteration {kept} of {all}\n\n{}",
        run.folder.display(),
        config.seed,
        scores.describe()
    ))
}
