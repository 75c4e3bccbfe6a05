//! Molecules with their properties, from a table of SMILES or from an SDF file and its table.

use std::collections::HashMap;

use rayon::prelude::*;

use super::molecule::Molecule;
use super::{sdf, smiles};
use crate::error::BuildError;
use crate::source::{Source, quoted};
use crate::table::{Table, TableFormat, is_missing};

const EV_PER_HARTREE: f64 = 27.211_386_246;

/// Each target's column, its unit, and the factor from the file's unit to that.
pub(super) const TARGETS: [(&str, &str, f64); 11] = [
    ("mu", "debye", 1.0),
    ("alpha", "bohr³", 1.0),
    ("homo", "eV", EV_PER_HARTREE),
    ("lumo", "eV", EV_PER_HARTREE),
    ("r2", "bohr²", 1.0),
    ("zpve", "eV", EV_PER_HARTREE),
    ("u0", "eV", EV_PER_HARTREE),
    ("u298", "eV", EV_PER_HARTREE),
    ("h298", "eV", EV_PER_HARTREE),
    ("g298", "eV", EV_PER_HARTREE),
    ("cv", "cal/(mol K)", 1.0),
];

pub(super) struct Example {
    pub molecule: Molecule,
    pub targets: [f64; TARGETS.len()],
}

/// The examples, and a line for each row of the table that was left out.
pub(super) fn read(
    properties: &Source,
    structures: Option<&Source>,
    format: &TableFormat,
) -> Result<(Vec<Example>, Vec<String>), BuildError> {
    let table = Table::read(properties, format)?;
    let column = |name: &str, advice: &str| {
        table.find(name).ok_or_else(|| {
            table.error_in_header(format!("there is no column `{name}` among {}; {advice}", table.listing()))
        })
    };
    let columns = TARGETS.iter().map(|(name, ..)| column(name, "give the targets MoleculeNet's headings"));
    let columns = columns.collect::<Result<Vec<_>, _>>()?;
    let example = |row: usize, molecule: Molecule| {
        let mut targets = [0.0; TARGETS.len()];
        for (index, target) in targets.iter_mut().enumerate() {
            *target = table.number(row, columns[index])? * TARGETS[index].2;
        }
        Ok(Example { molecule, targets })
    };
    // Collected whole, so that the error reported is the file's first whichever thread met it.
    let examples: Vec<Result<Example, BuildError>> = if let Some(structures) = structures {
        let rows = rows_by_name(&table, column("mol_id", "it names each row's molecule in the SDF file")?)?;
        let read = |record: sdf::Record| {
            let molecule = record.read(structures)?;
            let unknown = || {
                format!(
                    "the molecule {} has no row in {}; add one or remove it",
                    quoted(record.title),
                    properties.name()
                )
            };
            example(*rows.get(record.title).ok_or_else(|| structures.error_at(record.line, unknown()))?, molecule)
        };
        sdf::records(structures).into_par_iter().map(read).collect()
    } else {
        let column = column("smiles", "add one, or give --data the .sdf file that goes with this table")?;
        let read = |row: usize| {
            let molecule = match table.cell(row, column) {
                cell if is_missing(cell) => Err("it is missing".into()),
                cell => smiles::read(cell),
            };
            let bad = |problem| {
                table.error_at(
                    row,
                    column,
                    format!("is not SMILES that can be used: {problem}; mend it or remove the row"),
                )
            };
            example(row, molecule.map_err(bad)?)
        };
        (0..table.len()).into_par_iter().map(read).collect()
    };
    Ok((examples.into_iter().collect::<Result<_, _>>()?, table.notes.clone()))
}

fn rows_by_name<'a>(table: &'a Table, column: usize) -> Result<HashMap<&'a str, usize>, BuildError> {
    let mut rows = HashMap::new();
    for (row, name) in table.cells(column).enumerate() {
        if let Some(earlier) = rows.insert(name, row) {
            return Err(table.error_at(row, column, format!("is on line {} too; keep one", table.line(earlier))));
        }
    }
    Ok(rows)
}
