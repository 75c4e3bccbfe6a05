//! A held-out scenario's terrain, with the robot on it, as a file for MuJoCo.

use std::path::PathBuf;

use gaitfront_model::Mjcf;

use super::folder::{checked_folder, save};
use crate::error::{Error, Result};
use crate::files::Output;
use crate::run::Run;

/// The ground reaches this many times as far as a try at crossing it.
const REACH: f64 = 1.25;

/// Writes `scene.xml` and the files that it names, in a folder: by default `export` in the run's own.
pub fn scene(run: &Run, scenario: usize, output: &Output) -> Result<Vec<PathBuf>> {
    let (folder, task) = (checked_folder(run, output)?, run.task()?);
    if !task.task().has_terrain() {
        return Err(Error::in_file(
            &run.folder,
            "this run has no terrain, so its robot.xml is its scene; give --terrain",
        ));
    }
    let (mut file, assets) = Mjcf::standalone(task.description())?;
    if let Some(terrain) = task.terrain_of(run.settings.config.seed, scenario) {
        file = file.with_terrain(&file.describe()?, &terrain, REACH * task.crossing_distance())?;
    }
    let assets = assets.into_iter().map(|asset| (asset.name, asset.bytes.to_vec()));
    save(
        &folder,
        &std::iter::once(("scene.xml".into(), file.text().into())).chain(assets).collect::<Vec<_>>(),
        &[],
        output.force,
    )
}
