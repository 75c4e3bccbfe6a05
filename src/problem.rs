//! From settings and the files that they name to an environment.

use std::path::{Path, PathBuf};

use gaitfront_envs::Environment;
use gaitfront_envs::robot::{self, Course};
use gaitfront_sim::Model;

use crate::catalogue::{self, ROBOTS};
use crate::config::{Config, Resolved};
use crate::failure::{Failure, Result};
use crate::run::WEIGHTS;
use crate::{files, machine};

const ROBOT: &str = "robot.xml";
const INIT: &str = "init.safetensors";

pub struct Problem {
    pub environment: Box<dyn Environment>,
    /// The robot and its task, if the environment has one.
    pub course: Option<Course>,
    /// The settings as a run stores them: each file that they name is one of `inputs`.
    pub stored: Config,
    /// The files that were read, by their names in a run.
    pub inputs: Vec<(PathBuf, Vec<u8>)>,
}

impl Problem {
    pub fn new(settings: &Resolved) -> Result<Self> {
        let mut stored = settings.config.clone();
        let (Some(task), Some(training)) = (&mut stored.task, &stored.training) else {
            return Err(Failure::Input("the settings describe no problem: [task] or [training] is missing".into()));
        };
        let (model, text) = read_robot(Path::new(&task.robot))?;
        let course = Course::new(task.clone(), model).map_err(|error| settings.blame(error))?;
        let environment = robot::environment(course.clone(), training.clone(), stored.seed, machine::backend()?);
        let environment = environment.map_err(|error| settings.blame(error))?;
        task.robot = ROBOT.into();
        Ok(Self { environment, course: Some(course), stored, inputs: vec![(ROBOT.into(), text.into_bytes())] })
    }

    /// Where training begins: at the solution that `init` names, or else at the environment's own start.
    pub fn start(&mut self) -> Result<Vec<f64>> {
        let Some(init) = self.stored.init.take() else { return Ok(self.environment.start()) };
        if !init.exists() {
            return Err(Failure::in_file(&init, "there is no such run to start from; check the path"));
        }
        let path = if init.is_dir() { init.join(WEIGHTS) } else { init };
        let bytes = files::read(&path)?;
        let start = self.environment.restore(&bytes).map_err(|error| Failure::in_file(&path, error))?;
        self.stored.init = Some(INIT.into());
        self.inputs.push((INIT.into(), bytes));
        Ok(start)
    }
}

/// A built-in robot or an MJCF file, with its text.
pub fn read_robot(robot: &Path) -> Result<(Model, String)> {
    let name = robot.to_string_lossy();
    let text = match catalogue::find(ROBOTS, &name) {
        Some(entry) => entry.text.to_owned(),
        None if robot.exists() => files::read_text(robot)?,
        None => {
            let choices = catalogue::choices(ROBOTS, &name);
            return Err(Failure::in_file(
                robot,
                format!("there is no such file, and no such built-in robot {choices}"),
            ));
        }
    };
    Ok((Model::from_mjcf(&text, &name)?, text))
}
