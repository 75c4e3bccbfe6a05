//! A condition on a point's figures, such as `speed >= 3 and fall_rate <= 0.01`.

use std::cmp::Ordering::{Equal, Greater, Less};
use std::str::FromStr;

use super::scores::{PointScores, Score};
use crate::config::comparison::{Clause, clauses};
use crate::constraints::falls::FALL_RATE;
use crate::text::{own_sense, suggestion};

#[derive(Clone, Debug)]
pub struct Condition(Vec<Clause>);

impl FromStr for Condition {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        clauses(text).map(Self)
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

    /// The same, with at most this share of the episodes falling, unless it is empty or says how many may.
    pub fn upright(mut self, most_falls: f64) -> Self {
        if !self.0.is_empty() && most_falls < 1.0 && !self.names().any(|name| name == FALL_RATE) {
            self.0.push(Clause { name: FALL_RATE.into(), allowed: &[Less, Equal], bound: most_falls });
        }
        self
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|clause| clause.name.as_str())
    }

    /// Its first comparison, its first two, and so on. Those that ask one of `objectives` to be good enough come first.
    pub fn by_stages(&self, objectives: &[String]) -> Vec<Self> {
        let demands = |clause: &Clause| {
            let better = |sign: f64| if sign < 0.0 { Greater } else { Less };
            objectives
                .iter()
                .map(|objective| own_sense(objective))
                .any(|(name, sign)| name == clause.name && clause.allowed[0] == better(sign))
        };
        let mut clauses = self.0.clone();
        clauses.sort_by_key(|clause| !demands(clause));
        (1..=clauses.len()).map(|count| Self(clauses[..count].into())).collect()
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
        self.0.iter().all(|Clause { name, allowed, bound }| {
            let holds = |value: &f64| value.partial_cmp(bound).is_some_and(|order| allowed.contains(&order));
            scores.get(name).is_some_and(|score| values(score).iter().all(holds))
        })
    }
}
