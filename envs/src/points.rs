//! A table of points, such as someone's front: a row for each point, and a column for each objective.

use crate::error::BuildError;
use crate::source::Source;
use crate::table::{Table, TableFormat};

type Points = (Vec<String>, Vec<Vec<f64>>);

impl Source {
    /// The headings and rows of the columns that hold `names`, with or without units. A table with none of those headings has to have
    /// just as many columns, which are taken in order.
    pub fn points(&self, names: &[&str]) -> Result<(Vec<String>, Vec<Vec<f64>>), BuildError> {
        self.noted_points(names).map(|(points, _)| points)
    }

    /// The same, and a line for each row that was left out.
    #[doc(hidden)]
    pub fn noted_points(&self, names: &[&str]) -> Result<(Points, Vec<String>), BuildError> {
        let table = Table::read(self, &TableFormat::default())?;
        let named: Vec<usize> = names.iter().filter_map(|name| column_of(&table, name, names)).collect();
        // pandas writes its index as a first column with no heading.
        let others: Vec<usize> = (0..table.width()).filter(|column| table.heading(*column) != Some("")).collect();
        let columns = match named.len() {
            found if found == names.len() => named,
            0 if others.len() == names.len()
                && !others.iter().any(|column| is_negated(&words(&table.name(*column)))) =>
            {
                others
            }
            _ => {
                let (wanted, found) = (names.join(", "), table.listing());
                return Err(table.error_in_header(format!("the columns are {found}; name those to use {wanted}")));
            }
        };
        let row = |row: usize| columns.iter().map(|column| table.number(row, *column)).collect();
        let rows = (0..table.len()).map(row).collect::<Result<_, _>>()?;
        Ok(((columns.iter().map(|column| table.name(*column)).collect(), rows), table.notes))
    }
}

fn words(text: &str) -> Vec<String> {
    text.split(|letter: char| !letter.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .map(str::to_lowercase)
        .collect()
}

fn is_negated(words: &[String]) -> bool {
    words.iter().any(|word| ["minus", "neg", "negative", "negated"].contains(&word.as_str()))
}

/// The column headed `name`; or else the only one whose heading is that and a unit; or the only one that has its words.
fn column_of(table: &Table, name: &str, names: &[&str]) -> Option<usize> {
    let has =
        |heading: &[String], name: &str| heading.windows(words(name).len().max(1)).any(|window| window == words(name));
    let only = |fits: &dyn Fn(&str) -> bool| {
        let found: Vec<usize> = (0..table.width()).filter(|column| fits(&table.name(*column))).collect();
        found.first().copied().filter(|_| found.len() == 1)
    };
    let with_unit =
        |heading: &str| words(heading.split(['(', '[', '/', ',']).next().unwrap_or_default()) == words(name);
    let with_words = |heading: &str| {
        let heading_words = words(heading);
        has(&heading_words, name)
            && !is_negated(&heading_words)
            && !names.iter().any(|other| *other != name && has(&heading_words, other))
    };
    table.find(name).or_else(|| only(&with_unit)).or_else(|| only(&with_words))
}
