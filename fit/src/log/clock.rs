//! A log's times: their unit, their order and their gaps.

use std::ops::Range;

use gaitfront_envs::table::Table;

use crate::error::Result;

/// Rows are at least this many seconds apart, and less than a thousand times that.
const LEAST_PERIOD: f64 = 1.5e-4;
const UNITS: [(&str, f64); 4] =
    [("seconds", 1.0), ("milliseconds", 1e-3), ("microseconds", 1e-6), ("nanoseconds", 1e-9)];
/// Rows are missing from a gap of this many periods. Across one of this many, the targets cannot be guessed.
const DROPPED: f64 = 1.75;
const BREAK: f64 = 10.0;

pub struct Clock {
    /// The rows of the table that have a time of their own, and their seconds since the first.
    pub rows: Vec<usize>,
    pub times: Vec<f64>,
    /// The median of the gaps.
    period: f64,
}

impl Clock {
    /// Of these `rows` of the table.
    pub fn read(table: &Table, column: usize, rows: &[usize], notes: &mut Vec<String>) -> Result<Self> {
        let (mut kept, mut times) = (Vec::new(), Vec::<f64>::new());
        for &row in rows {
            match (table.number(row, column)?, times.last()) {
                (time, Some(last)) if time < *last => {
                    let problem = "is before the row above it; sort the rows, or give each recording its own file";
                    return Err(table.error_at(row, column, problem).into());
                }
                (time, Some(last)) if time == *last => {}
                (time, _) => {
                    kept.push(row);
                    times.push(time);
                }
            }
        }
        let mut gaps: Vec<f64> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
        gaps.sort_by(f64::total_cmp);
        if 2 * kept.len() <= rows.len() || gaps.is_empty() {
            return Err(table
                .source
                .error("too few rows have a time of their own; record more, or write more digits")
                .into());
        }
        let gap = gaps[gaps.len() / 2];
        let fits = |(_, unit): &(&str, f64)| (LEAST_PERIOD..1e3 * LEAST_PERIOD).contains(&(gap * unit));
        let problem = format!("its rows are {gap} apart in time; give seconds, and from 10 to 5,000 rows for each");
        let (name, unit) = UNITS.into_iter().find(fits).ok_or_else(|| table.source.error(problem))?;
        if unit != 1.0 {
            notes.push(format!("Its times are taken as {name}, which makes {:.0} rows a second.", 1.0 / (gap * unit)));
        }
        if kept.len() < rows.len() {
            notes.push(format!("Left out {} rows that repeat the time of the one before.", rows.len() - kept.len()));
        }
        Ok(Self { rows: kept, times: times.iter().map(|time| (time - times[0]) * unit).collect(), period: gap * unit })
    }

    /// How many rows are missing before the one with this index.
    pub fn missing_before(&self, index: usize) -> usize {
        let periods = (self.times[index] - self.times[index.saturating_sub(1)]) / self.period;
        if periods < DROPPED { 0 } else { periods.round() as usize - 1 }
    }

    /// The stretches between long gaps.
    pub fn stretches(&self) -> Vec<Range<usize>> {
        let breaks = (1..self.times.len()).filter(|index| self.missing_before(*index) as f64 >= BREAK);
        let ends: Vec<usize> = [0].into_iter().chain(breaks).chain([self.times.len()]).collect();
        ends.windows(2).map(|pair| pair[0]..pair[1]).collect()
    }
}
