use std::path::PathBuf;

use crate::failure::{Failure, Result};
use crate::front::Stored;
use crate::progress::Progress;
use crate::run::{REPORT, Run, Scores};
use crate::{files, report, words};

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
    let run = Run::open(&arguments.run)?;
    let path = arguments.out.clone().unwrap_or_else(|| run.folder.join(REPORT));
    if !path.extension().is_some_and(|own| own.eq_ignore_ascii_case("html") || own.eq_ignore_ascii_case("htm")) {
        return Err(Failure::in_file(&path, "--out must end in .html"));
    }
    files::check_free(&path, arguments.force || arguments.out.is_none())?;
    let page = if run.is_front() {
        let mut front = Stored::read(&run)?;
        if !front.is_measured() {
            front.measure(&run, None, &mut Progress::new())?;
        }
        report::of_front(&run, &front)?
    } else {
        let (problem, point) = run.solution()?;
        report::of_solution(&run, &Scores::measure(&*problem.environment, &point, None)?)?
    };
    files::replace(&path, page.as_bytes())?;
    words::say(&path.display().to_string())
}
