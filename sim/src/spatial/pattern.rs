//! Which entries a symmetric matrix over the degrees of freedom has, and where they are stored.
//!
//! A row has a column for each of its ancestors in the elimination tree, and so begins with the same columns as its
//! parent's row. That tree is the robot's own, until a constraint couples two branches and hangs one from the other.

use std::ops::Range;

/// The first degrees of freedom, which are a free root's, count as ancestors of all the others. Loops over them unroll.
pub(super) const ROOT: usize = 6;

/// A set of degrees of freedom, one bit for each.
pub(super) type DofSet = u128;

pub(super) fn members(mut set: DofSet) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (set != 0).then(|| set.trailing_zeros() as usize)?;
        set &= set - 1;
        Some(lowest)
    })
}

#[derive(Clone, Debug)]
pub(super) struct Row {
    pub dof: usize,
    /// Where its entries start. The last is on the diagonal.
    pub start: usize,
    /// How many ancestors it has. That is also its place in its descendants' rows.
    pub depth: usize,
    ancestors: Range<usize>,
    descendants: Range<usize>,
}

/// A row further down the tree, and where its entries start.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Descendant {
    pub dof: usize,
    pub start: usize,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Pattern {
    /// There are at least `ROOT`.
    pub rows: Vec<Row>,
    /// Those beyond the root, from the deepest. Neighbours are then of different branches, whose work overlaps.
    pub by_depth: Vec<Row>,
    /// Each row's depth again, close together.
    pub depths: Vec<usize>,
    pub entries: usize,
    cliques: Vec<DofSet>,
    sets: Vec<DofSet>,
    ancestors: Vec<usize>,
    descendants: Vec<Descendant>,
}

impl Pattern {
    /// For degrees of freedom with these `ancestors`.
    pub fn new(mut ancestors: Vec<DofSet>) -> Self {
        ancestors.resize(ancestors.len().max(ROOT), 0);
        ancestors.iter_mut().enumerate().for_each(|(dof, set)| *set |= (1 << dof.min(ROOT)) - 1);
        let mut pattern = Self::default();
        pattern.couple(&Self { sets: ancestors, ..Self::default() }, &[]);
        pattern
    }

    /// A row's ancestors beyond the root, from the top.
    #[inline(always)]
    pub fn ancestors(&self, row: &Row) -> &[usize] {
        &self.ancestors[row.ancestors.clone()]
    }

    /// The descendants of a row beyond the root, from the last.
    #[inline(always)]
    pub fn descendants(&self, row: &Row) -> &[Descendant] {
        &self.descendants[row.descendants.clone()]
    }

    /// Becomes `tree`, with the degrees of freedom of each of `cliques` coupled.
    #[inline(never)]
    pub fn couple(&mut self, tree: &Self, cliques: &[DofSet]) {
        // Comparing slices calls `memcmp`, which is slow on the dangling pointer of an empty one.
        if self.cliques.iter().eq(cliques) && self.entries > 0 {
            return;
        }
        cliques.clone_into(&mut self.cliques);
        let mut all = [0; DofSet::BITS as usize];
        let sets = &mut all[..tree.sets.len()];
        sets.copy_from_slice(&tree.sets);
        // Eliminating a clique's last member couples the remaining ones.
        let hand_on = |sets: &mut [DofSet], clique: DofSet| {
            if let Some(last) = clique.checked_ilog2() {
                sets[last as usize] |= clique ^ (1 << last);
            }
        };
        cliques.iter().for_each(|clique| hand_on(sets, *clique));
        (0..sets.len()).rev().for_each(|dof| hand_on(sets, sets[dof]));
        for dof in 1..sets.len() {
            sets[dof] |= sets[sets[dof].ilog2() as usize];
        }
        if self.sets != sets {
            self.lay_out(sets);
        }
    }

    fn lay_out(&mut self, sets: &[DofSet]) {
        sets.clone_into(&mut self.sets);
        self.rows.clear();
        self.ancestors.clear();
        self.entries = 0;
        for (dof, set) in sets.iter().enumerate() {
            let (first, depth) = (self.ancestors.len(), set.count_ones() as usize);
            self.ancestors.extend(members(set >> ROOT << ROOT));
            let ancestors = first..self.ancestors.len();
            self.rows.push(Row { dof, start: self.entries, depth, ancestors, descendants: 0..0 });
            self.entries += depth + 1;
        }
        self.ancestors.iter().for_each(|ancestor| self.rows[*ancestor].descendants.end += 1);
        let mut first = 0;
        for Row { descendants, .. } in &mut self.rows {
            (*descendants, first) = (first..first, first + descendants.end);
        }
        self.descendants.resize(first, Descendant::default());
        for dof in (0..sets.len()).rev() {
            let Row { start, ancestors, .. } = self.rows[dof].clone();
            for ancestor in &self.ancestors[ancestors] {
                let end = &mut self.rows[*ancestor].descendants.end;
                self.descendants[*end] = Descendant { dof, start };
                *end += 1;
            }
        }
        self.depths.clear();
        self.depths.extend(self.rows.iter().map(|row| row.depth));
        self.rows[ROOT..].clone_into(&mut self.by_depth);
        self.by_depth.sort_unstable_by_key(|row| std::cmp::Reverse(row.depth));
    }
}
