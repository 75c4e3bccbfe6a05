//! SMILES, for molecules of H, C, N, O and F. Stereochemistry and isotopes are read and dropped.
//!
//! The SMILES crates that exist panic on some malformed input, and a data file must never cause that.

use std::collections::BTreeMap;

use super::molecule::{Atom, Element, MOST_ATOMS, Molecule, Structure};

const LONGEST: usize = 20 * MOST_ATOMS;

pub(super) fn read(smiles: &str) -> Result<Molecule, String> {
    if smiles.len() > LONGEST {
        return Err(format!("it is longer than {LONGEST} characters"));
    }
    let mut reader = Reader { rest: smiles, ..Reader::default() };
    while !reader.rest.is_empty() {
        let position = smiles[..smiles.len() - reader.rest.len()].chars().count() + 1;
        reader.read_token().map_err(|problem| format!("at character {position}, {problem}"))?;
    }
    if let Some(ring) = reader.rings.keys().next() {
        return Err(format!("ring {ring} is never closed"));
    }
    if !reader.branches.is_empty() {
        return Err("a bracket is never closed".into());
    }
    if reader.bond.is_some() || reader.previous.is_none() {
        return Err("it does not end in an atom".into());
    }
    reader.structure.into_molecule(true)
}

#[derive(Default)]
struct Reader<'a> {
    rest: &'a str,
    structure: Structure,
    /// The atom that the next one is bonded to.
    previous: Option<usize>,
    /// The symbol of that bond, if one was written.
    bond: Option<char>,
    /// Where each open branch leaves from, and how many atoms there were then.
    branches: Vec<[usize; 2]>,
    rings: BTreeMap<i32, (usize, Option<char>)>,
}

impl Reader<'_> {
    fn take(&mut self, wanted: impl Fn(char) -> bool) -> Option<char> {
        let letter = self.rest.chars().next().filter(|letter| wanted(*letter))?;
        self.rest = &self.rest[letter.len_utf8()..];
        Some(letter)
    }

    fn number(&mut self, most_digits: usize) -> Option<i32> {
        let digits = std::iter::from_fn(|| self.take(|letter| letter.is_ascii_digit())?.to_digit(10)).take(most_digits);
        digits.reduce(|number, digit| 10 * number + digit).map(|number| number as i32)
    }

    fn read_token(&mut self) -> Result<(), String> {
        let (first, count) = (self.rest.chars().next().unwrap_or_default(), self.structure.atoms.len());
        if first.is_ascii_alphabetic() || first == '[' {
            return self.read_atom();
        }
        let misplaced = || format!("{} is out of place", crate::source::quoted(&first.to_string()));
        let previous = self.previous.ok_or_else(misplaced)?;
        if let Some(ring) = self.number(1) {
            return self.mark_ring(ring, previous);
        }
        self.take(|_| true);
        match (first, self.bond) {
            ('%', _) => return self.number(2).ok_or_else(misplaced).and_then(|ring| self.mark_ring(ring, previous)),
            ('-' | '=' | '#' | ':' | '/' | '\\', None) => self.bond = Some(first),
            ('(', None) => self.branches.push([previous, count]),
            (')', None) => {
                self.previous = Some(self.branches.pop().filter(|[_, then]| *then < count).ok_or_else(misplaced)?[0])
            }
            ('.', None) => self.previous = None,
            _ => return Err(misplaced()),
        }
        Ok(())
    }

    fn read_atom(&mut self) -> Result<(), String> {
        let bracketed = self.take(|letter| letter == '[').is_some();
        if bracketed {
            self.number(3);
        }
        let first = self.take(|letter| letter.is_ascii_alphabetic()).ok_or("an element is missing")?;
        let second =
            self.take(|letter| if bracketed { letter.is_ascii_lowercase() } else { matches!(letter, 'l' | 'r') });
        let aromatic = matches!(first, 'c' | 'n' | 'o');
        let symbol: String =
            [if aromatic { first.to_ascii_uppercase() } else { first }].into_iter().chain(second).collect();
        let mut atom = Atom { element: Element::of(&symbol)?, charge: 0, hydrogens: None, aromatic };
        if bracketed {
            self.read_bracket(&mut atom)?;
        } else if atom.element == Element::Hydrogen {
            return Err("a hydrogen must be written as [H], or left out".into());
        }
        self.structure.atoms.push(atom);
        let (index, symbol) = (self.structure.atoms.len() - 1, self.bond.take());
        self.previous.replace(index).map_or(Ok(()), |previous| self.join([previous, index], symbol))
    }

    fn read_bracket(&mut self, atom: &mut Atom) -> Result<(), String> {
        while self.take(|letter| letter == '@').is_some() {}
        atom.hydrogens = Some(self.take(|letter| letter == 'H').map_or(0, |_| self.number(1).unwrap_or(1)));
        if let Some(sign) = self.take(|letter| matches!(letter, '+' | '-')) {
            let size = self.number(1).unwrap_or_else(|| 1 + i32::from(self.take(|letter| letter == sign).is_some()));
            atom.charge = if sign == '+' { size } else { -size };
        }
        if self.take(|letter| letter == ':').is_some() {
            self.number(6);
        }
        self.take(|letter| letter == ']').map(drop).ok_or_else(|| "an atom in square brackets is malformed".into())
    }

    fn mark_ring(&mut self, ring: i32, atom: usize) -> Result<(), String> {
        match (self.rings.remove(&ring), self.bond.take()) {
            (None, symbol) => _ = self.rings.insert(ring, (atom, symbol)),
            (Some((_, Some(first))), Some(second)) if order(first) != order(second) => {
                return Err(format!("ring {ring} is closed by two different bonds"));
            }
            (Some((start, first)), second) => self.join([start, atom], first.or(second))?,
        }
        Ok(())
    }

    fn join(&mut self, ends: [usize; 2], symbol: Option<char>) -> Result<(), String> {
        let aromatic = ends.iter().all(|end| self.structure.atoms[*end].aromatic);
        if symbol == Some(':') && !aromatic {
            return Err("an aromatic bond needs lower-case atoms".into());
        }
        self.structure.add_bond(ends, order(symbol.unwrap_or(if aromatic { ':' } else { '-' })))
    }
}

fn order(symbol: char) -> Option<i32> {
    match symbol {
        ':' => None,
        '=' => Some(2),
        '#' => Some(3),
        _ => Some(1),
    }
}

#[cfg(test)]
mod tests {
    use rand::seq::IndexedRandom;
    use rand::{Rng, SeedableRng};

    use super::*;

    /// Each bond as its kind and its two atoms' features, in an order that does not depend on numbering.
    fn fingerprint(smiles: &str) -> Vec<String> {
        let molecule = read(smiles).unwrap_or_else(|problem| panic!("{smiles}: {problem}"));
        let both_ways = molecule.bonds.iter().flat_map(|&[a, b, kind]| [[a, b, kind], [b, a, kind]]);
        let mut bonds: Vec<_> = both_ways
            .map(|[a, b, kind]| format!("{:?}{kind}{:?}", molecule.features[a], molecule.features[b]))
            .collect();
        bonds.sort();
        bonds
    }

    #[test]
    fn formulas_are_the_known_ones() {
        let known = [
            ("C", [1, 0, 0, 0, 4]),
            ("c1ccccc1", [6, 0, 0, 0, 6]),
            ("c1cc[nH]c1", [4, 1, 0, 0, 5]),
            ("Cn1cnc2c1c(=O)n(C)c(=O)n2C", [8, 4, 2, 0, 10]),
            ("[NH3+][C@@H](C)C([O-])=O", [3, 1, 2, 0, 7]),
            ("FC(F)(F)C#N", [2, 1, 0, 3, 0]),
            ("C12C3C4C1C5C2C3C45", [8, 0, 0, 0, 8]),
        ];
        for (smiles, wanted) in known {
            let atoms = read(smiles).unwrap().features;
            assert_eq!(
                [0, 1, 2, 3, 4].map(|feature| atoms.iter().map(|atom| atom[feature]).sum::<f32>() as i32),
                wanted,
                "{smiles}"
            );
        }
    }

    #[test]
    fn spellings_of_one_molecule_give_one_graph() {
        let molecules: [&[&str]; _] = [
            &["Cc1ccccc1O", "CC1=CC=CC=C1O", "CC1=C(O)C=CC=C1", "Oc%10c(C)cccc%10"],
            &["c1cc[nH]c1", "N1C=CC=C1", "[H]n1cccc1"],
            &["O=c1cccc[nH]1", "O=C1NC=CC=C1"],
            &["CC=CC", "C/C=C\\C", "[H]C([H])([H])C=C[13CH3]"],
        ];
        for spellings in molecules {
            spellings.iter().for_each(|smiles| assert_eq!(fingerprint(smiles), fingerprint(spellings[0]), "{smiles}"));
        }
        assert_ne!(fingerprint("C1CCCCC1"), fingerprint("C1CC1C1CC1"));
    }

    #[test]
    fn faults_are_explained() {
        let faults = [
            ("C1CC", "ring 1"),
            ("CC(C", "never closed"),
            ("CC)C", "character 3"),
            ("C()C", "character 3"),
            ("CCl", "`Cl`"),
            ("C(C)(C)(C)(C)C", "too many"),
            ("c1ccnc1", "[nH]"),
            ("C==C", "character 3"),
            ("C=", "end in an atom"),
            ("C11", "itself"),
            ("C[C", "malformed"),
            ("C C", "character 2"),
        ];
        for (smiles, phrase) in faults {
            let problem = read(smiles).unwrap_err();
            assert!(problem.contains(phrase), "{smiles}: {problem}");
        }
    }

    #[test]
    fn random_text_never_panics() {
        let pieces = [
            "C", "C", "C", "c", "c", "n", "N", "O", "1", "1", "2", "(", ")", "=", "#", "[", "]", "[H]", "+", "-", "%",
            ".", ":", "é",
        ];
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(0);
        let mut text =
            || (0..random.random_range(0..12)).map(|_| *pieces.choose(&mut random).unwrap()).collect::<String>();
        let molecules: Vec<Molecule> = (0..100_000).filter_map(|_| read(&text()).ok()).collect();
        assert!(molecules.len() > 1000 && molecules.iter().all(|molecule| !molecule.features.is_empty()));
    }
}
