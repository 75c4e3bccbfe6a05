use std::path::PathBuf;

use crate::config::Kind;
use crate::failure::{Failure, Result};
use crate::front::{Choice, Stored};
use crate::run::{Log, Row, Run, Scores, Summary, WEIGHTS};
use crate::words::{program, say, shell_word};
use crate::{figures, files};

#[derive(clap::Args)]
pub struct Arguments {
    /// A folder that `front` made
    run: PathBuf,
    #[command(flatten)]
    choice: Choice,
    /// A new or empty folder for the chosen solution's run [default: runs/ENV-1, runs/ENV-2, …]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let source = Run::open(&arguments.run)?;
    if !source.is_front() {
        return Err(Failure::in_file(&source.folder, "this run has one solution; give a folder that `front` made"));
    }
    let front = Stored::read(&source)?;
    let point = arguments.choice.among(&front)?;
    let (mut problem, solution) = front.run_of(&source, point).solution()?;
    let scores = Scores::measure(&*problem.environment, &solution, None)?;
    let summary = Summary { kept_iteration: front.points[point].iteration, ..Summary::read(&source.folder)? };

    (problem.stored.kind, problem.stored.init) = (Kind::Train, None);
    let claim = Run::create(arguments.out.as_deref(), &source.settings.config.environment, &problem)?;
    let run = Run::open(&claim.folder)?;
    files::replace(&run.folder.join(WEIGHTS), &problem.environment.save(&solution))?;
    let evaluations = &[("train", scores.train.clone()), ("test", scores.test.clone())];
    let (iteration, seconds) = (summary.kept_iteration, summary.seconds);
    let row = Row { iteration, seconds, residual: None, step: None, evaluations, admitted: None };
    Log::open(&run, scores.names.clone(), [0; 2])?.append(&row)?;
    summary.write(&run.folder, scores.to_json())?;
    if run.settings.config.record.figures {
        figures::draw_solution(&run, &scores)?;
    }
    if arguments.json {
        let mut json = summary.printed(&run, scores.to_json());
        json["point"] = point.into();
        return say(&json.to_string());
    }
    let next =
        format!("{} export {} --out {}", program(), shell_word(&run.folder), shell_word(&run.folder.join("export")));
    let (from, to) = (source.folder.display(), run.folder.display());
    say(&format!("Point {point} of {from} is now the run {to}.\n\n{}\n\nNext: {next}", scores.describe()))
}
