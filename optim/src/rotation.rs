//! Turns a layer's matrix into two bases, or back, in `f32` lanes. The rows of 16 outputs are a job for a thread.
//!
//! Every matrix goes by rows, as the variables do, so nothing is transposed on the way.

use gaitfront_lanes::{Backend, Kernel, MAX_LANES, Real};

use crate::problem::Layer;
use crate::vector::for_each;

const JOB_ROWS: usize = 16;
/// The most sums that a product keeps in registers.
const MAX_BLOCK: usize = 8;

#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
struct Lanes([f32; MAX_LANES]);

/// Padded with zeros to whole [`Lanes`] in a row, and to whole jobs of rows. The default stands for the identity.
#[derive(Clone, Debug, Default)]
pub(crate) struct Matrix {
    rows: usize,
    /// The [`Lanes`] in a row.
    stride: usize,
    values: Vec<Lanes>,
}

impl Matrix {
    fn zeros(rows: usize, columns: usize) -> Self {
        let stride = columns.div_ceil(MAX_LANES);
        Self { rows, stride, values: vec![Lanes::default(); rows.next_multiple_of(JOB_ROWS) * stride] }
    }

    pub fn square(width: usize, entry: impl Fn(usize, usize) -> f32) -> Self {
        let mut matrix = Self::zeros(width, width);
        for (row, values) in matrix.values.chunks_exact_mut(matrix.stride).take(width).enumerate() {
            (0..width).for_each(|column| values[column / MAX_LANES].0[column % MAX_LANES] = entry(row, column));
        }
        matrix
    }

    pub fn is_identity(&self) -> bool {
        self.values.is_empty()
    }

    fn rows_of(&self, job: usize) -> &[Lanes] {
        &self.values[job * JOB_ROWS * self.stride..][..JOB_ROWS * self.stride]
    }
}

/// Each layer's matrix after its first product.
#[derive(Clone, Debug, Default)]
pub(crate) struct Halfway(Vec<Matrix>);

/// Some outputs' weights and biases among the variables.
struct Job<'a> {
    layer: usize,
    /// Its place among its layer's jobs.
    place: usize,
    weights: &'a mut [f64],
    biases: &'a mut [f64],
}

/// Replaces each layer's matrix M in `values`, whose row for an output ends in its bias, by `left` M `right`.
pub(crate) fn rotate(layers: &[(Layer, [&Matrix; 2])], values: &mut [f64], Halfway(halfway): &mut Halfway) {
    let (variables, backend) = (values.len(), Backend::fastest());
    let (mut jobs, mut rest, mut passed) = (Vec::new(), values, 0);
    for (index, (layer, _)) in layers.iter().enumerate() {
        let own;
        (own, rest) = rest[layer.start - passed..].split_at_mut(layer.end() - layer.start);
        let (weights, biases) = own.split_at_mut(layer.inputs * layer.outputs);
        let parts = weights.chunks_mut(JOB_ROWS * layer.inputs).zip(biases.chunks_mut(JOB_ROWS)).enumerate();
        jobs.extend(parts.map(|(place, (weights, biases))| Job { layer: index, place, weights, biases }));
        passed = layer.end();
    }
    let missing = layers[halfway.len()..].iter().map(|(layer, _)| Matrix::zeros(layer.outputs, layer.inputs + 1));
    halfway.extend(missing);
    let results = halfway.iter_mut().flat_map(|matrix| matrix.values.chunks_mut(JOB_ROWS * matrix.stride));
    for_each(variables, &mut jobs.iter().zip(results).collect::<Vec<_>>(), |(job, result)| {
        let (rows, [_, right]) = (
            backend.compiled(
                #[inline(always)]
                || job.read(),
            ),
            layers[job.layer].1,
        );
        match right.is_identity() {
            true => result.copy_from_slice(&rows),
            false => backend.run(Product { left: &rows, rows: job.biases.len(), right, result }),
        }
    });
    for_each(variables, &mut jobs, |job| {
        let (right, [left, _]) = (&halfway[job.layer], layers[job.layer].1);
        let mut result = right.rows_of(job.place).to_vec();
        if !left.is_identity() {
            backend.run(Product { left: left.rows_of(job.place), rows: job.biases.len(), right, result: &mut result });
        }
        backend.compiled(
            #[inline(always)]
            || job.write(&result),
        );
    });
}

impl Job<'_> {
    /// The number of inputs, and of [`Lanes`] in a row.
    #[inline(always)]
    fn widths(&self) -> (usize, usize) {
        let inputs = self.weights.len() / self.biases.len();
        (inputs, (inputs + 1).div_ceil(MAX_LANES))
    }

    #[inline(always)]
    fn read(&self) -> Vec<Lanes> {
        let (inputs, stride) = self.widths();
        let mut rows = vec![Lanes::default(); JOB_ROWS * stride];
        for (output, row) in rows.chunks_exact_mut(stride).take(self.biases.len()).enumerate() {
            let (whole, rest) = self.weights[output * inputs..][..inputs].as_chunks::<MAX_LANES>();
            for (lanes, weights) in row.iter_mut().zip(whole) {
                *lanes = Lanes(weights.map(|weight| weight as f32));
            }
            for (lane, weight) in row[stride - 1].0.iter_mut().zip(rest.iter().chain([&self.biases[output]])) {
                *lane = *weight as f32;
            }
        }
        rows
    }

    #[inline(always)]
    fn write(&mut self, rows: &[Lanes]) {
        let (inputs, stride) = self.widths();
        for (output, row) in rows.chunks_exact(stride).take(self.biases.len()).enumerate() {
            let (whole, rest) = self.weights[output * inputs..][..inputs].as_chunks_mut::<MAX_LANES>();
            for (weights, lanes) in whole.iter_mut().zip(row) {
                *weights = lanes.0.map(f64::from);
            }
            for (weight, lane) in rest.iter_mut().chain([&mut self.biases[output]]).zip(row[stride - 1].0) {
                *weight = lane.into();
            }
        }
    }
}

/// One job's `rows` of the product of two matrices.
struct Product<'a> {
    left: &'a [Lanes],
    rows: usize,
    right: &'a Matrix,
    result: &'a mut [Lanes],
}

impl Kernel for Product<'_> {
    type Output = ();

    fn run<R: Real>(self) {
        let Self { left, rows, right, result } = self;
        let stride = left.len() / JOB_ROWS;
        R::compiled(
            #[inline(always)]
            || {
                let block = (R::REGISTERS / 2).min(MAX_BLOCK);
                for column in 0..right.stride {
                    for first in (0..rows).step_by(block) {
                        let mut sums = [R::zero(); MAX_BLOCK];
                        for part in 0..stride {
                            let mut factors = [&left[0]; MAX_BLOCK];
                            for (k, factors) in factors[..block].iter_mut().enumerate() {
                                *factors = &left[(first + k) * stride + part];
                            }
                            for lane in 0..(right.rows - part * MAX_LANES).min(MAX_LANES) {
                                let term = right.values[(part * MAX_LANES + lane) * right.stride + column].load::<R>();
                                for (sum, factors) in sums.iter_mut().zip(&factors[..block]) {
                                    *sum = R::of(factors.0[lane].into()).mul_add(term, *sum);
                                }
                            }
                        }
                        for (k, sum) in sums[..block].iter().enumerate() {
                            result[(first + k) * right.stride + column].store(*sum);
                        }
                    }
                }
            },
        );
    }
}

impl Lanes {
    #[inline(always)]
    fn load<R: Real>(&self) -> R {
        let mut value = R::zero();
        (0..R::LANES).for_each(|lane| value.set(lane, self.0[lane].into()));
        value
    }

    #[inline(always)]
    fn store<R: Real>(&mut self, value: R) {
        (0..R::LANES).for_each(|lane| self.0[lane] = value.get(lane) as f32);
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;

    use super::*;

    #[test]
    fn it_gives_the_products_of_plain_matrices_and_leaves_other_variables_alone() {
        for (inputs, outputs) in [(1, 1), (15, 16), (16, 17), (141, 100)] {
            let [first, second] = [Layer::new(2, 3, 2), Layer::new(13, inputs, outputs)];
            let entry = |row: usize, column: usize| ((7 * row + 3 * column + 1) as f32).sin();
            let (none, [left, right]) =
                (Matrix::default(), [outputs, inputs + 1].map(|width| Matrix::square(width, entry)));
            let before: Vec<f64> = (0..second.end() + 1).map(|index| f64::from((index as f32).cos())).collect();
            let mut after = before.clone();
            rotate(&[(first, [&none, &none]), (second, [&left, &right])], &mut after, &mut Halfway::default());
            let matrix = |values: &[f64]| {
                let at =
                    |output, input| if input < inputs { output * inputs + input } else { inputs * outputs + output };
                DMatrix::from_fn(outputs, inputs + 1, |output, input| values[13 + at(output, input)])
            };
            let square = |width: usize| DMatrix::from_fn(width, width, |row, column| f64::from(entry(row, column)));
            let wanted = square(outputs) * matrix(&before) * square(inputs + 1);
            assert!((matrix(&after) - &wanted).amax() < 1e-4 * wanted.amax().max(1.0), "{inputs} × {outputs}");
            assert_eq!((&after[..13], after.last()), (&before[..13], before.last()));
        }
    }
}
