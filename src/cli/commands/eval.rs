use std::path::PathBuf;

use gaitfront::{EngineKind, Run, Status, Summary};
use gaitfront_train::text::{self, plain};
use serde_json::Value;

use crate::cli::arguments::{Conditions, Selection, engine};
use crate::cli::failure::Result;
use crate::cli::progress::Progress;
use crate::cli::tables;
use crate::cli::terminal::{note, say};

#[derive(clap::Args)]
pub struct Arguments {
    /// A folder that `train`, `front` or `pick` made
    run: PathBuf,
    /// How many held-out scenarios or samples [default: 512 for a robot, 100 on rapier, else all; for a front, as it had]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    scenarios: Option<u32>,
    /// Play the policy on this engine, beside the one that it was trained on
    #[arg(long, value_parser = engine())]
    engine: Option<EngineKind>,
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    conditions: Conditions,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let run = arguments.conditions.apply(&arguments.selection.open(&arguments.run)?)?;
    let changes = &arguments.conditions.changes();
    let (config, summary) = (&run.stored().settings.config, run.summary()?);
    let played = arguments.engine.map(|engine| run.on(engine)).transpose()?;
    let (played, samples) = (played.as_ref().unwrap_or(&run), arguments.scenarios.map(|count| count as usize));
    if summary.stopped_by == Status::Unfinished {
        note("Warning: this run has not finished. These are the best weights that it has saved.");
    }
    if run.is_front() {
        return of_front(played, &summary, samples, changes, arguments.json);
    }
    let scores = played.evaluate(samples)?;
    scores.notes.iter().for_each(|line| note(line));
    let engines = config.training.as_ref().map(|training| training.common.engine).zip(arguments.engine);
    let comparison = match engines.filter(|(trained_on, other)| trained_on != other) {
        Some((trained_on, other)) => {
            Some(([trained_on, other].map(EngineKind::name), run.evaluate(Some(scores.test.samples))?))
        }
        None => None,
    };
    let crossings = Some(played.crossings()?).filter(|crossings| !crossings.each.is_empty());
    if arguments.json {
        scores.warnings().iter().for_each(|warning| note(warning));
        let mut json = to_json(&run, &summary, scores.to_json(), changes);
        if let Some(([trained_on, _], at_home)) = &comparison {
            json["trained_on"] = serde_json::json!({ "engine": trained_on, "metrics": at_home.to_json()["metrics"] });
        }
        crossings.iter().for_each(|crossings| json["crossings"] = crossings.to_json());
        return say(&json.to_string());
    }
    let (kept, all) = (summary.kept_iteration, summary.iterations);
    let which = if run.point().is_some() { "one point".into() } else { format!("iteration {kept} of {all}") };
    let table = match comparison {
        Some((engines, at_home)) => tables::side_by_side(&at_home, &scores, engines),
        None => tables::of_scores(&scores),
    };
    let crossings = crossings.map(|tries| format!("\n\n{}:\n{}", tries.heading(), text::table(&tries.rows())));
    say(&format!("{}, {which}\n\n{table}{}", heading(&run, changes), crossings.unwrap_or_default()))
}

fn of_front(run: &Run, summary: &Summary, samples: Option<usize>, changes: &[String], json: bool) -> Result<()> {
    let front = run.evaluate_front(samples, &mut Progress::new())?;
    if json {
        front.warnings().iter().for_each(|warning| note(warning));
        return say(&to_json(run, summary, front.to_json()?, changes).to_string());
    }
    say(&format!("{}\n\n{}", heading(run, changes), tables::of_front(&front)?))
}

fn heading(run: &Run, changes: &[String]) -> String {
    let config = &run.stored().settings.config;
    let under = if changes.is_empty() { String::new() } else { format!(" with {}", plain(&changes.join(", "))) };
    format!("{}: {}{under}, seed {}", run.folder().display(), config.environment, config.seed)
}

fn to_json(run: &Run, summary: &Summary, results: Value, changes: &[String]) -> Value {
    let mut json = run.stored().to_json(summary, results);
    if !changes.is_empty() {
        json["set"] = changes.into();
    }
    json
}
