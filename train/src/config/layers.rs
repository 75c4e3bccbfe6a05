//! Lays the user's settings over a built-in environment's, one at a time, so that an error can name its origin.

use std::path::Path;

use gaitfront_envs::SettingError;
use toml::{Table, Value};

use super::custom::Custom;
use super::root::Config;
use super::setting::Setting;
use super::{inherited, limits, lineage, migrate};
use crate::catalogue::{self, ENVIRONMENTS};
use crate::error::{Error, Result};
use crate::format::{FORMAT, newer_format};
use crate::robot_file::Robots;
use crate::{files, text};

/// The environment of a robot that comes with no other.
const ANY_ROBOT: &str = "robot";
/// Keys that an environment accepts without having a default for them.
const OPTIONAL: [&str; 7] = ["iterations", "time", PACE, "residual", "limits", "init", "data"];
/// Either of these replaces both from the layers below: `--time 5m` should not stop at the default iteration count.
pub const BUDGET: [&str; 2] = ["iterations", "time"];
pub const PACE: &str = "pace";

/// Complete settings, and where each one that is not a default came from.
#[derive(Clone)]
pub struct Resolved {
    pub config: Config,
    pub custom: Custom,
    /// A line for each limit that gave way to another, on retired settings, and on a choice of algorithm.
    pub notes: Vec<String>,
    pub robots: Robots,
    given: Vec<Setting>,
    /// What they were made from, unless they are a stored run's.
    layers: Vec<Vec<Setting>>,
}

impl Resolved {
    /// `environment` is a built-in name, a settings file or a robot; `flags` override it.
    pub fn new(environment: &Path, flags: Vec<Setting>) -> Result<Self> {
        let name = environment.to_string_lossy();
        if catalogue::find(ENVIRONMENTS, &name).is_some() {
            return Self::from_layers(vec![vec![Setting::new("environment", &*name, &name)], flags]);
        }
        match environment.extension().map(|extension| extension.to_ascii_lowercase()) {
            Some(extension) if extension == "toml" => {
                let (file, note) = Self::layer(environment)?;
                let mut resolved = Self::from_layers(vec![file, flags])?;
                resolved.notes.extend(note);
                Ok(resolved)
            }
            Some(extension) if ["xml", "mjcf", "urdf", "xacro"].iter().any(|known| extension == *known) => {
                Self::for_robot(environment, flags)
            }
            _ => Err(Error::Input(format!(
                "`{name}` is not a .toml settings file, an .xml or .urdf robot, or a built-in environment {}",
                catalogue::choices(ENVIRONMENTS, &name)
            ))),
        }
    }

    /// The defaults for a robot that comes with no task.
    pub fn for_robot(robot: &Path, flags: Vec<Setting>) -> Result<Self> {
        let name = robot.to_string_lossy();
        let robot =
            [("environment", ANY_ROBOT), ("task.robot", &name)].map(|(key, value)| Setting::new(key, value, &name));
        Self::from_layers(vec![robot.into(), flags])
    }

    /// The same complete settings, with one of them changed.
    pub fn with(&self, setting: &Setting) -> Result<Self> {
        let mut table = Table::try_from(&self.config).map_err(|error| Error::Run(error.to_string()))?;
        let sections = table.iter().filter_map(|(name, keys)| Some((name, keys.as_table()?)));
        let known: Vec<String> =
            sections.flat_map(|(name, keys)| keys.keys().map(move |key| format!("{name}.{key}"))).collect();
        check_known(setting, &known.iter().map(String::as_str).collect::<Vec<_>>(), &self.config.environment)?;
        insert(&mut table, setting);
        let mut config = parse(&table).map_err(|problem| setting.invalid(format!("`{}`: {problem}", setting.key)))?;
        let given = [&self.given[..], std::slice::from_ref(setting)].concat();
        config.task.iter_mut().for_each(|task| inherited::fit_period(task, &given));
        Self { config, given, ..self.clone() }.checked()
    }

    /// The same with another default for one setting, and with the defaults that follow from that.
    pub fn with_default(&self, setting: Setting) -> Result<Self> {
        let Self { config, given, layers, .. } =
            Self::from_layers([vec![vec![setting]], self.layers.clone()].concat())?;
        Ok(Self { config, given, layers, ..self.clone() })
    }

    /// The settings in a file, which has to name its environment or its robot.
    /// It comes with a note on any that were retired.
    fn layer(path: &Path) -> Result<(Vec<Setting>, Option<String>)> {
        let given = Setting::all_in(&files::read_text(path, files::Limit::SETTINGS)?, path)?;
        let migrate::Migrated { mut settings, implied, note } = migrate::settings(given, &path.to_string_lossy());
        check_format(&settings)?;
        if settings.iter().any(|setting| setting.key.ends_with(".environment")) {
            return Err(Error::in_file(path, "this is an experiment; give it to `run`"));
        }
        if !settings.iter().any(|setting| setting.key == "environment") {
            if !settings.iter().any(|setting| setting.key.starts_with("task.")) {
                return Err(Error::in_file(
                    path,
                    "it names no environment; begin it with `environment = \"cheetah\"`, or give it a [task]",
                ));
            }
            settings.insert(0, Setting::new("environment", ANY_ROBOT, &path.to_string_lossy()));
        }
        if parse(&table_of(&[&settings[..], &implied].concat())).is_ok() {
            // These are a run's complete settings, which later defaults must not change.
            settings.extend(implied);
            settings.insert(0, Setting::new(limits::LIMITS, Value::Array(Vec::new()), &path.to_string_lossy()));
        }
        Ok((settings.into_iter().map(|setting| setting.anchored(path.parent().unwrap_or(path))).collect(), note))
    }

    /// A run's stored settings. They are complete, so today's defaults play no part.
    pub fn stored(path: &Path) -> Result<Self> {
        let (given, note) = Self::layer(path)?;
        let config = parse(&table_of(&given)).map_err(|problem| Error::in_file(path, problem))?;
        Self {
            config,
            given,
            custom: Custom::default(),
            notes: note.into_iter().collect(),
            robots: Robots::default(),
            layers: Vec::new(),
        }
        .checked()
    }

    /// Later layers override earlier ones. One of them names the environment.
    pub fn from_layers(layers: Vec<Vec<Setting>>) -> Result<Self> {
        let given = layers.concat();
        check_format(&given)?;
        let (files, mut table) = (lineage::built_in_files(&given)?, Table::new());
        for layer in files.iter().map(|file| lineage::plain(file)) {
            make_way_for(&layer, &mut table);
            layer.iter().for_each(|setting| insert(&mut table, setting));
        }
        let defaults = lineage::plain(&files.concat());
        let known: Vec<&str> = defaults.iter().map(|setting| setting.key.as_str()).chain(OPTIONAL).collect();
        let mut config = parse(&table).map_err(Error::Run)?;
        given.iter().try_for_each(|setting| check_known(setting, &known, &config.environment))?;

        let facts = [&defaults[..], &given].concat();
        let with_conditional = |layer: &Vec<Setting>| {
            [vec![lineage::plain(layer)], lineage::switched_on(std::slice::from_ref(layer), &facts)].concat()
        };
        let users: Vec<Vec<Setting>> = layers.iter().flat_map(with_conditional).collect();
        let mut notes = Vec::new();
        for layer in lineage::switched_on(&files, &facts).iter().chain(&users) {
            make_way_for(layer, &mut table);
            for setting in layer {
                let (merged, replaced) = limits::merged(&mut table, setting);
                // No note if this layer sets the task's limits itself.
                let is_said = |_: &String| !layer.iter().any(|other| other.key == "task.limits");
                let note = |limit| format!("{} takes the place of the limit `{limit}`.", setting.origin);
                notes.extend(replaced.into_iter().filter(is_said).map(note));
                insert(&mut table, &merged);
                config = parse(&table).map_err(|problem| setting.invalid(format!("`{}`: {problem}", setting.key)))?;
            }
        }
        let given = users.concat();
        inherited::fit(&mut config, &given);
        Self { config, given, custom: Custom::default(), notes, robots: Robots::default(), layers }.checked()
    }

    /// Whether the user, or a stored run, gave this setting.
    pub fn is_given(&self, key: &str) -> bool {
        self.given.iter().any(|setting| setting.key == key)
    }

    /// The setting with this key that is in force, unless that is a default.
    pub fn last_given(&self, key: &str) -> Option<&Setting> {
        self.given.iter().rfind(|setting| setting.key == key)
    }

    /// Whether a flag gave that setting.
    pub fn is_flag(&self, key: &str) -> bool {
        self.last_given(key).is_some_and(Setting::is_flag)
    }

    /// The keys that flags gave.
    pub fn flags(&self) -> impl Iterator<Item = &str> {
        self.given.iter().filter(|setting| setting.is_flag()).map(|setting| setting.key.as_str())
    }

    /// The robot that a settings file names, whatever flags have given since.
    pub fn robot_in_file(&self) -> Option<&str> {
        self.given.iter().rfind(|setting| setting.key == "task.robot" && !setting.is_flag())?.value.as_str()
    }

    /// Whether they are those of a run that was opened.
    pub fn is_stored(&self) -> bool {
        self.layers.is_empty()
    }

    /// Whether a flag has changed a stored run's settings, as `eval --set` does. A choice of terrain does not count.
    pub fn has_flags(&self) -> bool {
        self.given
            .iter()
            .any(|setting| setting.origin.starts_with("--set ") && !setting.key.starts_with("task.terrain"))
    }

    /// What a run is called: its environment, or the robot's file where that says more.
    pub fn name(&self) -> String {
        let robot = self.config.task.as_ref().filter(|_| self.config.environment == ANY_ROBOT);
        let stem = robot.and_then(|task| Path::new(&task.robot).file_stem());
        stem.map_or(self.config.environment.clone(), |stem| text::file_name(&stem.to_string_lossy()))
    }

    fn checked(self) -> Result<Self> {
        self.config.check().map_err(|error| self.blame(error))?;
        Ok(self)
    }

    /// Adds to `error` where the robot was named, if there is no such robot and so no line of its own to give.
    pub fn blame_missing_robot(&self, error: Error) -> Error {
        let is_missing = |setting: &&Setting| {
            setting.value.as_str().is_some_and(|name| name != setting.origin && !Path::new(name).exists())
        };
        match self.given.iter().rfind(|setting| setting.key == "task.robot").filter(is_missing) {
            Some(setting) => setting.invalid(error),
            None => error,
        }
    }

    /// An error about a setting, with the place where the user gave it.
    pub fn blame(&self, error: SettingError) -> Error {
        match self.last_given(error.key) {
            Some(setting) => setting.invalid(error),
            None => {
                // A default of the task can only be at fault for the user's own robot.
                let robot =
                    self.given.iter().rfind(|setting| setting.key == "task.robot" && error.key.starts_with("task."));
                let problem = format!("{error} (change it with --set {}=…)", error.key);
                robot.map_or_else(|| Error::Input(problem.clone()), |robot| robot.invalid(&problem))
            }
        }
    }
}

pub fn check_format(settings: &[Setting]) -> Result<()> {
    for setting in settings.iter().filter(|setting| setting.key == "format") {
        match setting.value.as_integer() {
            Some(version @ 1..) => newer_format(version).map_err(|problem| setting.invalid(problem))?,
            _ => return Err(setting.invalid(format!("`format` must be {FORMAT}"))),
        }
    }
    Ok(())
}

/// Removes the budget from `table` if `layer` has one.
fn make_way_for(layer: &[Setting], table: &mut Table) {
    if layer.iter().any(|setting| BUDGET.contains(&setting.key.as_str())) {
        table.retain(|key, _| !BUDGET.contains(&key));
    }
}

fn check_known(setting: &Setting, known: &[&str], environment: &str) -> Result<()> {
    let keys = lineage::condition(setting).map_or(vec![&*setting.key], |[tested, _, key]| vec![tested, key]);
    let Some(key) = keys.into_iter().find(|key| !known.contains(key)) else { return Ok(()) };
    let hint = text::suggestion(key, known.iter().copied());
    let hint = if hint.is_empty() { format!("; `gaitfront list {environment}` shows those it has") } else { hint };
    Err(setting.invalid(format!("the environment {environment} has no setting `{key}`{hint}")))
}

fn table_of(settings: &[Setting]) -> Table {
    let mut table = Table::new();
    settings.iter().for_each(|setting| insert(&mut table, setting));
    table
}

fn insert(table: &mut Table, setting: &Setting) {
    let (table, name) = match setting.key.split_once('.') {
        Some((section, name)) => (table.entry(section).or_insert(Value::Table(Table::new())).as_table_mut(), name),
        None => (Some(table), setting.key.as_str()),
    };
    if let Some(table) = table {
        // A flag has no quotes to tell a number from a formula or a name that looks like one.
        let is_number = setting.value.is_integer() || setting.value.is_float();
        let is_text = is_number && setting.origin.starts_with("--set ") && table.get(name).is_some_and(Value::is_str);
        table.insert(name.into(), if is_text { setting.value.to_string().into() } else { setting.value.clone() });
    }
}

fn parse(table: &Table) -> std::result::Result<Config, String> {
    table.clone().try_into().map_err(|error: toml::de::Error| {
        let message = error.message().replace("usize", "a whole number of 0 or more");
        message
            .replace("u64", "a whole number of 0 or more")
            .replace("f64", "a number")
            .replace("a sequence", r#"a list, as in [1, 2] or '["a", "b"]'"#)
    })
}
