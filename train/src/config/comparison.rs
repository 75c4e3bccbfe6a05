//! The comparisons in a condition such as `2 < speed < 3 and fall_rate <= 0.01`.

use std::cmp::Ordering::{self, Equal, Greater, Less};

#[derive(Clone, Debug)]
pub struct Clause {
    pub name: String,
    /// How the figure may compare with the bound.
    pub allowed: &'static [Ordering],
    pub bound: f64,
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

pub fn clauses(text: &str) -> Result<Vec<Clause>, String> {
    let chain = |text: &str| {
        comparisons(text).ok_or_else(|| {
            let example = "\"speed >= 3\", \"2 < speed < 3\" or \"speed >= 3 and energy < 1\"";
            format!("`{}` is not a name, a sign and a number; write it in quotes, as in {example}", text.trim())
        })
    };
    Ok(chains(text).map(chain).collect::<Result<Vec<_>, _>>()?.concat())
}

/// The parts that `and` joins.
pub fn chains(text: &str) -> impl Iterator<Item = &str> {
    text.split(" and ").flat_map(|part| part.split("&&")).filter(|_| !text.trim().is_empty())
}

/// The figure that one such part bounds, without its spaces. The bound may be a formula.
pub fn figure_in(chain: &str) -> String {
    let named = comparisons(chain).map(|clauses| clauses[0].name.clone());
    named.as_deref().or(chain.split(['<', '>', '=', '≥', '≤']).next()).unwrap_or_default().split_whitespace().collect()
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
        let is_mirror = |(_, other): &&(&str, &[Ordering])| {
            other.iter().copied().eq(allowed.iter().map(|ordering| ordering.reverse()))
        };
        let clause = match (number(left), number(right)) {
            (None, Some(bound)) => Clause { name: left.into(), allowed, bound },
            (Some(bound), None) => Clause { name: right.into(), allowed: SIGNS.iter().find(is_mirror)?.1, bound },
            _ => return None,
        };
        clauses.push(Some(clause).filter(|clause| !clause.name.is_empty())?);
        rest = after;
    }
    Some(clauses).filter(|clauses| !clauses.is_empty())
}
