//! Dates matter only for their order: the latest periods are held out, and prices become returns.

use crate::BuildError;
use crate::table::Table;

const HEADINGS: [&str; 12] =
    ["date", "dates", "time", "timestamp", "datetime", "day", "week", "month", "year", "period", "index", "unnamed: 0"];
const MONTHS: [&str; 12] = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
/// Where the year, the month and the day stand in each usual way to write a date.
const LAYOUTS: [&[usize]; 5] = [&[0, 1, 2], &[2, 1, 0], &[2, 0, 1], &[0, 1], &[1, 0]];

/// A column of text with dates in it, or of whole numbers that count or are headed as dates.
pub(super) fn is_date_column(table: &Table, column: usize) -> bool {
    if !table.is_numeric(column) {
        return 2 * table
            .cells(column)
            .filter(|cell| parts(cell).len() >= 2 && !cell.contains(['$', '€', '£']))
            .count()
            > table.len();
    }
    let Ok(numbers) = table.numbers(column) else { return column == 0 && is_headed(table, column) };
    let whole = numbers.iter().all(|number| number.fract() == 0.0) && numbers.iter().any(|number| *number != 0.0);
    let one_way = numbers.is_sorted_by(|a, b| a < b) || numbers.is_sorted_by(|a, b| a > b);
    (is_headed(table, column) && (whole || one_way)) || (column == 0 && whole && one_way)
}

fn is_headed(table: &Table, column: usize) -> bool {
    HEADINGS.contains(&table.name(column).to_lowercase().as_str())
}

/// The numbers in a date, with a month's name as its number.
fn parts(cell: &str) -> Vec<u32> {
    let lower = cell.to_lowercase();
    let mut numbers = Vec::new();
    for word in lower.split(|letter: char| !letter.is_alphanumeric()) {
        numbers.extend(MONTHS.iter().zip(1..).find(|(month, _)| word.starts_with(**month)).map(|(_, number)| number));
        numbers.extend(
            word.split(|letter: char| !letter.is_ascii_digit()).filter_map(|digits| digits.parse::<u32>().ok()),
        );
    }
    numbers
}

/// A date as numbers that sort in time, followed by any time of day, if it fits the layout.
fn key(parts: &[u32], layout: &[usize]) -> Option<Vec<u32>> {
    let mut key = layout.iter().map(|place| parts.get(*place).copied()).collect::<Option<Vec<u32>>>()?;
    let sound = (1..=12).contains(&key[1]) && key.get(2).map_or(parts.len() == 2, |day| (1..=31).contains(day));
    key[0] += [1900, 2000, 0][usize::from(key[0] < 69) + 2 * usize::from(key[0] >= 100)];
    key.extend(&parts[layout.len()..]);
    sound.then_some(key)
}

/// The rows from the oldest to the latest. Their dates have to rise or fall steadily under some way of reading them.
pub(super) fn oldest_first(table: &Table, column: usize) -> Result<Vec<usize>, BuildError> {
    let rows = table.len();
    let readings: Vec<[usize; 2]> = if table.is_numeric(column) {
        vec![steady_rows(&table.numbers(column)?.into_iter().map(Some).collect::<Vec<_>>())]
    } else {
        let dates: Vec<Vec<u32>> = table.cells(column).map(parts).collect();
        LAYOUTS
            .iter()
            .map(|layout| steady_rows(&dates.iter().map(|date| key(date, layout)).collect::<Vec<_>>()))
            .collect()
    };
    let [rising, falling] = [0, 1].map(|way| readings.iter().map(|reading| reading[way]).max().unwrap_or(0));
    match rising.max(falling) {
        _ if rising == rows => Ok((0..rows).collect()),
        _ if falling == rows => Ok((0..rows).rev().collect()),
        row => Err(table.error_at(row, column, "is not a date that follows on from the row above; sort the rows by date with one for each, or remove this one")),
    }
}

/// How many of the first rows rise steadily, and how many fall.
fn steady_rows<T: PartialOrd>(keys: &[Option<T>]) -> [usize; 2] {
    [std::cmp::Ordering::Less, std::cmp::Ordering::Greater].map(|way| {
        let follows =
            |row: &usize| keys[*row].is_some() && (*row == 0 || keys[row - 1].partial_cmp(&keys[*row]) == Some(way));
        (0..keys.len()).take_while(follows).count()
    })
}
