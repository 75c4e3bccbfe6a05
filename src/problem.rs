//! From settings and the files that they name to an environment.

use std::path::{Path, PathBuf};

use gaitfront_envs::robot::{self, CompiledTask, EngineKind};
use gaitfront_envs::{BuildError, Environment, SettingError, Source, logistic, portfolio, qm9, synthetic};
use gaitfront_sim::{Mjcf, Model};

use crate::catalogue::{self, ROBOTS};
use crate::config::{Config, Resolved};
use crate::failure::{Failure, Result};
use crate::run::WEIGHTS;
use crate::{files, machine};

const ROBOT: &str = "robot.xml";
const INIT: &str = "init.safetensors";
pub const DATA: &str = "data";
const WHERE_QM9_IS: &str = "qm9 needs its molecules. Download \
    https://deepchemdata.s3-us-west-1.amazonaws.com/datasets/qm9.csv and add --data qm9.csv";

pub struct Problem {
    pub environment: Box<dyn Environment>,
    /// The robot and its task, if the environment has one.
    pub course: Option<CompiledTask>,
    /// The settings as a run stores them: each file that they name is one of `inputs`.
    pub stored: Config,
    pub inputs: Inputs,
}

/// Files that have been read, by their names in a run.
type Inputs = Vec<(PathBuf, Vec<u8>)>;

impl Problem {
    pub fn new(settings: &Resolved) -> Result<Self> {
        let (config, seed, backend) = (&settings.config, settings.config.seed, machine::backend()?);
        let (mut stored, mut inputs, mut course) = (config.clone(), Inputs::new(), None);
        let data = config.data.as_deref().map(|path| read_data(path, &mut inputs)).transpose()?;
        stored.data = inputs.first().map(|(name, _)| name.clone());
        let (data, format) = (data.as_ref(), &config.table.clone().unwrap_or_default());
        let built = match config {
            Config { task: Some(task), training: Some(training), .. } => {
                if task.robot.is_empty() {
                    return Err(settings.blame(SettingError {
                        key: "task.robot",
                        requirement: "must name an MJCF file or a built-in robot".into(),
                    }));
                }
                let (model, text) =
                    read_robot(Path::new(&task.robot)).map_err(|failure| settings.blame_missing_robot(failure))?;
                inputs.push((ROBOT.into(), text.into_bytes()));
                let course = course.insert(
                    CompiledTask::new(task.clone(), model).map_err(|error| settings.blame(error))?.on(training.engine),
                );
                stored.task.insert(course.task().clone()).robot = ROBOT.into();
                robot::environment(course.clone(), training.clone(), seed, backend).map_err(Into::into)
            }
            Config { synthetic: Some(own), .. } => {
                synthetic::environment(own.clone(), seed, backend).map_err(Into::into)
            }
            Config { logistic: Some(own), .. } => logistic::environment(own, data, format, seed, backend),
            Config { portfolio: Some(own), market: Some(market), .. } => {
                portfolio::environment(own, market, data, format, seed, backend)
            }
            Config { qm9: Some(own), .. } => {
                let (path, data) =
                    config.data.as_deref().zip(data).ok_or_else(|| Failure::Input(WHERE_QM9_IS.into()))?;
                match table_beside_structures(path)? {
                    Some(table) => qm9::environment(own, &read_data(&table, &mut inputs)?, Some(data), format, seed),
                    None => qm9::environment(own, data, None, format, seed),
                }
            }
            _ => return Err(Failure::Input("the settings describe no problem; restore the missing section".into())),
        };
        let environment = built.map_err(|error| match error {
            BuildError::Setting(error) => settings.blame(error),
            other => Failure::Input(other.to_string()),
        })?;
        Ok(Self { environment, course, stored, inputs })
    }

    /// Where training begins: at the solution that `init` names, or else at the environment's own start.
    pub fn start(&mut self) -> Result<Vec<f64>> {
        let Some(init) = self.stored.init.take() else { return Ok(self.environment.start()) };
        if !init.exists() {
            return Err(Failure::in_file(&init, "there is no such run to start from; check the path"));
        }
        let path = weights_of(&init);
        if !path.exists() && init.join(crate::front::TABLE).exists() {
            return Err(Failure::in_file(&init, "this is a front; `pick` one of its points, and start from that run"));
        }
        let bytes = files::read(&path)?;
        let start = self.environment.restore(&bytes).map_err(|error| Failure::in_file(&path, error))?;
        self.stored.init = Some(INIT.into());
        self.inputs.push((INIT.into(), bytes));
        Ok(start)
    }
}

fn weights_of(init: &Path) -> PathBuf {
    if init.is_dir() { init.join(WEIGHTS) } else { init.to_owned() }
}

/// The shape of the policy that a run would start from. If there is none, starting says why.
pub fn hidden_widths(init: &Path) -> Option<Vec<usize>> {
    let policy = gaitfront_policies::Policy::from_safetensors(&files::read(&weights_of(init)).ok()?).ok()?;
    let widths = policy.perceptron().widths();
    Some(widths[1..widths.len() - 1].into())
}

/// A built-in robot or an MJCF file, with its text, includes and all.
pub fn read_robot(robot: &Path) -> Result<(Model, String)> {
    let name = robot.to_string_lossy();
    let text = match catalogue::find(ROBOTS, &name) {
        Some(entry) => entry.text.to_owned(),
        None if robot.exists() => files::read_text(robot, files::Limit::ROBOT)?,
        None => {
            let choices = catalogue::choices(ROBOTS, &name);
            return Err(Failure::in_file(
                robot,
                format!("there is no such file, and no such built-in robot {choices}"),
            ));
        }
    };
    let source =
        Mjcf::new(&text, robot, |included| files::read_text(included, files::Limit::ROBOT).map_err(Failure::message))?;
    Ok((source.model()?, source.text().into()))
}

/// The same, for `engine`.
pub fn robot_for(robot: &Path, engine: EngineKind) -> Result<Model> {
    let (model, _) = read_robot(robot)?;
    match gaitfront_sim::rapier::shortcoming(&model).filter(|_| engine == EngineKind::Rapier) {
        Some(lack) => Err(Failure::in_file(robot, format!("Rapier cannot model {lack}"))),
        None => Ok(model),
    }
}

fn read_data(path: &Path, inputs: &mut Inputs) -> Result<Source> {
    let bytes = files::read(path)?;
    let source = Source::new(&path.to_string_lossy(), &files::decode(&bytes, path, files::Limit::ANY)?);
    inputs.push((Path::new(DATA).join(path.file_name().unwrap_or(DATA.as_ref())), bytes));
    Ok(source)
}

/// For `x.sdf`, the table of its properties: `x.sdf.csv` or `x.csv`. Either may be gzipped. Other files have none.
fn table_beside_structures(path: &Path) -> Result<Option<PathBuf>> {
    let ends_in = |path: &Path, wanted: &str| path.extension().is_some_and(|own| own.eq_ignore_ascii_case(wanted));
    let plain = if ends_in(path, "gz") { path.with_extension("") } else { path.to_owned() };
    if ends_in(&plain, "xyz") {
        return Err(Failure::in_file(
            path,
            "XYZ files have no bonds and are not read; give a CSV of SMILES, or an SDF file",
        ));
    }
    if !ends_in(&plain, "sdf") {
        return Ok(None);
    }
    let names = [plain.with_added_extension("csv"), plain.with_extension("csv")];
    let found =
        names.iter().flat_map(|name| [name.clone(), name.with_added_extension("gz")]).find(|name| name.exists());
    let missing = || Failure::in_file(path, format!("its properties are missing; put them in {}", names[0].display()));
    found.map(Some).ok_or_else(missing)
}
