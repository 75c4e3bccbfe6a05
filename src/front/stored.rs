//! A front on disk: `front.json` lists its points, and `solutions/` holds their weights.

use std::collections::HashSet;
use std::path::PathBuf;

use gaitfront_envs::{Environment, Faults, Split};
use serde::{Deserialize, Serialize};

use super::archive::{Archive, Member};
use super::marks::{Marks, own_sense};
use crate::config::FORMAT;
use crate::failure::{Failure, Result};
use crate::files;
use crate::problem::Problem;
use crate::progress::Progress;
use crate::run::Run;

const INDEX: &str = "front.json";
pub const TABLE: &str = "front.csv";
const SOLUTIONS: &str = "solutions";

#[derive(Clone, Serialize, Deserialize)]
pub struct Stored {
    format: u32,
    /// As minimised.
    pub objectives: Vec<String>,
    /// Whether the points meet `front.require`.
    pub qualified: bool,
    pub held_out_faults: Faults,
    /// In ascending order of the first objective, in its own sense. Never empty.
    pub points: Vec<Member>,
}

impl Stored {
    pub fn new(objectives: Vec<String>, archive: &Archive) -> Self {
        let mut points = archive.members().to_vec();
        if own_sense(&objectives[0]).1 < 0.0 {
            points.reverse();
        }
        Self { format: FORMAT, objectives, qualified: archive.qualified, held_out_faults: Faults::default(), points }
    }

    pub fn read(run: &Run) -> Result<Self> {
        let path = run.folder.join(INDEX);
        let front: Self = files::read_json(&path)?;
        let count = front.objectives.len();
        let fits = |marks: &Marks| marks.objectives.len() == count && marks.figures.len() >= count;
        let sound = |point: &Member| fits(&point.selection) && point.held_out.iter().all(fits);
        let reference_fits = [0, count].contains(&run.settings.config.front.reference.len());
        if count < 2 || front.points.is_empty() || !front.points.iter().all(sound) || !reference_fits {
            return Err(Failure::in_file(
                &path,
                "its points do not match its objectives; restore it as `front` wrote it",
            ));
        }
        Ok(front)
    }

    /// New weights are written before the list names them, and old ones removed after, so the list is always true.
    pub fn write(&self, run: &Run) -> Result<()> {
        let paths: Vec<PathBuf> = (0..self.points.len()).map(|point| self.path_of(run, point)).collect();
        for (point, path) in self.points.iter().zip(&paths).filter(|(_, path)| !path.exists()) {
            files::replace(path, &point.weights)?;
        }
        let mut listed = self.clone();
        listed.points.iter_mut().for_each(|point| point.weights.clear());
        let index = serde_json::to_vec(&listed).map_err(|error| Failure::writing(&run.folder.join(INDEX), error))?;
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
        remove_others().map_err(|error: std::io::Error| Failure::writing(&folder, error))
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
        list.iter().chain(&later).try_for_each(|path| std::fs::remove_file(path).map_err(|e| Failure::writing(path, e)))
    }

    fn path_of(&self, run: &Run, point: usize) -> PathBuf {
        run.folder.join(SOLUTIONS).join(format!("{}.safetensors", self.points[point].serial))
    }

    /// The run with one point as its solution.
    pub fn run_of(&self, run: &Run, point: usize) -> Run {
        Run { weights: self.path_of(run, point), ..run.clone() }
    }

    /// Measures every point on `samples` held-out samples, or on as many as the run's settings say.
    pub fn measure(&mut self, run: &Run, samples: Option<usize>, progress: &mut Progress) -> Result<()> {
        self.measure_in(run, &mut *Problem::new(&run.settings)?.environment, samples, progress)
    }

    pub(super) fn measure_in(
        &mut self,
        run: &Run,
        environment: &mut dyn Environment,
        samples: Option<usize>,
        progress: &mut Progress,
    ) -> Result<()> {
        let samples = samples.or(Some(run.settings.config.front.test).filter(|count| *count > 0));
        self.held_out_faults = Faults::default();
        for point in 0..self.points.len() {
            crate::interrupt::check()?;
            progress.show_stage("evaluating", point, self.points.len());
            let solution = self.run_of(run, point).restore(environment)?;
            let evaluation = environment.evaluate(&solution, Split::Test, samples);
            evaluation.iter().for_each(|evaluation| self.held_out_faults += evaluation.faults);
            let marks = evaluation.and_then(|evaluation| Marks::new(&self.objectives, &evaluation));
            let failed = || Failure::Run(format!("point {point} has no finite objectives on the held-out samples"));
            self.points[point].held_out = Some(marks.ok_or_else(failed)?);
        }
        Ok(())
    }

    /// Whether the points have held-out figures. A run that was stopped has none.
    pub fn is_measured(&self) -> bool {
        self.points.iter().all(|point| point.held_out.is_some())
    }

    /// The figures to report: held-out ones if there are any.
    pub fn marks(&self) -> Vec<&Marks> {
        let measured = self.is_measured();
        self.points.iter().map(|own| own.held_out.as_ref().filter(|_| measured).unwrap_or(&own.selection)).collect()
    }

    /// The name and unit of each figure that some point has.
    pub fn columns(&self) -> Vec<(&str, &str)> {
        let mut columns = Vec::new();
        for mark in self.marks().into_iter().flat_map(|marks| &marks.figures) {
            if !columns.iter().any(|(name, _)| *name == mark.name) {
                columns.push((mark.name.as_str(), mark.unit.as_str()));
            }
        }
        columns
    }

    pub fn to_csv(&self) -> Vec<u8> {
        let (columns, split) = (self.columns(), if self.is_measured() { "held_out" } else { "selection" });
        let header = ["point"].into_iter().chain(columns.iter().map(|(name, _)| *name)).chain(["split", "samples"]);
        let row = |(point, marks): (usize, &Marks)| {
            let cell =
                |(name, _): &(&str, _)| marks.get(name).map(|mark| format!("{:?}", mark.mean)).unwrap_or_default();
            [vec![point.to_string()], columns.iter().map(cell).collect(), vec![split.into(), marks.samples.to_string()]]
                .concat()
        };
        let rows = self.marks().into_iter().enumerate().map(row);
        crate::words::csv(&[header.map(Into::into).collect()].into_iter().chain(rows).collect::<Vec<_>>())
    }
}
