use std::path::PathBuf;

use crate::config::Setting;
use crate::experiment::{self, Overrides, Plan};
use crate::failure::{Failure, Result};
use crate::words::{counted, say};

#[derive(clap::Args)]
pub struct Arguments {
    /// An experiment file, such as experiments/synthetic.toml
    #[arg(value_name = "FILE.toml")]
    file: PathBuf,
    /// A new or empty folder for the results [default: runs/FILE-1, runs/FILE-2, …]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Use the seeds from 0 to N - 1 in place of the file's
    #[arg(long, value_name = "N")]
    seeds: Option<i64>,
    /// The folder that holds the experiment's data files, or one file for every run
    #[arg(long, value_name = "PATH")]
    data: Option<PathBuf>,
    /// Change a setting in every run, as in iterations=50
    #[arg(long, value_name = "KEY=VALUE", value_parser = Setting::from_assignment)]
    set: Vec<Setting>,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let Arguments { file, out, seeds, data, set } = arguments;
    let report = experiment::carry_out(&Plan::read(&file, &Overrides { seeds, data, settings: set })?, out.as_deref())?;
    say(&format!("{}\nTables: {}", report.text, report.folder.join("tables.md").display()))?;
    report.pictures.iter().try_for_each(|picture| say(&format!("Figure: {}", picture.display())))?;
    match &report.failures[..] {
        [] => Ok(()),
        failures => Err(Failure::Run(format!(
            "the tables leave out {} that failed:\n{}",
            counted(failures.len(), "run"),
            failures.join("\n")
        ))),
    }
}
