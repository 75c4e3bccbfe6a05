use std::path::PathBuf;

use gaitfront::{Budget, Run, Summary};
use gaitfront_train::config::Span;
use gaitfront_train::experiment::Experiment;
use gaitfront_train::run::{self as stored, CONFIG, FolderLock};

use super::run::{Cluster, carry_out, present};
use super::train;
use crate::cli::failure::{Failure, Result};
use crate::cli::terminal::note;

#[derive(clap::Args)]
pub struct Arguments {
    /// A folder that `train`, `front` or `run` made
    run: PathBuf,
    /// Train until the run has had K iterations in all, or with +K that many more, even if it had finished
    #[arg(long, value_name = "K", value_parser = iterations)]
    iterations: Option<Iterations>,
    /// Train for this much longer, as in 90s or 5m, even if the run had finished
    #[arg(long)]
    time: Option<Span>,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    /// For an experiment: train nothing, and build the tables from the runs that have finished
    #[arg(long, conflicts_with = "slurm")]
    tables: bool,
    #[command(flatten)]
    cluster: Cluster,
}

#[derive(Clone, Copy)]
enum Iterations {
    InAll(usize),
    More(usize),
}

fn iterations(text: &str) -> std::result::Result<Iterations, std::num::ParseIntError> {
    text.parse().map(if text.starts_with('+') { Iterations::More } else { Iterations::InAll })
}

pub fn run(arguments: Arguments) -> Result<()> {
    let Arguments { run: folder, iterations, time, json, tables, cluster } = arguments;
    let extends = iterations.is_some() || time.is_some();
    if Experiment::is_in(&folder) {
        if extends {
            return Err(Failure::in_file(
                &folder,
                "an experiment's runs share its budget; `run` it again with --set and a new --out",
            ));
        }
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
    if !extends && stored::Run::has_finished(&folder)? {
        note(&format!("{} has finished already. To train further, add --time or --iterations.", folder.display()));
    }
    let mut budget = Budget::default();
    budget.time = time.map(|time| time.0);
    budget.iterations = match iterations {
        Some(Iterations::More(count)) => Some(Summary::read_or_default(&folder)?.iterations.saturating_add(count)),
        Some(Iterations::InAll(count)) => Some(count),
        None => None,
    };
    train::carry_out(|progress| run.extend(&budget, progress), json)
}
