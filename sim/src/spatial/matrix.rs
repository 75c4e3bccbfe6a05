//! Symmetric matrices over the degrees of freedom, and their sparse LᵀDL factorisation from the leaves to the root.
//!
//! Each entry gathers what its descendants give it, so sums stay in registers and are stored once.

use gaitfront_lanes::{Real, Scalar};

use super::pattern::{Descendant, Pattern, ROOT, Row};

const CORNER: usize = start(ROOT);
/// The most entries of a row that are eliminated at once, which AVX2's registers can hold.
const WIDEST: usize = 12;

/// The lower triangle, as a [`Pattern`] lays it out.
pub(super) struct Matrix<R>(Vec<R>);

/// Where one of the root's rows starts.
#[inline(always)]
const fn start(row: usize) -> usize {
    row * (row + 1) / 2
}

impl<R: Real> Matrix<R> {
    pub fn empty() -> Self {
        Self(Vec::new())
    }

    /// For this many degrees of freedom. Any rows of the root beyond them are the identity's.
    pub fn zero(pattern: &Pattern, size: usize) -> Self {
        let mut matrix = Self(vec![R::zero(); pattern.entries]);
        (size..ROOT).for_each(|row| matrix.0[start(row) + row] = R::of(1.0));
        matrix
    }

    /// A row, as far as the diagonal.
    #[inline(always)]
    pub fn row_mut(&mut self, row: &Row) -> &mut [R] {
        &mut self.0[row.start..][..row.depth + 1]
    }

    #[inline(always)]
    pub fn diagonal_mut(&mut self, row: &Row) -> &mut R {
        &mut self.0[row.start + row.depth]
    }

    /// A row beyond the root: its entries in the root's columns, in its other ancestors', and on the diagonal.
    #[inline(always)]
    fn row(&self, row: &Row) -> (&[R; ROOT], &[R], R) {
        let (leading, rest) = self.0[row.start..][..row.depth + 1].split_first_chunk().expect("it is beyond the root");
        let (diagonal, branch) = rest.split_last().expect("it is beyond the root");
        (leading, branch, *diagonal)
    }

    /// The root's rows.
    #[inline(always)]
    fn corner(&self) -> &[R; CORNER] {
        self.0.first_chunk().expect("a matrix has six rows")
    }

    #[inline(always)]
    pub fn corner_mut(&mut self) -> &mut [R; CORNER] {
        self.0.first_chunk_mut().expect("a matrix has six rows")
    }

    #[inline(always)]
    pub fn copy_from(&mut self, other: &Self) {
        self.0.clone_from(&other.0);
    }

    /// Becomes `other`, whose pattern is `narrow`, laid out by a `wide` one.
    #[inline(always)]
    pub fn widen(&mut self, other: &Self, [narrow, wide]: [&Pattern; 2]) {
        self.0.resize(wide.entries, R::zero());
        self.0[..CORNER].copy_from_slice(other.corner());
        for (from, to) in narrow.rows.iter().zip(&wide.rows).skip(ROOT) {
            let ((leading, branch, diagonal), entries) = (other.row(from), self.row_mut(to));
            entries[..ROOT].copy_from_slice(leading);
            if to.depth > from.depth {
                entries[ROOT..].fill(R::zero());
            }
            for (ancestor, entry) in narrow.ancestors(from).iter().zip(branch) {
                entries[wide.depths[*ancestor]] = *entry;
            }
            entries[to.depth] = diagonal;
        }
    }

    #[inline(always)]
    pub fn multiply(&self, pattern: &Pattern, vector: &[R], product: &mut [R]) {
        let (of_root, entries, corner, mut sums) = (head(vector), &self.0[..], self.corner(), [R::zero(); ROOT]);
        for (dof, row) in pattern.rows.iter().enumerate().skip(ROOT) {
            let ((leading, branch, diagonal), value) = (self.row(row), vector[dof]);
            let (mut above, mut below) = (diagonal * value, R::zero());
            for (column, entry) in leading.iter().enumerate() {
                (above, sums[column]) = (entry.mul_add(of_root[column], above), entry.mul_add(value, sums[column]));
            }
            for (ancestor, entry) in pattern.ancestors(row).iter().zip(branch) {
                above = entry.mul_add(vector[*ancestor], above);
            }
            for other in pattern.descendants(row) {
                below = entries[other.start + row.depth].mul_add(vector[other.dof], below);
            }
            product[dof] = above + below;
        }
        for (row, sum) in sums.iter_mut().enumerate() {
            for (column, value) in of_root.iter().enumerate() {
                *sum = corner[start(row.max(column)) + row.min(column)].mul_add(*value, *sum);
            }
        }
        set_head(product, sums);
    }
}

/// A matrix, and then its factors in its place.
pub(super) struct Factored<R> {
    /// The root's rows become those of L, and the others those of DL.
    pub matrix: Matrix<R>,
    /// The inverse of D.
    inverses: Vec<R>,
}

impl<R: Real> Factored<R> {
    pub fn new(pattern: &Pattern) -> Self {
        Self { matrix: Matrix::empty(), inverses: vec![R::zero(); pattern.rows.len()] }
    }

    /// Factors it, and replaces `vector` by the solution. That is faster than the two apart, as their waits overlap.
    ///
    /// Each pivot is at least machine epsilon times the diagonal entry of `scale`.
    #[inline(always)]
    pub fn factor_and_solve(&mut self, pattern: &Pattern, scale: &Matrix<R>, vector: &mut [R]) {
        let (entries, inverses, scale) = (&mut self.matrix.0[..], &mut self.inverses[..], &scale.0[..]);
        for row in &pattern.by_depth {
            let (descendants, mut value) = (pattern.descendants(row), vector[row.dof]);
            let mut first = if descendants.is_empty() { row.depth + 1 } else { 0 };
            while first <= row.depth {
                let left = row.depth + 1 - first;
                let count = if left > WIDEST { left.div_ceil(2).min(WIDEST) } else { left };
                macro_rules! of_width {
                    ($($width:literal)*) => {
                        match count {
                            $($width => gather::<R, $width>(entries, [inverses, vector], row, first, descendants),)*
                            _ => gather::<R, WIDEST>(entries, [inverses, vector], row, first, descendants),
                        }
                    };
                }
                value = of_width!(6 7 8 9 10 11);
                first += count;
            }
            inverses[row.dof] = invert(entries[row.start + row.depth], scale[row.start + row.depth]);
            vector[row.dof] = value * inverses[row.dof];
        }
        let (corner, others) = entries.split_first_chunk_mut::<CORNER>().expect("a matrix has six rows");
        gather_root::<R, 0, 3>(corner, others, inverses, pattern);
        gather_root::<R, 3, 5>(corner, others, inverses, pattern);
        gather_root::<R, 5, ROOT>(corner, others, inverses, pattern);
        let (inverses, scale) = (&mut inverses[..ROOT], &scale[..CORNER]);
        for row in (0..ROOT).rev() {
            inverses[row] = invert(corner[start(row) + row], scale[start(row) + row]);
            for above in (0..row).rev() {
                let ratio = corner[start(row) + above] * inverses[row];
                for column in 0..above + 1 {
                    let at = start(above) + column;
                    corner[at] = ratio.neg_mul_add(corner[start(row) + column], corner[at]);
                }
                corner[start(row) + above] = ratio;
            }
        }
        self.substitute(pattern, vector);
    }

    /// Replaces another `vector` by its solution.
    #[inline(always)]
    pub fn solve(&self, pattern: &Pattern, vector: &mut [R]) {
        let (entries, inverses) = (&self.matrix.0[..], &self.inverses[..]);
        for row in &pattern.by_depth {
            let (mut value, column) = (vector[row.dof], &entries[row.depth..]);
            for other in pattern.descendants(row) {
                value = column[other.start].neg_mul_add(vector[other.dof], value);
            }
            vector[row.dof] = value * inverses[row.dof];
        }
        self.substitute(pattern, vector);
    }

    /// Finishes a solve in which each row beyond the root has had its descendants eliminated.
    #[inline(always)]
    fn substitute(&self, pattern: &Pattern, vector: &mut [R]) {
        let (entries, inverses, corner) = (&self.matrix.0[..], &self.inverses[..], self.matrix.corner());
        let mut of_root = head(vector);
        for (row, value) in pattern.rows[ROOT..].iter().zip(vector.get(ROOT..).unwrap_or_default()) {
            for (sum, entry) in of_root.iter_mut().zip(&entries[row.start..row.start + ROOT]) {
                *sum = entry.neg_mul_add(*value, *sum);
            }
        }
        for row in (0..ROOT).rev() {
            for column in 0..row {
                of_root[column] = corner[start(row) + column].neg_mul_add(of_root[row], of_root[column]);
            }
            of_root[row] *= inverses[..ROOT][row];
        }
        for row in 0..ROOT {
            for column in 0..row {
                of_root[row] = corner[start(row) + column].neg_mul_add(of_root[column], of_root[row]);
            }
        }
        for row @ &Row { dof, .. } in pattern.by_depth.iter().rev() {
            let ancestors = pattern.ancestors(row);
            let (leading, branch) = entries[row.start..][..ROOT + ancestors.len()].split_at(ROOT);
            let mut sum = of_root[0] * leading[0];
            for column in 1..ROOT {
                sum = leading[column].mul_add(of_root[column], sum);
            }
            for (ancestor, entry) in ancestors.iter().zip(branch) {
                sum = entry.mul_add(vector[*ancestor], sum);
            }
            vector[dof] = sum.neg_mul_add(inverses[dof], vector[dof]);
        }
        set_head(vector, of_root);
    }
}

/// Eliminates its `descendants` from `N` entries of a row, from the `first`. Returns its entry of `vector` without them.
#[inline(always)]
fn gather<R: Real, const N: usize>(
    entries: &mut [R],
    [inverses, vector]: [&[R]; 2],
    row: &Row,
    first: usize,
    descendants: &[Descendant],
) -> R {
    let (column, columns) = (&entries[row.depth..], &entries[first..]);
    let mut sums = [R::zero(); N];
    let (mut value, inverses) = (vector[row.dof], &inverses[..vector.len()]);
    for other in descendants {
        value = column[other.start].neg_mul_add(vector[other.dof], value);
        let ratio = column[other.start] * inverses[other.dof];
        for (sum, entry) in sums.iter_mut().zip(&columns[other.start..other.start + N]) {
            *sum = ratio.mul_add(*entry, *sum);
        }
    }
    for (entry, sum) in entries[row.start + first..][..N].iter_mut().zip(sums) {
        *entry -= sum;
    }
    value
}

/// Eliminates all `others` from some of the root's rows: as many as AVX2's registers can hold.
#[inline(always)]
fn gather_root<R: Real, const FROM: usize, const TO: usize>(
    corner: &mut [R; CORNER],
    others: &[R],
    inverses: &[R],
    pattern: &Pattern,
) {
    let mut sums = [R::zero(); CORNER];
    for (other, inverse) in pattern.rows[ROOT..].iter().zip(&inverses[ROOT..]) {
        let leading = &others[other.start - CORNER..][..ROOT];
        for row in FROM..TO {
            let ratio = leading[row] * *inverse;
            for column in 0..row + 1 {
                sums[start(row) + column] = ratio.mul_add(leading[column], sums[start(row) + column]);
            }
        }
    }
    for at in start(FROM)..start(TO) {
        corner[at] -= sums[at];
    }
}

#[inline(always)]
fn invert<R: Real>(pivot: R, scale: R) -> R {
    R::of(1.0) / pivot.max(scale * R::of(R::Scalar::EPSILON))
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
