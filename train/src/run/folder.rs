//! A run as it is stored: its folder, its settings and its solution.

use std::path::{Path, PathBuf};

use candle_core::{Device, Module, Tensor};
use gaitfront_envs::robot::{CompiledTask, EngineKind, Replay, Task};
use gaitfront_learn::Trainable;
use gaitfront_policies::{ModulePolicy, Policy};

use super::checkpoint;
use super::lock::FolderLock;
use super::summary::Summary;
use crate::config::{Config, Kind, Resolved, Setting};
use crate::constraints::falls::{self, FALL_RATE};
use crate::error::{Error, Result};
use crate::files;
use crate::format::{CONFIG, WEIGHTS};
use crate::problem::{Problem, unused};

#[derive(Clone)]
pub struct Run {
    pub folder: PathBuf,
    pub settings: Resolved,
    /// The file of the solution. In a front it is one point's, once one is chosen.
    pub weights: PathBuf,
}

impl Run {
    /// Takes a folder, and stores the inputs there. The settings come last, since they make it a run.
    pub fn create(out: Option<&Path>, name: &str, problem: &Problem) -> Result<FolderLock> {
        let is_input = |file: &Path| {
            let is_stored = |bytes| out.is_some_and(|out| files::holds(&out.join(file), bytes));
            problem.inputs.iter().any(|(name, bytes)| name == file && is_stored(bytes))
        };
        let lock = FolderLock::new(out, name, CONFIG, &is_input)?;
        problem.inputs.iter().try_for_each(|(name, bytes)| files::replace(&lock.folder.join(name), bytes))?;
        Self::write_settings(&lock.folder, &problem.stored).map(|()| lock)
    }

    pub fn write_settings(folder: &Path, config: &Config) -> Result<()> {
        files::replace(&folder.join(CONFIG), config.to_toml()?.as_bytes())
    }

    /// Changes some of a stored run's settings, and leaves the rest in the format that they have.
    pub fn edit_settings(folder: &Path, edit: impl FnOnce(&mut toml::Table)) -> Result<()> {
        let path = folder.join(CONFIG);
        let text = files::read_text(&path, files::Limit::SETTINGS)?;
        let mut table: toml::Table = text.parse().map_err(|error| Error::in_file(&path, error))?;
        edit(&mut table);
        files::replace(&path, table.to_string().as_bytes())
    }

    pub(super) fn at(folder: &Path, settings: Resolved) -> Self {
        Self { folder: folder.into(), settings, weights: folder.join(WEIGHTS) }
    }

    /// A run keeps a checkpoint until its last result has been written.
    pub fn has_finished(folder: &Path) -> Result<bool> {
        Ok(checkpoint::latest(folder).is_none() && Summary::has_results(folder)?)
    }

    pub fn open(folder: &Path) -> Result<Self> {
        if !folder.exists() {
            return Err(Error::in_file(folder, "there is no such run; give a folder that `train` or `front` made"));
        }
        if !folder.join(CONFIG).is_file() {
            let problem =
                format!("this is not a run, as it holds no {CONFIG}; give a folder that `train` or `front` made");
            return Err(Error::in_file(folder, problem));
        }
        Ok(Self::at(folder, Resolved::stored(&folder.join(CONFIG))?))
    }

    /// The same run as its folder has it, so that its robot is the stored one even if the user's file has changed.
    pub fn reopened(&self) -> Result<Self> {
        self.sibling(&self.folder)
    }

    /// Opens another run that needs the same custom parts.
    pub fn sibling(&self, folder: &Path) -> Result<Self> {
        let mut run = Self::open(folder)?;
        run.settings.custom = self.settings.custom.clone();
        Ok(run)
    }

    /// Its `summary.json`. Whatever that says, no limit counts as met if too many of its episodes fell.
    pub fn stored_results(&self) -> Result<serde_json::Value> {
        let mut json = Summary::read_json(&self.folder)?;
        let rate = json["metrics"][FALL_RATE].as_f64().filter(|rate| *rate > falls::allowed(&self.settings.config));
        let limits = json.get_mut("limits").and_then(|limits| limits.as_array_mut()).into_iter().flatten();
        for limit in limits.filter(|limit| rate.is_some() && limit["met"] == true) {
            (limit["met"], limit[FALL_RATE]) = (false.into(), rate.into());
        }
        Ok(json)
    }

    /// What `--json` prints: `summary`, the fields of `results`, and the run's folder.
    pub fn to_json(&self, summary: &Summary, results: serde_json::Value) -> serde_json::Value {
        let mut json = summary.to_json(results);
        json["run"] = self.folder.to_string_lossy().into();
        json
    }

    pub fn is_front(&self) -> bool {
        self.settings.config.kind == Kind::Front
    }

    /// The same run, to be played on `engine`.
    pub fn on(&self, engine: EngineKind) -> Result<Self> {
        let mut settings = self.settings.clone();
        let Some(training) = &mut settings.config.training else {
            return Err(Error::Input(format!(
                "--engine: {} has no robot to simulate; leave it out",
                settings.config.environment
            )));
        };
        training.play_on(engine);
        Ok(Self { settings, ..self.clone() })
    }

    /// The same run, to be played under other settings of its task.
    pub fn under(&self, changes: &[Setting]) -> Result<Self> {
        let Some(last) = changes.last() else { return Ok(self.clone()) };
        let mut settings = self.settings.clone();
        for change in changes {
            let problem = match change.key.as_str() {
                key if settings.config.task.is_none() || !key.starts_with("task.") => {
                    "only a robot's [task] can change after training, as in task.mass_scale=1.2"
                }
                "task.limits" => "a run keeps the limits that it was trained under; `train` again with --where",
                "task.objectives" if self.is_front() => {
                    "a front keeps its objectives; `pick` a point, and evaluate that"
                }
                _ => {
                    settings = settings.with(change)?;
                    continue;
                }
            };
            return Err(change.invalid(problem));
        }
        if let (Some(before), Some(after)) = (&self.settings.config.task, &settings.config.task) {
            changes.iter().try_for_each(|change| unused::after_training(change, [before, after]))?;
        }
        if let Config { task: Some(task), training: Some(training), .. } = &mut settings.config
            && task.bumps > 0.0
            && training.common.engine == EngineKind::Planar
        {
            // It steps a planar robot as the planar engine does, and has uneven ground.
            training.common.engine = EngineKind::Spatial;
        }
        let tasks = Problem::using_all(&settings)?.task.zip(Problem::new(&self.settings)?.task);
        if tasks.is_some_and(|(changed, trained)| !changed.has_interface_of(&trained)) {
            let origins: Vec<&str> = changes.iter().map(|change| change.origin.as_str()).collect();
            let all = Setting { origin: origins.join(" "), ..last.clone() };
            return Err(all.invalid("this changes what the policy observes or drives; train a new one with it"));
        }
        Ok(Self { settings, ..self.clone() })
    }

    /// The same run, to be played under a `task` whose observations and actions are those of its own.
    pub fn with_task(&self, task: Task) -> Self {
        let mut run = self.clone();
        run.settings.config.task = Some(task);
        run
    }

    /// The run's problem, and its solution.
    pub fn solution(&self) -> Result<(Problem, Vec<f64>)> {
        let problem = Problem::new(&self.settings)?;
        let point = self.restore(&*problem.trainable)?;
        Ok((problem, point))
    }

    /// Loads the solution of `trainable`.
    pub fn restore(&self, trainable: &dyn Trainable) -> Result<Vec<f64>> {
        trainable.load(&files::read(&self.weights)?).map_err(|error| Error::in_file(&self.weights, error))
    }

    /// The solution, if it is a perceptron.
    pub fn policy(&self) -> Result<Policy> {
        Policy::from_safetensors(&files::read(&self.weights)?).map_err(|error| Error::in_file(&self.weights, error))
    }

    /// The run's task, once its solution is known to fit it.
    pub fn task(&self) -> Result<CompiledTask> {
        self.solution()?.0.task.ok_or_else(|| {
            let name = &self.settings.config.environment;
            Error::in_file(
                &self.folder,
                format!("this is a run of {name}, which has no robot; `plot` draws its curves"),
            )
        })
    }

    /// Its policy's episode in a held-out scenario of `task`.
    pub fn replay(&self, task: &CompiledTask, scenario: usize, seconds: f64) -> Result<Replay> {
        let (architecture, seed) = (self.settings.custom.architecture.as_ref(), self.settings.config.seed);
        let replay =
            gaitfront_learn::replay(task, (&files::read(&self.weights)?, architecture), (seed, scenario), seconds);
        replay.map_err(|error| Error::in_file(&self.weights, error))
    }

    /// The policy as a Candle module, from raw observations to actions.
    pub fn module(&self) -> Result<Box<dyn Module + Send + Sync>> {
        let failed = |error: candle_core::Error| Error::in_file(&self.weights, error);
        let task = self.task()?;
        let network: Box<dyn Module + Send + Sync> = match &self.settings.custom.architecture {
            None => Box::new(self.policy()?.to_candle().map_err(failed)?),
            Some(architecture) => {
                let policy = ModulePolicy::from_safetensors(&files::read(&self.weights)?, architecture);
                Box::new(policy.map_err(|error| Error::in_file(&self.weights, error))?.to_candle().map_err(failed)?)
            }
        };
        let limit = |end: usize| {
            let ends = task.policy_limits().into_iter().map(|limits| limits[end] as f32);
            Tensor::from_iter(ends, &Device::Cpu).map_err(failed)
        };
        let (least, most) = (limit(0)?, limit(1)?);
        Ok(Box::new(move |observations: &Tensor| {
            network.forward(observations)?.broadcast_maximum(&least)?.broadcast_minimum(&most)
        }))
    }
}
