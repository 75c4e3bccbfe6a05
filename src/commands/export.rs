use std::path::PathBuf;

use crate::failure::{Failure, Result};
use crate::front::{Choice, Stored, TABLE};
use crate::problem::Problem;
use crate::run::Run;
use crate::{files, words};

#[derive(clap::Args)]
pub struct Arguments {
    /// A folder that `train`, `front` or `pick` made
    run: PathBuf,
    /// The folder for one .onnx file per policy, or for weights.csv if the run has no network
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    choice: Choice,
    /// Replace files that exist
    #[arg(long)]
    force: bool,
}

type Named = (String, Vec<u8>);

pub fn run(arguments: Arguments) -> Result<()> {
    let (run, front) = arguments.choice.apply(Run::open(&arguments.run)?)?;
    let written = match (&front, run.settings.config.task.is_some()) {
        (None, true) => vec![("policy.onnx".into(), run.gait()?.1.to_onnx())],
        (None, false) => vec![("weights.csv".into(), named_weights(&run)?)],
        (Some(front), true) => [policies(&run, front)?, vec![(TABLE.into(), front.to_csv())]].concat(),
        (Some(front), false) => {
            vec![("weights.csv".into(), weights_by_point(&run, front)?), (TABLE.into(), front.to_csv())]
        }
    };
    // Policies of an earlier export would be taken for points of this front.
    let earlier = std::fs::read_dir(&arguments.out).into_iter().flatten().flatten().map(|entry| entry.path());
    let earlier: Vec<PathBuf> = earlier.filter(|path| front.is_some() && is_numbered_policy(path)).collect();
    let paths: Vec<PathBuf> = written.iter().map(|(name, _)| arguments.out.join(name)).collect();
    paths.iter().chain(&earlier).try_for_each(|path| files::check_free(path, arguments.force))?;
    earlier.iter().try_for_each(|path| std::fs::remove_file(path).map_err(|error| Failure::writing(path, error)))?;
    paths.iter().zip(&written).try_for_each(|(path, (_, bytes))| files::replace(path, bytes))?;
    match &paths[..] {
        [first, .., last, table] => {
            words::say(&format!("{} to {}\n{}", first.display(), last.display(), table.display()))
        }
        _ => paths.iter().try_for_each(|path| words::say(&path.display().to_string())),
    }
}

fn is_numbered_policy(path: &std::path::Path) -> bool {
    let name = path.file_name().and_then(|name| name.to_str()?.strip_prefix("policy-")?.strip_suffix(".onnx"));
    name.is_some_and(|number| number.len() == 4 && number.bytes().all(|digit| digit.is_ascii_digit()))
}

fn policies(run: &Run, front: &Stored) -> Result<Vec<Named>> {
    let policy = |point| Ok((format!("policy-{point:04}.onnx"), front.run_of(run, point).policy()?.to_onnx()));
    (0..front.points.len()).map(policy).collect()
}

fn no_export(run: &Run) -> Failure {
    Failure::in_file(&run.folder, "this network has no export; its weights are the run's .safetensors files")
}

fn named_weights(run: &Run) -> Result<Vec<u8>> {
    let (problem, point) = run.solution()?;
    let weights =
        Some(problem.environment.weights(&point)).filter(|own| !own.is_empty()).ok_or_else(|| no_export(run))?;
    let rows = weights.into_iter().map(|(name, weight)| vec![name, format!("{weight:?}")]);
    Ok(words::csv(&[vec!["name".into(), "weight".into()]].into_iter().chain(rows).collect::<Vec<_>>()))
}

fn weights_by_point(run: &Run, front: &Stored) -> Result<Vec<u8>> {
    let (mut environment, mut rows) = (Problem::new(&run.settings)?.environment, Vec::new());
    for point in 0..front.points.len() {
        let solution = front.run_of(run, point).restore(&mut *environment)?;
        let (names, weights): (Vec<_>, Vec<_>) = environment.weights(&solution).into_iter().unzip();
        if names.is_empty() {
            return Err(no_export(run));
        }
        rows.extend(rows.is_empty().then(|| [vec!["point".into()], names].concat()));
        rows.push([vec![point.to_string()], weights.iter().map(|weight| format!("{weight:?}")).collect()].concat());
    }
    Ok(words::csv(&rows))
}
