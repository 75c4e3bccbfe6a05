use std::path::PathBuf;

use gaitfront::Run;

use crate::cli::arguments::output;
use crate::cli::failure::Result;
use crate::cli::progress::Progress;
use crate::cli::terminal::say;

#[derive(clap::Args)]
pub struct Arguments {
    /// A folder that `train`, `front` or `pick` made
    run: PathBuf,
    /// The .html file to write [default: report.html in the run]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Replace the --out file if it exists
    #[arg(long)]
    force: bool,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let path = Run::open(&arguments.run)?.report(output(arguments.out, arguments.force), &mut Progress::new())?;
    say(&path.display().to_string())
}
