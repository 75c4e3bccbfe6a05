//! A front on disk: `front.json` lists its points, and `solutions/` holds their weights.

use std::collections::HashSet;
use std::path::PathBuf;

use gaitfront_envs::{Deadline, Diagnostics, Split};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::archive::{Archive, Member};
use super::scores::PointScores;
use crate::config::Config;
use crate::constraints::falls;
use crate::error::{Error, Result};
use crate::files;
use crate::format::{FORMAT, TABLE};
use crate::observer::{Event, Monitor};
use crate::problem::Problem;
use crate::run::Run;
use crate::text::own_sense;

const INDEX: &str = "front.json";
const SOLUTIONS: &str = "solutions";

/// A trade-off: points of which none dominates another on the samples that selected them.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StoredFront {
    format: u32,
    /// The objectives' names, as minimised.
    pub objectives: Vec<String>,
    /// Whether the points meet `front.require`.
    pub qualified: bool,
    /// The diagnostics of the points' held-out evaluation.
    pub held_out_faults: Diagnostics,
    /// In ascending order of the first objective, in its own sense. Never empty.
    #[doc(hidden)]
    pub points: Vec<Member>,
    #[serde(skip)]
    pub(super) settings: Judging,
}

/// What a run's settings say about judging its points.
#[derive(Clone, Debug, Default)]
pub(super) struct Judging {
    pub reference: Vec<f64>,
    /// `front.require` and the limits, as one condition.
    pub required: String,
    pub most_falls: f64,
}

impl StoredFront {
    pub(super) fn new(run: &Run, objectives: Vec<String>, archive: &Archive) -> Self {
        let mut points = archive.members().to_vec();
        if own_sense(&objectives[0]).1 < 0.0 {
            points.reverse();
        }
        let (qualified, held_out_faults) = (archive.qualified, Diagnostics::default());
        Self { format: FORMAT, objectives, qualified, held_out_faults, points, settings: settings_of(run) }
    }

    #[doc(hidden)]
    pub fn read(run: &Run) -> Result<Self> {
        let path = run.folder.join(INDEX);
        let front = Self { settings: settings_of(run), ..files::read_json(&path)? };
        let count = front.objectives.len();
        let fits = |scores: &PointScores| scores.objectives.len() == count && scores.figures.len() >= count;
        let is_whole = |point: &Member| fits(&point.selection) && point.held_out.iter().all(fits);
        let reference_fits = [0, count].contains(&run.settings.config.front.reference.len());
        if count < 2 || front.points.is_empty() || !front.points.iter().all(is_whole) || !reference_fits {
            return Err(Error::in_file(
                &path,
                "its points do not match its objectives; restore it as `front` wrote it",
            ));
        }
        Ok(front)
    }

    /// New weights are written before the list names them, and old ones removed after, so the list is always true.
    pub(super) fn write(&self, run: &Run) -> Result<()> {
        let paths: Vec<PathBuf> = (0..self.points.len()).map(|point| self.path_of(run, point)).collect();
        for (point, path) in self.points.iter().zip(&paths).filter(|(_, path)| !path.exists()) {
            files::replace(path, &point.weights)?;
        }
        let mut listed = self.clone();
        listed.points.iter_mut().for_each(|point| point.weights.clear());
        let index = serde_json::to_vec(&listed).map_err(|error| Error::writing(&run.folder.join(INDEX), error))?;
        files::replace(&run.folder.join(INDEX), &index)?;
        files::replace(&run.folder.join(TABLE), &self.to_csv())?;
        let (folder, kept) = (run.folder.join(SOLUTIONS), paths.iter().collect::<HashSet<_>>());
        let remove_others = || {
            for entry in std::fs::read_dir(&folder)? {
                let path = entry?.path();
                if !kept.contains(&path) && path.extension().is_some_and(|extension| extension == "safetensors") {
                    std::fs::remove_file(path)?;
                }
            }
            Ok(())
        };
        remove_others().map_err(|error: std::io::Error| Error::writing(&folder, error))
    }

    /// Removes what was written after the checkpoint that knows of `candidates`, since later ones take those names.
    pub(super) fn forget_solutions(run: &Run, candidates: usize) -> Result<()> {
        let folder = run.folder.join(SOLUTIONS);
        files::remove_drafts(&folder);
        let paths = std::fs::read_dir(&folder).into_iter().flatten().flatten().map(|entry| entry.path());
        let serial = |path: &PathBuf| path.file_stem()?.to_str()?.parse::<usize>().ok();
        let later: Vec<_> = paths.filter(|path| serial(path).is_some_and(|serial| serial >= candidates)).collect();
        // The list may name them, so it goes first. The next save writes it again.
        let list = later.first().map(|_| run.folder.join(INDEX)).filter(|list| list.exists());
        list.iter().chain(&later).try_for_each(|path| std::fs::remove_file(path).map_err(|e| Error::writing(path, e)))
    }

    fn path_of(&self, run: &Run, point: usize) -> PathBuf {
        run.folder.join(SOLUTIONS).join(format!("{}.safetensors", self.points[point].serial))
    }

    /// The run with one point as its solution.
    #[doc(hidden)]
    pub fn run_of(&self, run: &Run, point: usize) -> Run {
        Run { weights: self.path_of(run, point), ..run.clone() }
    }

    /// Measures every point on `samples` held-out samples, or on as many as the run's settings say.
    #[doc(hidden)]
    pub fn measure(&mut self, run: &Run, samples: Option<usize>, monitor: &mut Monitor) -> Result<()> {
        self.measure_in(run, &Problem::new(&run.settings)?, (samples, Deadline::NONE), monitor)
    }

    pub(super) fn measure_in(
        &mut self,
        run: &Run,
        Problem { trainable, constraints, .. }: &Problem,
        (samples, deadline): (Option<usize>, Deadline),
        monitor: &mut Monitor,
    ) -> Result<()> {
        let samples = samples.or(Some(run.settings.config.front.test).filter(|count| *count > 0));
        self.held_out_faults = Diagnostics::default();
        let (points, threads): (Vec<usize>, _) = ((0..self.points.len()).collect(), rayon::current_num_threads());
        for (done, batch) in points.chunks(threads).enumerate() {
            monitor.tell(Event::Evaluating { held_out: true, done: batch[0], count: points.len() });
            monitor.check()?;
            let due = deadline.part(points.len().div_ceil(threads) - done);
            let restore = |point: &usize| self.run_of(run, *point).restore(&**trainable);
            let solutions = batch.iter().map(restore).collect::<Result<Vec<_>>>()?;
            let evaluate = |solution: &Vec<f64>| trainable.evaluate(solution, Split::Test, samples, Some(due));
            let evaluations: Vec<_> = solutions.par_iter().map(evaluate).collect();
            monitor.check()?;
            for (point, evaluation) in batch.iter().zip(evaluations) {
                evaluation.iter().for_each(|evaluation| self.held_out_faults += evaluation.diagnostics);
                let scores = evaluation.and_then(|evaluation| {
                    PointScores::under_limits(&self.objectives, &evaluation, &constraints.limits)
                });
                let failed = || Error::Run(format!("point {point} has no finite objectives on the held-out samples"));
                self.points[*point].held_out = Some(scores.ok_or_else(failed)?);
            }
        }
        Ok(())
    }

    /// Whether the points have held-out figures. A run that was stopped has none.
    pub fn is_measured(&self) -> bool {
        self.points.iter().all(|point| point.held_out.is_some())
    }

    /// Each point's figures, in ascending order of the first objective: held-out ones if there are any.
    pub fn scores(&self) -> Vec<&PointScores> {
        let measured = self.is_measured();
        self.points
            .iter()
            .map(|point| point.held_out.as_ref().filter(|_| measured).unwrap_or(&point.selection))
            .collect()
    }

    /// The name and unit of each figure that some point has.
    #[doc(hidden)]
    pub fn columns(&self) -> Vec<(&str, &str)> {
        let mut columns = Vec::new();
        for score in self.scores().into_iter().flat_map(|scores| &scores.figures) {
            if !columns.iter().any(|(name, _)| *name == score.name) {
                columns.push((score.name.as_str(), score.unit.as_str()));
            }
        }
        columns
    }

    pub(crate) fn to_csv(&self) -> Vec<u8> {
        crate::text::csv(&self.rows())
    }

    /// A header, and a row for each point.
    pub(crate) fn rows(&self) -> Vec<Vec<String>> {
        let (columns, split) = (self.columns(), if self.is_measured() { "held_out" } else { "selection" });
        let header = ["point"].into_iter().chain(columns.iter().map(|(name, _)| *name)).chain(["split", "samples"]);
        let header = header.chain(self.scores()[0].limits.first().map(|_| "limits_met"));
        let row = |(point, scores): (usize, &PointScores)| {
            let cell =
                |(name, _): &(&str, _)| scores.get(name).map(|score| format!("{:?}", score.mean)).unwrap_or_default();
            [
                vec![point.to_string()],
                columns.iter().map(cell).collect(),
                vec![split.into(), scores.samples.to_string()],
                scores.meets_limits().map(|met| u8::from(met).to_string()).into_iter().collect(),
            ]
            .concat()
        };
        let rows = self.scores().into_iter().enumerate().map(row);
        [header.map(Into::into).collect()].into_iter().chain(rows).collect()
    }
}

fn settings_of(run: &Run) -> Judging {
    let Config { front, task, limits, .. } = &run.settings.config;
    let required = [&front.require].into_iter().chain(task.iter().flat_map(|task| &task.limits)).chain(limits);
    let required = required.filter(|text| !text.is_empty()).cloned().collect::<Vec<_>>().join(" and ");
    Judging { reference: front.reference.clone(), required, most_falls: falls::allowed(&run.settings.config) }
}
