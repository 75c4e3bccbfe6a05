//! An experiment's folder. Every run is laid out before any trains, so that any process can then take up any of them.

use std::cell::LazyCell;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

use gaitfront_envs::robot::Task;
use serde::{Deserialize, Serialize};

use super::plan::{Overrides, Plan, Template};
use super::runs::Experiment;
use crate::config::migrate::{self, Migrated};
use crate::config::{BUDGET, Config, Setting};
use crate::error::{Error, Result};
use crate::files;
use crate::format::{CONFIG, FORMAT};
use crate::observer::Monitor;
use crate::problem::Problem;
use crate::robot_file::{ROBOT, read_robot, stored_files};
use crate::run::{FolderLock, Run};
use crate::text::counted;

const COPY: &str = "experiment.toml";
/// Written last: a folder that has it is laid out in full.
const INDEX: &str = "experiment.json";

#[derive(Serialize, Deserialize)]
struct Index {
    format: u32,
    title: String,
    seeds: Vec<i64>,
}

impl Experiment {
    pub fn is_in(folder: &Path) -> bool {
        folder.join(INDEX).exists()
    }

    /// Lays `plan` out in `out`. Runs that are there already stay as they are, and have to be those of the plan.
    pub fn create(mut plan: Plan, out: Option<&Path>, monitor: &mut Monitor) -> Result<Self> {
        out.into_iter().for_each(|out| keep_earlier_defaults(&mut plan, out));
        let templates = plan.check(monitor)?;
        let lock = match out {
            Some(out) if out.join(CONFIG).exists() => {
                return Err(Error::in_file(out, "it holds a single run; choose another --out"));
            }
            Some(out) if Self::is_in(out) => {
                files::read_json::<Index>(&out.join(INDEX)).and(FolderLock::existing(out))?
            }
            _ => {
                let is_ours = |file: &Path| out.is_some_and(|out| is_laid_out(&plan, &templates, out, file));
                FolderLock::new(out, &plan.name, INDEX, &is_ours)?
            }
        };
        let mut missing = Vec::new();
        for (cell, template) in plan.cells.iter().zip(&templates) {
            for seed in &plan.seeds {
                let folder = lock.folder.join(cell.folder_of(*seed));
                let config = Config { seed: *seed as u64, ..template.config.clone() };
                match folder.join(CONFIG).exists() {
                    true => check_same(&folder, &config, template)?,
                    false => missing.push((folder, config, template)),
                }
            }
        }
        if let Ok(earlier) = Self::plan_in(&lock.folder) {
            let kept: HashSet<PathBuf> = plan.runs().collect();
            let dropped = earlier.runs().filter(|run| !kept.contains(run)).count();
            if dropped > 0 {
                let dropped = counted(dropped, "earlier run");
                monitor.note(&format!(
                    "Warning: the tables now leave out {dropped}. Ask for them again to have them back."
                ));
            }
        }
        let mut written = Vec::new();
        for (folder, config, template) in missing {
            for (name, bytes) in &template.inputs {
                share(folder.join(name), bytes, &mut written)?;
            }
            Run::write_settings(&folder, &config)?;
        }
        files::replace(&lock.folder.join(COPY), plan.text.as_bytes())?;
        let index = serde_json::json!(Index { format: FORMAT, title: plan.title.clone(), seeds: plan.seeds.clone() });
        files::replace(&lock.folder.join(INDEX), format!("{index:#}\n").as_bytes())?;
        Ok(Self { plan, lock })
    }

    pub fn open(lock: FolderLock) -> Result<Self> {
        Ok(Self { plan: Self::plan_in(&lock.folder)?, lock })
    }

    fn plan_in(folder: &Path) -> Result<Plan> {
        let path = folder.join(INDEX);
        let Index { title, seeds, .. } = files::read_json(&path)?;
        let seeds = Some(Setting::new("seeds", seeds, &path.to_string_lossy()));
        let overrides = Overrides { title: Some(title), seeds, data: None, settings: Vec::new() };
        Plan::read(&folder.join(COPY), &overrides)
    }
}

/// Whether laying `plan` out in `out` loses nothing of `file`: it is written just so, or is in a run that stays.
fn is_laid_out(plan: &Plan, templates: &[Template], out: &Path, file: &Path) -> bool {
    let is_in_run = |run: PathBuf, template: &Template| {
        let is_input = |name: &Path| {
            template.inputs.iter().any(|(input, bytes)| input == name && files::holds(&out.join(file), bytes))
        };
        file.strip_prefix(&run).is_ok_and(|name| out.join(&run).join(CONFIG).exists() || is_input(name))
    };
    let mut cells = plan.cells.iter().zip(templates);
    (file == Path::new(COPY) && files::holds(&out.join(COPY), plan.text.as_bytes()))
        || cells.any(|(cell, template)| plan.seeds.iter().any(|seed| is_in_run(cell.folder_of(*seed), template)))
}

/// Where an earlier release made some of a cell's runs, the rest take the defaults that it had.
fn keep_earlier_defaults(plan: &mut Plan, out: &Path) {
    let earlier = Experiment::plan_in(out).map(|plan| plan.cells).unwrap_or_default();
    for cell in &mut plan.cells {
        let was_given = |key: &str| {
            let then = earlier.iter().find(|old| old.folder_of(0) == cell.folder_of(0));
            then.and_then(|old| old.settings(0).ok()).is_some_and(|settings| settings.is_given(key))
        };
        let defaults = plan.seeds.iter().find_map(|seed| {
            let (folder, path) = (out.join(cell.folder_of(*seed)), out.join(cell.folder_of(*seed)).join(CONFIG));
            let stored = Setting::all_in(&files::read_text(&path, files::Limit::SETTINGS).ok()?, &path).ok()?;
            let Migrated { settings, implied, .. } = migrate::settings(stored, &path.to_string_lossy());
            let is_default = |setting: &Setting| {
                (setting.key.contains('.') || BUDGET.contains(&&*setting.key)) && !was_given(&setting.key)
            };
            let defaults = settings.into_iter().filter(is_default).map(|setting| setting.anchored(&folder));
            (!implied.is_empty()).then(|| defaults.chain(implied).collect())
        });
        cell.assume(defaults.unwrap_or_default());
    }
}

/// A table must not mix runs that were made under different settings, or from different data.
fn check_same(folder: &Path, config: &Config, template: &Template) -> Result<()> {
    let listed = |config: &Config| Setting::all_in(&config.to_toml()?, folder);
    let run = Run::open(folder)?;
    let mut held = run.settings.config.clone();
    if held.task.as_ref().is_some_and(Task::has_first_conventions) {
        held.task = Problem::new(&run.settings)?.stored.task;
    }
    held.pace.clone_from(&config.pace);
    // Opening a run points these at its own folder. The files themselves are compared below.
    held.data = held.data.and(config.data.clone());
    held.init = held.init.and(config.init.clone());
    held.task.iter_mut().zip(&config.task).for_each(|(held, wanted)| held.robot.clone_from(&wanted.robot));
    let (held, wanted) = (listed(&held)?, listed(config)?);
    let setting = Setting::differences(&wanted, &held).next();
    // An earlier release wrote the same robot in other words, so that is compared as it would be written now.
    let rewritten =
        LazyCell::new(|| read_robot(&folder.join(ROBOT)).and_then(|robot| stored_files(robot.description())));
    let file = template.inputs.iter().find(|input @ (name, bytes)| {
        !files::holds(&folder.join(name), bytes) && !rewritten.as_ref().is_ok_and(|files| files.contains(input))
    });
    match setting.map(String::from).or(file.map(|(name, _)| name.display().to_string())) {
        Some(what) => Err(Error::in_file(
            folder,
            format!("this run was made with another `{what}`; choose another --out, or remove the run"),
        )),
        None => Ok(()),
    }
}

/// Every run holds its inputs, so equal ones are links to one file. Where links fail they are copies.
fn share<'a>(path: PathBuf, bytes: &'a [u8], written: &mut Vec<(PathBuf, &'a [u8])>) -> Result<()> {
    let same = written.iter().rfind(|(_, content)| std::ptr::eq(*content, bytes) || *content == bytes);
    let link = |same: &Path| path.parent().map(std::fs::create_dir_all).and(std::fs::hard_link(same, &path).ok());
    if same.and_then(|(same, _)| link(same)).is_none() {
        files::replace(&path, bytes)?;
        written.push((path, bytes));
    }
    Ok(())
}
