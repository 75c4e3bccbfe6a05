//! V2000 structure files. Only atoms, bonds and charges are read: the network sees no coordinates.

use super::molecule::{Atom, Element, Molecule, Structure};
use crate::error::BuildError;
use crate::source::Source;

pub(super) struct Record<'a> {
    pub title: &'a str,
    pub line: usize,
    text: &'a str,
}

/// The file's records, each of which ends in a line of `$$$$`.
pub(super) fn records(source: &Source) -> Vec<Record<'_>> {
    let mut line = 1;
    let records = source.text.split("$$$$").enumerate().map(|(index, text)| {
        let (ending, text) =
            if index == 0 { ("", text) } else { text.split_at(text.find('\n').map_or(text.len(), |end| end + 1)) };
        let first = line + ending.matches('\n').count();
        line = first + text.matches('\n').count();
        Record { title: text.lines().next().unwrap_or_default().trim(), line: first, text }
    });
    records.filter(|record| !record.text.trim().is_empty()).collect()
}

/// The whole number in the three columns from `start`.
fn field(line: &str, start: usize) -> Result<usize, String> {
    let text = line.get(start..line.len().min(start + 3)).unwrap_or_default();
    text.trim().parse().map_err(|_| format!("columns {} to {} must hold a whole number", start + 1, start + 3))
}

impl Record<'_> {
    pub fn read(&self, source: &Source) -> Result<Molecule, BuildError> {
        let mut at = self.line;
        let structure = self.structure(&mut at).map_err(|problem| (at, problem));
        // QM9's own file gives some atoms impossible valences, so those are taken as they stand.
        let molecule =
            structure.and_then(|structure| structure.into_molecule(false).map_err(|problem| (self.line, problem)));
        molecule.map_err(|(line, problem)| source.error_at(line, format!("{problem}; mend the molecule or remove it")))
    }

    /// Keeps `at` on the line that is being read.
    fn structure(&self, at: &mut usize) -> Result<Structure, String> {
        let mut lines =
            self.text.lines().zip(self.line..).skip(3).inspect(|(_, number)| *at = *number).map(|(line, _)| line);
        let mut next = || lines.next().ok_or("the molecule ends early");
        let counts = next()?;
        if counts.contains("V3000") {
            return Err("this is V3000, and only V2000 is read".into());
        }
        let (atoms, bonds, mut structure) = (field(counts, 0)?, field(counts, 3)?, Structure::default());
        for _ in 0..atoms {
            let line = next()?;
            let element = Element::of(line.get(31..line.len().min(34)).ok_or("an atom's line is too short")?.trim())?;
            let charge = field(line, 36).ok().filter(|code| (1..=7).contains(code)).map_or(0, |code| 4 - code as i32);
            structure.atoms.push(Atom { element, charge, hydrogens: None, aromatic: false });
        }
        let atom = |number: usize| {
            number.checked_sub(1).filter(|index| *index < atoms).ok_or(format!("there is no atom {number}"))
        };
        for _ in 0..bonds {
            let line = next()?;
            let (ends, kind) = ([atom(field(line, 0)?)?, atom(field(line, 3)?)?], field(line, 6)?);
            if !(1..=4).contains(&kind) {
                return Err("a bond must be single, double, triple or aromatic".into());
            }
            ends.iter().for_each(|end| structure.atoms[*end].aromatic |= kind == 4);
            structure.add_bond(ends, (kind < 4).then_some(kind as i32))?;
        }
        loop {
            let line = next()?;
            if line.starts_with("M  END") {
                structure.settle_listed_hydrogens();
                return Ok(structure);
            }
            let numbers =
                line.strip_prefix("M  CHG").unwrap_or_default().split_whitespace().skip(1).map(str::parse::<i16>);
            let numbers = numbers.collect::<Result<Vec<_>, _>>().map_err(|_| "charges must be whole numbers")?;
            for [number, charge] in numbers.as_chunks().0 {
                structure.atoms[atom(number.unsigned_abs().into())?].charge = (*charge).into();
            }
        }
    }
}
