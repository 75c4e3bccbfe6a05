//! A run's solutions as files for other programs: ONNX or C for policies, and CSV for plain weights and episodes.

mod c;
mod deployment;
mod dial;
mod folder;
mod motors;
mod onnx;
mod scene;
mod servo;
mod trajectory;
mod unitree_rl_lab;

use std::path::{Path, PathBuf};
use std::str::FromStr;

use self::deployment::Deployment;
pub use self::dial::write_dial;
use self::folder::{Named, checked_folder, no_export, save};
use self::onnx::{onnx, results};
pub use self::scene::scene;
pub use self::trajectory::{episode, trajectory};
use crate::error::{Error, Result};
use crate::files::Output;
use crate::format::TABLE;
use crate::front::{PointScores, StoredFront};
use crate::problem::Problem;
use crate::run::Run;
use crate::text;

/// What will run a policy on a robot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ExportTarget {
    /// unitree_rl_lab's controller, which loads `exported/policy.onnx` and `params/deploy.yaml`.
    UnitreeRlLab,
    /// Your own program, with `policy.h` and `policy.c`.
    C,
}

impl FromStr for ExportTarget {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "unitree_rl_lab" => Ok(Self::UnitreeRlLab),
            "c" => Ok(Self::C),
            _ => Err(Error::Input(format!("there is no export for `{name}`; choose unitree_rl_lab or c"))),
        }
    }
}

/// Writes the run's policy for `target`, in a folder: by default `export` in the run's own.
///
/// `motor_order` names the motors' joints. If it is empty, their order is that of the file's actuators.
pub fn write_for(run: &Run, target: ExportTarget, motor_order: &[&str], output: &Output) -> Result<Vec<PathBuf>> {
    let folder = checked_folder(run, output)?;
    let refuse = |problem: String| Error::in_file(&run.folder, problem);
    if run.settings.config.task.is_none() {
        return Err(refuse("this run has no robot; export it without --for".into()));
    }
    let deployment = Deployment::new(&run.task()?, &run.policy()?, motor_order).map_err(refuse)?;
    let written = match target {
        ExportTarget::UnitreeRlLab => unitree_rl_lab::files(&deployment).map_err(refuse)?,
        ExportTarget::C => c::files(&deployment),
    };
    save(&folder, &written, &[], output.force)
}

/// Writes the run's solution, or each point of its `front`, in a folder: by default `export` in the run's own.
///
/// `point` has the figures of the solution, if that is one point of a front.
pub fn write(
    run: &Run,
    front: Option<&StoredFront>,
    point: Option<&PointScores>,
    output: &Output,
) -> Result<Vec<PathBuf>> {
    let folder = checked_folder(run, output)?;
    let written = match (front, run.settings.config.task.is_some()) {
        (None, true) => {
            let results = point.map_or_else(|| run.stored_results(), |point| Ok(results(point)))?;
            vec![("policy.onnx".into(), onnx(run, &run.task()?, &results)?)]
        }
        (None, false) => vec![("weights.csv".into(), named_weights(run)?)],
        (Some(front), true) => policies(run, front)?,
        (Some(front), false) => {
            vec![("weights.csv".into(), weights_by_point(run, front)?), (TABLE.into(), front.to_csv())]
        }
    };
    // Policies of an earlier export would be taken for points of this front.
    let earlier = std::fs::read_dir(&folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let earlier: Vec<PathBuf> = earlier.filter(|path| front.is_some() && is_numbered_policy(path)).collect();
    save(&folder, &written, &earlier, output.force)
}

fn is_numbered_policy(path: &Path) -> bool {
    let name = path.file_name().and_then(|name| name.to_str()?.strip_prefix("policy-")?.strip_suffix(".onnx"));
    name.is_some_and(|number| number.len() == 4 && number.bytes().all(|digit| digit.is_ascii_digit()))
}

/// Each point's policy, and the table of their figures with their files.
fn policies(run: &Run, front: &StoredFront) -> Result<Vec<Named>> {
    let (task, mut rows, mut files) = (front.run_of(run, 0).task()?, front.rows(), Vec::new());
    rows[0].push("file".into());
    for (point, member) in front.points.iter().enumerate() {
        let (name, figures) = (format!("policy-{point:04}.onnx"), member.held_out.as_ref().map(results));
        rows[point + 1].push(name.clone());
        files.push((name, onnx(&front.run_of(run, point), &task, &figures.unwrap_or_default())?));
    }
    files.push((TABLE.into(), text::csv(&rows)));
    Ok(files)
}

fn named_weights(run: &Run) -> Result<Vec<u8>> {
    let (problem, point) = run.solution()?;
    let weights =
        Some(problem.trainable.weights(&point)).filter(|weights| !weights.is_empty()).ok_or_else(|| no_export(run))?;
    let rows = weights.into_iter().map(|(name, weight)| vec![name, format!("{weight:?}")]);
    Ok(text::csv(&[vec!["name".into(), "weight".into()]].into_iter().chain(rows).collect::<Vec<_>>()))
}

fn weights_by_point(run: &Run, front: &StoredFront) -> Result<Vec<u8>> {
    let (trainable, mut rows) = (Problem::new(&run.settings)?.trainable, Vec::new());
    for point in 0..front.points.len() {
        let solution = front.run_of(run, point).restore(&*trainable)?;
        let (names, weights): (Vec<_>, Vec<_>) = trainable.weights(&solution).into_iter().unzip();
        if names.is_empty() {
            return Err(no_export(run));
        }
        rows.extend(rows.is_empty().then(|| [vec!["point".into()], names].concat()));
        rows.push([vec![point.to_string()], weights.iter().map(|weight| format!("{weight:?}")).collect()].concat());
    }
    Ok(text::csv(&rows))
}
