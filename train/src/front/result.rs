//! A front's results: its measures, its knee, and its JSON.

use serde_json::{Map, Value, json};

use super::measures::{Measures, front_of, reference, turned};
use super::scores::{PointScores, Score};
use super::stored::StoredFront;
use crate::constraints::LimitScore;
use crate::error::Result;
use crate::run::warnings;
use crate::text::counted;

impl StoredFront {
    /// The measures of the reported figures, and their reference in the objectives' own sense.
    #[doc(hidden)]
    pub fn measures(&self) -> Result<(Measures, Vec<f64>)> {
        let front = self.reported()?;
        let reference = reference(&self.settings.reference, &self.objectives, &[&front]);
        Ok((Measures::of(&front, &reference)?, turned(&self.objectives, &reference)))
    }

    fn reported(&self) -> Result<gaitfront_optim::front::Front> {
        front_of(&self.scores().iter().map(|scores| &scores.objectives).collect::<Vec<_>>())
    }

    /// The volume that the points dominate, from `front.reference` or else from just beyond them.
    pub fn hypervolume(&self) -> Result<f64> {
        Ok(self.measures()?.0.hypervolume)
    }

    /// The mean squared gap between neighbouring points, summed over the objectives.
    pub fn sparsity(&self) -> Result<f64> {
        Ok(self.reported()?.sparsity())
    }

    /// The point that bulges furthest from the line or plane through the front's ends.
    pub fn knee(&self) -> Result<usize> {
        Ok(front_of(&self.points.iter().map(|point| point.place()).collect::<Vec<_>>())?.knee().unwrap_or(0))
    }

    /// At most `count` points from the first to the last, evenly spread over the first objective.
    #[doc(hidden)]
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
    pub(super) fn overview(&self) -> Result<Value> {
        let (measures, reference) = self.measures()?;
        let mut json = json!(measures);
        (json["objectives"], json["reference"]) = (json!(self.objectives), json!(reference));
        (json["knee"], json["test_samples"]) = (json!(self.knee()?), json!(self.samples()[0]));
        json["test_faults"] = json!(self.held_out_faults);
        if let limits @ [_, ..] = &self.limits()[..] {
            json["limits"] = json!(limits);
        }
        Ok(json)
    }

    /// The result on each limit: that of the first point that misses it, or else of the first point.
    fn limits(&self) -> Vec<&LimitScore> {
        let scores = self.scores();
        let missed = |index: usize| scores.iter().filter_map(|point| point.limits.get(index)).find(|limit| !limit.met);
        scores[0].limits.iter().enumerate().map(|(index, first)| missed(index).unwrap_or(first)).collect()
    }

    /// The fewest and the most samples that a point's figures rest on.
    fn samples(&self) -> [usize; 2] {
        [usize::min, usize::max].map(|pick| self.scores().iter().map(|point| point.samples).reduce(pick).unwrap_or(0))
    }

    /// The same in words. They differ if a time limit cut some short.
    #[doc(hidden)]
    pub fn describe_samples(&self) -> String {
        let [fewest, most] = self.samples();
        let from = if fewest < most { format!("{fewest} to ") } else { String::new() };
        from + &counted(most, "held-out sample")
    }

    #[doc(hidden)]
    pub fn to_json(&self) -> Result<Value> {
        let by_name = |scores: &PointScores, part: fn(&Score) -> Value| {
            scores.figures.iter().map(|score| (score.name.clone(), part(score))).collect::<Map<_, _>>()
        };
        let point = |(point, scores): (usize, &PointScores)| {
            let mut json = json!({
                "point": point,
                "test_samples": scores.samples,
                "test_objectives": scores.objectives,
                "selection_objectives": self.points[point].place(),
                "metrics": by_name(scores, |score| json!(score.mean)),
                "metric_intervals": by_name(scores, |score| json!(score.interval)),
            });
            if !scores.limits.is_empty() {
                json["limits"] = json!(scores.limits);
            }
            json
        };
        let mut json = self.overview()?;
        json["points"] = self.scores().into_iter().enumerate().map(point).collect();
        Ok(json)
    }

    /// A line for each reason to doubt the front.
    pub fn warnings(&self) -> Vec<String> {
        let required = &self.settings.required;
        let unmet =
            format!("Warning: no point meets `{required}`, so these are the best that do not; train for longer.");
        let (kept, all) = (self.reported().map_or(0, |front| front.indices().len()), self.points.len());
        let overfitted = format!(
            "Warning: on held-out samples all but {kept} of the {all} points are dominated, so much of this trade-off \
             is an accident of the samples that chose it."
        );
        let missed = self.limits().into_iter().enumerate().filter(|(_, limit)| self.qualified && !limit.met);
        let missed = missed.map(|(index, limit)| {
            let count =
                self.scores().iter().filter(|point| point.limits.get(index).is_some_and(|its| !its.met)).count();
            format!("Warning: on held-out samples `{}` is not met by {count} of the {all} points.", limit.condition)
        });
        (!self.qualified)
            .then_some(unmet)
            .into_iter()
            .chain(missed)
            .chain((2 * kept < all).then_some(overfitted))
            .chain(warnings("evaluation", &self.held_out_faults, &[]))
            .collect()
    }
}
