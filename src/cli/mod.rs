//! The command line.

mod arguments;
mod commands;
mod failure;
mod interrupt;
mod invocation;
mod progress;
mod tables;
mod terminal;

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Args, CommandFactory, Parser, Subcommand};
use commands::{
    bench, check, completions, eval, export, fit, inspect, list, pick, plot, render, report, resume, run, simulate,
    train,
};
use failure::{Failure, Result};
use gaitfront::{Error, Settings};
use gaitfront_train::machine::on_threads;

/// Carries out the command in `arguments`, which begin with the program's name, and returns the exit code.
///
/// `script` is what starts the program, if that is not the process's own executable.
pub fn run(arguments: Vec<OsString>, script: Option<PathBuf>) -> u8 {
    invocation::record(arguments.first().cloned(), script);
    let (message, code) = match Cli::parse_from(arguments).run() {
        Ok(()) | Err(Failure::ReaderGone) => return 0,
        Err(Failure::CheckFailed) => return 1,
        Err(Failure::Error(error)) => (format!("error: {error}"), if matches!(error, Error::Input(_)) { 2 } else { 1 }),
        Err(Failure::Stopped { signal, message }) => (message, 128 + signal),
    };
    terminal::note(&message);
    code
}

/// The settings that these `arguments` would give after `gaitfront train`.
pub fn settings(arguments: Vec<OsString>) -> gaitfront::Result<Settings> {
    #[derive(Parser)]
    #[command(no_binary_name = true)]
    struct Flags {
        #[command(flatten)]
        given: Threaded<train::Arguments>,
    }
    let Flags { given } = Flags::try_parse_from(arguments).map_err(|error| {
        let text = error.to_string();
        Error::Input(text.trim_start_matches("error: ").split("\n\nFor more").next().unwrap_or_default().into())
    })?;
    let mut settings = given.arguments.settings();
    settings.threads = given.threads.map(usize::from);
    Ok(settings)
}

/// Train robots on goals that conflict, such as speed and energy.
#[derive(Parser)]
#[command(version, after_help = "Start with: gaitfront front cheetah")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Train one solution, evaluate it on held-out scenarios and draw its curves
    Train(Box<Threaded<train::Arguments>>),
    /// Train the whole trade-off, and write a page to choose from it
    Front(Box<Threaded<train::Arguments>>),
    /// Go on with a run or an experiment that was stopped, or train a run for longer
    Resume(Threaded<resume::Arguments>),
    /// Evaluate a run on held-out scenarios: means with 95% intervals
    Eval(Threaded<eval::Arguments>),
    /// Check a policy against its robot's torques, speeds and stops, and find what makes it fall
    Check(Threaded<check::Arguments>),
    /// Take one solution from a front, as a run of its own
    Pick(Threaded<pick::Arguments>),
    /// Draw learning curves or fronts, of one run or of several
    Plot(plot::Arguments),
    /// Animate a run's gait as a GIF or an MP4
    Render(Threaded<render::Arguments>),
    /// Write a run as one HTML page
    Report(Threaded<report::Arguments>),
    /// Write a run's policies as ONNX, or its weights or an episode as CSV
    Export(export::Arguments),
    /// Run an experiment: methods × seeds, as tables and figures
    Run(Threaded<run::Arguments>),
    /// Take one physics step from each state on standard input
    Simulate(simulate::Arguments),
    /// Show what was read from a robot's file, and a legged robot's feet, stance and motors
    Inspect(inspect::Arguments),
    /// Fit a robot's file to logs of the machine, or plan what to record
    Fit(Threaded<fit::Arguments>),
    /// Measure the speed of physics steps and of gradients
    Bench(Threaded<bench::Arguments>),
    /// Show what is built in, or one environment's settings
    List(list::Arguments),
    /// Print a script that has a shell complete commands and flags
    Completions(completions::Arguments),
}

#[derive(Args)]
struct Threaded<A: Args> {
    #[command(flatten)]
    arguments: A,
    /// Threads to use; results do not depend on it [default: one per core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

impl<A: Args + Send> Threaded<A> {
    fn run(self, command: fn(A) -> Result<()>) -> Result<()> {
        on_threads(self.threads.map(usize::from), || Ok(command(self.arguments)))?
    }
}

impl Cli {
    fn run(self) -> Result<()> {
        match self.command {
            Command::Train(given) => given.run(train::one),
            Command::Front(given) => given.run(train::front),
            Command::Resume(given) => given.run(resume::run),
            Command::Eval(given) => given.run(eval::run),
            Command::Check(given) => given.run(check::run),
            Command::Pick(given) => given.run(pick::run),
            Command::Report(given) => given.run(report::run),
            Command::Plot(given) => plot::run(given),
            Command::Render(given) => given.run(render::run),
            Command::Export(given) => export::run(given),
            Command::Run(given) => given.run(run::run),
            Command::Simulate(given) => simulate::run(given),
            Command::Inspect(given) => inspect::run(given),
            Command::Fit(given) => given.run(fit::run),
            Command::Bench(given) => given.run(bench::run),
            Command::List(given) => list::run(given),
            Command::Completions(given) => completions::run(given, Self::command()),
        }
    }
}
