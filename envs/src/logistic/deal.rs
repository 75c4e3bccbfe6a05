//! Dealing rows out to groups, and within each to training or to the held-out set.

use rand::seq::SliceRandom;

use super::dataset::{Dataset, Levels, Values, folded};
use super::settings::{Holdout, Settings};
use crate::error::{BuildError, SettingError};
use crate::random::{Purpose, stream};
use crate::source::{Source, quoted};

const MOST_GROUPS: usize = 12;

/// The setting `group`: a column, alone or followed by `=VALUE`, `>NUMBER` or `>median`.
pub(super) struct Rule;

impl Rule {
    pub fn column(rule: &str) -> Option<&str> {
        rule.split(['=', '>']).next().map(str::trim).filter(|_| !rule.is_empty())
    }

    fn apply(rule: &str, name: &str, values: &Values) -> Result<Levels, SettingError> {
        let invalid = |requirement: String| Err(SettingError { key: "logistic.group", requirement });
        let Some((sign, operand)) = rule.find(['=', '>']).map(|at| (&rule[at..=at], rule[at + 1..].trim())) else {
            let Levels { names, of_row } = values.levels();
            if names.len() > MOST_GROUPS {
                let (count, name) = (names.len(), quoted(name));
                return invalid(format!(
                    "would make {count} groups of {name}, and the most is {MOST_GROUPS}; add >median, >NUMBER or =VALUE"
                ));
            }
            return Ok(Levels { names: names.iter().map(|value| format!("{name}={value}")).collect(), of_row });
        };
        let members: Vec<bool> = match (values, sign, operand.parse::<f64>()) {
            (Values::Words(words), "=", _) => words.iter().map(|word| folded(word) == folded(operand)).collect(),
            (Values::Numbers(numbers), "=", Ok(value)) => numbers.iter().map(|number| *number == value).collect(),
            (Values::Numbers(numbers), ">", Ok(least)) => numbers.iter().map(|number| *number > least).collect(),
            (Values::Numbers(numbers), ">", _) if operand == "median" => {
                let mut sorted = numbers.clone();
                sorted.sort_by(f64::total_cmp);
                numbers.iter().map(|number| *number > sorted[(sorted.len() - 1) / 2]).collect()
            }
            _ => {
                return invalid(format!(
                    "must be COLUMN, COLUMN=VALUE, or for numbers COLUMN>NUMBER or COLUMN>median, not {}",
                    quoted(rule)
                ));
            }
        };
        let names = [sign, if sign == "=" { "≠" } else { "≤" }].map(|sign| format!("{name}{sign}{operand}")).into();
        Ok(Levels { names, of_row: members.iter().map(|member| usize::from(!member)).collect() })
    }
}

pub(super) struct Group {
    pub name: String,
    pub train: Vec<usize>,
    pub test: Vec<usize>,
}

pub(super) struct Deal {
    pub groups: Vec<Group>,
}

impl Deal {
    pub fn new(dataset: &Dataset, source: &Source, settings: &Settings, seed: u64) -> Result<Self, BuildError> {
        let (rule, rows) = (settings.group.to_string(), dataset.lines.len());
        let levels = dataset.grouping.as_ref().map(|(name, values)| Rule::apply(&rule, name, values)).transpose()?;
        let shuffled = |index: usize| {
            let mut order: Vec<usize> = (0..rows).collect();
            order.shuffle(&mut stream(seed, Purpose::Deal, index));
            order
        };
        // Strata are numbered by the first row's class, so that the split is the same however labels are spelled.
        let class = |row: usize| usize::from(dataset.positive[row] != dataset.positive[0]);
        let stratum = |row: usize| 2 * levels.as_ref().map_or(0, |levels| levels.of_row[row]) + class(row);
        let held_out = hold_out(settings, &shuffled(0), stratum);

        let names =
            levels.as_ref().map_or_else(|| vec!["half_1".into(), "half_2".into()], |levels| levels.names.clone());
        let mut groups: Vec<_> =
            names.into_iter().map(|name| Group { name, train: Vec::new(), test: Vec::new() }).collect();
        let mut dealt = [0; 2];
        for row in shuffled(1) {
            let turn = &mut dealt[usize::from(held_out[row])];
            let group = &mut groups[levels.as_ref().map_or(*turn % 2, |levels| levels.of_row[row])];
            if held_out[row] { &mut group.test } else { &mut group.train }.push(row);
            *turn += 1;
        }
        let deal = Self { groups };
        deal.check(dataset, source)?;
        Ok(deal)
    }

    fn check(&self, dataset: &Dataset, source: &Source) -> Result<(), BuildError> {
        if let [only] = &self.groups[..] {
            let problem =
                format!("this row and all others are in the group {}; choose another --group", quoted(&only.name));
            return Err(source.error_at(dataset.lines[0], problem));
        }
        let Some(group) = self.groups.iter().find(|group| group.train.is_empty() || group.test.is_empty()) else {
            return Ok(());
        };
        if dataset.grouping.is_none() {
            let rows = dataset.lines.len();
            return Err(source.error(format!("{rows} rows are too few to hold some out of each half; add more")));
        }
        let (name, size) = (quoted(&group.name), group.train.len() + group.test.len());
        Err(match group.train.iter().chain(&group.test).min() {
            Some(first) => source.error_at(
                dataset.lines[*first],
                format!("the group {name}, which begins here, has too few rows ({size}) to train on some and hold some out; add rows or choose another --group"),
            ),
            None => source.error_at(
                dataset.lines[0],
                format!("the group {name} is empty, from here to line {}; choose another --group", dataset.lines[dataset.lines.len() - 1]),
            ),
        })
    }

    pub fn describe(&self, positive: &[bool]) -> Vec<String> {
        let size = |group: &Group| format!("{} ({} + {})", quoted(&group.name), group.train.len(), group.test.len());
        let sizes = self.groups.iter().map(size).collect::<Vec<_>>().join(", ");
        let held_out = || self.groups.iter().flat_map(|group| &group.test);
        let (hits, all) = (held_out().filter(|row| positive[**row]).count(), held_out().count());
        let warning = if hits == 0 || hits == all { "Warning: accuracy says little, as " } else { "" };
        vec![
            format!("Groups, with their training and held-out rows: {sizes}."),
            format!("{warning}{hits} of the {all} held-out rows are positive."),
        ]
    }
}

/// Which rows are held out. `order` is a random order of them.
fn hold_out(settings: &Settings, order: &[usize], stratum: impl Fn(usize) -> usize) -> Vec<bool> {
    if settings.split == Holdout::Interleaved {
        let period = (1.0 / settings.test_fraction).round() as usize;
        return (0..order.len()).map(|row| row % period == period - 1).collect();
    }
    let (mut sizes, mut held_out) = ([0.0; 2 * MOST_GROUPS], vec![false; order.len()]);
    order.iter().for_each(|row| sizes[stratum(*row)] += 1.0);
    let mut quotas = sizes.map(|size: f64| (size * settings.test_fraction).round());
    for row in order {
        held_out[*row] = quotas[stratum(*row)] > 0.0;
        quotas[stratum(*row)] -= 1.0;
    }
    held_out
}
