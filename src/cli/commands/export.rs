use std::path::PathBuf;

use crate::cli::arguments::{Selection, output};
use crate::cli::failure::Result;
use crate::cli::terminal::say;

#[derive(clap::Args)]
pub struct Arguments {
    /// A folder that `train`, `front` or `pick` made
    run: PathBuf,
    /// The folder for one .onnx file per policy, or for weights.csv if the run has no network
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    selection: Selection,
    /// Replace files that exist
    #[arg(long)]
    force: bool,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let paths = arguments.selection.open(&arguments.run)?.export(output(Some(arguments.out), arguments.force))?;
    match &paths[..] {
        [first, .., last, table] => say(&format!("{} to {}\n{}", first.display(), last.display(), table.display())),
        _ => paths.iter().try_for_each(|path| say(&path.display().to_string())),
    }
}
