use std::path::PathBuf;
use std::time::Instant;

use super::run::{Cluster, carry_out, present};
use super::{front, train};
use crate::experiment::Experiment;
use crate::failure::{Failure, Result};
use crate::front::Stored;
use crate::run::{CONFIG, Claim, Place, Run, Scores, Summary};
use crate::words::note;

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
    let (started, Arguments { run: folder, json, tables, cluster }) = (Instant::now(), arguments);
    if Experiment::is_in(&folder) {
        if json {
            return Err(Failure::in_file(&folder, "this is an experiment, whose figures are in runs.csv; drop --json"));
        }
        return match tables {
            true => present(&Experiment::open(Claim::when_free(&folder)?)?.report(&[])?),
            false => carry_out(Experiment::open(Claim::existing(&folder)?)?, &cluster),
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
    // A finished run is only read, so it may lie where nothing can be written.
    if !Run::has_finished(&folder)? {
        let claim = Claim::existing(&folder)?;
        if !Run::has_finished(&folder)? {
            let go_on = if run.is_front() { front::carry_out } else { train::carry_out };
            return go_on(&run.settings, Place::Resumed(claim), started, json);
        }
    }
    note(&format!("{} has finished already. To train further, start another run with --init.", folder.display()));
    let summary = Summary::read(&folder)?;
    if run.is_front() {
        return front::present(&run, &summary, &Stored::read(&run)?, json);
    }
    let (problem, point) = run.solution()?;
    train::present(&run, &summary, &Scores::measure(&*problem.environment, &point, None)?, json)
}
