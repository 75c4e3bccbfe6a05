//! A condition on a point's figures, such as `speed >= 3 and fall_rate <= 0.01`.

use std::str::FromStr;

use super::scores::{PointScores, Score};
use crate::text::suggestion;

#[derive(Clone, Debug)]
pub struct Condition(Vec<Clause>);

#[derive(Clone, Debug)]
struct Clause {
    name: String,
    holds: Comparison,
    bound: f64,
}

type Comparison = fn(&f64, &f64) -> bool;

/// Longer signs come first, so that `>=` is not read as `>`.
const SIGNS: [(&str, Comparison); 8] = [
    (">=", f64::ge),
    ("<=", f64::le),
    ("==", f64::eq),
    ("≥", f64::ge),
    ("≤", f64::le),
    (">", f64::gt),
    ("<", f64::lt),
    ("=", f64::eq),
];

impl FromStr for Condition {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let clause = |text: &str| {
            let split = |(sign, holds): &(&str, Comparison)| Some((text.split_once(sign)?, *holds));
            let read = SIGNS.iter().find_map(split).and_then(|((name, bound), holds)| {
                let bound = bound.trim().parse().ok().filter(|bound: &f64| bound.is_finite())?;
                Some(Clause { name: name.trim().into(), holds, bound }).filter(|clause| !clause.name.is_empty())
            });
            read.ok_or_else(|| {
                let example = "\"speed >= 3\" or \"speed >= 3 and energy < 1\"";
                format!("`{}` is not a name, a sign and a number; write it in quotes, as in {example}", text.trim())
            })
        };
        let clauses = text.split(" and ").flat_map(|part| part.split("&&")).filter(|_| !text.trim().is_empty());
        clauses.map(clause).collect::<Result<_, _>>().map(Self)
    }
}

impl Condition {
    /// Refuses a name that is not among `known`.
    pub fn check(&self, known: &[&str]) -> Result<(), String> {
        match self.0.iter().find(|clause| !known.contains(&clause.name.as_str())) {
            Some(Clause { name, .. }) => {
                Err(format!("there is no figure `{name}` ({}){}", known.join(", "), suggestion(name, known.to_vec())))
            }
            None => Ok(()),
        }
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|clause| clause.name.as_str())
    }

    pub fn holds(&self, scores: &PointScores) -> bool {
        self.holds_at(scores, |score| [score.mean; 2])
    }

    /// Whether it holds across each figure's interval. A rate's is wide even when nothing happened, so is not used.
    pub fn holds_surely(&self, scores: &PointScores) -> bool {
        self.holds_at(scores, |score| {
            score.interval.filter(|_| !score.name.ends_with("_rate")).unwrap_or([score.mean; 2])
        })
    }

    fn holds_at(&self, scores: &PointScores, values: impl Fn(&Score) -> [f64; 2]) -> bool {
        self.0.iter().all(|Clause { name, holds, bound }| {
            scores.get(name).is_some_and(|score| values(score).iter().all(|value| holds(value, bound)))
        })
    }
}
