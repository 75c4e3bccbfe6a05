//! From settings and the files that they name to a problem, with its limits.

use std::path::{Path, PathBuf};

use gaitfront_envs::robot::{CompiledTask, Task, take_delay};
use gaitfront_envs::{BuildError, Evaluation, SettingError, Source, logistic, portfolio, qm9, synthetic};
use gaitfront_learn::{NetworkKind, Stats, Trainable, trainable};
use gaitfront_sim::{EngineKind, Robot};

use super::unused;
use crate::config::{Config, Kind, OptimiserSettings, Resolved, Setting, weights_of};
use crate::constraints::{self, Constraints, Limit};
use crate::error::{Error, Result};
use crate::format::TABLE;
use crate::format::TERRAIN_LEVEL;
use crate::text::own_sense;
use crate::{files, machine, robot_file};

const INIT: &str = "init.safetensors";
pub const DATA: &str = "data";
const WHERE_QM9_IS: &str = "qm9 needs its molecules. Download \
    https://deepchemdata.s3-us-west-1.amazonaws.com/datasets/qm9.csv and add --data qm9.csv";

const NEEDS_PROGRAM: &str = "is an environment of a program's own. The command line can only `plot` its runs; for the \
    rest, open them in that program with `Run::open(..)?.with_environment(..)`";
const CANDLE_THREADS: &str = "RAYON_NUM_THREADS is not set, so Candle counts the cores at every matrix product, which is \
    slow. Set it to 1: training uses threads of its own.";
const UNCONFIRMED: &str =
    "Every held-out episode is the same one, so points are not judged again on more (front.confirm).";

pub struct Problem {
    pub trainable: Box<dyn Trainable>,
    /// The robot and its task, if the environment has one.
    pub task: Option<CompiledTask>,
    /// The settings as a run stores them: each file that they name is one of `inputs`.
    pub stored: Config,
    pub inputs: Inputs,
    pub(crate) constraints: Constraints,
    /// Lines on the settings that were derived from the robot.
    chosen: Vec<String>,
    /// The settings of the task that can have no effect.
    unused: Vec<SettingError>,
}

/// Files that have been read, by their names in a run.
type Inputs = Vec<(PathBuf, Vec<u8>)>;

pub(crate) fn bounded(task: &CompiledTask, limits: &[Limit]) -> std::result::Result<CompiledTask, SettingError> {
    let bound = |task: CompiledTask, limit: &Limit| {
        task.bounding(&limit.name, limit.sign, limit.bound).map_err(|problem| limit.refuse(&problem))
    };
    limits.iter().filter(|limit| !limit.is_on_falls()).try_fold(task.clone(), bound)
}

impl Problem {
    pub fn new(settings: &Resolved) -> Result<Self> {
        let (config, seed, backend) = (&settings.config, settings.config.seed, machine::backend()?);
        let (mut stored, mut inputs, mut compiled, mut unused) = (config.clone(), Inputs::new(), None, Vec::new());
        let data = config.data.as_deref().map(|path| read_data(path, &mut inputs)).transpose()?;
        stored.data = inputs.first().map(|(name, _)| name.clone());
        let (data, format) = (data.as_ref(), &config.table.clone().unwrap_or_default());
        let limits_in = |config: &Config| Limit::all_in(config).map_err(|error| settings.blame(error));
        let (mut limits, mut chosen) =
            (if config.task.is_some() { Vec::new() } else { limits_in(config)? }, settings.notes.clone());
        let built = match config {
            Config { custom_environment: true, environment, .. } => {
                let missing = || Error::Input(format!("{environment} {NEEDS_PROGRAM}"));
                let environment = settings.custom.environment.as_ref().map(|build| build(seed)).ok_or_else(missing)?;
                let (names, objectives) = (environment.objective_names().len(), environment.objectives());
                if names != objectives {
                    return Err(Error::Input(format!(
                        "the environment has {objectives} objectives and names {names}; give each one name"
                    )));
                }
                Ok(trainable(environment))
            }
            Config { task: Some(task), training: Some(training), .. } => {
                if task.robot.is_empty() {
                    return Err(settings.blame(SettingError {
                        key: "task.robot",
                        requirement: "must name an MJCF or URDF file, or a built-in robot".into(),
                    }));
                }
                let robot = settings.robots.read(&task.robot).map_err(|error| settings.blame_missing_robot(error))?;
                let mut robot = robot_file::as_stored(robot)?;
                if settings.is_flag("task.latency")
                    && take_delay(&mut robot).map_err(|error| settings.blame(error))? > 0.0
                {
                    chosen.push("The latency that was given takes the place of the delay in the robot's file.".into());
                }
                let mut training = robot.fastest_engine().map(|_| training.clone())?;
                let mut asked = in_todays_terms(task, settings, &mut chosen)?;
                chosen.extend(unused::drop_bumps(&mut asked, &robot, settings));
                let task = CompiledTask::for_robot(asked.clone(), robot).map_err(|error| settings.blame(error))?;
                task.check_torques().map_err(|error| settings.blame(error))?;
                unused = task.unused_settings(&asked);
                if training.common.engine == EngineKind::Planar && !settings.is_given("training.engine") {
                    training.common.engine = task.engine();
                }
                chosen.push(training.fit_to(&task));
                stored.training = Some(training.clone());
                inputs.extend(robot_file::stored_files(task.description())?);
                let task = compiled.insert(task.on(training.common.engine));
                stored.task.insert(task.task().clone()).robot = robot_file::ROBOT.into();
                chosen.extend(constraints::work_out_bounds(&mut stored, |formula| task.constant(formula)));
                limits = limits_in(&stored)?;
                let is_unconfirmed =
                    config.kind == Kind::Front && config.front.confirm == 0 && !settings.is_given("front.confirm");
                chosen.extend((is_unconfirmed && task.task().has_one_held_out_scenario()).then(|| UNCONFIRMED.into()));
                let architecture = settings.custom.architecture.as_ref();
                let bounded = bounded(task, &limits).map_err(|error| settings.blame(error))?;
                gaitfront_learn::robot(bounded, training, architecture, seed, backend).map_err(Into::into)
            }
            Config { synthetic: Some(section), .. } => {
                synthetic::environment(section.clone(), seed, backend).map(trainable).map_err(Into::into)
            }
            Config { logistic: Some(section), .. } => {
                logistic::environment(section, data, format, seed, backend).map(trainable)
            }
            Config { portfolio: Some(section), market: Some(market), .. } => {
                portfolio::environment(section, market, data, format, seed, backend).map(trainable)
            }
            Config { qm9: Some(section), .. } => {
                let (path, data) = config.data.as_deref().zip(data).ok_or_else(|| Error::Input(WHERE_QM9_IS.into()))?;
                match table_beside_structures(path)? {
                    Some(table) => {
                        qm9::environment(section, &read_data(&table, &mut inputs)?, Some(data), format, seed)
                    }
                    None => qm9::environment(section, data, None, format, seed),
                }
                .map(trainable)
            }
            _ => return Err(Error::Input("the settings describe no problem; restore the missing section".into())),
        };
        stored.optimiser.drop_unused(!limits.is_empty());
        let trainable = built.map_err(|error| match error {
            BuildError::Setting(error) => settings.blame(error),
            other => Error::Input(other.to_string()),
        })?;
        for limit in limits.iter().filter(|_| compiled.is_none()) {
            limit.require_objective(&trainable.objective_names()).map_err(|error| settings.blame(error))?;
        }
        if stored.pace.last() != stored.iterations.as_ref() {
            stored.pace.clear();
        }
        let seconds = compiled.as_ref().map_or(1.0, |task| task.task().episode_steps as f64 * task.control_period());
        let constraints = Constraints::new(limits, &*trainable, &stored, seconds);
        Ok(Self { trainable, task: compiled, stored, inputs, constraints, chosen, unused })
    }

    /// The same, unless a flag gave its task a setting that can have no effect. A file's gets a warning among the notes.
    pub fn using_all(settings: &Resolved) -> Result<Self> {
        let mut problem = Self::new(settings)?;
        problem.chosen.extend(unused::judge(settings, std::mem::take(&mut problem.unused))?);
        Ok(problem)
    }

    /// The same, with what training does not use.
    pub(crate) fn for_training(settings: &Resolved) -> Result<Self> {
        let mut problem = Self::using_all(settings)?;
        if let Some((task, training)) = problem.task.as_ref().zip(problem.stored.training.as_ref()) {
            problem.chosen.extend(unused::judge(settings, unused::in_training(settings, task, training))?);
            problem.chosen.extend(unused::of_other_algorithms(settings, training));
        }
        Ok(problem)
    }

    /// The robot's task, which also works out the figures that its limits bound.
    pub fn bounded_task(&self) -> Option<CompiledTask> {
        self.task
            .as_ref()
            .map(|task| bounded(task, &self.constraints.limits).expect("the environment was built from it"))
    }

    /// The optimiser's settings, with no weight on an objective that a limit asks to be good enough.
    pub(crate) fn under_limits(&self) -> OptimiserSettings {
        let names = self.trainable.objective_names();
        let demands = |index: usize| {
            self.constraints.limits.iter().any(|limit| limit.objective(&names) == Some((index, limit.sign)))
        };
        self.stored.optimiser.without(&(0..names.len()).map(demands).collect::<Vec<_>>())
    }

    /// The weighted objectives of an evaluation in their units, with a charge for falling. Lower is better.
    pub(crate) fn rank(&self, evaluation: &Evaluation) -> f64 {
        let mut objectives: Vec<f64> = evaluation.objectives.iter().map(|estimate| estimate.mean).collect();
        let [units, _] = self.trainable.units().unwrap_or_default();
        objectives.iter_mut().zip(units).for_each(|(objective, unit)| *objective /= unit);
        self.under_limits().weigh(&objectives) + self.constraints.fall_charge(evaluation)
    }

    /// A rollout's objectives and limited figures, by name and in their own sense.
    pub(crate) fn figures_of(&self, stats: &Stats) -> Vec<(String, f64)> {
        let objective = |(name, value): (String, &f64)| {
            let (name, sense) = own_sense(&name);
            (name.to_owned(), sense * value)
        };
        let names = if stats.objectives.is_empty() { Vec::new() } else { self.trainable.objective_names() };
        let mut figures: Vec<_> = names.into_iter().zip(&stats.objectives).map(objective).collect();
        for (limit, value) in self.constraints.limits.iter().filter(|limit| !limit.is_on_falls()).zip(&stats.figures) {
            if figures.iter().all(|(name, _)| *name != limit.name) {
                figures.push((limit.name.clone(), limit.sign * value));
            }
        }
        figures.extend(stats.terrain_level.map(|level| (TERRAIN_LEVEL.into(), level)));
        figures
    }

    /// How the inputs were understood, and anything that will slow training down.
    pub fn notes(&self) -> Vec<String> {
        let on_candle = self.stored.qm9.is_some()
            || self.stored.training.iter().any(|training| training.common.network != NetworkKind::Fused);
        let is_slow = on_candle && std::env::var_os("RAYON_NUM_THREADS").is_none();
        self.trainable
            .notes()
            .into_iter()
            .chain(self.chosen.clone())
            .chain(is_slow.then(|| CANDLE_THREADS.into()))
            .collect()
    }

    /// Where training begins: at the solution that `init` names, or else at the environment's own start.
    pub fn start(&mut self) -> Result<Vec<f64>> {
        let Some(init) = self.stored.init.take() else { return Ok(self.trainable.start()) };
        if !init.exists() {
            return Err(Error::in_file(&init, "there is no such run to start from; check the path"));
        }
        let path = weights_of(&init);
        if !path.exists() && init.join(TABLE).exists() {
            return Err(Error::in_file(&init, "this is a front; `pick` one of its points, and start from that run"));
        }
        let bytes = files::read(&path)?;
        let start = self.trainable.load(&bytes).map_err(|error| Error::in_file(&path, error))?;
        self.stored.init = Some(INIT.into());
        self.inputs.push((INIT.into(), bytes));
        Ok(start)
    }
}

/// `task`, with what a run that was stored under the first conventions meant by its period and its gains.
fn in_todays_terms(task: &Task, settings: &Resolved, notes: &mut Vec<String>) -> Result<Task> {
    let mut task = task.clone();
    let Some(file) = settings.robot_in_file().filter(|_| task.has_first_conventions()) else { return Ok(task) };
    let stored = settings.robots.read(file)?;
    if !settings.is_flag("task.frame_skip") {
        task.keep_period_of(stored.description());
    }
    if !settings.is_flag("task.servo_gains") {
        notes.extend(task.keep_gains_of(stored.description()));
    }
    Ok(task)
}

/// The task that a built-in `environment` and `flags` would give `robot`, which was read from `path`.
pub fn built_in_task(environment: &str, path: &Path, robot: &Robot, flags: Vec<Setting>) -> Result<CompiledTask> {
    let name = path.to_string_lossy();
    let named =
        [("environment", environment), ("task.robot", &name)].map(|(key, value)| Setting::new(key, value, &name));
    let settings = Resolved::from_layers(vec![named.into(), flags])?;
    let mut task =
        settings.config.task.clone().ok_or_else(|| Error::Run("the default settings have no task".into()))?;
    unused::drop_bumps(&mut task, robot, &settings);
    CompiledTask::for_robot(task, robot.clone()).map_err(|error| Error::Input(error.to_string()))
}

fn read_data(path: &Path, inputs: &mut Inputs) -> Result<Source> {
    let bytes = files::read(path)?;
    let source = Source::new(&path.to_string_lossy(), &files::decode(&bytes, path, files::Limit::ANY)?);
    // Every system reads `/`, so the run can move between them.
    let mut name = std::ffi::OsString::from(format!("{DATA}/"));
    name.push(path.file_name().unwrap_or(DATA.as_ref()));
    inputs.push((name.into(), bytes));
    Ok(source)
}

/// For `x.sdf`, the table of its properties: `x.sdf.csv` or `x.csv`. Either may be gzipped. Other files have none.
fn table_beside_structures(path: &Path) -> Result<Option<PathBuf>> {
    let ends_in =
        |path: &Path, wanted: &str| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted));
    let plain = if ends_in(path, "gz") { path.with_extension("") } else { path.to_owned() };
    if ends_in(&plain, "xyz") {
        return Err(Error::in_file(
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
    let missing = || Error::in_file(path, format!("its properties are missing; put them in {}", names[0].display()));
    found.map(Some).ok_or_else(missing)
}
