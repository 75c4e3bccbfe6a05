//! A run's folder. docs/runs.md describes each file in it.

mod history;
mod summary;

use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use gaitfront_envs::Environment;
use gaitfront_envs::robot::{Course, EngineKind, GradientKind};
use gaitfront_policies::Policy;

use crate::config::{Kind, Resolved};
use crate::failure::{Failure, Result};
use crate::files;
use crate::problem::Problem;
pub use history::{History, Log, Row};
pub use summary::{Scores, Status, Summary, warnings};

const CONFIG: &str = "config.toml";
pub const WEIGHTS: &str = "weights.safetensors";
pub const CHECKPOINT: &str = "checkpoint.safetensors";
pub const CURVES: [&str; 2] = ["curves.svg", "curves.png"];
pub const ANIMATION: &str = "gait.gif";
pub const FRONT_PLOTS: [&str; 2] = ["front.svg", "front.png"];
pub const REPORT: &str = "report.html";

#[derive(Clone)]
pub struct Run {
    pub folder: PathBuf,
    pub settings: Resolved,
    /// The file of the solution. In a front it is one point's, once one is chosen.
    pub weights: PathBuf,
}

impl Run {
    /// Takes a folder, and stores the settings and inputs there.
    pub fn create(out: Option<&Path>, settings: &Resolved, problem: &Problem) -> Result<Self> {
        let config = toml::to_string(&problem.stored).map_err(|error| Failure::Run(error.to_string()))?;
        let folder = claim_folder(out, &settings.config.environment, CONFIG, &config)?;
        problem.inputs.iter().try_for_each(|(name, bytes)| files::replace(&folder.join(name), bytes))?;
        Ok(Self { weights: folder.join(WEIGHTS), folder, settings: settings.clone() })
    }

    pub fn open(folder: &Path) -> Result<Self> {
        if !folder.exists() {
            return Err(Failure::in_file(folder, "there is no such run; give a folder that `train` or `front` made"));
        }
        if !folder.join(CONFIG).is_file() {
            let problem =
                format!("this is not a run, as it holds no {CONFIG}; give a folder that `train` or `front` made");
            return Err(Failure::in_file(folder, problem));
        }
        Ok(Self {
            folder: folder.into(),
            settings: Resolved::stored(&folder.join(CONFIG))?,
            weights: folder.join(WEIGHTS),
        })
    }

    pub fn is_front(&self) -> bool {
        self.settings.config.kind == Kind::Front
    }

    /// A labelled line for each of these files that the run holds.
    pub fn listing(&self, files: &[(&str, &str)]) -> Vec<String> {
        let paths = files.iter().map(|(label, name)| (label, self.folder.join(name)));
        paths.filter(|(_, path)| path.exists()).map(|(label, path)| format!("{label:10} {}", path.display())).collect()
    }

    /// The same run, to be played on `engine`.
    pub fn on(&self, engine: EngineKind) -> Result<Self> {
        let mut settings = self.settings.clone();
        let Some(training) = &mut settings.config.training else {
            return Err(Failure::Input(format!(
                "--engine: {} has no robot to simulate; leave it out",
                settings.config.environment
            )));
        };
        if training.engine != engine {
            // The one kind of gradient that both engines have.
            (training.engine, training.gradient) = (engine, GradientKind::Smoothed);
        }
        Ok(Self { settings, ..self.clone() })
    }

    /// The run's problem, and its solution.
    pub fn solution(&self) -> Result<(Problem, Vec<f64>)> {
        let mut problem = Problem::new(&self.settings)?;
        let point = self.restore(&mut *problem.environment)?;
        Ok((problem, point))
    }

    /// Has `environment` take up the solution.
    pub fn restore(&self, environment: &mut dyn Environment) -> Result<Vec<f64>> {
        environment.restore(&files::read(&self.weights)?).map_err(|error| Failure::in_file(&self.weights, error))
    }

    /// The solution, if it is a policy.
    pub fn policy(&self) -> Result<Policy> {
        Policy::from_safetensors(&files::read(&self.weights)?).map_err(|error| Failure::in_file(&self.weights, error))
    }

    /// The run's robot and policy.
    pub fn gait(&self) -> Result<(Course, Policy)> {
        let Some(course) = self.solution()?.0.course else {
            let name = &self.settings.config.environment;
            return Err(Failure::in_file(
                &self.folder,
                format!("this is a run of {name}, which has no robot; `plot` draws its curves"),
            ));
        };
        Ok((course, self.policy()?))
    }
}

fn cannot_make(folder: &Path, error: std::io::Error) -> Failure {
    Failure::in_file(folder, format!("cannot make a run here: {error}; choose another place with --out"))
}

fn new_numbered_folder(name: &str) -> Result<PathBuf> {
    let runs = Path::new("runs");
    std::fs::create_dir_all(runs).map_err(|error| cannot_make(runs, error))?;
    let mut number = 0;
    loop {
        number += 1;
        let folder = runs.join(format!("{name}-{number}"));
        match std::fs::create_dir(&folder) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
            made => return made.map(|()| folder.clone()).map_err(|error| cannot_make(&folder, error)),
        }
    }
}

/// Takes `out`, or else the first free `runs/NAME-N`, by writing its first file. Of two commands that want one
/// folder, only one succeeds.
pub fn claim_folder(out: Option<&Path>, name: &str, file: &str, text: &str) -> Result<PathBuf> {
    let folder = &out.map_or_else(|| new_numbered_folder(name), |folder| Ok(folder.to_owned()))?;
    let taken = || Failure::in_file(folder, "it already holds a run; choose another --out, or remove it first");
    let path = folder.join(file);
    files::check_parents(&path)?;
    std::fs::create_dir_all(folder).map_err(|error| cannot_make(folder, error))?;
    if path.exists() {
        return Err(taken());
    }
    if std::fs::read_dir(folder).map_err(|error| cannot_make(folder, error))?.next().is_some() {
        return Err(Failure::in_file(folder, "it is not empty; give --out a new or empty folder"));
    }
    let mut file = std::fs::File::create_new(&path)
        .map_err(|error| if error.kind() == ErrorKind::AlreadyExists { taken() } else { cannot_make(folder, error) })?;
    file.write_all(text.as_bytes()).map_err(|error| Failure::writing(&path, error))?;
    Ok(folder.clone())
}
