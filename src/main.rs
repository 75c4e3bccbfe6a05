//! The `gaitfront` command.

mod catalogue;
mod cli;
mod commands;
mod config;
mod failure;
mod figures;
mod files;
mod machine;
mod problem;
mod progress;
mod run;
mod trainer;
mod words;

use std::process::ExitCode;

use clap::Parser;

use failure::Failure;

fn main() -> ExitCode {
    let (message, code) = match cli::Cli::parse().run() {
        Ok(()) | Err(Failure::ReaderGone) => return ExitCode::SUCCESS,
        Err(Failure::Input(message)) => (message, 2),
        Err(Failure::Run(message)) => (message, 1),
    };
    words::note(&format!("error: {message}"));
    ExitCode::from(code)
}
