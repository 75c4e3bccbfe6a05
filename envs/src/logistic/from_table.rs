//! Which column of a table is the label, which only names the rows, and how words become predictors.

use super::dataset::{Dataset, Levels, Values, classes};
use super::deal::Rule;
use super::settings::Settings;
use crate::error::{BuildError, SettingError};
use crate::source::{Source, quoted};
use crate::table::{Table, TableFormat, is_missing};

const LABEL_NAMES: [&str; 6] = ["label", "class", "target", "diagnosis", "outcome", "y"];
const IDENTIFIER_NAMES: [&str; 7] = ["", "#", "id", "index", "row", "no", "unnamed: 0"];
const IDENTIFIER_ENDINGS: [&str; 4] = ["id", "no", "nr", "number"];
/// A label column with a slip or two in it still has no more values than this.
const MOST_LABELS: usize = 4;
const MOST_CATEGORIES: usize = 50;
/// Categories such as "20-29".
const MOST_RANGES: usize = 10;

pub(super) fn read(source: &Source, format: &TableFormat, settings: &Settings) -> Result<Dataset, BuildError> {
    let table = Table::read(source, format)?;
    let find = |key, name: &str| {
        let requirement =
            || format!("must be a column of {} ({}), not {}", source.name(), table.listing(), quoted(name));
        table.find(name).ok_or_else(|| SettingError { key, requirement: requirement() })
    };
    let ignored = settings.ignore.iter().map(|column| find("logistic.ignore", &column.to_string()));
    let ignored = ignored.collect::<Result<Vec<_>, _>>()?;
    let rule = settings.group.to_string();
    let grouped = Rule::column(&rule).map(|name| find("logistic.group", name)).transpose()?;
    let (identifiers, usable): (Vec<usize>, Vec<usize>) = (0..table.width())
        .filter(|column| !ignored.contains(column))
        .partition(|column| is_identifier(&table, *column));
    let label = match settings.label.to_string().as_str() {
        "" => find_label(&table, &usable, grouped)?,
        name => find("logistic.label", name)?,
    };

    let lines: Vec<usize> = (0..table.len()).map(|row| table.line(row)).collect();
    let (positive, positive_label) = classes(&values(&table, label)?, settings, source, &lines)?;
    let grouping =
        grouped.map(|column| values(&table, column).map(|values| (table.name(column), values))).transpose()?;
    let mut dataset =
        Dataset { features: Vec::new(), columns: Vec::new(), positive, lines, grouping, notes: Vec::new() };
    for column in usable.into_iter().filter(|column| *column != label) {
        add_predictors(&mut dataset, &table, column)?;
    }
    if dataset.features.is_empty() {
        return Err(table.error_in_header("there is no column to predict the label from; add one"));
    }
    let (rows, features, label) = (table.len(), dataset.features.len(), quoted(&table.name(label)));
    dataset.notes.push(format!(
        "Read {rows} rows of {features} features; the label is column {label}, with {positive_label} positive."
    ));
    let left_out =
        |column: &usize| format!("Left out column {}, which only names the rows.", quoted(&table.name(*column)));
    dataset.notes.extend(identifiers.iter().map(left_out).chain(table.notes.clone()));
    Ok(dataset)
}

fn values(table: &Table, column: usize) -> Result<Values, BuildError> {
    if table.is_numeric(column) {
        return table.numbers(column).map(Values::Numbers);
    }
    if let Some(row) = table.cells(column).position(is_missing) {
        return Err(table.error_at(
            row,
            column,
            "is a missing value; fill it in, remove the row, or set `logistic.ignore`",
        ));
    }
    Ok(Values::Words(table.cells(column).map(Into::into).collect()))
}

fn distinct(table: &Table, column: usize) -> usize {
    let cells = table.cells(column).filter(|cell| !is_missing(cell));
    cells.map(super::dataset::folded).collect::<std::collections::HashSet<_>>().len()
}

/// A column that is headed as one, or that is different in every row and holds words or leads a bare table.
fn is_identifier(table: &Table, column: usize) -> bool {
    let all_differ = || table.len() > MOST_LABELS && distinct(table, column) == table.len();
    let is_whole = || table.cells(column).all(|cell| cell.parse::<u64>().is_ok());
    match table.heading(column).map(str::to_lowercase) {
        Some(heading) if heading == "id" || heading.ends_with("_id") || heading.ends_with(" id") => true,
        Some(heading) if IDENTIFIER_NAMES.contains(&heading.as_str()) => all_differ(),
        Some(heading) if IDENTIFIER_ENDINGS.iter().any(|end| heading.ends_with(end)) && is_whole() => all_differ(),
        None if column == 0 && is_whole() => table.len() >= 20 && all_differ(),
        _ => !table.is_numeric(column) && !has_quantities(table, column) && all_differ(),
    }
}

/// Whether most cells begin as numbers do. Such a column, of "70 kg" say, is neither names nor a wide category.
fn has_quantities(table: &Table, column: usize) -> bool {
    let begins = |cell: &&str| cell.trim_start_matches(|c: char| !c.is_alphanumeric()).starts_with(char::is_numeric);
    2 * table.cells(column).filter(begins).count() > table.len()
}

/// The column with a label's name; or else the only one at either end, or the only one at all, with few values.
fn find_label(table: &Table, usable: &[usize], grouped: Option<usize>) -> Result<usize, BuildError> {
    let few = |column: &usize| (2..=MOST_LABELS).contains(&distinct(table, *column));
    let named = |column: &usize| LABEL_NAMES.contains(&table.name(*column).to_lowercase().as_str());
    let candidates: Vec<usize> = usable.iter().copied().filter(|column| Some(*column) != grouped).collect();
    let only = |among: &[usize], test: &dyn Fn(&usize) -> bool| match among
        .iter()
        .copied()
        .filter(test)
        .collect::<Vec<_>>()[..]
    {
        [only] => Some(only),
        _ => None,
    };
    let mut ends: Vec<usize> = candidates.first().into_iter().chain(candidates.last()).copied().collect();
    ends.dedup();
    // A column named y may as well be a coordinate.
    let by_name = only(&candidates, &|column| named(column) && (few(column) || table.name(*column).len() > 1));
    by_name.or_else(|| only(&ends, &few)).or_else(|| only(&candidates, &few)).ok_or_else(|| {
        table.error_in_header(format!(
            "it is not clear which column is the label; give --label one of {}",
            table.listing()
        ))
    })
}

/// A column of words becomes one 0/1 predictor for each of its values but the first.
fn add_predictors(dataset: &mut Dataset, table: &Table, column: usize) -> Result<(), BuildError> {
    let (name, values) = (table.name(column), values(table, column)?);
    if let Values::Numbers(numbers) = values {
        dataset.features.push(name);
        dataset.columns.push(numbers);
        return Ok(());
    }
    let Levels { names, of_row } = values.levels();
    let most = if has_quantities(table, column) { MOST_RANGES } else { MOST_CATEGORIES };
    if names.len() > most.min(2 + table.len() / 2) {
        let problem = format!(
            "is not a number, and the column has too many values ({}) to be a category; mend it, or add it to `logistic.ignore`",
            names.len()
        );
        let row = (0..table.len()).find(|row| table.number(*row, column).is_err()).unwrap_or(0);
        return Err(table.error_at(row, column, problem));
    }
    for (level, value) in names.iter().enumerate().skip(1) {
        dataset.features.push(format!("{name}={value}"));
        dataset.columns.push(of_row.iter().map(|row_level| f64::from(*row_level == level)).collect());
    }
    Ok(())
}
