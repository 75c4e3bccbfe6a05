//! Fitting a robot's file to its logs. The result crosses as the JSON that the command line prints.

use std::path::PathBuf;

use gaitfront::{FitSettings, Output};
use pyo3::prelude::*;

use crate::observed::observed;

/// The keywords of `gaitfront.fit`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Arguments {
    robot: PathBuf,
    logs: Vec<PathBuf>,
    hung: bool,
    set: Vec<(String, String)>,
    params: Vec<String>,
    columns: Vec<String>,
    out: Option<PathBuf>,
    force: bool,
    threads: Option<usize>,
}

impl Arguments {
    fn settings(&self) -> FitSettings {
        let output = self.out.as_ref().map(Output::from).unwrap_or_default().force(self.force);
        let settings =
            FitSettings::new(&self.robot).hung(self.hung).params(&self.params).columns(&self.columns).out(output);
        let settings = self.set.iter().fold(settings, |own, (key, value)| own.set(key, value));
        self.logs.iter().fold(settings, FitSettings::log)
    }
}

#[pyfunction]
pub fn fit(py: Python, arguments: Arguments, listener: &Bound<PyAny>) -> PyResult<String> {
    let fit =
        observed(py, arguments.threads, Some(listener), |observer| gaitfront::fit(&arguments.settings(), observer))?;
    Ok(fit.to_json().to_string())
}

#[pyfunction]
pub fn plan(py: Python, arguments: Arguments, listener: &Bound<PyAny>) -> PyResult<PathBuf> {
    observed(py, Some(1), Some(listener), |observer| gaitfront::plan(&arguments.settings(), observer))
}
