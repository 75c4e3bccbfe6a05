//! Fitting a robot's file to its machine.

use std::path::PathBuf;

use gaitfront_train::fit::{self as on_files, Fit, FitSettings, PICTURE};
use gaitfront_train::machine::on_threads;
use gaitfront_train::{Observer, Result};

/// Finds the parameters under which a robot's file follows its logs, as `gaitfront fit` does. It writes the fitted file, its
/// figures and a picture. The `observer` gets a note on each thing that was assumed.
pub fn fit(settings: &FitSettings, observer: &mut dyn Observer) -> Result<Fit> {
    let (fit, outcome) = on_threads(settings.threads, || on_files::fit(settings, observer))?;
    gaitfront_report::draw_fit(&outcome, &fit.robot.with_file_name(PICTURE))?;
    Ok(fit)
}

/// Writes a sweep of targets to record for [`fit`], as `gaitfront fit --plan` does, and returns its file.
pub fn plan(settings: &FitSettings, observer: &mut dyn Observer) -> Result<PathBuf> {
    on_files::plan(settings, observer).map(|(path, _)| path)
}
