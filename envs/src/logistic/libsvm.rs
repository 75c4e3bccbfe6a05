//! LIBSVM's format: `label index:value ...` on each line, where a feature that is left out is zero.

use super::dataset::{Dataset, Values, classes};
use super::deal::Rule;
use super::settings::Settings;
use crate::error::{BuildError, SettingError, require};
use crate::source::{Source, quoted};

/// The rows are held densely, twice over, at eight bytes a cell.
const MOST_CELLS: usize = 100_000_000;

/// The lines that hold anything but a comment, with their numbers.
fn lines(source: &Source) -> impl Iterator<Item = (usize, &str)> {
    let lines = source.text.lines().map(|line| line.split('#').next().unwrap_or_default().trim());
    (1..).zip(lines).filter(|(_, line)| !line.is_empty())
}

pub(super) fn is_libsvm(source: &Source) -> bool {
    let fits = |(_, line): &(usize, &str)| {
        let mut words = line.split_whitespace();
        let (label, pair) = (words.next().unwrap_or_default(), words.next().and_then(|word| word.split_once(':')));
        // A date and a time of day, at the start of a table's row, must not pass for these.
        !label.contains([',', ';', '/'])
            && pair.is_some_and(|(index, value)| index.parse::<usize>().is_ok() && !value.contains([':', ';']))
            && !label.trim_start_matches('-').contains('-')
    };
    lines(source).take(10).filter(fits).count() * 2 > lines(source).take(10).count()
}

struct Row<'a> {
    line: usize,
    label: &'a str,
    pairs: Vec<(usize, f64)>,
}

fn read_row<'a>(source: &Source, line: usize, text: &'a str) -> Result<Row<'a>, BuildError> {
    let mut words = text.split_whitespace();
    let mut row = Row { line, label: words.next().unwrap_or_default(), pairs: Vec::new() };
    if row.label.contains(':') || crate::table::is_missing(row.label) {
        return Err(source.error_at(line, "this row has no label; begin it with one, such as +1 or -1"));
    }
    for word in words {
        let pair =
            word.split_once(':').and_then(|(index, value)| Some((index.parse().ok()?, value.parse::<f64>().ok()?)));
        let problem = match pair {
            Some((_, value)) if value.is_nan() || value.abs() > 1e100 => {
                "has no finite value; mend it or remove the row"
            }
            Some((index, _)) if row.pairs.last().is_some_and(|(last, _)| *last >= index) => {
                "is out of order; indices must rise along a row"
            }
            Some(pair) => {
                row.pairs.push(pair);
                continue;
            }
            None => "is not index:value, as in 3:0.5; mend it or remove the row",
        };
        return Err(source.error_at(line, format!("{} {problem}", quoted(word))));
    }
    Ok(row)
}

pub(super) fn read(source: &Source, settings: &Settings) -> Result<Dataset, BuildError> {
    let first_word = "does not apply to a LIBSVM file, whose label is the first word of each line; leave it out";
    require(settings.label.to_string().is_empty(), "logistic.label", first_word)?;
    source.check_rows()?;
    let rows = lines(source).map(|(line, text)| read_row(source, line, text)).collect::<Result<Vec<_>, _>>()?;
    let indices = || rows.iter().flat_map(|row| row.pairs.iter().map(|(index, _)| (*index, row.line)));
    // Indices count from 1, except as scikit-learn writes them.
    let (first, (last, line)) = (usize::from(indices().all(|(index, _)| index > 0)), indices().max().unwrap_or((1, 1)));
    if last.saturating_mul(rows.len()) > MOST_CELLS {
        let problem =
            format!("{} rows of {last} features are more than {MOST_CELLS} cells; use fewer of either", rows.len());
        return Err(source.error_at(line, problem));
    }
    let mut columns = vec![vec![0.0; rows.len()]; last + 1 - first];
    for (number, row) in rows.iter().enumerate() {
        row.pairs.iter().for_each(|(index, value)| columns[index - first][number] = *value);
    }

    let lines: Vec<usize> = rows.iter().map(|row| row.line).collect();
    let numbers: Option<Vec<f64>> =
        rows.iter().map(|row| row.label.parse().ok().filter(|label: &f64| label.is_finite())).collect();
    let labels =
        numbers.map_or_else(|| Values::Words(rows.iter().map(|row| row.label.into()).collect()), Values::Numbers);
    let (positive, positive_label) = classes(&labels, settings, source, &lines)?;

    let find = |key, name: &str| {
        let index = name.parse().ok().filter(|index| (first..=last).contains(index));
        let requirement = || format!("must be a feature's index, from {first} to {last}, not {}", quoted(name));
        index.ok_or_else(|| SettingError { key, requirement: requirement() })
    };
    let grouped = Rule::column(&settings.group.to_string()).map(|name| find("logistic.group", name)).transpose()?;
    let grouping = grouped.map(|index: usize| (index.to_string(), Values::Numbers(columns[index - first].clone())));
    let ignored = settings.ignore.iter().map(|column| find("logistic.ignore", &column.to_string()));
    let ignored = ignored.collect::<Result<Vec<usize>, _>>()?;
    let kept = (first..).zip(columns).filter(|(index, _)| !ignored.contains(index));
    let (features, columns): (Vec<_>, _) = kept.map(|(index, column)| (index.to_string(), column)).unzip();
    let note =
        format!("Read {} rows of {} features; the positive label is {positive_label}.", rows.len(), features.len());
    Ok(Dataset { features, columns, positive, lines, grouping, notes: vec![note] })
}
