use std::path::PathBuf;

use gaitfront_envs::robot::EngineKind;

use crate::cli;
use crate::failure::Result;
use crate::front::{Choice, Stored};
use crate::progress::Progress;
use crate::run::{Run, Scores, Status, Summary};
use crate::words::{note, say};

#[derive(clap::Args)]
pub struct Arguments {
    /// A folder that `train`, `front` or `pick` made
    run: PathBuf,
    /// How many held-out scenarios or samples [default: 512 for a robot, 100 on rapier, else all; for a front, as it had]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    scenarios: Option<u32>,
    /// Play the policy on this engine, beside the one that it was trained on
    #[arg(long, value_parser = cli::engine())]
    engine: Option<EngineKind>,
    #[command(flatten)]
    choice: Choice,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let (run, front) = arguments.choice.apply(Run::open(&arguments.run)?)?;
    let (config, summary) = (&run.settings.config, Summary::read(&run.folder)?);
    let played = arguments.engine.map(|engine| run.on(engine)).transpose()?;
    let (played, samples) = (played.as_ref().unwrap_or(&run), arguments.scenarios.map(|count| count as usize));
    if summary.stopped_by == Status::Unfinished {
        note("Warning: this run has not finished. These are the best weights that it has saved.");
    }
    if let Some(front) = front {
        return of_front(played, front, &summary, samples, arguments.json);
    }
    let scores = measure(played, samples)?;
    let engines = config.training.as_ref().map(|training| training.engine).zip(arguments.engine);
    let comparison = match engines.filter(|(own, other)| own != other) {
        Some((own, other)) => Some(([own, other].map(cli::engine_name), measure(&run, Some(scores.test.samples))?)),
        None => None,
    };
    if arguments.json {
        let mut json = summary.printed(&run, scores.to_json());
        if let Some(([own, _], at_home)) = &comparison {
            json["trained_on"] = serde_json::json!({ "engine": own, "metrics": at_home.to_json()["metrics"] });
        }
        return say(&json.to_string());
    }
    let (name, kept, all) = (&config.environment, summary.kept_iteration, summary.iterations);
    let which = if run.is_front() { "one point".into() } else { format!("iteration {kept} of {all}") };
    let table =
        comparison.map_or_else(|| scores.describe(), |(engines, at_home)| at_home.describe_beside(&scores, engines));
    say(&format!("{}: {name}, seed {}, {which}\n\n{table}", run.folder.display(), config.seed))
}

fn of_front(run: &Run, mut front: Stored, summary: &Summary, samples: Option<usize>, json: bool) -> Result<()> {
    front.measure(run, samples, &mut Progress::new())?;
    if json {
        return say(&summary.printed(run, front.to_json(run)?).to_string());
    }
    let config = &run.settings.config;
    say(&format!("{}: {}, seed {}\n\n{}", run.folder.display(), config.environment, config.seed, front.describe(run)?))
}

fn measure(run: &Run, samples: Option<usize>) -> Result<Scores> {
    let (problem, point) = run.solution()?;
    problem.environment.notes().iter().for_each(|line| note(line));
    Scores::measure(&*problem.environment, &point, samples)
}
