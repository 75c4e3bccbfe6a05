//! A table of points, such as someone's front: a row for each point, and a column for each objective.

use crate::error::BuildError;
use crate::source::Source;
use crate::table::{Table, TableFormat};

impl Source {
    /// The headings and rows of the columns that hold `names`. A table with none of those headings has to have
    /// just as many columns, which are taken in order.
    pub fn points(&self, names: &[&str]) -> Result<(Vec<String>, Vec<Vec<f64>>), BuildError> {
        let table = Table::read(self, &TableFormat::default())?;
        let named: Vec<usize> = names.iter().filter_map(|name| table.find(name)).collect();
        // pandas writes its index as a first column with no heading.
        let others: Vec<usize> = (0..table.width()).filter(|column| table.heading(*column) != Some("")).collect();
        let columns = match named.len() {
            found if found == names.len() => named,
            0 if others.len() == names.len() => others,
            _ => {
                let (wanted, found) = (names.join(", "), table.listing());
                return Err(table.error_in_header(format!("the columns are {found}; name those to use {wanted}")));
            }
        };
        let row = |row: usize| columns.iter().map(|column| table.number(row, *column)).collect();
        let rows = (0..table.len()).map(row).collect::<Result<_, _>>()?;
        Ok((columns.iter().map(|column| table.name(*column)).collect(), rows))
    }
}
