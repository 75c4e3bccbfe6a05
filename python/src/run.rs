//! A run's folder. Results cross as the JSON that the command line prints.

use std::ffi::OsString;
use std::path::PathBuf;

use gaitfront::{Budget, Choice, Output, Shot};
use gaitfront_train::config::Span;
use gaitfront_train::export;
use gaitfront_train::run::History;
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

use crate::error::{invalid, raised};
use crate::observed::{detached, observed};
use crate::task::{Task, engine_named};

#[pyclass(frozen, module = "gaitfront._native")]
pub struct Run(gaitfront::Run);

/// A result's JSON, and the lines that the command line prints beside it.
type Reported = (String, Vec<String>);
type Columns<'py> = Vec<(String, Bound<'py, PyArray1<f64>>)>;

fn choice(condition: Option<String>, point: Option<usize>) -> Choice {
    point.map(Choice::Point).or(condition.map(Choice::Where)).unwrap_or_default()
}

fn output(path: Option<PathBuf>, force: bool) -> Output {
    path.map(Output::from).unwrap_or_default().force(force)
}

#[pymethods]
impl Run {
    #[new]
    fn open(folder: PathBuf) -> PyResult<Self> {
        gaitfront::Run::open(folder).map(Self).map_err(raised)
    }

    /// `arguments` are those of `gaitfront train`.
    #[staticmethod]
    fn train(py: Python, arguments: Vec<OsString>, is_front: bool, listener: &Bound<PyAny>) -> PyResult<Self> {
        let mut settings = gaitfront::cli::settings(arguments).map_err(raised)?;
        let begin = if is_front { gaitfront::front } else { gaitfront::train };
        observed(py, settings.threads.take(), Some(listener), |observer| begin(&settings, observer)).map(Self)
    }

    fn resume(
        &self,
        py: Python,
        iterations: Option<usize>,
        time: Option<&str>,
        threads: Option<usize>,
        listener: &Bound<PyAny>,
    ) -> PyResult<Self> {
        let mut budget = Budget::default();
        budget.iterations = iterations;
        budget.time = time.map(str::parse::<Span>).transpose().map_err(invalid)?.map(|time| time.0);
        observed(py, threads, Some(listener), |observer| self.0.extend(&budget, observer)).map(Self)
    }

    #[getter]
    fn folder(&self) -> PathBuf {
        self.0.folder().into()
    }

    #[getter]
    fn is_front(&self) -> bool {
        self.0.is_front()
    }

    #[getter]
    fn is_finished(&self) -> bool {
        self.0.is_finished()
    }

    #[getter]
    fn point(&self) -> Option<usize> {
        self.0.point()
    }

    #[getter]
    fn warning(&self) -> Option<&str> {
        self.0.warning()
    }

    /// `summary.json`, and the warnings about training.
    fn summary(&self) -> PyResult<Reported> {
        let read = || Ok((self.0.stored().stored_results()?.to_string(), self.0.summary()?.warnings()));
        read().map_err(raised)
    }

    /// The stored points of a front, or the figures of a solution.
    fn results(&self, py: Python) -> PyResult<Reported> {
        detached(py, || match self.0.is_front() {
            true => self.0.front().and_then(|front| Ok((front.to_json()?.to_string(), front.warnings()))),
            false => self.0.scores().map(|scores| (scores.to_json().to_string(), scores.warnings())),
        })
    }

    fn evaluate(&self, py: Python, scenarios: Option<usize>) -> PyResult<Reported> {
        observed(py, None, None, |observer| match self.0.is_front() {
            true => {
                let front = self.0.evaluate_front(scenarios, observer)?;
                Ok((front.to_json()?.to_string(), front.warnings()))
            }
            false => self.0.evaluate(scenarios).map(|scores| (scores.to_json().to_string(), scores.warnings())),
        })
    }

    fn check(&self, py: Python) -> PyResult<String> {
        detached(py, || Ok(self.0.check()?.to_json().to_string()))
    }

    fn on(&self, engine: &str) -> PyResult<Self> {
        self.0.on(engine_named(engine)?).map(Self).map_err(raised)
    }

    fn under(&self, py: Python, settings: Vec<(String, String)>) -> PyResult<Self> {
        detached(py, || self.0.under_all(settings)).map(Self)
    }

    fn select(&self, condition: Option<String>, point: Option<usize>) -> PyResult<Self> {
        self.0.select(choice(condition, point)).map(Self).map_err(raised)
    }

    fn pick(
        &self,
        py: Python,
        condition: Option<String>,
        point: Option<usize>,
        out: Option<PathBuf>,
    ) -> PyResult<Self> {
        detached(py, || self.0.pick(choice(condition, point), output(out, false))).map(Self)
    }

    fn curves<'py>(&self, py: Python<'py>) -> PyResult<Columns<'py>> {
        let columns = History::read(self.0.folder()).map_err(raised)?.columns();
        Ok(columns.into_iter().map(|(name, values)| (name, values.into_pyarray(py))).collect())
    }

    fn trajectory<'py>(&self, py: Python<'py>, scenario: usize) -> PyResult<Columns<'py>> {
        let (names, rows) = detached(py, || export::episode(self.0.stored(), scenario))?;
        let column = |index: usize| PyArray1::from_iter(py, rows.iter().map(|row| row[index]));
        Ok(names.into_iter().enumerate().map(|(index, name)| (name, column(index))).collect())
    }

    fn weights<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray1<f64>>> {
        Ok(detached(py, || Ok(self.0.stored().solution()?.1))?.into_pyarray(py))
    }

    /// The widths of the policy's layers, their flat parameters, and the mean and the scale of its observations.
    fn perceptron(&self) -> PyResult<(Vec<usize>, [Vec<f32>; 3])> {
        let policy = self.0.stored().policy().map_err(raised)?;
        let numbers = [policy.parameters(), policy.observation_mean(), policy.observation_scale()].map(Vec::from);
        Ok((policy.perceptron().widths().into(), numbers))
    }

    fn task(&self, py: Python) -> PyResult<Task> {
        detached(py, || Task::new(&self.0.stored().settings))
    }

    fn export_dial(&self, py: Python, out: Option<PathBuf>, force: bool) -> PyResult<(Vec<PathBuf>, Vec<String>)> {
        detached(py, || self.0.export_dial(output(out, force)).map(|(files, warning)| (files, Vec::from_iter(warning))))
    }

    /// The files, and the warnings about limits.
    fn export(
        &self,
        py: Python,
        out: Option<PathBuf>,
        force: bool,
        target: Option<String>,
        motor_order: Vec<String>,
    ) -> PyResult<(Vec<PathBuf>, Vec<String>)> {
        let motor_order: Vec<&str> = motor_order.iter().map(String::as_str).collect();
        detached(py, || {
            let files = match target {
                Some(target) => self.0.export_for(target.parse()?, &motor_order, output(out, force))?,
                None => self.0.export(output(out, force))?,
            };
            Ok((files, self.0.export_warnings()?))
        })
    }

    fn plot(&self, py: Python, out: Option<PathBuf>, force: bool) -> PyResult<Vec<PathBuf>> {
        detached(py, || self.0.plot(output(out, force)))
    }

    fn render(&self, py: Python, out: Option<PathBuf>, force: bool) -> PyResult<PathBuf> {
        detached(py, || self.0.render(&Shot::default(), output(out, force)))
    }

    fn report(&self, py: Python, out: Option<PathBuf>, force: bool) -> PyResult<PathBuf> {
        observed(py, None, None, |observer| self.0.report(output(out, force), observer))
    }
}
