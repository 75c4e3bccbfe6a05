//! SOAP (Vyas et al., 2024): Adam in the eigenbases of each layer's gradient covariances.
//!
//! A network's inputs and units move together, so Adam alone learns slowly along all but a few of their directions.

use nalgebra::{DMatrix, DMatrixView};

use crate::problem::Layer;
use crate::rotation::{self, Halfway, Matrix};
use crate::vector::for_each;

/// Every this many steps, a gradient joins the covariances, of which this share is kept.
const SAMPLING_PERIOD: usize = 4;
const COVARIANCE_MEMORY: f32 = 0.99;
/// The bases are found again at these early steps, and then with this period.
const EARLY_REFRESHES: [usize; 2] = [10, 30];
const REFRESH_PERIOD: usize = 100;
/// A side that is wider than this is found again less often, by the square of the ratio.
const USUAL_SIDE: usize = 160;
/// A wider side keeps its own axes, as its eigenvectors would cost more than they save. Inputs gain the most, above all
/// with a history, whose readings are nearly the same.
const WIDEST_OUTPUT: usize = 257;
const WIDEST_INPUT: usize = 1025;
const MOST_EIGEN_SWEEPS: usize = 100_000;

/// One side of a layer's matrix: its inputs with the bias, or its outputs. The square matrices go by columns.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Side {
    width: usize,
    covariance: Vec<f32>,
    /// Empty while it is the identity.
    basis: Vec<f32>,
    /// The basis and its transpose, as the products read them.
    #[cfg_attr(feature = "serde", serde(skip))]
    matrices: [Matrix; 2],
}

impl Side {
    fn new(width: usize, widest: usize) -> Self {
        let covariance = vec![0.0; if width <= widest { width * width } else { 0 }];
        Self { width, covariance, basis: Vec::new(), matrices: Default::default() }
    }

    fn basis(&self) -> Option<DMatrixView<'_, f32>> {
        (!self.basis.is_empty()).then(|| DMatrixView::from_slice(&self.basis, self.width, self.width))
    }

    /// Takes in a `gradient` whose rows are this side, with its transpose.
    fn sample(&mut self, gradient: &DMatrix<f32>, transpose: &DMatrix<f32>) {
        if !self.covariance.is_empty() {
            let mut covariance = DMatrix::from_vec(self.width, self.width, std::mem::take(&mut self.covariance));
            covariance.gemm(1.0, gradient, transpose, COVARIANCE_MEMORY);
            self.covariance = covariance.data.into();
        }
    }

    /// Recomputes the basis if that is due at this `step`, and returns the change of basis from the old one to the new.
    fn refresh(&mut self, step: usize) -> Option<DMatrix<f32>> {
        let period = REFRESH_PERIOD * (self.width.pow(2) / USUAL_SIDE.pow(2)).max(1);
        if self.covariance.is_empty() || !(EARLY_REFRESHES.contains(&step) || step.is_multiple_of(period)) {
            return None;
        }
        let covariance = DMatrix::from_iterator(self.width, self.width, self.covariance.iter().copied().map(f64::from));
        let basis = covariance.try_symmetric_eigen(1e-9, MOST_EIGEN_SWEEPS)?.eigenvectors.cast::<f32>();
        basis.iter().all(|entry| entry.is_finite()).then(|| {
            let change = self.basis().map_or_else(|| basis.transpose(), |old| basis.transpose() * old);
            (self.basis, self.matrices) = (basis.data.into(), Default::default());
            change
        })
    }

    fn fill_matrices(&mut self) {
        if let Some(basis) = self.basis().filter(|_| self.matrices[0].is_identity()) {
            let forward = Matrix::square(self.width, |row, column| basis[(row, column)]);
            self.matrices = [forward, Matrix::square(self.width, |row, column| basis[(column, row)])];
        }
    }
}

/// The bases of every layer. Variables outside a layer keep their own axes.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Bases {
    layers: Vec<(Layer, [Side; 2])>,
    steps: usize,
    #[cfg_attr(feature = "serde", serde(skip))]
    halfway: Halfway,
}

impl Bases {
    pub fn new(layers: Vec<Layer>) -> Self {
        let sides = |layer: Layer| {
            (layer, [Side::new(layer.inputs + 1, WIDEST_INPUT), Side::new(layer.outputs, WIDEST_OUTPUT)])
        };
        Self { layers: layers.into_iter().map(sides).collect(), ..Self::default() }
    }

    /// Takes in a `direction` of unit length, and turns it into the bases. Adam's `means` and `squares` follow them.
    pub fn rotate(&mut self, direction: &mut [f64], means: &mut [f64], squares: &mut [f64]) {
        self.steps += 1;
        if self.steps.is_multiple_of(SAMPLING_PERIOD)
            || EARLY_REFRESHES.contains(&self.steps)
            || self.steps < EARLY_REFRESHES[0]
        {
            let changes = self.take_in(direction);
            for ((layer, _), [inputs, outputs]) in self.layers.iter().zip(changes.as_chunks().0) {
                if inputs.is_some() || outputs.is_some() {
                    layer.follow([inputs.clone(), outputs.as_ref().map(DMatrix::transpose)], [means, squares]);
                }
            }
        }
        self.layers.iter_mut().flat_map(|(_, sides)| sides).for_each(Side::fill_matrices);
        self.turn(direction, 0);
    }

    /// Turns a step in the bases back into the variables.
    pub fn rotate_back(&mut self, step: &mut [f64]) {
        self.turn(step, 1);
    }

    fn turn(&mut self, values: &mut [f64], way: usize) {
        let layers = self
            .layers
            .iter()
            .map(|(layer, [inputs, outputs])| (*layer, [&outputs.matrices[1 - way], &inputs.matrices[way]]));
        rotation::rotate(&layers.collect::<Vec<_>>(), values, &mut self.halfway);
    }

    /// Adds a `direction` to the covariances. Returns the change of each side's basis, where one was due.
    fn take_in(&mut self, direction: &[f64]) -> Vec<Option<DMatrix<f32>>> {
        let sides = self
            .layers
            .iter_mut()
            .flat_map(|(layer, [inputs, outputs])| [(*layer, true, inputs), (*layer, false, outputs)]);
        let mut jobs: Vec<_> = sides.map(|side| (side, None)).collect();
        for_each(direction.len(), &mut jobs, |((layer, is_of_inputs, side), change)| {
            let gradient = layer.read(direction);
            let transpose = gradient.transpose();
            if *is_of_inputs {
                side.sample(&gradient, &transpose)
            } else {
                side.sample(&transpose, &gradient)
            }
            *change = side.refresh(self.steps);
            side.fill_matrices();
        });
        jobs.into_iter().map(|(_, change)| change).collect()
    }
}

impl Layer {
    /// Carries its part of Adam's means and squares through these `changes` of its two bases.
    fn follow(&self, changes: [Option<DMatrix<f32>>; 2], [means, squares]: [&mut [f64]; 2]) {
        let squared = changes.clone().map(|change| change.map(|matrix| matrix.component_mul(&matrix)));
        for (values, [left, right]) in [(means, changes), (squares, squared)] {
            let old = self.read(values);
            let turned = left.map_or_else(|| old.clone(), |left| left * &old);
            self.write(&right.map_or_else(|| turned.clone(), |right| &turned * right), values);
        }
    }

    /// Its part of `values`, with a column for each output, which ends in the bias.
    fn read(&self, values: &[f64]) -> DMatrix<f32> {
        let (weights, biases) = values[self.start..self.end()].split_at(self.inputs * self.outputs);
        let mut matrix = Vec::with_capacity(self.end() - self.start);
        for (weights, bias) in weights.chunks_exact(self.inputs).zip(biases) {
            matrix.extend(weights.iter().map(|weight| *weight as f32));
            matrix.push(*bias as f32);
        }
        DMatrix::from_vec(self.inputs + 1, self.outputs, matrix)
    }

    fn write(&self, matrix: &DMatrix<f32>, values: &mut [f64]) {
        let (weights, biases) = values[self.start..self.end()].split_at_mut(self.inputs * self.outputs);
        let columns = matrix.as_slice().chunks_exact(self.inputs + 1);
        for ((weights, bias), column) in weights.chunks_exact_mut(self.inputs).zip(biases).zip(columns) {
            weights.iter_mut().zip(column).for_each(|(weight, entry)| *weight = f64::from(*entry));
            *bias = f64::from(column[self.inputs]);
        }
    }
}
