//! Turns a layer's matrix into two bases, or back, in `f32` lanes. Each panel of 16 outputs is a job for a thread.

use gaitfront_lanes::{Backend, Kernel, MAX_LANES, Real, thread_pool};

use crate::problem::Layer;

/// With fewer variables than this, waking a thread costs more than it saves.
const LEAST_SHARED: usize = 12_000;

/// Does `job` for each of `items`, on several threads if this many `variables` are worth it.
pub(crate) fn for_each<T: Send>(variables: usize, items: &mut [T], job: impl Fn(&mut T) + Sync) {
    if variables < LEAST_SHARED { items.iter_mut().for_each(job) } else { thread_pool::for_each_mut(items, job) }
}

#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
struct Lanes([f32; MAX_LANES]);

/// A square matrix in panels of 16 columns, each with a [`Lanes`] for every row. It is empty for the identity.
#[derive(Clone, Debug, Default)]
pub(crate) struct Panels(Vec<Lanes>);

impl Panels {
    pub fn new(width: usize, entry: impl Fn(usize, usize) -> f32) -> Self {
        let lanes = |first: usize, row: usize| {
            Lanes(std::array::from_fn(|lane| if first + lane < width { entry(row, first + lane) } else { 0.0 }))
        };
        Self((0..width).step_by(MAX_LANES).flat_map(|first| (0..width).map(move |row| lanes(first, row))).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

/// Each layer's matrix after its first product: panels of outputs, with a row for each input and the bias.
#[derive(Clone, Debug, Default)]
pub(crate) struct Halfway(Vec<Vec<Lanes>>);

/// One panel's weights and biases among the variables.
struct Job<'a> {
    layer: usize,
    panel: usize,
    weights: &'a mut [f64],
    biases: &'a mut [f64],
}

/// Replaces each layer's matrix M in `values`, which has a row for each input and the bias, by `inputs`ᵀ M `outputs`.
pub(crate) fn rotate(layers: &[(Layer, [&Panels; 2])], values: &mut [f64], Halfway(halfway): &mut Halfway) {
    let (variables, backend) = (values.len(), Backend::fastest());
    let (mut jobs, mut rest, mut passed) = (Vec::new(), values, 0);
    for (index, (layer, _)) in layers.iter().enumerate() {
        let own;
        (own, rest) = rest[layer.start - passed..].split_at_mut(layer.end() - layer.start);
        let (weights, biases) = own.split_at_mut(layer.inputs * layer.outputs);
        let panels = weights.chunks_mut(MAX_LANES * layer.inputs).zip(biases.chunks_mut(MAX_LANES)).enumerate();
        jobs.extend(panels.map(|(panel, (weights, biases))| Job { layer: index, panel, weights, biases }));
        passed = layer.end();
    }
    let rows = |layer: &Layer| (layer.inputs + 1).next_multiple_of(MAX_LANES);
    halfway.resize(layers.len(), Vec::new());
    for (matrix, (layer, _)) in halfway.iter_mut().zip(layers) {
        matrix.resize(rows(layer) * layer.outputs.div_ceil(MAX_LANES), Lanes::default());
    }
    let panels = halfway.iter_mut().zip(layers).flat_map(|(matrix, (layer, _))| matrix.chunks_mut(rows(layer)));
    for_each(variables, &mut jobs.iter().zip(panels).collect::<Vec<_>>(), |(job, result)| {
        backend.run(ByInputs { job, basis: layers[job.layer].1[0], result });
    });
    for_each(variables, &mut jobs, |job| {
        let (layer, [_, basis]) = &layers[job.layer];
        backend.run(ByOutputs { outputs: layer.outputs, rows: rows(layer), matrix: &halfway[job.layer], basis, job });
    });
}

/// How many sums stay in registers.
const fn block<R: Real>() -> usize {
    if R::REGISTERS < 2 * MAX_LANES { R::REGISTERS / 2 } else { MAX_LANES }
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

struct ByInputs<'a> {
    job: &'a Job<'a>,
    basis: &'a Panels,
    result: &'a mut [Lanes],
}

impl Kernel for ByInputs<'_> {
    type Output = ();

    fn run<R: Real>(self) {
        let (Job { weights, biases, .. }, result) = (self.job, self.result);
        let inputs = weights.len() / biases.len();
        let mut panel = vec![Lanes::default(); inputs + 1];
        for (lane, (weights, bias)) in weights.chunks_exact(inputs).zip(&**biases).enumerate().take(MAX_LANES) {
            panel.iter_mut().zip(weights).for_each(|(row, weight)| row.0[lane] = *weight as f32);
            panel[inputs].0[lane] = *bias as f32;
        }
        if self.basis.is_empty() {
            return result[..inputs + 1].copy_from_slice(&panel);
        }
        R::compiled(
            #[inline(always)]
            || {
                for (results, basis) in result.chunks_exact_mut(MAX_LANES).zip(self.basis.0.chunks_exact(inputs + 1)) {
                    for first in (0..MAX_LANES).step_by(block::<R>()) {
                        let mut sums = [R::zero(); MAX_LANES];
                        for (row, factors) in panel.iter().zip(basis) {
                            let row = row.load::<R>();
                            for (sum, factor) in sums.iter_mut().zip(&factors.0[first..][..block::<R>()]) {
                                *sum = R::of((*factor).into()).mul_add(row, *sum);
                            }
                        }
                        for (result, sum) in results[first..][..block::<R>()].iter_mut().zip(sums) {
                            result.store(sum);
                        }
                    }
                }
            },
        );
    }
}

struct ByOutputs<'a, 'b> {
    outputs: usize,
    rows: usize,
    matrix: &'a [Lanes],
    basis: &'a Panels,
    job: &'a mut Job<'b>,
}

impl Kernel for ByOutputs<'_, '_> {
    type Output = ();

    fn run<R: Real>(self) {
        let Self { outputs, rows, matrix, basis, job } = self;
        let mut panel = matrix[job.panel * rows..][..rows].to_vec();
        if !basis.is_empty() {
            let basis = &basis.0[job.panel * outputs..][..outputs];
            R::compiled(
                #[inline(always)]
                || {
                    for (index, results) in panel.chunks_exact_mut(block::<R>()).enumerate() {
                        let mut sums = [R::zero(); MAX_LANES];
                        for (panel, basis) in matrix.chunks_exact(rows).zip(basis.chunks(MAX_LANES)) {
                            let factors = &panel[index * block::<R>()..][..block::<R>()];
                            for (lane, row) in basis.iter().enumerate() {
                                let row = row.load::<R>();
                                for (sum, factors) in sums.iter_mut().zip(factors) {
                                    *sum = R::of(factors.0[lane % MAX_LANES].into()).mul_add(row, *sum);
                                }
                            }
                        }
                        for (result, sum) in results.iter_mut().zip(sums) {
                            result.store(sum);
                        }
                    }
                },
            );
        }
        let inputs = job.weights.len() / job.biases.len();
        let outputs = job.weights.chunks_exact_mut(inputs).zip(&mut *job.biases);
        for (lane, (weights, bias)) in outputs.enumerate().take(MAX_LANES) {
            weights.iter_mut().zip(&panel).for_each(|(weight, row)| *weight = row.0[lane].into());
            *bias = panel[inputs].0[lane].into();
        }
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
                (Panels::default(), [inputs + 1, outputs].map(|width| Panels::new(width, entry)));
            let before: Vec<f64> = (0..second.end() + 1).map(|index| f64::from((index as f32).cos())).collect();
            let mut after = before.clone();
            rotate(&[(first, [&none, &none]), (second, [&left, &right])], &mut after, &mut Halfway::default());
            let matrix = |values: &[f64]| {
                let at = |row, column| if row < inputs { column * inputs + row } else { inputs * outputs + column };
                DMatrix::from_fn(inputs + 1, outputs, |row, column| values[13 + at(row, column)])
            };
            let square = |width: usize| DMatrix::from_fn(width, width, |row, column| f64::from(entry(row, column)));
            let wanted = square(inputs + 1).transpose() * matrix(&before) * square(outputs);
            assert!((matrix(&after) - &wanted).amax() < 1e-4 * wanted.amax().max(1.0), "{inputs} × {outputs}");
            assert_eq!((&after[..13], after.last()), (&before[..13], before.last()));
        }
    }
}
