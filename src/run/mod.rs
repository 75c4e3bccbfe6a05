//! A run's folder. docs/runs.md describes each file in it.

mod checkpoint;
mod claim;
mod events;
mod history;
mod keeper;
mod log;
mod summary;

use std::path::{Path, PathBuf};

pub use claim::Claim;
use gaitfront_envs::Environment;
use gaitfront_envs::robot::{CompiledTask, EngineKind, GradientKind};
use gaitfront_policies::Policy;
pub use history::{History, Row};
pub use keeper::{Keeper, Place};
pub use log::Log;
pub use summary::{Scores, Status, Summary, warnings};

use crate::config::{Config, Kind, Resolved};
use crate::failure::{Failure, Result};
use crate::files;
use crate::problem::Problem;

pub const CONFIG: &str = "config.toml";
pub const WEIGHTS: &str = "weights.safetensors";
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
    /// Takes a folder, and stores the inputs there. The settings come last, since they make it a run.
    pub fn create(out: Option<&Path>, name: &str, problem: &Problem) -> Result<Claim> {
        let claim = Claim::new(out, name, CONFIG)?;
        problem.inputs.iter().try_for_each(|(name, bytes)| files::replace(&claim.folder.join(name), bytes))?;
        Self::write_settings(&claim.folder, &problem.stored).map(|()| claim)
    }

    pub fn write_settings(folder: &Path, config: &Config) -> Result<()> {
        let text = toml::to_string(config).map_err(|error| Failure::Run(error.to_string()))?;
        files::replace(&folder.join(CONFIG), text.as_bytes())
    }

    fn at(folder: &Path, settings: Resolved) -> Self {
        Self { folder: folder.into(), settings, weights: folder.join(WEIGHTS) }
    }

    /// A run keeps a checkpoint until its last result has been written.
    pub fn has_finished(folder: &Path) -> Result<bool> {
        Ok(checkpoint::latest(folder).is_none() && Summary::has_results(folder)?)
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
        Ok(Self::at(folder, Resolved::stored(&folder.join(CONFIG))?))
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
    pub fn gait(&self) -> Result<(CompiledTask, Policy)> {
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
