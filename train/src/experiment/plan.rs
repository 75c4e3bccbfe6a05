//! An experiment file, read and checked before anything runs. docs/experiments.md describes it.

use std::path::{Path, PathBuf};

use gaitfront_envs::Deadline;

use super::outcome::{LIMITS_MET, OF_A_FRONT, Outcome};
use super::section::{Names, Section};
use crate::config::{Config, Kind, PaperSize, Resolved, Setting, check_format, migrate};
use crate::error::{Error, Result};
use crate::files;
use crate::front::Explorer;
use crate::observer::Monitor;
use crate::problem::algorithm;
use crate::run::{Row, Scores, Summary};
use crate::runner::{Prepared, prepare};
use crate::text::{file_name, plain};

const MOST_SEEDS: i64 = 10_000;
const MOST_CELLS: usize = 2000;
const MOST_RUNS: usize = 100_000;

pub struct Plan {
    /// The file's name, and its text.
    pub name: String,
    pub text: String,
    /// A line on the file's settings that were retired.
    note: Option<String>,
    pub title: String,
    pub seeds: Vec<i64>,
    pub cells: Vec<Cell>,
    pub tables: Vec<TablePlan>,
    pub figures: Vec<FigurePlan>,
}

/// One method on one case.
pub struct Cell {
    pub case: String,
    pub method: String,
    folder: PathBuf,
    layers: Vec<Vec<Setting>>,
}

pub struct TablePlan {
    pub title: String,
    pub columns: Names,
    /// Whether each figure has a row, and each method a column.
    pub transposed: bool,
}

pub struct FigurePlan {
    pub name: String,
    pub title: String,
    /// Columns of `metrics.csv`, each drawn against the iteration or, if `by_time`, against seconds.
    pub curves: Names,
    pub by_time: bool,
    pub boxes: Names,
    /// Whether it shows each case's fronts.
    pub fronts: bool,
    pub size: Option<PaperSize>,
}

/// What each run of a cell stores, but for its seed.
pub struct Template {
    pub config: Config,
    pub inputs: Vec<(PathBuf, Vec<u8>)>,
}

/// What the command line changes, or changed when the experiment was laid out.
pub struct Overrides {
    /// In place of the file's name, if it has no title of its own.
    pub title: Option<String>,
    pub seeds: Option<Setting>,
    /// A file for every run's data, or the folder in which their data files are.
    pub data: Option<PathBuf>,
    pub settings: Vec<Setting>,
}

impl Plan {
    pub fn read(path: &Path, overrides: &Overrides) -> Result<Self> {
        let (text, name) =
            (files::read_text(path, files::Limit::SETTINGS)?, path.file_stem().unwrap_or_default().to_string_lossy());
        let migrate::Migrated { settings, note, .. } =
            migrate::settings(Setting::all_in(&text, path)?, &path.to_string_lossy());
        let mut file = Section(settings);
        check_format(&file.0)?;
        if file.0.iter().any(|setting| setting.key == "environment") {
            return Err(Error::in_file(
                path,
                "these are one run's settings; use `train`, or put them under [settings]",
            ));
        }
        file.take::<i64>("format", "a whole number")?;
        let title = file.take("title", "text in quotes")?.or(overrides.title.clone()).unwrap_or(name.to_string());
        let seeds = read_seeds(&mut file, overrides)?;
        let (shared, methods, cases) =
            (file.take_section("settings"), file.take_named("method")?, file.take_named("case")?);
        let tables = file.take_list("table")?.into_iter().map(TablePlan::read).collect::<Result<_>>()?;
        let figures = file.take_named("figure")?.into_iter().map(|figure| FigurePlan::read(figure, &title));
        let figures = figures.collect::<Result<_>>()?;
        file.finish(&["format", "title", "seeds", "settings", "case", "method", "table", "figure"])?;

        let or_unnamed = |list: Vec<(String, Section)>| if list.is_empty() { vec![Default::default()] } else { list };
        let mut cells = Vec::new();
        for (case, mut settings) in or_unnamed(cases) {
            let case_methods = settings.take_named("method")?;
            for (method, more) in or_unnamed(if case_methods.is_empty() { methods.clone() } else { case_methods }) {
                if (cells.len() + 1) * seeds.len() > MOST_RUNS || cells.len() == MOST_CELLS {
                    let most = format!("{MOST_CELLS} pairs of a case and a method, or {MOST_RUNS} runs");
                    return Err(Error::in_file(path, format!("it makes more than {most}; split it up")));
                }
                let layers = [&shared, &settings, &more].map(|section| section.0.clone());
                cells.push(Cell::new(case.clone(), method, layers, path, overrides)?);
            }
        }
        Ok(Self { name: file_name(&name), text, note, title, seeds, cells, tables, figures })
    }

    /// The folder of each run, within the experiment's.
    pub fn runs(&self) -> impl Iterator<Item = PathBuf> {
        self.cells.iter().flat_map(|cell| self.seeds.iter().map(|seed| cell.folder_of(*seed)))
    }

    /// Builds every cell's problem, says how its data was read, and checks that some run gives each figure.
    pub fn check(&self, monitor: &mut Monitor) -> Result<Vec<Template>> {
        self.cells.iter().try_for_each(Cell::check)?;
        self.note.iter().for_each(|line| monitor.note(line));
        let (mut outcomes, mut curves) = (Vec::new(), Vec::new());
        let (mut told, mut templates) = (Vec::new(), Vec::new());
        for cell in &self.cells {
            let settings = cell.settings(self.seeds[0])?;
            let Prepared { problem, learner, .. } = prepare(&settings)?;
            outcomes.extend(problem.constraints.limits.first().map(|_| LIMITS_MET.to_owned()));
            for line in [problem.trainable.notes(), settings.notes].concat() {
                let line = if cell.case.is_empty() { line } else { format!("{}: {line}", plain(&cell.case)) };
                if !told.contains(&line) {
                    monitor.note(&line);
                    told.push(line);
                }
            }
            if problem.stored.kind == Kind::Front {
                let common = Outcome::new(0, &Default::default()).figures.into_iter().map(|(name, _)| name);
                outcomes.extend(common.chain(OF_A_FRONT.map(String::from)));
                curves.push("hypervolume".into());
                templates.push(Template { config: problem.stored, inputs: problem.inputs });
                continue;
            }
            let scores = Scores::measure(&problem, &learner.solution(), Some(1), Deadline::NONE)?;
            outcomes.extend(
                Outcome::new(0, &Summary::default().to_json(scores.to_json()))
                    .figures
                    .into_iter()
                    .map(|(name, _)| name),
            );
            let evaluations = &[("train", scores.train), ("test", scores.test)];
            let row = Row {
                iteration: 0,
                seconds: 0.0,
                residual: None,
                step: None,
                evaluations,
                admitted: None,
                terrain_level: problem.stored.task.as_ref().filter(|task| task.has_terrain()).map(|_| 1.0),
            };
            curves.extend(row.cells(&scores.names).into_iter().map(|(name, _)| name));
            templates.push(Template { config: problem.stored, inputs: problem.inputs });
        }
        self.tables.iter().try_for_each(|table| table.columns.check(&outcomes))?;
        self.figures.iter().try_for_each(|figure| figure.boxes.check(&outcomes).and(figure.curves.check(&curves)))?;
        match self
            .figures
            .iter()
            .find(|figure| figure.fronts && templates.iter().all(|template| template.config.kind != Kind::Front))
        {
            Some(FigurePlan { name, .. }) => {
                Err(Error::Input(format!("the figure `{name}` shows fronts; set kind = \"front\" for some runs")))
            }
            None => Ok(templates),
        }
    }
}

fn read_seeds(file: &mut Section, overrides: &Overrides) -> Result<Vec<i64>> {
    let given = file.0.extract_if(.., |setting| setting.key == "seeds").last();
    let Some(setting) = overrides.seeds.clone().or(given) else {
        return Ok(vec![0]);
    };
    let seeds: Vec<i64> = match setting.value.as_integer() {
        Some(count @ ..=MOST_SEEDS) => (0..count).collect(),
        _ => setting.value.clone().try_into().unwrap_or_default(),
    };
    let is_a_fair_count = (1..=MOST_SEEDS).contains(&(seeds.len() as i64));
    if !is_a_fair_count || seeds.iter().enumerate().any(|(index, seed)| *seed < 0 || seeds[..index].contains(seed)) {
        return Err(setting
            .invalid(format!("`seeds` must be a count from 1 to {MOST_SEEDS}, or a list of as many different seeds")));
    }
    Ok(seeds)
}

impl Cell {
    fn new(case: String, method: String, given: [Vec<Setting>; 3], path: &Path, overrides: &Overrides) -> Result<Self> {
        if let Some(seed) = given.iter().flatten().chain(&overrides.settings).find(|setting| setting.key == "seed") {
            return Err(seed.invalid("an experiment gives each run its seed; set `seeds` at the top of the file"));
        }
        if !given.iter().flatten().any(|setting| setting.key == "environment") {
            return Err(Error::in_file(path, "it names no environment; add one under [settings] or to each [[case]]"));
        }
        let data_folder = overrides.data.as_deref().filter(|data| data.is_dir());
        let anchored = |setting: Setting| {
            let folder = data_folder.filter(|_| setting.key == "data").or(path.parent());
            setting.anchored(folder.unwrap_or(path))
        };
        let mut layers = vec![vec![Setting::new("record.figures", false, "run")]];
        layers.extend(given.map(|layer| layer.into_iter().map(anchored).collect()));
        let data_file = overrides.data.as_ref().filter(|data| !data.is_dir());
        layers
            .push(data_file.map(|file| Setting::new("data", &*file.to_string_lossy(), "--data")).into_iter().collect());
        layers.push(overrides.settings.clone());
        let folder = [&case, &method].into_iter().filter(|name| !name.is_empty()).map(|name| file_name(name));
        Ok(Self { folder: Path::new("runs").join(folder.collect::<PathBuf>()), case, method, layers })
    }

    fn check(&self) -> Result<()> {
        let settings = self.settings(0)?;
        if settings.config.kind == Kind::Front {
            Explorer::method(&settings)?;
        }
        let advice = "there is no such file; give --data that file, or the folder that holds the experiment's data";
        settings
            .config
            .data
            .filter(|data| !data.exists())
            .map_or(Ok(()), |missing| Err(Error::in_file(&missing, advice)))
    }

    /// Lays `settings` under the file's own, in place of the defaults.
    pub(super) fn assume(&mut self, settings: Vec<Setting>) {
        self.layers.insert(0, settings);
    }

    pub fn folder_of(&self, seed: i64) -> PathBuf {
        self.folder.join(format!("seed-{seed}"))
    }

    pub fn settings(&self, seed: i64) -> Result<Resolved> {
        let layers = [self.layers.clone(), vec![vec![Setting::new("seed", seed, "seeds")]]].concat();
        Resolved::from_layers(layers).and_then(algorithm::suited)
    }

    /// Its case and its method, as far as they are named.
    pub fn label(&self) -> String {
        [&*self.case, &self.method].into_iter().filter(|name| !name.is_empty()).collect::<Vec<_>>().join(", ")
    }
}

impl TablePlan {
    fn read(mut section: Section) -> Result<Self> {
        let title = section.take("title", "text in quotes")?.unwrap_or_default();
        let transposed = section.take("transposed", "true or false")?.unwrap_or(false);
        let columns = section.take_names("columns")?;
        section.finish(&["title", "columns", "transposed"]).map(|()| Self { title, columns, transposed })
    }
}

impl FigurePlan {
    /// The figure of an experiment that asks for none.
    pub fn usual(title: &str, fronts: bool) -> Self {
        let (name, curve) = if fronts { ("fronts", "hypervolume") } else { ("convergence", "direction_norm") };
        let mut curves = Names::default();
        curves.names.push(curve.into());
        Self {
            name: name.into(),
            title: title.into(),
            curves,
            by_time: false,
            boxes: Names::default(),
            fronts,
            size: None,
        }
    }

    fn read((name, mut section): (String, Section), title: &str) -> Result<Self> {
        let title = section.take("title", "text in quotes")?.unwrap_or_else(|| title.into());
        let by_time = section.take("by_time", "true or false")?.unwrap_or(false);
        let (curves, boxes) = (section.take_names("curves")?, section.take_names("boxes")?);
        let fronts = section.take("fronts", "true or false")?.unwrap_or(false);
        let size = section.take_parsed("size")?;
        section.finish(&["name", "title", "curves", "by_time", "boxes", "fronts", "size"])?;
        if curves.names.is_empty() && boxes.names.is_empty() && !fronts {
            return Err(Error::Input(format!(
                "the figure `{name}` shows nothing; give it `curves`, `boxes` or `fronts`"
            )));
        }
        Ok(Self { name, title, curves, by_time, boxes, fronts, size })
    }
}
