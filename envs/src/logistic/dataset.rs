//! Labelled rows, whichever kind of file they came from.

use std::cmp::Ordering;
use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

use super::settings::Settings;
use crate::error::{BuildError, SettingError};
use crate::source::{Source, quoted};

pub(super) struct Dataset {
    pub features: Vec<String>,
    pub columns: Vec<Vec<f64>>,
    pub positive: Vec<bool>,
    /// Each row's line in the file.
    pub lines: Vec<usize>,
    /// The name and the values of the column that groups are made from.
    pub grouping: Option<(String, Values)>,
    pub notes: Vec<String>,
}

#[derive(Clone)]
pub(super) enum Values {
    Numbers(Vec<f64>),
    Words(Vec<String>),
}

/// The distinct values of a column, in ascending order, and which of them each row has.
pub(super) struct Levels {
    pub names: Vec<String>,
    pub of_row: Vec<usize>,
}

/// Words that differ only in case, in the width of their letters or in a closing full stop are one value.
pub(super) fn folded(word: &str) -> String {
    let plain = if word.is_ascii() { word.to_lowercase() } else { word.nfkc().collect::<String>().to_lowercase() };
    plain.strip_suffix('.').filter(|stem| !stem.is_empty()).map(Into::into).unwrap_or(plain)
}

impl Values {
    pub fn levels(&self) -> Levels {
        let keys: Vec<(f64, String)> = match self {
            // Adding zero turns −0 into 0.
            Self::Numbers(numbers) => numbers.iter().map(|number| (number + 0.0, String::new())).collect(),
            Self::Words(words) => words.iter().map(|word| (0.0, folded(word))).collect(),
        };
        let mut first_rows = HashMap::new();
        let firsts: Vec<usize> = keys
            .iter()
            .enumerate()
            .map(|(row, (number, word))| *first_rows.entry((number.to_bits(), word)).or_insert(row))
            .collect();
        let order = |a: &usize, b: &usize| keys[*a].partial_cmp(&keys[*b]).unwrap_or(Ordering::Equal);
        let mut distinct: Vec<usize> = first_rows.into_values().collect();
        distinct.sort_by(order);
        let name = |row: &usize| match self {
            Self::Numbers(_) => keys[*row].0.to_string(),
            Self::Words(words) => words[*row].clone(),
        };
        let of_row = firsts.iter().map(|first| distinct.partition_point(|other| order(other, first).is_lt())).collect();
        Levels { names: distinct.iter().map(name).collect(), of_row }
    }
}

/// Which rows have the positive label, by default the later of the two, and that label.
pub(super) fn classes(
    labels: &Values,
    settings: &Settings,
    source: &Source,
    lines: &[usize],
) -> Result<(Vec<bool>, String), BuildError> {
    let Levels { names, of_row } = labels.levels();
    if let [first, second] = &names[..] {
        let wanted = folded(&settings.positive.to_string());
        let positive = if wanted.is_empty() { Some(1) } else { names.iter().position(|name| folded(name) == wanted) };
        let requirement = format!("must be {} or {}", quoted(first), quoted(second));
        let positive = positive.ok_or(SettingError { key: "logistic.positive", requirement })?;
        return Ok((of_row.iter().map(|level| *level == positive).collect(), quoted(&names[positive])));
    }
    if let [only] = &names[..] {
        return Err(source.error(format!("every label is {}; classification needs rows of two classes", quoted(only))));
    }
    let mut counts = vec![0; names.len()];
    of_row.iter().for_each(|level| counts[*level] += 1);
    let rarest = (0..of_row.len()).min_by_key(|row| counts[of_row[*row]]).unwrap_or(0);
    let (label, count) = (quoted(&names[of_row[rarest]]), names.len());
    let problem =
        format!("the label {label} is one of {count}, and there must be two; mend it, or choose another --label");
    Err(source.error_at(lines[rarest], problem))
}
