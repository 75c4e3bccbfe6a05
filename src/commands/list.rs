use std::path::PathBuf;

use crate::catalogue::{ENVIRONMENTS, Entry, ROBOTS};
use crate::config::Resolved;
use crate::failure::{Failure, Result};
use crate::words::{say, table};

#[derive(clap::Args)]
pub struct Arguments {
    /// Print this environment's settings, as a file that `train` accepts
    #[arg(value_name = "ENV")]
    environment: Option<PathBuf>,
}

pub fn run(arguments: Arguments) -> Result<()> {
    if let Some(environment) = arguments.environment {
        let settings = toml::to_string(&Resolved::new(&environment, Vec::new())?.config);
        return say(settings.map_err(|error| Failure::Run(error.to_string()))?.trim_end());
    }
    let listed = |entries: &[Entry]| {
        table(&entries.iter().map(|entry| vec![entry.name.into(), entry.about.into()]).collect::<Vec<_>>())
    };
    let (environments, robots) = (listed(ENVIRONMENTS), listed(ROBOTS));
    say(&format!("Environments, for `train`:\n{environments}\n\nRobots, for `simulate` and `bench`:\n{robots}"))
}
