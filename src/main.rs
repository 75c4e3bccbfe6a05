//! The `gaitfront` command.

mod catalogue;
mod cli;
mod commands;
mod config;
mod experiment;
mod failure;
mod figures;
mod files;
mod front;
mod interrupt;
mod iterates;
mod machine;
mod problem;
mod progress;
mod report;
mod run;
mod trainer;
mod words;

use std::process::ExitCode;

use clap::Parser;
use failure::Failure;

fn main() -> ExitCode {
    // Unless this is set, Candle reads /proc/cpuinfo at every matrix product, which doubles the time of a small
    // network. Its products should stay on one thread in any case, as ours are busy with other chunks.
    // SAFETY: no other thread exists yet.
    #[allow(unsafe_code)]
    unsafe {
        std::env::set_var("RAYON_NUM_THREADS", "1");
    }
    let (message, code) = match cli::Cli::parse().run() {
        Ok(()) | Err(Failure::ReaderGone) => return ExitCode::SUCCESS,
        Err(Failure::Input(message)) => (format!("error: {message}"), 2),
        Err(Failure::Run(message) | Failure::Writing(message)) => (format!("error: {message}"), 1),
        Err(Failure::Stopped { signal, message }) => (message, 128 + signal),
    };
    words::note(&message);
    ExitCode::from(code)
}
