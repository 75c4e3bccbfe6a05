//! Dates matter only for their order: the latest periods are held out, and prices become returns.

use crate::error::BuildError;
use crate::table::Table;

const HEADINGS: [&str; 13] = [
    "date",
    "dates",
    "datum",
    "time",
    "timestamp",
    "datetime",
    "day",
    "week",
    "month",
    "year",
    "period",
    "index",
    "unnamed: 0",
];
const MONTHS: [&str; 12] = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
/// Where the year, the month and the day stand in each usual way to write a date.
const LAYOUTS: [&[usize]; 5] = [&[0, 1, 2], &[2, 1, 0], &[2, 0, 1], &[0, 1], &[1, 0]];

/// A column that is headed as dates, holds them as text, or comes first and counts.
pub(super) fn is_date_column(table: &Table, column: usize) -> bool {
    if is_headed(table, column) {
        return true;
    }
    if !table.is_numeric(column) {
        let is_date = |cell: &&str| parts(cell).len() >= 2 && !cell.contains(['$', '€', '£']);
        return 2 * table.cells(column).filter(is_date).count() > table.len();
    }
    let counts = |numbers: Vec<f64>| {
        let one_way = numbers.is_sorted_by(|a, b| a < b) || numbers.is_sorted_by(|a, b| a > b);
        one_way && numbers.iter().all(|number| number.fract() == 0.0)
    };
    column == 0 && (table.cells(0).all(is_month_and_year) || table.numbers(0).is_ok_and(counts))
}

/// Such as 01.2019, which is also a number.
fn is_month_and_year(cell: &str) -> bool {
    matches!(parts(cell)[..], [1..=12, 1900..2100]) && cell.len() == 7
}

/// Whether a heading is a date, as it is in a table that lies on its side.
pub(super) fn is_date(heading: &str) -> bool {
    let parts = parts(heading);
    parts.iter().any(|part| (1900..2100).contains(part)) && LAYOUTS.iter().any(|layout| key(&parts, layout).is_some())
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

/// The rows from the oldest to the latest, by the date columns `dated`, and the column that counts most in that.
/// The dates have to rise or fall steadily under some way of reading them.
pub(super) fn oldest_first(table: &Table, dated: &[usize]) -> Result<(Vec<usize>, Option<usize>), BuildError> {
    let rows = table.len();
    let named = ["year", "month", "day"].map(|name| table.find(name).filter(|column| dated.contains(column)));
    // A row number says less about the order than a date beside it does.
    let single = dated.iter().find(|column| table.cells(**column).all(|cell| parts(cell).len() >= 2)).or(dated.last());
    let columns: Vec<usize> = match (named, single) {
        ([Some(_), Some(_), _], _) => named.into_iter().flatten().collect(),
        (_, Some(column)) => vec![*column],
        _ => return Ok(((0..rows).collect(), None)),
    };
    let date = |row: usize| columns.iter().flat_map(|column| parts(table.cell(row, *column))).collect();
    let dates: Vec<Vec<u32>> = (0..rows).map(date).collect();
    let by_layout = |layout: &&[usize]| steady_rows(&dates.iter().map(|date| key(date, layout)).collect::<Vec<_>>());
    let mut readings: Vec<[usize; 2]> = LAYOUTS.iter().map(by_layout).collect();
    readings.push(steady_rows(&(0..rows).map(|row| table.number(row, columns[0]).ok()).collect::<Vec<_>>()));
    let [rising, falling] = [0, 1].map(|way| readings.iter().map(|reading| reading[way]).max().unwrap_or(0));
    let problem = match rising.max(falling) {
        _ if rising == rows => return Ok(((0..rows).collect(), Some(columns[0]))),
        _ if falling == rows => return Ok(((0..rows).rev().collect(), Some(columns[0]))),
        0 => "is not a date in a form that is read; write dates as 2024-01-31, or remove the column to keep this order",
        _ => "is not a date that follows on from the row above; give each row its own date, in order, as in 2024-01-31",
    };
    Err(table.error_at(rising.max(falling), columns[0], problem))
}

/// How many of the first rows rise steadily, and how many fall.
fn steady_rows<T: PartialOrd>(keys: &[Option<T>]) -> [usize; 2] {
    [std::cmp::Ordering::Less, std::cmp::Ordering::Greater].map(|way| {
        let follows =
            |row: &usize| keys[*row].is_some() && (*row == 0 || keys[row - 1].partial_cmp(&keys[*row]) == Some(way));
        (0..keys.len()).take_while(follows).count()
    })
}
