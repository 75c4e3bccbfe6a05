use std::path::PathBuf;

use gaitfront_envs::robot::EngineKind;

use crate::cli;
use crate::failure::Result;
use crate::run::{Run, Scores, Status, Summary};
use crate::words::{note, say};

#[derive(clap::Args)]
pub struct Arguments {
    /// A folder that `train` made
    run: PathBuf,
    /// How many held-out scenarios or samples [default: 512 for a robot, 100 on rapier, else all]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    scenarios: Option<u32>,
    /// Play the policy on this engine, beside the one that it was trained on
    #[arg(long, value_parser = cli::engine())]
    engine: Option<EngineKind>,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let run = Run::open(&arguments.run)?;
    let (config, summary) = (&run.settings.config, Summary::read(&run.folder)?);
    let played = arguments.engine.map(|engine| run.on(engine)).transpose()?;
    let scores = measure(played.as_ref().unwrap_or(&run), arguments.scenarios.map(|count| count as usize))?;
    if summary.stopped_by == Status::Unfinished {
        note("Warning: this run has not finished. These are the best weights that it has saved.");
    }
    let engines = config.training.as_ref().map(|training| training.engine).zip(arguments.engine);
    let comparison = match engines.filter(|(own, other)| own != other) {
        Some((own, other)) => Some(([own, other].map(cli::engine_name), measure(&run, Some(scores.test.samples))?)),
        None => None,
    };
    if arguments.json {
        let mut json = summary.to_json(Some(&scores));
        json["run"] = run.folder.to_string_lossy().into();
        if let Some(([own, _], at_home)) = &comparison {
            json["trained_on"] =
                serde_json::json!({ "engine": own, "metrics": summary.to_json(Some(at_home))["metrics"] });
        }
        return say(&json.to_string());
    }
    let (name, kept, all) = (&config.environment, summary.kept_iteration, summary.iterations);
    let table =
        comparison.map_or_else(|| scores.describe(), |(engines, at_home)| at_home.describe_beside(&scores, engines));
    say(&format!("{}: {name}, seed {}, iteration {kept} of {all}\n\n{table}", run.folder.display(), config.seed))
}

fn measure(run: &Run, samples: Option<usize>) -> Result<Scores> {
    let (problem, point) = run.solution()?;
    problem.environment.notes().iter().for_each(|line| note(line));
    Scores::measure(&*problem.environment, &point, samples)
}
