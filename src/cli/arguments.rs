//! Arguments that several commands share.

use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use gaitfront::{Choice, EngineKind, Output, Run};
use gaitfront_train::config::Setting;
use gaitfront_train::front::Condition;

use super::failure::{Failure, Result};
use super::terminal::note;

/// Reads `--engine`.
pub fn engine() -> impl TypedValueParser<Value = EngineKind> {
    let named = |name: String| EngineKind::ALL.iter().copied().find(|engine| engine.name() == name).unwrap_or_default();
    PossibleValuesParser::new(EngineKind::ALL.iter().map(|engine| engine.name())).map(named)
}

/// What `--terrain` takes.
pub const TERRAINS: [&str; 6] = ["rough", "slopes", "stairs", "blocks", "mixed", "none"];

/// Reads `--set`, and keeps its text.
pub fn assignment(text: &str) -> std::result::Result<String, String> {
    Setting::from_assignment(text).map(|_| text.to_owned())
}

pub fn output(path: Option<PathBuf>, force: bool) -> Output {
    path.map(Output::from).unwrap_or_default().force(force)
}

#[derive(clap::Args)]
pub struct Conditions {
    /// Play the policy under another setting of its task, as in task.mass_scale=1.2 or task.episode_steps=5000
    #[arg(long, value_name = "KEY=VALUE", value_parser = assignment)]
    set: Vec<String>,
    /// Play it on this ground; --set task.terrain_levels=N chooses one level, from 1 to 10 [default: the run's]
    #[arg(long, value_parser = TERRAINS)]
    terrain: Option<String>,
}

impl Conditions {
    /// Each as KEY=VALUE.
    pub fn changes(&self) -> Vec<String> {
        self.terrain.iter().map(|terrain| format!("task.terrain={terrain}")).chain(self.set.clone()).collect()
    }

    pub fn apply(&self, run: &Run) -> Result<Run> {
        Ok(run.under_all(self.changes().iter().filter_map(|text| text.split_once('=')))?)
    }
}

#[derive(clap::Args)]
pub struct Selection {
    /// Of a front: the best point that meets this, as in "speed >= 3", "2 < speed < 3" or "speed >= 3 and energy < 1"
    #[arg(long = "where", value_name = "CONDITION", value_parser = |text: &str| text.parse::<Condition>().map(|_| text.to_owned()))]
    condition: Option<String>,
    /// Of a front: the point with this number in front.csv and in the report
    #[arg(long, value_name = "N", conflicts_with = "condition")]
    point: Option<usize>,
}

impl Selection {
    pub fn choice(&self) -> Option<Choice> {
        self.point.map(Choice::Point).or(self.condition.clone().map(Choice::Where))
    }

    /// The run in `folder`, or the point of it that was asked for.
    pub fn open(&self, folder: &Path) -> Result<Run> {
        let run = Run::open(folder)?;
        let Some(choice) = self.choice() else { return Ok(run) };
        if !run.is_front() {
            return Err(Failure::in_file(folder, "this run has one solution; leave out --where and --point"));
        }
        Ok(run.select(choice).inspect(|point| point.warning().into_iter().for_each(note))?)
    }
}
