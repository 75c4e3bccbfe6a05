//! How often a policy crosses each kind of its terrain, at each level.

use gaitfront_envs::robot::{TerrainChoice, rounded};
use gaitfront_envs::{Deadline, Split};
use gaitfront_model::TerrainKind;
use rayon::prelude::*;
use serde_json::{Value, json};

use crate::error::Result;
use crate::observer::check_interrupt;
use crate::run::Run;
use crate::text::number;

/// The held-out tries at each kind and level.
const TRIES: usize = 32;
/// A try fails if it takes this many times as long as was asked.
const PATIENCE: f64 = 2.0;

/// The tries at one kind of ground and one level.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Crossing {
    /// As `--terrain` names it.
    pub terrain: &'static str,
    /// From 1 to 10.
    pub level: usize,
    /// In metres; or for slopes, their rise over a metre.
    pub height: f64,
    /// The share of the tries that got across in time.
    pub success_rate: f64,
    /// The share that fell. The others were too slow, or stuck.
    pub fall_rate: f64,
}

/// The tries at all kinds and levels of a run's terrain. There are none if it has no terrain.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Crossings {
    /// Kind by kind, from the least level.
    pub each: Vec<Crossing>,
    /// How many tries each has.
    pub tries: usize,
    /// The metres to cross.
    pub distance: f64,
}

impl Crossings {
    /// There are none either if the `deadline` passes first.
    #[doc(hidden)]
    pub fn measure(run: &Run, deadline: Deadline) -> Result<Self> {
        if !run.settings.config.task.as_ref().is_some_and(|task| task.has_terrain() && !task.crossing) {
            return Ok(Self::default());
        }
        let compiled = run.task()?;
        let (mut task, distance) = (compiled.task().clone(), compiled.crossing_distance());
        task.robot = run.settings.config.task.as_ref().map_or(task.robot, |task| task.robot.clone());
        if let Some(speed) = compiled.crossing_speed().filter(|speed| *speed > 0.0) {
            task.episode_steps = (PATIENCE * distance / speed / compiled.control_period()).ceil().min(1e5) as usize;
        }
        let [least, most] = task.levels();
        let cases = task.terrain.kinds().flat_map(|kind| (least..=most).map(move |level| (kind, level)));
        let measure = |((kind, choice, terrain), level): ((TerrainKind, TerrainChoice, _), usize)| {
            if deadline.has_passed() {
                return Ok(None);
            }
            let (problem, point) = run.with_task(task.crossing_at(choice, level)).solution()?;
            let evaluation = problem.trainable.evaluate(&point, Split::Test, Some(TRIES), Some(Deadline::NONE));
            let metrics = evaluation.map(|evaluation| evaluation.metrics).unwrap_or_default();
            let mean =
                |name: &str| metrics.iter().find(|metric| metric.name == name).map(|metric| metric.estimate.mean);
            let height = task.terrain_height(kind, level);
            let rates = mean("success_rate").zip(mean("fall_rate"));
            Ok(rates.map(|(success_rate, fall_rate)| Crossing { terrain, level, height, success_rate, fall_rate }))
        };
        let each = cases.collect::<Vec<_>>().into_par_iter().map(measure).collect::<Result<Option<_>>>()?;
        check_interrupt().map(|()| Self { each: each.unwrap_or_default(), tries: TRIES, distance })
    }

    /// What the rates are of.
    #[doc(hidden)]
    pub fn heading(&self) -> String {
        format!("How often it crosses {} m of each terrain, in {} held-out tries", rounded(self.distance), self.tries)
    }

    /// Headings, and then a row for each level, with each kind's height and its rate.
    #[doc(hidden)]
    pub fn rows(&self) -> Vec<Vec<String>> {
        let mut rows = vec![vec!["level".to_owned()]];
        for kind in self.each.chunk_by(|a, b| a.terrain == b.terrain) {
            let unit = if kind[0].terrain == "slopes" { "rise/run" } else { "m" };
            rows[0].extend([format!("{} ({unit})", kind[0].terrain), "crossed".into()]);
            rows.extend(kind.iter().skip(rows.len() - 1).map(|crossing| vec![crossing.level.to_string()]));
            for (row, crossing) in rows[1..].iter_mut().zip(kind) {
                row.extend([number(crossing.height, 3), format!("{:.0}%", 100.0 * crossing.success_rate)]);
            }
        }
        rows
    }

    /// As `eval --json` has them.
    #[doc(hidden)]
    pub fn to_json(&self) -> Value {
        let of = |Crossing { terrain, level, height, success_rate, fall_rate }: &Crossing| {
            json!({
                "terrain": terrain,
                "level": level,
                "height": (height * 1e9).round() / 1e9,
                "tries": self.tries,
                "success_rate": success_rate,
                "fall_rate": fall_rate,
            })
        };
        self.each.iter().map(of).collect()
    }
}
