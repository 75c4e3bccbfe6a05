use clap::CommandFactory;
use clap_complete::Shell;

use crate::cli::Cli;
use crate::failure::Result;
use crate::words::say;

#[derive(clap::Args)]
#[command(after_help = "For bash, add this to ~/.bashrc: source <(gaitfront completions bash)")]
pub struct Arguments {
    /// The shell to write them for
    shell: Shell,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut Cli::command(), "gaitfront", &mut script);
    say(&String::from_utf8_lossy(&script))
}
