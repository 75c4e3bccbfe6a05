use std::path::PathBuf;

use gaitfront::Run;
use gaitfront_train::experiment::Experiment;
use gaitfront_train::run::{self as stored, CONFIG, FolderLock};

use super::run::{Cluster, carry_out, present};
use super::train;
use crate::cli::failure::{Failure, Result};
use crate::cli::terminal::note;

#[derive(clap::Args)]
#[command(after_help = "To change the budget of an unfinished run, edit `iterations` or `time` in its config.toml.")]
pub struct Arguments {
    /// A folder that `train`, `front` or `run` made
    run: PathBuf,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    /// For an experiment: train nothing, and build the tables from the runs that have finished
    #[arg(long, conflicts_with = "slurm")]
    tables: bool,
    #[command(flatten)]
    cluster: Cluster,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let Arguments { run: folder, json, tables, cluster } = arguments;
    if Experiment::is_in(&folder) {
        if json {
            return Err(Failure::in_file(&folder, "this is an experiment, whose figures are in runs.csv; drop --json"));
        }
        return match tables {
            true => Ok(present(&Experiment::open(FolderLock::when_free(&folder)?)?, &[])??),
            false => carry_out(Experiment::open(FolderLock::existing(&folder)?)?, &cluster),
        };
    }
    if !folder.join(CONFIG).exists() {
        let problem = "there is no run here; give a folder that `train`, `front` or `run` made. If that command \
            was stopped before it had saved anything, give it again";
        return Err(Failure::in_file(&folder, problem));
    }
    let run = Run::open(&folder)?;
    if tables || cluster.slurm {
        return Err(Failure::in_file(&folder, "this is one run, and --tables and --slurm are for experiments"));
    }
    if stored::Run::has_finished(&folder)? {
        note(&format!("{} has finished already. To train further, start another run with --init.", folder.display()));
    }
    train::carry_out(|progress| run.resume(progress), json)
}
