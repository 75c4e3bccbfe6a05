//! A molecule as a graph of its heavy atoms. Hydrogens are counted on the atom that they are bonded to.

/// QM9's molecules have nine. The limit keeps the searches below short.
pub(super) const MOST_ATOMS: usize = 100;
/// Single, double, triple, and resonant.
pub(super) const BOND_KINDS: usize = 4;
pub(super) const ATOM_FEATURES: usize = 17;
/// The longest ring of alternating bonds that counts as resonant.
const LONGEST_RESONANCE: usize = 10;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Element {
    Hydrogen,
    Carbon,
    Nitrogen,
    Oxygen,
    Fluorine,
}

impl Element {
    pub fn of(symbol: &str) -> Result<Self, String> {
        Ok(match symbol {
            "H" => Self::Hydrogen,
            "C" => Self::Carbon,
            "N" => Self::Nitrogen,
            "O" => Self::Oxygen,
            "F" => Self::Fluorine,
            _ => return Err(format!("{} is not one of H, C, N, O and F", crate::source::quoted(symbol))),
        })
    }
}

#[derive(Clone, Debug)]
pub(super) struct Atom {
    pub element: Element,
    pub charge: i32,
    /// `None` leaves them to be inferred from the valence.
    pub hydrogens: Option<i32>,
    pub aromatic: bool,
}

impl Atom {
    /// How many bonds it makes. A charged atom bonds like the element with as many electrons.
    fn valence(&self) -> i32 {
        let electrons = [7, 4, 5, 6, 7][self.element as usize] - self.charge;
        if self.element == Element::Hydrogen { 1 - self.charge.abs() } else { electrons.min(8 - electrons) }.max(0)
    }
}

#[derive(Clone, Debug)]
pub(super) struct Bond {
    pub ends: [usize; 2],
    /// From 1 to 3, or `None` if it was written as aromatic.
    pub order: Option<i32>,
}

/// Atoms and bonds as a file gives them.
#[derive(Default)]
pub(super) struct Structure {
    pub atoms: Vec<Atom>,
    pub bonds: Vec<Bond>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Molecule {
    pub features: Vec<[f32; ATOM_FEATURES]>,
    /// Two atoms and the kind of bond.
    pub bonds: Vec<[usize; 3]>,
}

/// For each atom, its neighbours with the bond that leads to each.
type Neighbours = Vec<Vec<[usize; 2]>>;

impl Structure {
    pub fn add_bond(&mut self, ends: [usize; 2], order: Option<i32>) -> Result<(), String> {
        if ends[0] == ends[1] || self.bonds.iter().any(|bond| bond.ends == ends || bond.ends == [ends[1], ends[0]]) {
            return Err("an atom is bonded to itself, or twice to another".into());
        }
        self.bonds.push(Bond { ends, order });
        Ok(())
    }

    fn neighbours(&self) -> Neighbours {
        let mut neighbours = vec![Vec::new(); self.atoms.len()];
        for (index, Bond { ends: [a, b], .. }) in self.bonds.iter().enumerate() {
            neighbours[*a].push([*b, index]);
            neighbours[*b].push([*a, index]);
        }
        neighbours
    }

    fn bonds_made(&self, around: &[[usize; 2]]) -> i32 {
        around.iter().map(|[_, bond]| self.bonds[*bond].order.unwrap_or(1)).sum()
    }

    /// Takes the listed hydrogens for all that there are, if some atom has more bonds than its charge allows.
    ///
    /// Such a molecule has lost its charges, so its valences cannot tell. In any other the rest are inferred.
    pub fn settle_listed_hydrogens(&mut self) {
        let neighbours = self.neighbours();
        let is_overfull =
            self.atoms.iter().zip(&neighbours).any(|(atom, around)| self.bonds_made(around) > atom.valence());
        let is_listed =
            |around: &[[usize; 2]]| around.iter().any(|[other, _]| self.atoms[*other].element == Element::Hydrogen);
        let on_carbon = self
            .atoms
            .iter()
            .zip(&neighbours)
            .any(|(atom, around)| atom.element == Element::Carbon && is_listed(around));
        if is_overfull && on_carbon {
            self.atoms.iter_mut().for_each(|atom| atom.hydrogens = Some(0));
        }
    }

    /// The graph, which is the same however the molecule was spelled. `strict` refuses an atom with too many bonds.
    pub fn into_molecule(mut self, strict: bool) -> Result<Molecule, String> {
        if self.neighbours().iter().any(|around| around.len() > 5) {
            return Err("an atom has more than five neighbours".into());
        }
        self.fold_hydrogens()?;
        self.place_double_bonds()?;
        let neighbours = self.neighbours();
        for (index, around) in neighbours.iter().enumerate() {
            let (made, atom) = (self.bonds_made(around), &mut self.atoms[index]);
            let free = atom.valence() - made;
            let hydrogens = *atom.hydrogens.get_or_insert(free.max(0));
            // SMILES allows a nitro group to be written with five bonds to a neutral nitrogen.
            if strict && hydrogens > free && !(atom.element == Element::Nitrogen && made + hydrogens == 5) {
                return Err(format!("atom {} has {} bonds, which is too many", index + 1, made + hydrogens));
            }
        }
        let mut kinds: Vec<usize> = self.bonds.iter().map(|bond| bond.order.unwrap_or(1) as usize - 1).collect();
        for start in 0..self.atoms.len() {
            self.mark_resonance(&neighbours, &mut vec![[start, usize::MAX]], &mut kinds);
        }
        Ok(Molecule {
            features: (0..self.atoms.len()).map(|atom| self.features(atom, &neighbours, &kinds)).collect(),
            bonds: self.bonds.iter().zip(kinds).map(|(bond, kind)| [bond.ends[0], bond.ends[1], kind]).collect(),
        })
    }

    fn fold_hydrogens(&mut self) -> Result<(), String> {
        let is_heavy: Vec<bool> = self.atoms.iter().map(|atom| atom.element != Element::Hydrogen).collect();
        for (index, around) in self.neighbours().iter().enumerate() {
            let attached = around.iter().filter(|[other, _]| !is_heavy[*other]).count() as i32;
            match &around[..] {
                _ if is_heavy[index] => self.atoms[index].hydrogens.iter_mut().for_each(|count| *count += attached),
                [[_, bond]] if attached == 0 && self.bonds[*bond].order == Some(1) => {}
                _ => return Err("a hydrogen must have one single bond, to C, N, O or F".into()),
            }
            // An aromatic atom's hydrogens decide whether it takes a double bond, so they cannot be left to infer.
            if attached > 0 && self.atoms[index].aromatic {
                self.atoms[index].hydrogens.get_or_insert(attached);
            }
        }
        let renumbered = |atom: usize| is_heavy[..atom].iter().filter(|heavy| **heavy).count();
        self.bonds.retain(|bond| bond.ends.iter().all(|end| is_heavy[*end]));
        self.bonds.iter_mut().for_each(|bond| bond.ends = bond.ends.map(renumbered));
        self.atoms.retain(|atom| atom.element != Element::Hydrogen);
        match self.atoms.len() {
            1..=MOST_ATOMS => Ok(()),
            count => Err(format!("it has {count} heavy atoms, and must have from 1 to {MOST_ATOMS}")),
        }
    }

    /// Turns aromatic bonds into single and double ones, so that each aromatic atom with a bond to spare has a double.
    fn place_double_bonds(&mut self) -> Result<(), String> {
        let neighbours = self.neighbours();
        let has_spare = |(atom, around): (&Atom, &Vec<[usize; 2]>)| {
            atom.aromatic && atom.valence() > self.bonds_made(around) + atom.hydrogens.unwrap_or(0)
        };
        let mut wanting: Vec<bool> = self.atoms.iter().zip(&neighbours).map(has_spare).collect();
        if !self.pair_off(&neighbours, &mut wanting, &mut 100_000) {
            return Err("its aromatic atoms cannot share double bonds; a nitrogen may need to be [nH]".into());
        }
        self.bonds.iter_mut().for_each(|bond| _ = bond.order.get_or_insert(1));
        Ok(())
    }

    fn pair_off(&mut self, neighbours: &Neighbours, wanting: &mut [bool], tries: &mut usize) -> bool {
        let Some(atom) = wanting.iter().position(|wants| *wants) else { return true };
        for &[other, bond] in &neighbours[atom] {
            if wanting[other] && self.bonds[bond].order.is_none() && *tries > 0 {
                (wanting[atom], wanting[other], self.bonds[bond].order, *tries) = (false, false, Some(2), *tries - 1);
                if self.pair_off(neighbours, wanting, tries) {
                    return true;
                }
                (wanting[atom], wanting[other], self.bonds[bond].order) = (true, true, None);
            }
        }
        false
    }

    /// Marks the bonds of each ring that alternates double and single: they could as well be written the other way.
    fn mark_resonance(&self, neighbours: &Neighbours, path: &mut Vec<[usize; 2]>, kinds: &mut [usize]) {
        let order = Some(if path.len() % 2 == 1 { 2 } else { 1 });
        for &[next, bond] in
            neighbours[path[path.len() - 1][0]].iter().filter(|[_, bond]| self.bonds[*bond].order == order)
        {
            if next == path[0][0] && order == Some(1) {
                path[1..].iter().map(|[_, bond]| *bond).chain([bond]).for_each(|bond| kinds[bond] = BOND_KINDS - 1);
            } else if path.len() < LONGEST_RESONANCE && path.iter().all(|[atom, _]| *atom != next) {
                path.push([next, bond]);
                self.mark_resonance(neighbours, path, kinds);
                path.pop();
            }
        }
    }

    fn features(&self, index: usize, neighbours: &Neighbours, kinds: &[usize]) -> [f32; ATOM_FEATURES] {
        let (atom, around, mut features) = (&self.atoms[index], &neighbours[index], [0.0; ATOM_FEATURES]);
        features[atom.element as usize - 1] = 1.0;
        features[4] = atom.hydrogens.unwrap_or(0) as f32;
        features[5] = atom.charge as f32;
        features[6] = f32::from(around.iter().any(|[_, bond]| kinds[*bond] == BOND_KINDS - 1));
        // sp³, sp² or sp.
        features[7 + (self.bonds_made(around) as usize - around.len()).min(2)] = 1.0;
        for &[other, bond] in around {
            // The smallest ring through each bond: of three, four, five, six, or more.
            if let Some(way_round) = distances(neighbours, index, bond)[other] {
                features[10 + (way_round - 2).min(4)] = 1.0;
            }
        }
        // How far the atom is from the rest tells a long molecule from a compact one.
        let reach: Vec<f32> =
            distances(neighbours, index, usize::MAX).into_iter().flatten().map(|bonds| bonds as f32).collect();
        features[15] = reach.iter().sum::<f32>() / 20.0;
        features[16] = reach.iter().map(|bonds| bonds * bonds).sum::<f32>() / 60.0;
        features
    }
}

/// How many bonds lie between `from` and each atom, without crossing the bond `closed`.
fn distances(neighbours: &Neighbours, from: usize, closed: usize) -> Vec<Option<usize>> {
    let (mut distances, mut queue) = (vec![None; neighbours.len()], std::collections::VecDeque::from([(from, 0)]));
    distances[from] = Some(0);
    while let Some((atom, distance)) = queue.pop_front() {
        for &[other, bond] in &neighbours[atom] {
            if bond != closed && distances[other].is_none() {
                distances[other] = Some(distance + 1);
                queue.push_back((other, distance + 1));
            }
        }
    }
    distances
}
