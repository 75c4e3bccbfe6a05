use clap_complete::Shell;

use crate::cli::failure::Result;
use crate::cli::terminal::say;

#[derive(clap::Args)]
#[command(after_help = "For bash, add this to ~/.bashrc: source <(gaitfront completions bash)")]
pub struct Arguments {
    /// The shell to write them for
    shell: Shell,
}

pub fn run(arguments: Arguments, mut command: clap::Command) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut command, "gaitfront", &mut script);
    say(&String::from_utf8_lossy(&script))
}
