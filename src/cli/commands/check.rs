use std::path::PathBuf;

use gaitfront_train::text::{plain, table};

use crate::cli::arguments::{Conditions, Selection};
use crate::cli::failure::{Failure, Result};
use crate::cli::terminal::{note, say};

#[derive(clap::Args)]
pub struct Arguments {
    /// A folder that `train`, `front` or `pick` made
    run: PathBuf,
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    conditions: Conditions,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let (run, changes) = (arguments.selection.open(&arguments.run)?, &arguments.conditions.changes());
    if run.is_front() && run.stored().settings.config.task.is_some() {
        return Err(Failure::in_file(run.folder(), "a check is of one policy; choose it with --where or --point"));
    }
    let check = arguments.conditions.apply(&run)?.check()?;
    if !run.is_finished() {
        note("Warning: this run has not finished. These are the best weights that it has saved.");
    }
    let said = if arguments.json {
        let mut json = check.to_json();
        json["run"] = run.folder().to_string_lossy().into();
        if !changes.is_empty() {
            json["set"] = changes.as_slice().into();
        }
        say(&json.to_string())
    } else {
        let under = if changes.is_empty() { String::new() } else { format!(" with {}", plain(&changes.join(", "))) };
        let (joints, margins) = (table(&check.joint_rows()), table(&check.margin_rows()));
        let failures: String = check.failures.iter().map(|failure| format!("\n  {failure}")).collect();
        say(&format!("{}{under}\n\n{joints}\n\n{margins}\n\n{}{failures}", run.folder().display(), check.verdict()))
    };
    // A reader that has gone, as `head` does, must not turn a failure into exit code 0.
    match said {
        Ok(()) | Err(Failure::ReaderGone) if !check.passed() => Err(Failure::CheckFailed),
        said => said,
    }
}
