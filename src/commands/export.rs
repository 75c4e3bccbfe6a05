use std::path::PathBuf;

use crate::failure::Result;
use crate::run::Run;
use crate::{files, words};

#[derive(clap::Args)]
pub struct Arguments {
    /// A folder that `train` made
    run: PathBuf,
    /// The folder for policy.onnx
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Replace a file that exists
    #[arg(long)]
    force: bool,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let (_, policy) = Run::open(&arguments.run)?.gait("export a policy for")?;
    let path = arguments.out.join("policy.onnx");
    files::check_free(&path, arguments.force)?;
    files::replace(&path, &policy.to_onnx())?;
    words::say(&path.display().to_string())
}
