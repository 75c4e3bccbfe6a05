//! `fit` on files: its settings, its result, and the folder that it writes.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use gaitfront_envs::Source;
use gaitfront_envs::robot::Task;
use gaitfront_fit::{FittedParameter, Outcome, Plan, Request};
use gaitfront_sim::Robot;
use serde_json::{Value, json};

use crate::config::{Resolved, Setting};
use crate::error::{Error, Result};
use crate::files::{self, Limit, Output};
use crate::observer::{Monitor, Observer};
use crate::robot_file::{self, ROBOT};
use crate::{machine, text};

/// The settings that describe a robot's controller.
const KEYS: [&str; 2] = ["task.servo_gains", "task.motors"];
const FOLDER: &str = "fitted";
const RESULT: &str = "fit.json";
const PLAN: &str = "plan.csv";
pub const PICTURE: &str = "fit.png";

/// What to fit, and to which logs. Each method is the flag of its name.
#[derive(Clone, Debug)]
#[must_use]
pub struct FitSettings {
    robot: PathBuf,
    logs: Vec<PathBuf>,
    is_hung: bool,
    params: Vec<String>,
    columns: Vec<String>,
    given: Vec<Setting>,
    output: Output,
    #[doc(hidden)]
    pub threads: Option<usize>,
}

impl FitSettings {
    /// For an MJCF or URDF file, or a built-in robot.
    pub fn new(robot: impl AsRef<Path>) -> Self {
        let (logs, params, columns, given, output) = Default::default();
        Self { robot: robot.as_ref().into(), logs, is_hung: false, params, columns, given, output, threads: None }
    }

    /// Adds a recording of the robot, as a CSV file.
    pub fn log(mut self, file: impl AsRef<Path>) -> Self {
        self.logs.push(file.as_ref().into());
        self
    }

    /// Whether the robot hangs by its root. If not, it stands on its floor.
    pub fn hung(self, is_hung: bool) -> Self {
        Self { is_hung, ..self }
    }

    /// What to fit, such as `damping` or `frictionloss(*calf*)`. The default is what the logs can tell.
    pub fn params(self, entries: &[impl ToString]) -> Self {
        Self { params: entries.iter().map(ToString::to_string).collect(), ..self }
    }

    /// The logs' own headings, each as in `position(*)=q_*`.
    pub fn columns(self, entries: &[impl ToString]) -> Self {
        Self { columns: entries.iter().map(ToString::to_string).collect(), ..self }
    }

    /// `task.servo_gains` or `task.motors`, with its value as in TOML.
    pub fn set(mut self, key: &str, value: impl Display) -> Self {
        self.given.push(Setting::from_text(key, &value.to_string()));
        self
    }

    /// The folder to write. The default is `fitted`, and for a plan the file `plan.csv`.
    pub fn out(self, output: impl Into<Output>) -> Self {
        Self { output: output.into(), ..self }
    }

    /// How many threads to use, which does not change the result.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Does `work` on the robot and its task, and passes on the notes, also of work that fails.
    fn carry_out<T>(
        &self,
        observer: &mut dyn Observer,
        work: impl FnOnce(Robot, Task, &mut Vec<String>, &mut Monitor) -> std::result::Result<T, gaitfront_fit::Error>,
    ) -> Result<(T, Vec<String>)> {
        if let Some(other) = self.given.iter().find(|setting| !KEYS.contains(&&*setting.key)) {
            let hint = text::suggestion(&other.key, KEYS);
            return Err(other.invalid(format!("a fit takes only {}{hint}", KEYS.join(" and "))));
        }
        let (robot, mut monitor) =
            (robot_file::as_stored(robot_file::read_robot(&self.robot)?)?, Monitor::new(observer));
        let settings = Resolved::for_robot(&self.robot, self.given.clone())?;
        let task =
            settings.config.task.clone().ok_or_else(|| Error::Run("the default settings have no task".into()))?;
        let mut notes = Vec::new();
        let done = work(robot, task, &mut notes, &mut monitor);
        notes.iter().for_each(|line| monitor.note(line));
        done.map(|done| (done, notes)).map_err(|error| match error {
            gaitfront_fit::Error::Setting(error) => settings.blame(error),
            gaitfront_fit::Error::Input(message) => Error::Input(message),
            gaitfront_fit::Error::Stopped => Error::Stopped,
        })
    }
}

/// A robot's file that has been fitted to its logs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fit {
    /// The fitted file.
    pub robot: PathBuf,
    /// The root mean square error of the driven joints' positions under the file that was given, on the held-out blocks.
    pub error_before: f64,
    /// The same under the fitted file.
    pub error_after: f64,
    /// The actuators' delay, in seconds.
    pub delay: f64,
    /// The fitted robot's mass, in kilograms.
    pub mass: f64,
    /// All that were fitted.
    pub parameters: Vec<FittedParameter>,
    /// What was assumed, and any warning.
    pub notes: Vec<String>,
}

impl Fit {
    /// As `fit --json` prints it.
    pub fn to_json(&self) -> Value {
        let Self { robot, error_before, error_after, delay, mass, parameters, notes } = self;
        json!({
            "robot": robot.to_string_lossy(), "error_before": error_before, "error_after": error_after, "delay": delay,
            "mass": mass, "parameters": parameters, "notes": notes,
        })
    }
}

/// Fits, and writes all of the folder but its picture.
pub fn fit(settings: &FitSettings, observer: &mut dyn Observer) -> Result<(Fit, Outcome)> {
    if settings.logs.is_empty() {
        return Err(Error::Input(
            "a fit needs a log; give its CSV file after the robot's, or --plan for targets to record".into(),
        ));
    }
    let folder = settings.output.path.clone().unwrap_or(FOLDER.into());
    [ROBOT, RESULT, PICTURE]
        .iter()
        .try_for_each(|name| files::check_free(&folder.join(name), settings.output.force))?;
    let read = |path: &PathBuf| Ok(Source::new(&path.to_string_lossy(), &files::read_text(path, Limit::ANY)?));
    let (logs, backend) = (settings.logs.iter().map(read).collect::<Result<Vec<_>>>()?, machine::backend()?);
    let (outcome, notes) = settings.carry_out(observer, |robot, task, notes, monitor| {
        let FitSettings { is_hung, columns, params, .. } = settings;
        let request = Request { robot, task, is_hung: *is_hung, logs: &logs, columns, parameters: params, backend };
        gaitfront_fit::fit(request, notes, &mut || monitor.check().is_ok())
    })?;
    let Outcome { robot, errors: [error_before, error_after], delay, .. } = &outcome;
    let fit = Fit {
        robot: folder.join(ROBOT),
        error_before: *error_before,
        error_after: *error_after,
        delay: *delay,
        mass: robot.mass(),
        parameters: outcome.parameters.clone(),
        notes,
    };
    for (name, bytes) in robot_file::stored_files(robot)? {
        files::replace(&folder.join(name), &bytes)?;
    }
    files::replace(&folder.join(RESULT), format!("{:#}\n", fit.to_json()).as_bytes())?;
    Ok((fit, outcome))
}

/// Writes the targets to record, and returns their file.
pub fn plan(settings: &FitSettings, observer: &mut dyn Observer) -> Result<(PathBuf, Plan)> {
    if let Some(log) = settings.logs.first() {
        return Err(Error::in_file(
            log,
            "a plan is made before there is a log; to name the plan's file, give it with --out",
        ));
    }
    let path = match settings.output.path.clone() {
        Some(file) if file.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("csv")) => file,
        folder => folder.unwrap_or_default().join(PLAN),
    };
    files::check_free(&path, settings.output.force)?;
    let (plan, _) = settings
        .carry_out(observer, |robot, task, notes, _| gaitfront_fit::plan(robot, task, settings.is_hung, notes))?;
    let header =
        ["time".into()].into_iter().chain(plan.joints.iter().map(|joint| format!("target({joint})"))).collect();
    let rows = plan.rows.iter().map(|(time, targets)| [time].into_iter().chain(targets).map(f64::to_string).collect());
    files::replace(&path, &text::csv(&[header].into_iter().chain(rows).collect::<Vec<_>>()))?;
    Ok((path, plan))
}
