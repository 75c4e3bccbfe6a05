use std::path::PathBuf;

use crate::failure::{Failure, Result};
use crate::run::{Run, WEIGHTS};
use crate::{files, words};

#[derive(clap::Args)]
pub struct Arguments {
    /// A folder that `train` made
    run: PathBuf,
    /// The folder for policy.onnx, or for weights.csv if the run has no network
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Replace a file that exists
    #[arg(long)]
    force: bool,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let run = Run::open(&arguments.run)?;
    let (name, bytes) = match run.settings.config.task {
        Some(_) => ("policy.onnx", run.gait()?.1.to_onnx()),
        None => ("weights.csv", named_weights(&run)?),
    };
    let path = arguments.out.join(name);
    files::check_free(&path, arguments.force)?;
    files::replace(&path, &bytes)?;
    words::say(&path.display().to_string())
}

fn named_weights(run: &Run) -> Result<Vec<u8>> {
    let (problem, point) = run.solution()?;
    let weights = problem.environment.weights(&point);
    if weights.is_empty() {
        return Err(Failure::in_file(&run.folder, format!("this network has no export; its weights are in {WEIGHTS}")));
    }
    let rows = weights.into_iter().map(|(name, weight)| vec![name, format!("{weight:?}")]);
    Ok(words::csv(&[vec!["name".into(), "weight".into()]].into_iter().chain(rows).collect::<Vec<_>>()))
}
