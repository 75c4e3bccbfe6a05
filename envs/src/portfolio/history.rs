//! A user's table of returns: a column for each asset, a row for each period, and perhaps a column of dates.

use super::dates;
use super::settings::{Quantity, Settings};
use crate::dense::Samples;
use crate::error::BuildError;
use crate::source::{Source, quoted};
use crate::table::{Table, TableFormat, is_missing};

pub(super) struct History {
    pub assets: Vec<String>,
    pub train: Samples,
    pub test: Samples,
    pub notes: Vec<String>,
}

impl History {
    pub fn read(source: &Source, format: &TableFormat, settings: &Settings) -> Result<Self, BuildError> {
        let table = Table::read(source, format)?;
        let (dated, assets): (Vec<usize>, Vec<usize>) =
            (0..table.width()).partition(|column| dates::is_date_column(&table, *column));
        let is_remark = |column: &usize| {
            let mut filled = table.cells(*column).filter(|cell| !is_missing(cell)).peekable();
            filled.peek().is_some() && filled.all(|cell| !cell.contains(char::is_numeric) && !cell.starts_with('#'))
        };
        let (remarks, assets): (Vec<usize>, Vec<usize>) = assets.into_iter().partition(is_remark);
        if assets.len() < 2 {
            return Err(table.error_in_header("a portfolio needs two or more assets; give each a column of its own"));
        }
        check_layout(&table, &assets)?;
        let (mut order, clock) = dates::oldest_first(&table, &dated)?;
        // Returns that were computed from prices begin with an empty period.
        if assets.iter().all(|column| is_missing(table.cell(order[0], *column))) {
            order.remove(0);
        }
        let columns = assets.iter().map(|column| returns(&table, *column, &order, settings.values));
        let columns = columns.collect::<Result<Vec<_>, _>>()?;

        let periods = columns[0].len();
        if periods < 2 {
            return Err(source.error("there are too few rows to train on some and hold some out; add more"));
        }
        let train = periods - ((periods as f64 * settings.test_fraction).round() as usize).clamp(1, periods - 1);
        let part = |first: usize, count: usize| {
            Samples::from_fn(count, columns.len(), |row, column| columns[column][first + row])
        };
        let by = clock.map_or("in the file's order".into(), |column| {
            format!("in the order of column {}", quoted(&table.name(column)))
        });
        let unit = match settings.values {
            Quantity::Returns => "returns where 0.01 is 1%",
            Quantity::Percent => "returns in per cent",
            Quantity::Gross => "gross returns",
            Quantity::Prices => "prices",
        };
        let unnamed = if table.heading(0).is_none() { " with no header" } else { "" };
        let note = format!(
            "Read {periods} periods of {} assets{unnamed}, as {unit}, {by}; the last {} are held out.",
            assets.len(),
            periods - train
        );
        let left_out =
            |column: &usize| format!("Left out column {}, which holds no numbers.", quoted(&table.name(*column)));
        let notes = [note].into_iter().chain(remarks.iter().map(left_out)).chain(table.notes.clone()).collect();
        let assets = assets.iter().map(|column| table.name(*column)).collect();
        Ok(Self { assets, train: part(0, train), test: part(train, periods - train), notes })
    }
}

/// Refuses two common tables whose columns are not assets.
fn check_layout(table: &Table, assets: &[usize]) -> Result<(), BuildError> {
    let problem = if 2 * assets.iter().filter(|column| dates::is_date(&table.name(**column))).count() > assets.len() {
        "the headings are dates; transpose the table, so that each asset has a column and each period a row"
    } else if ["open", "high", "low", "close", "volume"].iter().filter(|name| table.find(name).is_some()).count() >= 3 {
        "these columns are one asset's quotes; give a table with one column of closing prices for each asset"
    } else {
        return Ok(());
    };
    Err(table.error_in_header(problem))
}

/// One asset's returns, oldest first. Numbers that cannot be what `quantity` says are refused.
fn returns(table: &Table, column: usize, order: &[usize], quantity: Quantity) -> Result<Vec<f64>, BuildError> {
    let values = order.iter().map(|row| table.number(*row, column)).collect::<Result<Vec<f64>, _>>()?;
    let refuse = |wrong: fn(f64) -> bool, problem: &str| match values.iter().position(|value| wrong(*value)) {
        Some(period) => Err(table.error_at(order[period], column, problem)),
        None => Ok(()),
    };
    let ordered = values.iter().copied();
    match quantity {
        Quantity::Returns => {
            refuse(
                |value| value < -1.0,
                "would be a loss of over 100%; if these are per cents, add --set portfolio.values=percent",
            )?;
            if values.iter().all(|value| *value > 0.0)
                && 2 * values.iter().filter(|value| **value > 0.5).count() > values.len()
            {
                refuse(
                    |value| value > 0.5,
                    "is too large for a return; add --set portfolio.values=prices, or =gross if 1.01 means 1%",
                )?;
            }
            refuse(
                |value| value > 100.0,
                "would be a gain of over 10,000%; mend it, or if this is a header add --set table.header=yes",
            )?;
            Ok(ordered.collect())
        }
        Quantity::Percent => {
            if let Some(row) = table.cells(column).position(|cell| cell.contains('%')) {
                return Err(table.error_at(
                    row,
                    column,
                    "has its own per cent sign; leave `portfolio.values` as returns",
                ));
            }
            refuse(|value| value < -100.0, "would be a loss of over 100%; mend it or remove the row")?;
            Ok(ordered.map(|value| value / 100.0).collect())
        }
        Quantity::Gross => {
            refuse(|value| value < 0.0, "cannot be a gross return; mend it, or leave `portfolio.values` as returns")?;
            Ok(ordered.map(|value| value - 1.0).collect())
        }
        Quantity::Prices => {
            refuse(|value| value < 1e-30, "is not a positive price; mend it or remove the row")?;
            Ok(ordered.clone().zip(ordered.skip(1)).map(|(before, after)| after / before - 1.0).collect())
        }
    }
}
