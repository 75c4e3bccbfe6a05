//! An export's folder: whether a run can have one, and writing all of its files or none.

use std::path::{Path, PathBuf};

use gaitfront_learn::NetworkKind;

use crate::error::{Error, Result};
use crate::files::{self, Output};
use crate::run::{Checkpointer, Run};

pub(super) type Named = (String, Vec<u8>);

/// The folder for an export, if the run can have one.
pub(super) fn checked_folder(run: &Run, output: &Output) -> Result<PathBuf> {
    if run.settings.config.training.as_ref().is_some_and(|training| training.common.network == NetworkKind::Custom) {
        return Err(no_export(run));
    }
    // An export gives the robot's gains and limits as those of training.
    Checkpointer::check_inputs(&run.folder)?;
    Ok(output.path.clone().unwrap_or_else(|| run.folder.join("export")))
}

/// Writes all the files and removes the `earlier` ones, or touches none.
pub(super) fn save(folder: &Path, written: &[Named], earlier: &[PathBuf], force: bool) -> Result<Vec<PathBuf>> {
    let paths: Vec<PathBuf> = written.iter().map(|(name, _)| folder.join(name)).collect();
    paths.iter().chain(earlier).try_for_each(|path| files::check_free(path, force))?;
    earlier.iter().try_for_each(|path| std::fs::remove_file(path).map_err(|error| Error::writing(path, error)))?;
    paths.iter().zip(written).try_for_each(|(path, (_, bytes))| files::replace(path, bytes))?;
    Ok(paths)
}

pub(super) fn no_export(run: &Run) -> Error {
    Error::in_file(&run.folder, "this network has no export; its weights are the run's .safetensors files")
}
