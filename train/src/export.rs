//! A run's solutions as files for other programs: ONNX for policies, and CSV for plain weights.

use std::path::{Path, PathBuf};

use gaitfront_envs::robot::NetworkKind;

use crate::error::{Error, Result};
use crate::files::{self, Output};
use crate::format::TABLE;
use crate::front::StoredFront;
use crate::problem::Problem;
use crate::run::Run;
use crate::text;

type Named = (String, Vec<u8>);

/// Writes the run's solution, or each point of its `front`, in a folder: by default `export` in the run's own.
pub fn write(run: &Run, front: Option<&StoredFront>, output: &Output) -> Result<Vec<PathBuf>> {
    let folder = output.path.clone().unwrap_or_else(|| run.folder.join("export"));
    if run.settings.config.training.as_ref().is_some_and(|training| training.network == NetworkKind::Custom) {
        return Err(no_export(run));
    }
    let written = match (front, run.settings.config.task.is_some()) {
        (None, true) => vec![("policy.onnx".into(), run.task().and(run.policy())?.to_onnx())],
        (None, false) => vec![("weights.csv".into(), named_weights(run)?)],
        (Some(front), true) => [policies(run, front)?, vec![(TABLE.into(), front.to_csv())]].concat(),
        (Some(front), false) => {
            vec![("weights.csv".into(), weights_by_point(run, front)?), (TABLE.into(), front.to_csv())]
        }
    };
    // Policies of an earlier export would be taken for points of this front.
    let earlier = std::fs::read_dir(&folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let earlier: Vec<PathBuf> = earlier.filter(|path| front.is_some() && is_numbered_policy(path)).collect();
    let paths: Vec<PathBuf> = written.iter().map(|(name, _)| folder.join(name)).collect();
    paths.iter().chain(&earlier).try_for_each(|path| files::check_free(path, output.force))?;
    earlier.iter().try_for_each(|path| std::fs::remove_file(path).map_err(|error| Error::writing(path, error)))?;
    paths.iter().zip(&written).try_for_each(|(path, (_, bytes))| files::replace(path, bytes))?;
    Ok(paths)
}

fn is_numbered_policy(path: &Path) -> bool {
    let name = path.file_name().and_then(|name| name.to_str()?.strip_prefix("policy-")?.strip_suffix(".onnx"));
    name.is_some_and(|number| number.len() == 4 && number.bytes().all(|digit| digit.is_ascii_digit()))
}

fn policies(run: &Run, front: &StoredFront) -> Result<Vec<Named>> {
    let policy = |point| Ok((format!("policy-{point:04}.onnx"), front.run_of(run, point).policy()?.to_onnx()));
    (0..front.points.len()).map(policy).collect()
}

fn no_export(run: &Run) -> Error {
    Error::in_file(&run.folder, "this network has no export; its weights are the run's .safetensors files")
}

fn named_weights(run: &Run) -> Result<Vec<u8>> {
    let (problem, point) = run.solution()?;
    let weights =
        Some(problem.environment.weights(&point)).filter(|own| !own.is_empty()).ok_or_else(|| no_export(run))?;
    let rows = weights.into_iter().map(|(name, weight)| vec![name, format!("{weight:?}")]);
    Ok(text::csv(&[vec!["name".into(), "weight".into()]].into_iter().chain(rows).collect::<Vec<_>>()))
}

fn weights_by_point(run: &Run, front: &StoredFront) -> Result<Vec<u8>> {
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
    Ok(text::csv(&rows))
}
