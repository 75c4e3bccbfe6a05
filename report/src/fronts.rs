//! Fronts over each other, and how each run's hypervolume grew.

use std::path::Path;

use gaitfront_envs::Source;
use gaitfront_optim::front::Front;
use gaitfront_train::front::{Measures, StoredFront, front_of, own_sense, reference, turned};
use gaitfront_train::run::{History, Run, Summary};
use gaitfront_train::text::plain;
use gaitfront_train::{Error, Result, files};

use crate::chart::{Dots, Figure, Line, Panel, Pen};

/// With more objectives, their pairs no longer fit a figure.
const MOST_PAIRED: usize = 4;
const MOMENTS: usize = 60;
/// A curve begins at this share of its last hypervolume, or its growth would be a sliver at the top.
const FIRST_SHARE: f64 = 0.8;

pub struct Comparison<'a> {
    /// The first run that is a front. It gives the objectives and the reference.
    first: &'a Run,
    stored: StoredFront,
    entries: Vec<Entry<'a>>,
    reference: Vec<f64>,
    /// How the tables were read.
    pub notes: Vec<String>,
}

struct Entry<'a> {
    name: String,
    /// As minimised.
    points: Vec<Vec<f64>>,
    front: Front,
    /// If it is a front of ours.
    run: Option<&'a Run>,
}

impl<'a> Comparison<'a> {
    /// One of `runs` is a front. `tables` hold other people's, in the objectives' own sense.
    pub fn new(runs: &[&'a Run], tables: &[&Path]) -> Result<Self> {
        let first = *runs.iter().find(|run| run.is_front()).expect("one run is a front");
        let (stored, mut entries, mut notes) = (StoredFront::read(first)?, Vec::new(), Vec::new());
        for run in runs {
            let mut name = run.folder.display().to_string();
            let (objectives, points) = if run.is_front() {
                let own = StoredFront::read(run)?;
                name += if own.is_measured() { "" } else { " (unfinished: not held out)" };
                (own.objectives.clone(), own.scores().iter().map(|scores| scores.objectives.clone()).collect())
            } else {
                Summary::read_objectives(&run.folder).map(|(names, point)| (names, vec![point]))?
            };
            if objectives != stored.objectives {
                let problem = format!("its objectives are not those of {}; plot it apart", first.folder.display());
                return Err(Error::in_file(&run.folder, problem));
            }
            entries.push(Entry {
                name,
                front: front_of(&points)?,
                points,
                run: Some(*run).filter(|run| run.is_front()),
            });
        }
        let names: Vec<&str> = stored.objectives.iter().map(|name| own_sense(name).0).collect();
        for path in tables {
            let source = Source::new(&path.to_string_lossy(), &files::read_text(path, files::Limit::ANY)?);
            let (headings, rows) = source.points(&names).map_err(|error| Error::Input(error.to_string()))?;
            if headings != names {
                notes.push(format!(
                    "{}: reading columns {} as {}",
                    path.display(),
                    plain(&headings.join(", ")),
                    names.join(", ")
                ));
            }
            let points: Vec<_> = rows.iter().map(|row| turned(&stored.objectives, row)).collect();
            let name = path.file_name().unwrap_or_default().to_string_lossy().into();
            entries.push(Entry { name, front: front_of(&points)?, points, run: None });
        }
        let reference = reference(
            &first.settings.config.front.reference,
            &stored.objectives,
            &entries.iter().map(|own| &own.front).collect::<Vec<_>>(),
        );
        Ok(Self { first, stored, entries, reference, notes })
    }

    /// Each front's name and measures, and their reference in the objectives' own sense.
    #[allow(clippy::type_complexity, reason = "it has one caller")]
    pub fn measures(&self) -> Result<(Vec<(String, Measures)>, Vec<f64>)> {
        let measured =
            self.entries.iter().map(|own| Ok((own.name.clone(), Measures::of(&own.front, &self.reference)?)));
        Ok((measured.collect::<Result<_>>()?, turned(&self.stored.objectives, &self.reference)))
    }

    pub fn figure(&self) -> Result<Figure> {
        let (count, config) = (self.stored.objectives.len(), &self.first.settings.config);
        let pairs = (0..count).flat_map(|across| (across + 1..count).map(move |up| [across, up]));
        let mut panels = match count <= MOST_PAIRED {
            true => pairs.map(|pair| self.scatter(pair)).collect::<Result<_>>()?,
            false => vec![self.profiles()],
        };
        panels.push(self.growth()?);
        let named = |(index, entry): (usize, &Entry)| (entry.name.clone(), Pen::nth(index));
        let (title, legend) = match &self.entries[..] {
            [only] if self.stored.is_measured() => {
                (format!("{}, seed {}: {} points", config.environment, config.seed, only.points.len()), Vec::new())
            }
            entries => (config.environment.clone(), entries.iter().enumerate().map(named).collect()),
        };
        Ok(Figure { title, legend, panels })
    }

    fn label(&self, objective: usize) -> String {
        let (name, unit) = self.stored.columns()[objective];
        format!("{}{}", name.replace('_', " "), if unit.is_empty() { String::new() } else { format!(" ({unit})") })
    }

    fn scatter(&self, [across, up]: [usize; 2]) -> Result<Panel> {
        let (objectives, alone) = (&self.stored.objectives, self.entries.len() == 1);
        let place = |point: &Vec<f64>| [across, up].map(|axis| turned(objectives, point)[axis]);
        let third = (alone && objectives.len() == 3).then(|| 3 - across - up);
        let dots = |(index, entry): (usize, &Entry)| {
            let shade = |third: usize| {
                let values = || entry.points.iter().map(move |point| point[third]);
                let (best, worst) =
                    (values().fold(f64::INFINITY, f64::min), values().fold(f64::NEG_INFINITY, f64::max));
                values().map(|value| (value - best) / (worst - best).max(f64::MIN_POSITIVE)).collect()
            };
            let (points, paleness) = (entry.points.iter().map(place).collect(), third.map(shade).unwrap_or_default());
            Dots { pen: Pen::nth(index), points, paleness, ring: None }
        };
        let mut dots: Vec<Dots> = self.entries.iter().enumerate().map(dots).collect();
        if alone {
            let points = vec![place(&self.entries[0].points[self.stored.knee()?])];
            // No point lies on the side where both objectives are better.
            let side = [across, up].map(|axis| own_sense(&objectives[axis]).1 < 0.0);
            dots.push(Dots { pen: Pen::nth(3), points, paleness: Vec::new(), ring: Some(("knee", side)) });
        }
        let title = match third {
            Some(third) => format!("Darker is better {}", own_sense(&objectives[third]).0.replace('_', " ")),
            None if self.stored.is_measured() => "The front, held out".into(),
            None => "The front".into(),
        };
        Ok(Panel { title, dots, across: Some(self.label(across)), up: Some(self.label(up)), ..Panel::default() })
    }

    /// Each point as a line across all the objectives.
    fn profiles(&self) -> Panel {
        let all: Vec<&Vec<f64>> = self.entries.iter().flat_map(|entry| &entry.points).collect();
        let scaled = |(objective, value): (usize, &f64)| {
            let values = || all.iter().map(|point| point[objective]);
            let (best, worst) = (values().fold(f64::INFINITY, f64::min), values().fold(f64::NEG_INFINITY, f64::max));
            [(objective + 1) as f64, (value - best) / (worst - best).max(f64::MIN_POSITIVE)]
        };
        let mut lines = Vec::new();
        for (index, entry) in self.entries.iter().enumerate() {
            for (number, point) in entry.points.iter().enumerate() {
                let pen = Pen::nth(if self.entries.len() == 1 { number } else { index });
                lines.push(Line { label: None, pen, points: point.iter().enumerate().map(scaled).collect() });
            }
        }
        let (across, up) = (Some("objective".into()), Some("0 is the best, 1 the worst".into()));
        Panel { title: "The front: a line for each point".into(), lines, across, up, ..Panel::default() }
    }

    fn growth(&self) -> Result<Panel> {
        let runs = || self.entries.iter().enumerate().filter_map(|(index, entry)| Some((index, entry.run?)));
        // The selecting split may lie far from the held-out one, so it gets a reference of its own.
        let selected = |(_, run): (_, &Run)| {
            front_of(&StoredFront::read(run)?.points.iter().map(|own| own.place()).collect::<Vec<_>>())
        };
        let selected = runs().map(selected).collect::<Result<Vec<_>>>()?;
        let (far, mut lines) = (
            reference(
                &self.first.settings.config.front.reference,
                &self.stored.objectives,
                &selected.iter().collect::<Vec<_>>(),
            ),
            Vec::new(),
        );
        for (index, run) in runs() {
            let points = volumes(&History::read(&run.folder)?.admitted(), Summary::read(&run.folder)?.seconds, &far)?;
            lines.push(Line { label: None, pen: Pen::nth(index), points });
        }
        let title = "Hypervolume of all candidates, as selected".into();
        Ok(Panel { title, lines, across: Some("seconds".into()), ..Panel::default() })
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
