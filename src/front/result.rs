//! A measured front as `front` and `eval` print it: a table, or JSON.

use serde_json::{Map, Value, json};

use super::marks::{Mark, Marks};
use super::measures::{Measures, front_of, reference, turned};
use super::stored::Stored;
use crate::failure::Result;
use crate::run::{Run, warnings};
use crate::words::{counted, number, table};

const ROWS_SHOWN: usize = 12;
/// More figures than this do not fit a terminal.
const COLUMNS_SHOWN: usize = 6;

impl Stored {
    /// The measures of the reported figures, and their reference in the objectives' own sense.
    pub fn measures(&self, run: &Run) -> Result<(Measures, Vec<f64>)> {
        let front = self.reported()?;
        let reference = reference(run, &self.objectives, &[&front]);
        Ok((Measures::of(&front, &reference)?, turned(&self.objectives, &reference)))
    }

    pub fn reported(&self) -> Result<gaitfront_optim::front::Front> {
        front_of(&self.marks().iter().map(|marks| &marks.objectives).collect::<Vec<_>>())
    }

    pub fn knee(&self) -> Result<usize> {
        Ok(front_of(&self.points.iter().map(|point| point.place()).collect::<Vec<_>>())?.knee().unwrap_or(0))
    }

    /// At most `count` points from the first to the last, evenly spread over the first objective.
    pub fn spread(&self, count: usize) -> Vec<usize> {
        let (last, value) = (self.points.len() - 1, |point: &usize| self.points[*point].place()[0]);
        let nearest = |step: usize| {
            let wanted = value(&0) + (value(&last) - value(&0)) * step as f64 / (count - 1) as f64;
            (0..=last).min_by(|a, b| (value(a) - wanted).abs().total_cmp(&(value(b) - wanted).abs()))
        };
        let mut points: Vec<usize> = (0..count).filter_map(nearest).collect();
        points.dedup();
        points
    }

    /// The front as a whole, without its points.
    pub fn overview(&self, run: &Run) -> Result<Value> {
        let (measures, reference) = self.measures(run)?;
        let mut json = json!(measures);
        (json["objectives"], json["reference"]) = (json!(self.objectives), json!(reference));
        (json["knee"], json["test_samples"]) = (json!(self.knee()?), json!(self.marks()[0].samples));
        json["test_faults"] = json!(self.held_out_faults);
        Ok(json)
    }

    pub fn to_json(&self, run: &Run) -> Result<Value> {
        let by_name = |marks: &Marks, part: fn(&Mark) -> Value| {
            marks.figures.iter().map(|mark| (mark.name.clone(), part(mark))).collect::<Map<_, _>>()
        };
        let point = |(point, marks): (usize, &Marks)| {
            json!({
                "point": point,
                "test_objectives": marks.objectives,
                "selection_objectives": self.points[point].place(),
                "metrics": by_name(marks, |mark| json!(mark.mean)),
                "metric_intervals": by_name(marks, |mark| json!(mark.interval)),
            })
        };
        let mut json = self.overview(run)?;
        json["points"] = self.marks().into_iter().enumerate().map(point).collect();
        Ok(json)
    }

    pub fn describe(&self, run: &Run) -> Result<String> {
        let (knee, marks, mut columns, mut shown) =
            (self.knee()?, self.marks(), self.columns(), self.spread(ROWS_SHOWN));
        columns.truncate(COLUMNS_SHOWN);
        if let Err(place) = shown.binary_search(&knee) {
            shown.insert(place, knee);
        }
        let cell = |mark: &Mark| match mark.interval.filter(|_| !mark.name.ends_with("_rate")) {
            Some([low, high]) => format!("{} ± {}", number(mark.mean, 4), number((high - low) / 2.0, 1)),
            None => number(mark.mean, 4),
        };
        let row = |first: String, cells: Vec<String>| [vec![first], cells].concat();
        let mut rows = vec![row("point".into(), columns.iter().map(|(name, _)| (*name).into()).collect())];
        if columns.iter().any(|(_, unit)| !unit.is_empty()) {
            rows.push(row(String::new(), columns.iter().map(|(_, unit)| (*unit).into()).collect()));
        }
        for point in &shown {
            let cells = columns.iter().map(|(name, _)| marks[*point].get(name).map(cell).unwrap_or_default());
            rows.push(row(format!("{point}{}", if *point == knee { " (knee)" } else { "" }), cells.collect()));
        }
        let ((measures, reference), all) = (self.measures(run)?, counted(self.points.len(), "point"));
        let samples = counted(marks[0].samples, "held-out sample");
        let lines = [
            format!("{} of the {all}, each on {samples}, with 95% intervals:\n", shown.len()),
            table(&rows),
            format!("\n{}.", measures.describe(&reference)),
        ];
        Ok([lines.into(), self.warnings(run)].concat().join("\n"))
    }

    pub fn warnings(&self, run: &Run) -> Vec<String> {
        let required = &run.settings.config.front.require;
        let unmet =
            format!("Warning: no point meets `{required}`, so these are the best that do not; train for longer.");
        let (kept, all) = (self.reported().map_or(0, |front| front.indices().len()), self.points.len());
        let overfitted = format!(
            "Warning: on held-out samples all but {kept} of the {all} points are dominated, so much of this trade-off \
             is an accident of the samples that chose it."
        );
        (!self.qualified)
            .then_some(unmet)
            .into_iter()
            .chain((2 * kept < all).then_some(overfitted))
            .chain(warnings("evaluation", &self.held_out_faults, &[]))
            .collect()
    }
}
