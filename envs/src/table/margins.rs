//! Rows above and below the data that are not data: further headings, units, and totals.

use super::number::{self, Mark, is_missing, looks_like_number, mostly_numbers};
use super::rows::{PREVIEW, Row};
use crate::source::quoted;

const MOST_HEADER_ROWS: usize = 4;
const UNITS: &str = "unit units none s ms sec seconds min minutes h hours days weeks months years yrs yr y m cm mm km \
    in ft g kg mg lb lbs l ml j kj kcal w kw n nm pa kpa mmhg hz bpm k v a deg rad count n/a percent pct bp bps fraction \
    usd eur gbp chf jpy yyyy-mm yyyy-mm-dd debye hartree ha ev bohr";
const SUMMARIES: &str = "total totals subtotal sum mean average avg median min max minimum maximum std stdev sd count \
    summe gesamt";

fn listed(list: &str, word: &str) -> bool {
    list.split_whitespace().any(|entry| entry.eq_ignore_ascii_case(word))
}

fn is_unit(cell: &str) -> bool {
    cell.starts_with(['(', '[']) || cell.contains(['/', '%', '°', '$', '€', '£', '^', '²', '³']) || listed(UNITS, cell)
}

fn holds_units(row: &Row) -> bool {
    let known: Vec<&str> = row.filled().filter(|cell| !is_missing(cell)).collect();
    // Tickers can spell units, so capitals alone are not enough.
    let is_plain = |cell: &&str| cell.len() <= 2 && cell.chars().all(|letter| letter.is_ascii_uppercase());
    2 * known.iter().filter(|cell| is_unit(cell)).count() >= known.len() && !known.iter().all(is_plain)
}

/// Whether the first of `rows` has no number in any of the columns of numbers below it.
fn heads(rows: &[Row]) -> bool {
    let [first, rest @ ..] = rows else { return false };
    let is_numeric = |place: &usize| mostly_numbers(rest.iter().take(PREVIEW).map(|row| row.cell(*place)));
    let cells: Vec<&str> = (0..first.width()).filter(is_numeric).map(|place| first.cell(place)).collect();
    let words = cells.iter().filter(|cell| !is_missing(cell)).count();
    // One word could be a slip in a row of data, and so could a date with nothing beside it.
    let is_label = words == 0
        && cells.iter().all(|cell| cell.is_empty())
        && first.filled().all(|cell| cell.eq_ignore_ascii_case("date"));
    let is_unit_of_number = |cell: &&str| !cell.contains(char::is_numeric) || !cell.starts_with(['$', '€', '£']);
    !cells.is_empty()
        && !cells.iter().any(|cell| looks_like_number(cell) || cell.starts_with('#'))
        && cells.iter().all(is_unit_of_number)
        && (words >= 2 || (words == 1 && holds_units(first)) || is_label)
}

/// Removes the header's rows from the top, and returns the columns' names.
pub(super) fn take_header(rows: &mut Vec<Row>, notes: &mut Vec<String>) -> Row {
    let count = 1 + (1..MOST_HEADER_ROWS).take_while(|row| heads(rows.get(*row..).unwrap_or_default())).count();
    let mut header: Vec<Row> = rows.drain(..count).collect();
    for units in header.extract_if(1.., |row| holds_units(row)) {
        notes.push(format!("Left out line {}, which holds units.", units.line));
    }
    if header.len() == 1 {
        return header.remove(0);
    }
    let width = header[0].width();
    let names_all = |row: &&Row| {
        let names: std::collections::HashSet<&str> = row.filled().collect();
        names.len() == row.filled().count() && names.len() + 1 >= width && names.len() > 1
    };
    if let Some(row) = header.iter().rfind(names_all) {
        notes.push(format!("The header has {} rows; the columns' names are from line {}.", header.len(), row.line));
        let lowest =
            |place: usize| header.iter().map(|header_row| header_row.cell(place)).rfind(|cell| !cell.is_empty());
        // Under a row of names, a lone word is the name of the first column.
        let name = |place: usize| {
            if place == 0 { lowest(0) } else { Some(row.cell(place)).filter(|cell| !cell.is_empty()).or(lowest(place)) }
        };
        return Row::new(row.line, (0..width).map(|place| name(place).unwrap_or_default().into()).collect());
    }
    notes.push(format!("The header has {} rows, which are joined into the columns' names.", header.len()));
    // A merged cell is saved in its first column only.
    let spanning = |row: &Row, place: usize| {
        (0..=place).map(|column| row.cell(column)).rfind(|cell| !cell.is_empty()).map(String::from)
    };
    let joined = |place: usize| {
        let (last, above) = (&header[header.len() - 1], &header[..header.len() - 1]);
        let parts = above.iter().filter_map(|row| spanning(row, place)).chain([last.cell(place).into()]);
        parts.collect::<Vec<_>>().join(" ").trim().to_owned()
    };
    Row::new(header[0].line, (0..width).map(joined).collect())
}

/// Removes the rows that sum up the others: those labelled so, and a last one that holds every column's sum.
pub(super) fn drop_totals(rows: &mut Vec<Row>, mark: Option<Mark>, notes: &mut Vec<String>) {
    let label = |row: &Row| {
        let first = row.filled().next()?;
        let mut words = first.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty());
        let is_summary = words.next().is_some_and(|word| listed(SUMMARIES, word))
            || words.next_back().is_some_and(|word| listed("total totals", word));
        is_summary.then(|| first.to_owned())
    };
    // Among names or categories, "Max" or "average" can be a value. There only a total at the end counts.
    let is_worded = |cell: &str| !is_missing(cell) && !cell.contains(char::is_numeric);
    let others = || rows.iter().filter(|row| label(row).is_none());
    let among_words = 2 * others().filter(|row| row.filled().next().is_some_and(is_worded)).count() >= others().count();
    let last_data = rows.iter().rposition(|row| label(row).is_none()).map_or(usize::MAX, |row| rows[row].line);
    let is_total = |label: &str| label.to_lowercase().contains("total") || label.eq_ignore_ascii_case("sum");
    let is_unique = |text: &str| rows.iter().filter(|row| row.filled().next() == Some(text)).count() == 1;
    let counts = |row: &Row, text: &str| !among_words || (row.line > last_data && is_total(text) && is_unique(text));
    let mut dropped: Vec<(usize, String)> = rows
        .iter()
        .filter_map(|row| {
            label(row).filter(|text| counts(row, text)).map(|text| (row.line, format!("is labelled {}", quoted(&text))))
        })
        .collect();
    if dropped.is_empty() && ends_in_sums(rows, mark) {
        dropped.push((rows[rows.len() - 1].line, "holds the columns' sums".into()));
    }
    rows.retain(|row| dropped.binary_search_by_key(&row.line, |(line, _)| *line).is_err());
    let more = dropped.len().checked_sub(1).filter(|more| *more > 0).map(|more| format!(", and {more} more like it"));
    notes.extend(
        dropped.first().map(|(line, why)| format!("Left out line {line}, which {why}{}.", more.unwrap_or_default())),
    );
}

fn ends_in_sums(rows: &[Row], mark: Option<Mark>) -> bool {
    let [data @ .., last] = rows else { return false };
    let is_sum = |place: &usize| {
        let values = data.iter().map(|row| number::read(row.cell(*place), mark)).collect::<Result<Vec<f64>, _>>();
        let (Ok(values), Ok(total)) = (values, number::read(last.cell(*place), mark)) else { return false };
        let size: f64 = values.iter().map(|value| value.abs()).sum();
        values.iter().filter(|value| **value != 0.0).count() > 2
            && (values.iter().sum::<f64>() - total).abs() <= 1e-6 * size
    };
    let numeric: Vec<usize> = (0..last.width()).filter(|place| looks_like_number(last.cell(*place))).collect();
    numeric.len() >= 2 && numeric.iter().all(is_sum)
}
