//! A condition on a point's figures, such as `speed >= 3 and fall_rate <= 0.01`.

use std::cmp::Ordering::{self, Equal, Greater, Less};
use std::str::FromStr;

use super::scores::{PointScores, Score, own_sense};
use crate::text::suggestion;

#[derive(Clone, Debug)]
pub struct Condition(Vec<Clause>);

#[derive(Clone, Debug)]
struct Clause {
    name: String,
    /// How the figure may compare with the bound.
    allowed: &'static [Ordering],
    bound: f64,
}

/// Longer signs come first, so that `>=` is not read as `>`.
const SIGNS: [(&str, &[Ordering]); 8] = [
    (">=", &[Greater, Equal]),
    ("<=", &[Less, Equal]),
    ("==", &[Equal]),
    ("≥", &[Greater, Equal]),
    ("≤", &[Less, Equal]),
    (">", &[Greater]),
    ("<", &[Less]),
    ("=", &[Equal]),
];

impl FromStr for Condition {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let chain = |text: &str| {
            comparisons(text).ok_or_else(|| {
                let example = "\"speed >= 3\", \"2 < speed < 3\" or \"speed >= 3 and energy < 1\"";
                format!("`{}` is not a name, a sign and a number; write it in quotes, as in {example}", text.trim())
            })
        };
        let chains = text.split(" and ").flat_map(|part| part.split("&&")).filter(|_| !text.trim().is_empty());
        Ok(Self(chains.map(chain).collect::<Result<Vec<_>, _>>()?.concat()))
    }
}

/// Names and numbers by turns, with a sign between each two.
fn comparisons(text: &str) -> Option<Vec<Clause>> {
    let split = |text| {
        let (before, rest) = str::split_at(text, text.find(['<', '>', '=', '≥', '≤'])?);
        SIGNS.iter().find_map(|(sign, allowed)| Some((before.trim(), *allowed, rest.strip_prefix(sign)?)))
    };
    let number = |text: &str| text.parse().ok().filter(|bound: &f64| bound.is_finite());
    let (mut clauses, mut rest) = (Vec::new(), text);
    while let Some((left, allowed, after)) = split(rest) {
        let right = split(after).map_or(after.trim(), |(right, ..)| right);
        let is_mirror =
            |(_, other): &&(&str, &[Ordering])| other.iter().copied().eq(allowed.iter().map(|own| own.reverse()));
        let clause = match (number(left), number(right)) {
            (None, Some(bound)) => Clause { name: left.into(), allowed, bound },
            (Some(bound), None) => Clause { name: right.into(), allowed: SIGNS.iter().find(is_mirror)?.1, bound },
            _ => return None,
        };
        clauses.push(Some(clause).filter(|own| !own.name.is_empty())?);
        rest = after;
    }
    Some(clauses).filter(|own| !own.is_empty())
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

    /// Its first comparison, its first two, and so on. Those that ask one of `objectives` to be good enough come first.
    pub fn by_stages(&self, objectives: &[String]) -> Vec<Self> {
        let demands = |clause: &Clause| {
            let better = |sign: f64| if sign < 0.0 { Greater } else { Less };
            objectives
                .iter()
                .map(|own| own_sense(own))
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
