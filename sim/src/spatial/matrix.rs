//! Symmetric matrices over the degrees of freedom, and their sparse LᵀDL factorisation.
//!
//! Eliminating from the leaves to the root keeps a tree's pattern. A constraint between two branches adds to it.
//! The first six columns, a free root's, count as full, so that their loops unroll and their corner stays in registers.

use gaitfront_lanes::{Real, Scalar};

/// How many columns count as full.
pub(super) const ROOT: usize = 6;
const CORNER: usize = start(ROOT);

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
    /// The same without the first six.
    pub branches: Vec<Vec<usize>>,
}

impl Pattern {
    pub fn new(sets: Vec<DofSet>) -> Self {
        let from = |first: usize| sets.iter().map(|set| members(set >> first << first).collect()).collect();
        Self { columns: from(0), branches: from(ROOT), sets }
    }

    /// Becomes `tree`, with the degrees of freedom of each of `cliques` coupled, and with the fill that this causes.
    #[inline(never)]
    pub fn couple(&mut self, tree: &Self, cliques: &[DofSet]) {
        if cliques.is_empty() && self.sets == tree.sets {
            return;
        }
        let mut sets = [0; DofSet::BITS as usize];
        sets[..tree.sets.len()].copy_from_slice(&tree.sets);
        // Eliminating a clique's last member couples the remaining ones.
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
                self.branches[row].clear();
                self.branches[row].extend(members(set >> ROOT << ROOT));
            }
        }
    }
}

/// The lower triangle, row by row.
pub(super) struct Matrix<R>(Vec<R>);

#[inline(always)]
const fn start(row: usize) -> usize {
    row * (row + 1) / 2
}

impl<R: Real> Matrix<R> {
    pub fn zero(size: usize) -> Self {
        let mut matrix = Self(vec![R::zero(); start(size.max(ROOT))]);
        (size..ROOT).for_each(|row| matrix.row_mut(row)[row] = R::of(1.0));
        matrix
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

    /// Rows and columns up to the sixth.
    #[inline(always)]
    fn corner(&self) -> &[R; CORNER] {
        self.0.first_chunk().expect("a matrix has six rows")
    }

    #[inline(always)]
    pub fn copy_from(&mut self, other: &Self, pattern: &Pattern) {
        self.0[..CORNER].copy_from_slice(other.corner());
        for (row, columns) in pattern.branches.iter().enumerate().skip(ROOT) {
            let (entries, theirs) = (self.row_mut(row), other.row(row));
            entries[..ROOT].copy_from_slice(&theirs[..ROOT]);
            for &column in columns {
                entries[column] = theirs[column];
            }
            entries[row] = theirs[row];
        }
    }

    #[inline(always)]
    pub fn multiply(&self, pattern: &Pattern, vector: &[R], product: &mut [R]) {
        let (leading, corner, mut sums) = (head(vector), self.corner(), [R::zero(); ROOT]);
        for (row, columns) in pattern.branches.iter().enumerate().skip(ROOT) {
            let (entries, value) = (self.row(row), vector[row]);
            let mut sum = entries[row] * value;
            for (column, entry) in head(entries).into_iter().enumerate() {
                (sum, sums[column]) = (entry.mul_add(leading[column], sum), entry.mul_add(value, sums[column]));
            }
            for &column in columns {
                sum = entries[column].mul_add(vector[column], sum);
                product[column] = entries[column].mul_add(value, product[column]);
            }
            product[row] = sum;
        }
        for (row, sum) in sums.iter_mut().enumerate() {
            for (column, value) in leading.iter().enumerate() {
                *sum = corner[start(row.max(column)) + row.min(column)].mul_add(*value, *sum);
            }
        }
        set_head(product, sums);
    }

    /// Replaces it by L and the inverse of D. Each pivot is at least machine epsilon times `scale`'s diagonal entry.
    #[inline(always)]
    pub fn factor(&mut self, pattern: &Pattern, scale: &Self) {
        let mut corner = *self.corner();
        for (row, columns) in pattern.branches.iter().enumerate().skip(ROOT).rev() {
            let (above, entries) = self.0.split_at_mut(start(row));
            let entries = &mut entries[..=row];
            let (inverse, leading) = (invert(entries[row], scale.row(row)[row]), head(entries));
            entries[row] = inverse;
            for (count, &column) in columns.iter().enumerate().rev() {
                let (ratio, target) = (entries[column] * inverse, &mut above[start(column)..][..=column]);
                for (entry, other) in target[..ROOT].iter_mut().zip(leading) {
                    *entry = ratio.neg_mul_add(other, *entry);
                }
                for &other in &columns[..=count] {
                    target[other] = ratio.neg_mul_add(entries[other], target[other]);
                }
                entries[column] = ratio;
            }
            set_head(entries, eliminate(&mut corner, leading, inverse, ROOT));
        }
        for row in (0..ROOT).rev() {
            let (inverse, mut leading) =
                (invert(corner[start(row) + row], scale.corner()[start(row) + row]), [R::zero(); ROOT]);
            leading[..row].copy_from_slice(&corner[start(row)..][..row]);
            let ratios = eliminate(&mut corner, leading, inverse, row);
            corner[start(row)..][..row].copy_from_slice(&ratios[..row]);
            corner[start(row) + row] = inverse;
        }
        self.0[..CORNER].copy_from_slice(&corner);
    }

    /// For a matrix that has been factored: replaces `vector` by the solution.
    #[inline(always)]
    pub fn solve(&self, pattern: &Pattern, vector: &mut [R]) {
        let (mut leading, corner) = (head(vector), self.corner());
        for (row, columns) in pattern.branches.iter().enumerate().skip(ROOT).rev() {
            let (entries, value) = (self.row(row), vector[row]);
            for &column in columns {
                vector[column] = entries[column].neg_mul_add(value, vector[column]);
            }
            for (sum, entry) in leading.iter_mut().zip(head(entries)) {
                *sum = entry.neg_mul_add(value, *sum);
            }
            vector[row] = value * entries[row];
        }
        for row in (0..ROOT).rev() {
            for column in 0..row {
                leading[column] = corner[start(row) + column].neg_mul_add(leading[row], leading[column]);
            }
            leading[row] *= corner[start(row) + row];
        }
        for row in 0..ROOT {
            for column in 0..row {
                leading[row] = corner[start(row) + column].neg_mul_add(leading[column], leading[row]);
            }
        }
        for (row, columns) in pattern.branches.iter().enumerate().skip(ROOT) {
            let (entries, mut sum) = (self.row(row), vector[row]);
            for (value, entry) in leading.iter().zip(head(entries)) {
                sum = entry.neg_mul_add(*value, sum);
            }
            for &column in columns {
                sum = entries[column].neg_mul_add(vector[column], sum);
            }
            vector[row] = sum;
        }
        set_head(vector, leading);
    }
}

#[inline(always)]
fn invert<R: Real>(pivot: R, scale: R) -> R {
    R::of(1.0) / pivot.max(scale * R::of(R::Scalar::EPSILON))
}

/// Takes a row's first `count` entries out of the corner, and returns their part of L.
#[inline(always)]
fn eliminate<R: Real>(corner: &mut [R; CORNER], leading: [R; ROOT], inverse: R, count: usize) -> [R; ROOT] {
    let mut ratios = leading;
    for row in 0..count {
        ratios[row] *= inverse;
        for column in 0..row + 1 {
            corner[start(row) + column] = ratios[row].neg_mul_add(leading[column], corner[start(row) + column]);
        }
    }
    ratios
}

/// The first six values, or as many as there are and then zeros.
#[inline(always)]
fn head<R: Real>(values: &[R]) -> [R; ROOT] {
    if let Some(leading) = values.first_chunk() {
        return *leading;
    }
    let mut leading = [R::zero(); ROOT];
    for (index, entry) in leading.iter_mut().enumerate() {
        *entry = if index < values.len() { values[index] } else { *entry };
    }
    leading
}

#[inline(always)]
fn set_head<R: Real>(values: &mut [R], leading: [R; ROOT]) {
    for (index, entry) in leading.into_iter().enumerate() {
        if index < values.len() {
            values[index] = entry;
        }
    }
}
