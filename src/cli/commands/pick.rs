use std::path::PathBuf;

use gaitfront::Run;
use gaitfront_train::text::shell_word;

use crate::cli::arguments::{Selection, output};
use crate::cli::failure::Result;
use crate::cli::invocation::program;
use crate::cli::tables;
use crate::cli::terminal::{note, say};

#[derive(clap::Args)]
pub struct Arguments {
    /// A folder that `front` made
    run: PathBuf,
    #[command(flatten)]
    selection: Selection,
    /// A new or empty folder for the chosen solution's run [default: runs/ENV-1, runs/ENV-2, …]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let run = Run::open(&arguments.run)?
        .pick(arguments.selection.choice().unwrap_or_default(), output(arguments.out, false))?;
    let (point, scores, folder) = (run.point().unwrap_or_default(), run.scores()?, run.folder());
    run.warning().into_iter().for_each(note);
    if arguments.json {
        scores.warnings().iter().for_each(|warning| note(warning));
        let mut json = run.stored().to_json(&run.summary()?, scores.to_json());
        json["point"] = point.into();
        return say(&json.to_string());
    }
    let next = match scores.always_falls() {
        true => format!("{} resume {} --time 3m", program(), shell_word(folder)),
        false => format!("{} export {} --out {}", program(), shell_word(folder), shell_word(&folder.join("export"))),
    };
    let (from, to) = (arguments.run.display(), folder.display());
    say(&format!("Point {point} of {from} is now the run {to}.\n\n{}\n\nNext: {next}", tables::of_scores(&scores)))
}
