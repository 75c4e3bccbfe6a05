//! Arithmetic on long `f64` slices, written without branches or calls so that the compiler vectorises it.
//!
//! Nothing here is fused or reordered, so every instruction set gives the same bits.

/// How many partial sums a reduction keeps: enough to fill the vector units while each addition completes.
const WIDTH: usize = 16;

#[inline(always)]
pub(crate) fn sum(values: &[f64]) -> f64 {
    let ((blocks, rest), mut sums) = (values.as_chunks::<WIDTH>(), [0.0; WIDTH]);
    for block in blocks {
        for lane in 0..WIDTH {
            sums[lane] += block[lane];
        }
    }
    total(sums) + rest.iter().sum::<f64>()
}

#[inline(always)]
pub(crate) fn dot(left: &[f64], right: &[f64]) -> f64 {
    let ((left, left_rest), (right, right_rest)) = (left.as_chunks::<WIDTH>(), right.as_chunks::<WIDTH>());
    let mut sums = [0.0; WIDTH];
    for (left, right) in left.iter().zip(right) {
        for lane in 0..WIDTH {
            sums[lane] += left[lane] * right[lane];
        }
    }
    total(sums) + left_rest.iter().zip(right_rest).map(|(left, right)| left * right).sum::<f64>()
}

#[inline(always)]
fn total(sums: [f64; WIDTH]) -> f64 {
    let quarter: [f64; 4] = std::array::from_fn(|i| (sums[i] + sums[i + 4]) + (sums[i + 8] + sums[i + 12]));
    (quarter[0] + quarter[2]) + (quarter[1] + quarter[3])
}

/// The polynomial with these coefficients, lowest first, by Estrin's scheme: Horner's long chain would stall.
#[inline(always)]
fn polynomial<const N: usize>(x: f64, coefficients: [[f64; 2]; N]) -> f64 {
    const { assert!(N == 7 || N == 8) };
    let (second, fourth) = (x * x, (x * x) * (x * x));
    let two = |index: usize| coefficients[index][0] + coefficients[index][1] * x;
    let last = if N == 8 { two(6) + two(N - 1) * second } else { two(6) };
    let [low, high] =
        [two(0) + two(1) * second + (two(2) + two(3) * second) * fourth, two(4) + two(5) * second + last * fourth];
    low + high * (fourth * fourth)
}

/// eˣ for x ≤ 0, to a few roundings. It is zero below e⁻⁷⁰⁰.
#[inline(always)]
pub(crate) fn decay(x: f64) -> f64 {
    /// Adding this leaves a number's nearest integer in its lowest bits.
    const ROUNDER: f64 = 6_755_399_441_055_744.0;
    /// ln 2 in two parts, of which the first times any exponent is exact.
    const LN_2: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];
    const TAYLOR: [[f64; 2]; 7] = {
        let (mut terms, mut power) = ([[1.0; 2]; 7], 1);
        while power < 14 {
            terms[power / 2][power % 2] = terms[(power - 1) / 2][(power - 1) % 2] / power as f64;
            power += 1;
        }
        terms
    };
    let shifted = x * std::f64::consts::LOG2_E + ROUNDER;
    let twos = shifted - ROUNDER;
    let scale = f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52);
    let result = polynomial(x - twos * LN_2[0] - twos * LN_2[1], TAYLOR) * scale;
    if x < -700.0 { 0.0 } else { result }
}

/// 1 / (1 + e⁻ˣ).
#[inline(always)]
pub(crate) fn sigmoid(x: f64) -> f64 {
    let small = decay(-x.abs());
    (if x < 0.0 { small } else { 1.0 }) / (1.0 + small)
}

/// ln(1 + eˣ).
#[inline(always)]
pub(crate) fn softplus(x: f64) -> f64 {
    /// ln(1 + y) = 2 atanh(s) with s = y / (2 + y), which is at most 1/3.
    const ATANH: [[f64; 2]; 8] = {
        let (mut terms, mut index) = ([[0.0; 2]; 8], 0);
        while index < 16 {
            terms[index / 2][index % 2] = 2.0 / (2 * index + 1) as f64;
            index += 1;
        }
        terms
    };
    let small = decay(-x.abs());
    let ratio = small / (2.0 + small);
    (if x < 0.0 { 0.0 } else { x }) + ratio * polynomial(ratio * ratio, ATANH)
}

/// One sample in each row, stored column by column so that both products run along the samples.
#[derive(Clone, Debug)]
pub(crate) struct Samples {
    rows: usize,
    values: Vec<f64>,
}

impl Samples {
    pub fn from_fn(rows: usize, columns: usize, value: impl Fn(usize, usize) -> f64) -> Self {
        let cells = (0..columns).flat_map(|column| (0..rows).map(move |row| (row, column)));
        Self { rows, values: cells.map(|(row, column)| value(row, column)).collect() }
    }

    pub fn len(&self) -> usize {
        self.rows
    }

    /// There is at least one row.
    #[inline(always)]
    pub fn columns(&self) -> std::slice::ChunksExact<'_, f64> {
        self.values.chunks_exact(self.rows)
    }

    #[inline(always)]
    pub fn column(&self, index: usize) -> &[f64] {
        &self.values[index * self.rows..][..self.rows]
    }

    /// The rows of a mini-batch, or all of them.
    pub fn select(&self, rows: Option<&[usize]>) -> std::borrow::Cow<'_, Self> {
        let chosen = |rows: &[usize]| {
            Self::from_fn(rows.len(), self.columns().len(), |row, column| self.column(column)[rows[row]])
        };
        rows.map_or(std::borrow::Cow::Borrowed(self), |rows| std::borrow::Cow::Owned(chosen(rows)))
    }

    /// Each row's product with `z`.
    #[inline(always)]
    pub fn times(&self, z: &[f64]) -> Vec<f64> {
        let mut products = vec![0.0; self.rows];
        let (fours, rest) = z.as_chunks::<4>();
        for (index, weights) in fours.iter().enumerate() {
            let [a, b, c, d] = [0, 1, 2, 3].map(|offset| self.column(4 * index + offset));
            for ((((product, a), b), c), d) in products.iter_mut().zip(a).zip(b).zip(c).zip(d) {
                *product += (a * weights[0] + b * weights[1]) + (c * weights[2] + d * weights[3]);
            }
        }
        for (column, weight) in self.columns().skip(4 * fours.len()).zip(rest) {
            for (product, value) in products.iter_mut().zip(column) {
                *product += value * weight;
            }
        }
        products
    }

    /// Writes the mean of the rows, each multiplied by its factor.
    #[inline(always)]
    pub fn weighted_mean(&self, factors: &[f64], mean: &mut [f64]) {
        for (mean, column) in mean.iter_mut().zip(self.columns()) {
            *mean = dot(column, factors) / self.rows as f64;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn functions_match_the_standard_library() {
        let close = |got: f64, wanted: f64| (got - wanted).abs() <= 2e-15 * wanted;
        for step in -60_000..=60_000 {
            let x = (f64::from(step) / 60_000.0).powi(3) * 699.0;
            assert!(close(decay(-x.abs()), (-x.abs()).exp()), "{x}");
            assert!(close(sigmoid(x), 1.0 / (1.0 + (-x).exp())), "{x}");
            assert!(close(softplus(x), x.exp().ln_1p()), "{x}");
        }
        assert_eq!(
            [decay(-1e300), sigmoid(-1e9), sigmoid(1e9), softplus(-1e9), softplus(1e9)],
            [0.0, 0.0, 1.0, 0.0, 1e9]
        );
        assert!(decay(f64::NAN).is_nan() && sigmoid(f64::NAN).is_nan() && softplus(f64::NAN).is_nan());
    }
}
