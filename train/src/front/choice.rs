//! Choosing one point of a front. Only the figures that selected the points take part, never the held-out ones.

use super::condition::Condition;
use super::measures::front_of;
use super::scores::PointScores;
use super::stored::StoredFront;
use crate::error::{Error, Result};
use crate::text::{number, own_sense};

/// Which point of a front is meant. A number or a condition converts into one.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Choice {
    /// The knee.
    #[default]
    Knee,
    /// The point with this number.
    Point(usize),
    /// The best point that meets a condition, such as `speed >= 3 and energy < 1`.
    Where(String),
}

impl From<usize> for Choice {
    fn from(point: usize) -> Self {
        Self::Point(point)
    }
}

impl From<&str> for Choice {
    fn from(condition: &str) -> Self {
        Self::Where(condition.into())
    }
}

impl Choice {
    /// The point's number, and a warning if it fails the condition on held-out samples.
    #[doc(hidden)]
    pub fn among(&self, front: &StoredFront) -> Result<(usize, Option<String>)> {
        let last = front.points.len() - 1;
        match self {
            Self::Knee => Ok((front.knee()?, None)),
            Self::Point(point) if *point <= last => Ok((*point, None)),
            Self::Point(point) => Err(Error::Input(format!("--point: there is no point {point}; give 0 to {last}"))),
            Self::Where(text) => {
                let asked: Condition = text.parse().map_err(|problem| Error::Input(format!("--where: {problem}")))?;
                let condition = asked.clone().upright(front.settings.most_falls);
                if meeting(front, &condition).is_empty() && !meeting(front, &asked).is_empty() {
                    return Err(Error::Input(format!(
                        "--where: every point that meets this falls in more than {}% of its episodes; train for longer, \
                         or allow more, as in \"{text} and fall_rate <= 0.5\"",
                        number(100.0 * front.settings.most_falls, 2)
                    )));
                }
                let point = best_where(front, &condition)?;
                let fails = front.points[point].held_out.as_ref().is_some_and(|scores| !condition.holds(scores));
                let warning = format!(
                    "Warning: point {point} meets --where on the samples that chose it, but not on the held-out ones."
                );
                Ok((point, fails.then_some(warning)))
            }
        }
    }
}

/// The first bound says what is wanted, and each further one matters only if the point so far fails it.
fn best_where(front: &StoredFront, condition: &Condition) -> Result<usize> {
    let known: Vec<&str> = front.columns().into_iter().map(|(name, _)| name).collect();
    condition.check(&known).map_err(|problem| Error::Input(format!("--where: {problem}")))?;
    if meeting(front, condition).is_empty() {
        let range = |name: &str| {
            let values = || front.points.iter().filter_map(|point| Some(point.selection.get(name)?.mean));
            let [least, most] = [f64::min, f64::max].map(|pick| number(values().reduce(pick).unwrap_or(f64::NAN), 4));
            format!("{name} runs from {least} to {most}")
        };
        let mut ranges = condition.names().map(range).collect::<Vec<_>>();
        ranges.dedup();
        return Err(Error::Input(format!(
            "--where: no point meets this, as {} on the samples that chose the points; ask for less",
            ranges.join(", ")
        )));
    }
    let mut best = front.knee()?;
    for stage in condition.by_stages(&front.objectives) {
        best = best_among(front, &meeting(front, &stage), &stage)?;
        if condition.holds(&front.points[best].selection) {
            break;
        }
    }
    Ok(best)
}

/// With room to spare if possible, so that the condition holds on held-out scenarios too.
fn meeting(front: &StoredFront, condition: &Condition) -> Vec<usize> {
    let those = |holds: fn(&Condition, &PointScores) -> bool| {
        (0..front.points.len()).filter(|point| holds(condition, &front.points[*point].selection)).collect::<Vec<_>>()
    };
    Some(those(Condition::holds_surely)).filter(|met| !met.is_empty()).unwrap_or_else(|| those(Condition::holds))
}

/// A condition rules out the best values of some objectives, and the point is the best at those among the rest. So
/// `speed >= 3` gives the least energy. If it rules out none, or every objective is named, the point is the knee.
fn best_among(front: &StoredFront, met: &[usize], condition: &Condition) -> Result<usize> {
    let place = |point: &usize| front.points[*point].place();
    let whole = front_of(&front.points.iter().map(|point| point.place()).collect::<Vec<_>>())?.extent();
    let left = front_of(&met.iter().map(place).collect::<Vec<_>>())?;
    let mut cut: Vec<usize> =
        (0..whole.len()).filter(|objective| left.extent()[*objective][0] > whole[*objective][0]).collect();
    if cut.len() == whole.len() {
        cut.retain(|objective| !condition.names().any(|name| name == own_sense(&front.objectives[*objective]).0));
    }
    let loss = |point: &usize| {
        cut.iter()
            .map(|objective| place(point)[*objective] / (whole[*objective][1] - whole[*objective][0]))
            .sum::<f64>()
    };
    let best = match (1..whole.len()).contains(&cut.len()) {
        true => met.iter().copied().min_by(|a, b| loss(a).total_cmp(&loss(b))),
        false => left.knee().map(|index| met[index]),
    };
    Ok(best.unwrap_or(met[0]))
}
