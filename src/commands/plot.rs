use std::path::PathBuf;

use crate::failure::{Failure, Result};
use crate::figures::{self, Format};
use crate::run::{CURVES, Run};
use crate::{files, words};

#[derive(clap::Args)]
pub struct Arguments {
    /// Folders that `train` made; several are drawn over each other
    #[arg(value_name = "RUN", required = true)]
    runs: Vec<PathBuf>,
    /// A .svg or .png file, or a folder for both [default: the run itself; for several, here]
    #[arg(long, value_name = "PATH")]
    out: Option<PathBuf>,
    /// Replace files that exist; a run's own figures are always redrawn
    #[arg(long)]
    force: bool,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let runs = arguments.runs.iter().map(|folder| Run::open(folder)).collect::<Result<Vec<_>>>()?;
    let both_in = |folder: &PathBuf| CURVES.map(|name| folder.join(name)).to_vec();
    let (paths, force) = match (&arguments.out, &runs[..]) {
        (Some(file), _) if Format::of(file).is_some() => (vec![file.clone()], arguments.force),
        (Some(other), _) if other.extension().is_some() && !other.is_dir() => {
            return Err(Failure::in_file(other, "--out must end in .svg or .png, or be a folder"));
        }
        (Some(folder), _) => (both_in(folder), arguments.force),
        // A run's own figures are ours to draw again.
        (None, [run]) => (both_in(&run.folder), true),
        (None, _) => (both_in(&PathBuf::new()), arguments.force),
    };
    paths.iter().try_for_each(|path| files::check_free(path, force))?;
    let figure = figures::curves(&runs.iter().collect::<Vec<_>>())?;
    paths.iter().try_for_each(|path| figure.write(path))?;
    paths.iter().try_for_each(|path| words::say(&path.display().to_string()))
}
