//! Symmetric matrices over the degrees of freedom, and their sparse LᵀDL factorisation.
//!
//! Eliminating from the leaves to the root keeps a tree's pattern. A constraint between two branches adds to it.

use gaitfront_lanes::{Real, Scalar};

/// A set of degrees of freedom, one bit for each.
pub(super) type DofSet = u128;

pub(super) fn members(mut set: DofSet) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (set != 0).then(|| set.trailing_zeros() as usize)?;
        set &= set - 1;
        Some(lowest)
    })
}

/// Which entries left of the diagonal may be other than zero.
#[derive(Clone, Debug)]
pub(super) struct Pattern {
    sets: Vec<DofSet>,
    /// Each row's columns, in ascending order.
    pub columns: Vec<Vec<usize>>,
}

impl Pattern {
    pub fn new(sets: Vec<DofSet>) -> Self {
        Self { columns: sets.iter().map(|set| members(*set).collect()).collect(), sets }
    }

    /// Becomes `tree`, with the degrees of freedom of each of `cliques` coupled, and with the fill that this causes.
    #[inline(never)]
    pub fn couple(&mut self, tree: &Self, cliques: &[DofSet]) {
        let mut sets = [0; DofSet::BITS as usize];
        sets[..tree.sets.len()].copy_from_slice(&tree.sets);
        // The last of a clique hands the others on to the next that is eliminated.
        let hand_on = |sets: &mut [DofSet], clique: DofSet| {
            if let Some(last) = clique.checked_ilog2() {
                sets[last as usize] |= clique ^ (1 << last);
            }
        };
        cliques.iter().for_each(|clique| hand_on(&mut sets, *clique));
        for row in (0..self.sets.len()).rev() {
            let set = sets[row];
            hand_on(&mut sets, set);
            if std::mem::replace(&mut self.sets[row], set) != set {
                self.columns[row].clear();
                self.columns[row].extend(members(set));
            }
        }
    }
}

/// The lower triangle, row by row.
pub(super) struct Matrix<R>(Vec<R>);

#[inline(always)]
fn start(row: usize) -> usize {
    row * (row + 1) / 2
}

impl<R: Real> Matrix<R> {
    pub fn zero(size: usize) -> Self {
        Self(vec![R::zero(); start(size)])
    }

    /// A row, as far as the diagonal.
    #[inline(always)]
    pub fn row_mut(&mut self, row: usize) -> &mut [R] {
        &mut self.0[start(row)..][..=row]
    }

    #[inline(always)]
    fn row(&self, row: usize) -> &[R] {
        &self.0[start(row)..][..=row]
    }

    #[inline(always)]
    pub fn copy_from(&mut self, other: &Self, pattern: &Pattern) {
        for (row, columns) in pattern.columns.iter().enumerate() {
            let (own, theirs) = (self.row_mut(row), other.row(row));
            for &column in columns {
                own[column] = theirs[column];
            }
            own[row] = theirs[row];
        }
    }

    #[inline(always)]
    pub fn multiply(&self, pattern: &Pattern, vector: &[R], product: &mut [R]) {
        for (row, columns) in pattern.columns.iter().enumerate() {
            let (entries, own) = (self.row(row), vector[row]);
            let mut sum = entries[row] * own;
            for &column in columns {
                sum = entries[column].mul_add(vector[column], sum);
                product[column] = entries[column].mul_add(own, product[column]);
            }
            product[row] = sum;
        }
    }

    /// Replaces it by L and the inverse of D. `scale` has entries that no pivot is a mere rounding error of.
    #[inline(always)]
    pub fn factor(&mut self, pattern: &Pattern, scale: &Self) {
        for (row, columns) in pattern.columns.iter().enumerate().rev() {
            let (above, own) = self.0.split_at_mut(start(row));
            let own = &mut own[..=row];
            let inverse = R::of(1.0) / own[row].max(scale.row(row)[row] * R::of(R::Scalar::EPSILON));
            own[row] = inverse;
            for (count, &column) in columns.iter().enumerate().rev() {
                let (ratio, target) = (own[column] * inverse, &mut above[start(column)..][..=column]);
                for &other in &columns[..=count] {
                    target[other] = ratio.neg_mul_add(own[other], target[other]);
                }
                own[column] = ratio;
            }
        }
    }

    /// For a matrix that has been factored: replaces `vector` by the solution.
    #[inline(always)]
    pub fn solve(&self, pattern: &Pattern, vector: &mut [R]) {
        for (row, columns) in pattern.columns.iter().enumerate().rev() {
            let (entries, own) = (self.row(row), vector[row]);
            for &column in columns {
                vector[column] = entries[column].neg_mul_add(own, vector[column]);
            }
            vector[row] = own * entries[row];
        }
        for (row, columns) in pattern.columns.iter().enumerate() {
            let (entries, mut sum) = (self.row(row), vector[row]);
            for &column in columns {
                sum = entries[column].neg_mul_add(vector[column], sum);
            }
            vector[row] = sum;
        }
    }
}
