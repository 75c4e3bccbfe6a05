//! The settings of a new run, as a builder.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::time::Duration;

use gaitfront_envs::Environment;
use gaitfront_envs::robot::EngineKind;
use gaitfront_learn::{GradientKind, NetworkKind};
use gaitfront_policies::Architecture;
use toml::Value;

use crate::config::{Custom, Kind, Resolved, Setting, Span};
use crate::error::Result;
use crate::problem::algorithm;
use crate::text::file_name;

/// What to train, and how. Whatever is not set has the environment's default, as on the command line.
///
/// Each method is the flag of its name. They are checked together when training begins, before anything is written.
#[derive(Clone)]
#[must_use]
pub struct Settings {
    environment: PathBuf,
    given: Vec<Setting>,
    custom: Custom,
    #[doc(hidden)]
    pub out: Option<PathBuf>,
    #[doc(hidden)]
    pub threads: Option<usize>,
}

impl Settings {
    /// For a built-in environment such as `cheetah`, a `.toml` task or settings file, or a robot's `.xml` file.
    pub fn new(environment: impl AsRef<Path>) -> Self {
        Self {
            environment: environment.as_ref().into(),
            given: Vec::new(),
            custom: Custom::default(),
            out: None,
            threads: None,
        }
    }

    /// For an environment of your own, which `build` makes from the run's seed. `name` titles its folder and figures.
    pub fn custom<E: Environment + 'static>(name: &str, build: impl Fn(u64) -> E + Send + Sync + 'static) -> Self {
        let mut settings = Self::new(file_name(name));
        settings.custom.set_environment(build);
        settings
    }

    /// A new or empty folder for the run. The default is the first free `runs/NAME-N`.
    pub fn out(self, folder: impl AsRef<Path>) -> Self {
        Self { out: Some(folder.as_ref().into()), ..self }
    }

    /// How many threads to use, which does not change the result. The default is the rayon pool that training is
    /// called from, or else one thread for each core.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Seeds the scenarios and the first weights.
    pub fn seed(self, seed: u64) -> Self {
        self.flag("--seed", "seed", whole(seed))
    }

    /// Stops after this many iterations. Giving this or a time replaces the default budget.
    pub fn iterations(self, iterations: usize) -> Self {
        self.flag("--iterations", "iterations", whole(iterations as u64))
    }

    /// Ends the whole call after this long.
    pub fn time(self, time: Duration) -> Self {
        self.flag("--time", "time", String::from(Span(time)))
    }

    /// A weight for each objective.
    pub fn preference(self, weights: &[f64]) -> Self {
        self.flag("--preference", "optimiser.preference", weights.to_vec())
    }

    /// Conditions that the solution has to meet, such as `speed >= 3`, besides its task's on other figures. This is `--where`.
    pub fn limits(self, conditions: &[&str]) -> Self {
        self.flag("--where", "limits", conditions.to_vec())
    }

    /// Gives the task to another robot: an MJCF or URDF file, or a built-in one.
    pub fn robot(self, file: impl AsRef<Path>) -> Self {
        self.flag("--robot", "task.robot", &*file.as_ref().to_string_lossy())
    }

    /// Trains under a spread of delay, sensor noise, pushes and bodies.
    pub fn robust(self) -> Self {
        self.flag("--robust", "task.robust", true)
    }

    /// Trains on `rough`, `slopes`, `stairs`, `blocks` or `mixed` ground.
    pub fn terrain(self, kind: &str) -> Self {
        self.flag("--terrain", "task.terrain", kind)
    }

    /// Starts from the solution of the run in this folder.
    pub fn init(self, run: impl AsRef<Path>) -> Self {
        self.flag("--init", "init", &*run.as_ref().to_string_lossy())
    }

    /// The data for `logistic`, `portfolio` or `qm9`.
    pub fn data(self, file: impl AsRef<Path>) -> Self {
        self.flag("--data", "data", &*file.as_ref().to_string_lossy())
    }

    /// What simulates the robot.
    pub fn engine(self, engine: EngineKind) -> Self {
        self.flag("--engine", "training.engine", engine.name())
    }

    /// The algorithm that trains a robot.
    pub fn gradient(self, gradient: GradientKind) -> Self {
        self.flag("--gradient", "training.gradient", Value::try_from(gradient).expect("a variant is a string"))
    }

    /// What computes a robot's policy and its gradient.
    pub fn network(self, network: NetworkKind) -> Self {
        self.flag("--network", "training.network", Value::try_from(network).expect("a variant is a string"))
    }

    /// Trains a Candle module as the robot's policy, in place of the perceptron.
    ///
    /// Its inputs are the normalised observations. Its outputs go through a tanh, and are scaled to the actuators' ranges.
    pub fn architecture(mut self, architecture: Architecture) -> Self {
        self.custom.architecture = Some(architecture);
        self.flag("the architecture", "training.network", "custom")
    }

    /// Any setting that `gaitfront list ENV` shows, with its value as in TOML: `set("training.hidden", "[32, 32]")`.
    pub fn set(self, key: &str, value: impl Display) -> Self {
        self.with(Setting::from_text(key, &value.to_string()))
    }

    /// A setting that errors blame on `flag`.
    fn flag(self, flag: &str, key: &str, value: impl Into<Value>) -> Self {
        self.with(Setting::new(key, value, flag))
    }

    #[doc(hidden)]
    pub fn with(mut self, setting: Setting) -> Self {
        self.given.push(setting);
        self
    }

    #[doc(hidden)]
    pub fn resolve(&self, kind: Kind) -> Result<Resolved> {
        algorithm::suited(self.layered(kind)?)
    }

    /// The settings before their algorithm is suited to the task, which matters only to training.
    #[doc(hidden)]
    pub fn layered(&self, kind: Kind) -> Result<Resolved> {
        let (given, name) = ([&self.given[..], &[kind.setting()]].concat(), self.environment.to_string_lossy());
        let mut resolved = match self.custom.environment {
            Some(_) => {
                let named =
                    vec![Setting::new("environment", &*name, &name), Setting::new("custom_environment", true, &name)];
                Resolved::from_layers(vec![named, given])?
            }
            None => Resolved::new(&self.environment, given)?,
        };
        resolved.custom = self.custom.clone();
        Ok(resolved)
    }
}

/// TOML's integers are signed. One that does not fit becomes a float, which the setting then refuses.
fn whole(number: u64) -> Value {
    i64::try_from(number).map_or(Value::Float(number as f64), Value::Integer)
}
