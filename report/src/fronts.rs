//! Fronts over each other, and how each run's hypervolume grew.

use std::path::Path;

use gaitfront_envs::Source;
use gaitfront_optim::front::Front;
use gaitfront_train::front::{Measures, StoredFront, front_of, reference, turned};
use gaitfront_train::run::{History, Run, Summary};
use gaitfront_train::text::{own_sense, plain};
use gaitfront_train::{Error, Result, files};

use crate::chart::{ColourBar, Dots, Figure, Line, Panel, Pen};
use crate::labels;
use crate::seeds::{Group, attainment, caption, median_curve};

/// With more objectives, their pairs no longer fit a figure.
const MOST_PAIRED: usize = 4;
const MOMENTS: usize = 60;
/// A curve begins at this share of its last hypervolume, or its growth would be a sliver at the top.
const FIRST_SHARE: f64 = 0.8;
pub const UNFINISHED: &str = " (unfinished: not held out)";

pub struct Comparison<'a> {
    /// The first run that is a front. It gives the objectives and the reference.
    first: &'a Run,
    stored: StoredFront,
    /// Each with its name and its pen.
    series: Vec<(String, Pen, Vec<Entry<'a>>)>,
    /// How the tables were read.
    pub notes: Vec<String>,
}

/// One run, or one table.
struct Entry<'a> {
    name: String,
    /// As minimised.
    points: Vec<Vec<f64>>,
    front: Front,
    /// If it is a front of ours.
    run: Option<&'a Run>,
}

impl<'a> Comparison<'a> {
    /// One of the groups' runs is a front. `tables` hold other people's, in the objectives' own sense.
    pub fn new(groups: &[Group<'a>], tables: &[&Path]) -> Result<Self> {
        let first =
            *groups.iter().flat_map(|group| &group.runs).find(|run| run.is_front()).expect("one run is a front");
        let mut comparison = Self { first, stored: StoredFront::read(first)?, series: Vec::new(), notes: Vec::new() };
        for group in groups {
            let entries = group.runs.iter().map(|run| comparison.entry_of(run)).collect::<Result<Vec<_>>>()?;
            // One that has not finished says so in its name.
            let remark = entries.iter().find(|entry| entry.name.ends_with(UNFINISHED)).map_or("", |_| UNFINISHED);
            comparison.series.push((format!("{}{remark}", group.name), Pen::nth(comparison.series.len()), entries));
        }
        for path in tables {
            let entry = comparison.read_table(path)?;
            comparison.series.push((entry.name.clone(), Pen::nth(comparison.series.len()), vec![entry]));
        }
        Ok(comparison)
    }

    /// The same, with these pens for its groups.
    pub fn with_pens(mut self, pens: impl Iterator<Item = Pen>) -> Self {
        self.series.iter_mut().zip(pens).for_each(|((_, old, _), pen)| *old = pen);
        self
    }

    fn entry_of(&self, run: &'a Run) -> Result<Entry<'a>> {
        let mut name = run.folder.display().to_string();
        let (objectives, points) = if run.is_front() {
            let stored = StoredFront::read(run)?;
            name += if stored.is_measured() { "" } else { UNFINISHED };
            (stored.objectives.clone(), stored.scores().iter().map(|scores| scores.objectives.clone()).collect())
        } else {
            Summary::read_objectives(&run.folder).map(|(names, point)| (names, vec![point]))?
        };
        if objectives != self.stored.objectives {
            let problem = format!("its objectives are not those of {}; plot it apart", self.first.folder.display());
            return Err(Error::in_file(&run.folder, problem));
        }
        Ok(Entry { name, front: front_of(&points)?, points, run: Some(run).filter(|run| run.is_front()) })
    }

    fn read_table(&mut self, path: &Path) -> Result<Entry<'a>> {
        let names: Vec<&str> = self.stored.objectives.iter().map(|name| own_sense(name).0).collect();
        let source = Source::new(&path.to_string_lossy(), &files::read_text(path, files::Limit::ANY)?);
        let ((headings, rows), mut notes) =
            source.noted_points(&names).map_err(|error| Error::Input(error.to_string()))?;
        if headings != names {
            notes.push(format!("reading columns {} as {}", headings.join(", "), names.join(", ")));
        }
        self.notes.extend(notes.iter().map(|note| format!("{}: {}", path.display(), plain(note))));
        let points: Vec<_> = rows.iter().map(|row| turned(&self.stored.objectives, row)).collect();
        let name = path.file_name().unwrap_or_default().to_string_lossy().into();
        Ok(Entry { name, front: front_of(&points)?, points, run: None })
    }

    fn entries(&self) -> impl Iterator<Item = &Entry<'a>> {
        self.series.iter().flat_map(|(.., entries)| entries)
    }

    fn reference(&self, fronts: &[&Front]) -> Vec<f64> {
        reference(&self.first.settings.config.front.reference, &self.stored.objectives, fronts)
    }

    /// Each front's name and measures, and their reference in the objectives' own sense.
    #[allow(clippy::type_complexity, reason = "it has one caller")]
    pub fn measures(&self) -> Result<(Vec<(String, Measures)>, Vec<f64>)> {
        let all: Vec<&Front> = self.entries().map(|entry| &entry.front).collect();
        let far = self.reference(&all);
        let measured = self.entries().map(|entry| Ok((entry.name.clone(), Measures::among(&entry.front, &all, &far)?)));
        Ok((measured.collect::<Result<_>>()?, turned(&self.stored.objectives, &far)))
    }

    pub fn figure(&self) -> Result<Figure> {
        let (mut panels, config) = (self.panels()?, &self.first.settings.config);
        panels.push(self.growth()?);
        let seeds = self.series.iter().map(|(.., entries)| entries.len()).max().unwrap_or(1);
        let mut legend: Vec<_> = self.series.iter().map(|(name, pen, _)| (name.clone(), *pen)).collect();
        if legend.len() == 1 && !legend[0].0.ends_with(UNFINISHED) {
            legend.clear();
        }
        let title = match (legend.is_empty(), seeds) {
            (true, 1) => format!("{}, seed {}: {} points", config.environment, config.seed, self.stored.points.len()),
            _ if self.stored.objectives.len() > 2 && seeds > 1 => format!("{} ({seeds} seeds)", config.environment),
            _ => format!("{}{}", config.environment, caption(seeds)),
        };
        Ok(Figure::new(title, legend, panels))
    }

    /// The fronts themselves.
    pub fn panels(&self) -> Result<Vec<Panel>> {
        let count = self.stored.objectives.len();
        let pairs = (0..count).flat_map(|across| (across + 1..count).map(move |up| [across, up]));
        if count <= MOST_PAIRED { pairs.map(|pair| self.scatter(pair)).collect() } else { Ok(vec![self.profiles()]) }
    }

    fn label(&self, objective: usize) -> String {
        let (config, (name, unit)) = (&self.first.settings.config, self.stored.columns()[objective]);
        match config.task {
            Some(_) => labels::of_objective(config, &self.stored.objectives[objective]).0,
            None => labels::with_unit(name, unit),
        }
    }

    fn scatter(&self, axes @ [across, up]: [usize; 2]) -> Result<Panel> {
        let objectives = &self.stored.objectives;
        let signs = axes.map(|axis| own_sense(&objectives[axis]).1);
        let place = |point: &Vec<f64>| [signs[0] * point[across], signs[1] * point[up]];
        let third = (self.series.len() == 1 && objectives.len() == 3).then(|| 3 - across - up);
        let title = if self.stored.is_measured() { "The front, held out" } else { "The front" }.into();
        let mut panel = Panel {
            title,
            is_front: true,
            across: Some(self.label(across)),
            up: Some(self.label(up)),
            ..Panel::default()
        };
        for (_, pen, entries) in &self.series {
            if objectives.len() == 2 && entries.len() > 1 && entries[0].run.is_some() {
                let fronts: Vec<Vec<_>> = entries
                    .iter()
                    .map(|entry| entry.points.iter().map(|point| [point[0], point[1]]).collect())
                    .collect();
                let mut line = attainment(*pen, &fronts);
                line.points.iter_mut().chain(&mut line.band).for_each(|point| *point = place(&point.to_vec()));
                panel.lines.push(line);
                continue;
            }
            let points = || entries.iter().flat_map(|entry| &entry.points);
            let values = third.map(|third| points().map(|point| turned(objectives, point)[third]).collect());
            panel.dots.push(Dots {
                pen: *pen,
                points: points().map(place).collect(),
                values: values.unwrap_or_default(),
                ring: None,
            });
        }
        panel.colour_bar = third.map(|third| {
            let range =
                [f64::min, f64::max].map(|pick| panel.dots[0].values.iter().copied().reduce(pick).unwrap_or(0.0));
            ColourBar { label: self.label(third), range }
        });
        if let [only] = self.entries().collect::<Vec<_>>()[..] {
            // No point lies on the side where both objectives are better.
            let (points, side) = (vec![place(&only.points[self.stored.knee()?])], signs.map(|sign| sign < 0.0));
            panel.dots.push(Dots { pen: Pen::nth(3), points, values: Vec::new(), ring: Some(("knee", side)) });
        }
        Ok(panel)
    }

    /// Each point as a line across all the objectives.
    fn profiles(&self) -> Panel {
        let all: Vec<&Vec<f64>> = self.entries().flat_map(|entry| &entry.points).collect();
        let scaled = |(objective, value): (usize, &f64)| {
            let values = || all.iter().map(|point| point[objective]);
            let (best, worst) = (values().fold(f64::INFINITY, f64::min), values().fold(f64::NEG_INFINITY, f64::max));
            [(objective + 1) as f64, (value - best) / (worst - best).max(f64::MIN_POSITIVE)]
        };
        let mut lines = Vec::new();
        for (_, pen, entries) in &self.series {
            for (number, point) in entries.iter().flat_map(|entry| &entry.points).enumerate() {
                let pen = if self.series.len() == 1 { Pen::nth(number) } else { *pen };
                lines.push(Line::new(pen, point.iter().enumerate().map(scaled).collect()));
            }
        }
        let (across, up) = (Some("objective".into()), Some("0 is the best, 1 the worst".into()));
        Panel { title: "The front: a line for each point".into(), lines, across, up, ..Panel::default() }
    }

    /// How the hypervolume of each run's candidates grew.
    pub fn growth(&self) -> Result<Panel> {
        // The selecting split may lie far from the held-out one, so it gets a reference of its own.
        let selected =
            |run| front_of(&StoredFront::read(run)?.points.iter().map(|point| point.place()).collect::<Vec<_>>());
        let selected = self.entries().filter_map(|entry| entry.run).map(selected).collect::<Result<Vec<_>>>()?;
        let (far, mut lines) = (self.reference(&selected.iter().collect::<Vec<_>>()), Vec::new());
        let curve =
            |run: &Run| volumes(&History::read(&run.folder)?.admitted(), Summary::read(&run.folder)?.seconds, &far);
        for (_, pen, entries) in &self.series {
            lines.push(median_curve(
                *pen,
                entries.iter().filter_map(|entry| entry.run).map(curve).collect::<Result<_>>()?,
            ));
        }
        let (title, up) = ("All candidates, as selected".into(), Some("hypervolume".into()));
        Ok(Panel { title, lines, across: Some("time (s)".into()), up, ..Panel::default() })
    }
}

/// The hypervolume of the candidates so far, at moments up to `last`.
fn volumes(admitted: &[(f64, Vec<f64>)], last: f64, reference: &[f64]) -> Result<Vec<[f64; 2]>> {
    let (mut held, mut later, mut curve) = (Vec::new(), admitted, Vec::new());
    for seconds in (1..=MOMENTS).map(|moment| last * (moment as f64 / MOMENTS as f64).powi(2)) {
        let (new, rest) = later.split_at(later.partition_point(|(time, _)| *time <= seconds + 1e-4));
        held.extend(new.iter().map(|(_, point)| point.clone()));
        let front = front_of(&held)?;
        let volume = match reference.len() {
            ..=3 => front.hypervolume(reference),
            _ => front.estimated_hypervolume(reference, 1000),
        };
        curve.push([seconds, volume.map_err(|error| Error::Run(error.to_string()))?]);
        (held, later) = (front.indices().iter().map(|index| held[*index].clone()).collect(), rest);
    }
    let least = FIRST_SHARE * curve[MOMENTS - 1][1];
    Ok(curve.into_iter().filter(|[_, volume]| *volume >= least).collect())
}
