//! A robot's whole front as one ONNX policy, with a table of what its dial does.

use std::path::PathBuf;

use gaitfront_envs::Split;
use rayon::prelude::*;
use serde_json::{Value, json};

use super::folder::{checked_folder, save};
use super::onnx;
use crate::error::{Error, Result};
use crate::files::{self, Output};
use crate::format::DIAL;
use crate::front::{DialPolicy, PointScores, lattice};
use crate::problem::Problem;
use crate::run::Run;
use crate::text::{self, number, own_sense};

/// The table has up to this many positions for each input of the dial.
const POSITIONS: usize = 11;

const NO_DIAL: &str = "this run has no dial. `front` trains one for a robot, unless its network is custom or its gradient \
    exact; a front from an earlier release gets one from `resume` with more --time";

/// Writes `policy.onnx` and `dial.csv` in a folder. Returns them, and a warning if the robot falls or misses a limit at
/// some position.
pub fn write_dial(run: &Run, output: &Output) -> Result<(Vec<PathBuf>, Option<String>)> {
    let (folder, path) = (checked_folder(run, output)?, run.folder.join(DIAL));
    if !path.exists() {
        return Err(Error::in_file(&run.folder, NO_DIAL));
    }
    let Problem { trainable, constraints, task, .. } = Problem::new(&run.settings)?;
    let (task, objectives) = (task.ok_or_else(|| Error::in_file(&run.folder, NO_DIAL))?, trainable.objective_names());
    let bytes = files::read(&path)?;
    let dial = trainable.with_dial(0).ok_or_else(|| Error::in_file(&run.folder, NO_DIAL))?;
    let policy =
        dial.load(&bytes).and_then(|_| DialPolicy::read(&bytes)).map_err(|error| Error::in_file(&path, error))?;

    let samples = Some(run.settings.config.front.test).filter(|count| *count > 0);
    let measure = |shares: &Vec<f64>| {
        let evaluation = trainable.evaluate(&trainable.load(&policy.at(shares)).ok()?, Split::Test, samples, None)?;
        PointScores::under_limits(&objectives, &evaluation, &constraints.limits)
    };
    let positions = lattice(objectives.len(), POSITIONS * (objectives.len() - 1));
    let scores: Option<Vec<PointScores>> = positions.par_iter().map(measure).collect();
    let scores =
        scores.ok_or_else(|| Error::in_file(&path, "its policy has no finite objectives; train the front again"))?;
    let rows: Vec<_> = positions.iter().map(|shares| &shares[..shares.len() - 1]).zip(&scores).collect();

    let favoured: Vec<&str> = objectives.iter().map(|name| own_sense(name).0).collect();
    let names: Vec<String> = match &favoured[..] {
        [_, _] => vec!["dial".into()],
        all => all[..all.len() - 1].iter().map(|name| format!("dial({name})")).collect(),
    };
    let entry = |(inputs, scores): &(&[f64], &PointScores)| {
        let mut entry = onnx::results(scores);
        entry["dial"] = json!(inputs);
        entry
    };
    let table =
        json!({ "inputs": names, "objectives": favoured, "positions": rows.iter().map(entry).collect::<Value>() });
    let model = onnx::with_dial(&policy.0, &task, &Value::Null, &names, Some(table));
    let written = [("policy.onnx".into(), model), ("dial.csv".into(), csv(&names, &rows))];

    let is_unsafe =
        |scores: &PointScores| scores.fall_rate() > constraints.most_falls || scores.meets_limits() == Some(false);
    let show = |inputs: &[f64]| inputs.iter().map(|input| number(*input, 2)).collect::<Vec<_>>().join(" and ");
    let doubted: Vec<String> =
        rows.iter().filter(|(_, scores)| is_unsafe(scores)).map(|(inputs, _)| show(inputs)).collect();
    let warning = (!doubted.is_empty()).then(|| {
        format!(
            "Warning: the robot falls too often or misses a limit with the dial at {}; dial.csv has the figures.",
            doubted.join(", ")
        )
    });
    Ok((save(&folder, &written, &[], output.force)?, warning))
}

fn csv(names: &[String], rows: &[(&[f64], &PointScores)]) -> Vec<u8> {
    let fullest = rows.iter().map(|(_, scores)| &scores.figures).max_by_key(|figures| figures.len());
    let columns: Vec<String> = fullest.into_iter().flatten().map(|score| score.name.clone()).collect();
    let row = |(inputs, scores): &(&[f64], &PointScores)| {
        let figures = columns.iter().map(|name| scores.get(name).map(|score| score.mean));
        let values = inputs.iter().copied().map(Some).chain(figures);
        values.map(|value| value.map(|value| format!("{value:?}")).unwrap_or_default()).collect()
    };
    text::csv(&[[names, &columns].concat()].into_iter().chain(rows.iter().map(row)).collect::<Vec<_>>())
}
