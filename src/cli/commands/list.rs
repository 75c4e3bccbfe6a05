use std::path::PathBuf;

use gaitfront_train::catalogue::{self, ENVIRONMENTS, Entry, ROBOTS};
use gaitfront_train::config::Resolved;
use gaitfront_train::text::table;

use crate::cli::failure::{Failure, Result};
use crate::cli::terminal::say;

#[derive(clap::Args)]
pub struct Arguments {
    /// Print this environment's settings, all of them, as a file that `train` accepts
    #[arg(value_name = "ENV")]
    environment: Option<PathBuf>,
    /// Print a built-in robot's own task file instead, to start yours from
    #[arg(long, requires = "environment")]
    task: bool,
}

pub fn run(arguments: Arguments) -> Result<()> {
    if let Some(environment) = arguments.environment {
        if arguments.task {
            let is_task = |entry: &&Entry| entry.text.contains("\nenvironment = ");
            let entry = catalogue::find(ENVIRONMENTS, &environment.to_string_lossy()).filter(is_task);
            let refused = || Failure::input("--task needs a built-in robot's task, as in `list hopper --task`");
            return say(entry.ok_or_else(refused)?.text.trim_end());
        }
        return say(Resolved::new(&environment, Vec::new())?.config.to_toml()?.trim_end());
    }
    let listed = |entries: &[Entry]| {
        table(&entries.iter().map(|entry| vec![entry.name.into(), entry.about.into()]).collect::<Vec<_>>())
    };
    let (environments, robots) = (listed(ENVIRONMENTS), listed(ROBOTS));
    say(&format!(
        "Environments, for `train` and `front`:\n{environments}\n\nRobots, for `inspect`, `simulate` and `bench`:\n{robots}"
    ))
}
