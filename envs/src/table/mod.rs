//! Delimited text as people save it. What a file does not settle is an error, never a guess.

mod margins;
mod number;
mod rows;

use std::fmt::{self, Display};

use number::Mark;
pub use number::is_missing;
use rows::Row;
use serde::{Deserialize, Serialize};

use crate::error::BuildError;
use crate::source::{Source, quoted};

/// The `[table]` section: what to assume where a file is ambiguous.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct TableFormat {
    header: Header,
    decimal: Decimal,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Header {
    #[default]
    Auto,
    Yes,
    No,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Decimal {
    #[default]
    Auto,
    Point,
    Comma,
}

/// A column as a user names it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected a column's name, or its number counting from 1")]
#[non_exhaustive]
pub enum Column {
    /// Counting from 1.
    Number(usize),
    /// As in the header. An empty name means that none is given.
    Name(String),
}

impl Display for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Name(name) => name.fmt(f),
        }
    }
}

/// Rows of equal length. Blank rows, titles and wholly empty columns are gone, and cells are trimmed.
pub struct Table<'a> {
    pub source: &'a Source,
    header: Option<Row>,
    rows: Vec<Row>,
    /// Each column's place in the file.
    places: Vec<usize>,
    mark: Option<Mark>,
    /// A line for each row that was left out.
    pub notes: Vec<String>,
}

impl<'a> Table<'a> {
    pub fn read(source: &'a Source, format: &TableFormat) -> Result<Self, BuildError> {
        let (mut rows, delimiter) = rows::read(source)?;
        let (mut header, mut notes) = (None, Vec::new());
        if format.header == Header::Yes || (format.header == Header::Auto && rows::starts_with_header(&rows)) {
            header = Some(margins::take_header(&mut rows, &mut notes));
        }
        if rows.is_empty() {
            return Err(source.error("there is a header and no rows of data"));
        }
        let is_used = |place: &usize| header.iter().chain(&rows).any(|row| !row.cell(*place).is_empty());
        let places = (0..rows[0].width()).filter(is_used).collect();
        let mark = match format.decimal {
            Decimal::Auto => {
                number::find_mark(rows.iter().flat_map(Row::filled)).or((delimiter == b',').then_some(Mark::Point))
            }
            Decimal::Point => Some(Mark::Point),
            Decimal::Comma => Some(Mark::Comma),
        };
        margins::drop_totals(&mut rows, mark, &mut notes);
        let table = Self { source, header, rows, places, mark, notes };
        table.check_names()?;
        Ok(table)
    }

    fn check_names(&self) -> Result<(), BuildError> {
        let mut seen = std::collections::HashSet::new();
        let mut names = (0..self.width()).map(|column| self.heading(column).unwrap_or_default());
        match names.find(|name| !name.is_empty() && !seen.insert(*name)) {
            Some(name) => Err(self.error_in_header(format!(
                "two columns are named {}; keep one header row, in which the names differ",
                quoted(name)
            ))),
            None => Ok(()),
        }
    }

    #[expect(clippy::len_without_is_empty, reason = "a table always has a row")]
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn width(&self) -> usize {
        self.places.len()
    }

    pub fn line(&self, row: usize) -> usize {
        self.rows[row].line
    }

    pub fn cell(&self, row: usize, column: usize) -> &str {
        self.rows[row].cell(self.places[column])
    }

    pub fn cells(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        self.rows.iter().map(move |row| row.cell(self.places[column]))
    }

    /// The column's cell in the header, if there is a header.
    pub fn heading(&self, column: usize) -> Option<&str> {
        self.header.as_ref().map(|header| header.cell(self.places[column]))
    }

    /// The column's heading, or else its number.
    pub fn name(&self, column: usize) -> String {
        let heading = self.heading(column).filter(|heading| !heading.is_empty());
        heading.map_or_else(|| (self.places[column] + 1).to_string(), Into::into)
    }

    /// The column with this heading, whatever its case, or else with this number.
    pub fn find(&self, name: &str) -> Option<usize> {
        let columns = || 0..self.width();
        let exact = columns().find(|column| self.heading(*column) == Some(name));
        let folded = || columns().find(|column| self.name(*column).to_lowercase() == name.to_lowercase());
        exact.or_else(folded).or_else(|| columns().find(|column| name.parse() == Ok(self.places[*column] + 1)))
    }

    /// The columns' names, for a message.
    pub fn listing(&self) -> String {
        let names: Vec<String> = (0..self.width().min(40)).map(|column| quoted(&self.name(column))).collect();
        format!("{}{}", names.join(", "), if self.width() > 40 { ", …" } else { "" })
    }

    /// Whether a column is meant to hold numbers: more of its cells look like one than look like words.
    pub fn is_numeric(&self, column: usize) -> bool {
        number::mostly_numbers(self.cells(column))
    }

    pub fn number(&self, row: usize, column: usize) -> Result<f64, BuildError> {
        number::read(self.cell(row, column), self.mark).map_err(|problem| self.error_at(row, column, problem))
    }

    pub fn numbers(&self, column: usize) -> Result<Vec<f64>, BuildError> {
        (0..self.len()).map(|row| self.number(row, column)).collect()
    }

    /// `problem` continues a sentence that begins with the cell.
    pub fn error_at(&self, row: usize, column: usize, problem: impl Display) -> BuildError {
        let (cell, name) = (self.cell(row, column), quoted(&self.name(column)));
        let cell = if cell.is_empty() { "the empty cell".into() } else { quoted(cell) };
        self.source.error_at(self.line(row), format!("{cell} in column {name} {problem}"))
    }

    pub fn error_in_header(&self, problem: impl Display) -> BuildError {
        self.source.error_at(self.header.as_ref().unwrap_or(&self.rows[0]).line, problem)
    }
}
