use std::ffi::OsString;
use std::path::PathBuf;

use gaitfront::Error;
use gaitfront_report::outputs;
use gaitfront_train::Monitor;
use gaitfront_train::config::Setting;
use gaitfront_train::experiment::{Experiment, Overrides, Plan, Sbatch, slurm};
use gaitfront_train::text::{counted, shell_word};

use crate::cli::failure::Result;
use crate::cli::invocation::{executable, program};
use crate::cli::progress::Progress;
use crate::cli::terminal::{note, say};

#[derive(clap::Args)]
pub struct Arguments {
    /// An experiment file, such as experiments/synthetic.toml
    #[arg(value_name = "FILE.toml")]
    file: PathBuf,
    /// A folder for the results; in one that has some already, only the rest is run [default: runs/FILE-1, runs/FILE-2, …]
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
    #[command(flatten)]
    cluster: Cluster,
}

#[derive(clap::Args)]
pub struct Cluster {
    /// Submit an experiment's unfinished runs to Slurm as a job array, with a job after it for the tables
    #[arg(long)]
    pub slurm: bool,
    /// With --slurm: the most runs that may go at once
    #[arg(long, value_name = "N", requires = "slurm", value_parser = clap::value_parser!(u32).range(1..))]
    throttle: Option<u32>,
    /// With --slurm: options for sbatch, as in -- --partition=short --time=30 --cpus-per-task=2
    #[arg(last = true, requires = "slurm", value_name = "SBATCH_OPTIONS")]
    site_options: Vec<OsString>,
}

impl Cluster {
    fn check(&self) -> Result<()> {
        if self.slurm { Ok(Sbatch::new(&self.site_options).map(drop)?) } else { Ok(()) }
    }
}

pub fn run(arguments: Arguments) -> Result<()> {
    let Arguments { file, out, seeds, data, set, cluster } = arguments;
    let seeds = seeds.map(|count| Setting::new("seeds", count, "--seeds"));
    let plan = Plan::read(&file, &Overrides { title: None, seeds, data, settings: set })?;
    cluster.check()?;
    carry_out(Experiment::create(plan, out.as_deref(), &mut Monitor::new(&mut Progress::new()))?, &cluster)
}

pub fn carry_out(experiment: Experiment, cluster: &Cluster) -> Result<()> {
    let (all, left, folder) = (experiment.size(), experiment.unfinished().len(), experiment.folder().to_owned());
    let done = if left < all { format!(", {} of them finished", all - left) } else { String::new() };
    note(&format!("{} in {}{done}", counted(all, "run"), folder.display()));
    if cluster.slurm && left > 0 {
        let sbatch = Sbatch::new(&cluster.site_options)?;
        return say(&slurm::submit(experiment, &sbatch, cluster.throttle, (&executable()?, &program()))?);
    }
    let mut progress = Progress::of_experiment(&folder);
    let failed = experiment.train(outputs::draw, &mut Monitor::new(&mut progress));
    progress.clear();
    failed.and_then(|failed| present(&experiment, &failed)).map_err(|error| progress.explain(error))?
}

/// Writes the tables and figures, and then prints them. The inner result is that of the printing and of the runs.
pub fn present(experiment: &Experiment, failed: &[(PathBuf, String)]) -> gaitfront::Result<Result<()>> {
    let (folder, tables) = (experiment.folder(), experiment.tabulate(failed)?);
    let (pictures, notes) = gaitfront_report::experiment::write(&experiment.plan, &tables.results, folder)?;
    notes.iter().for_each(|line| note(line));
    let print = || {
        say(&format!("{}\nTables: {}", tables.text, folder.join("tables.md").display()))?;
        pictures.iter().try_for_each(|picture| say(&format!("Figure: {}", picture.display())))?;
        match &tables.failures[..] {
            [] => Ok(()),
            failures => Err(Error::Run(format!(
                "the tables leave out {}:\n{}\nTo try again: {} resume {}",
                counted(failures.len(), "run"),
                failures.join("\n"),
                program(),
                shell_word(folder),
            ))
            .into()),
        }
    };
    Ok(print())
}
