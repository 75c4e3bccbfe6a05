//! SOAP (Vyas et al., 2024): Adam in the eigenbases of each layer's gradient covariances.
//!
//! A network's inputs and units move together, so Adam alone learns slowly along all but a few of their directions.

use nalgebra::{DMatrix, DMatrixView};

use crate::problem::Layer;

/// Every this many steps, a gradient joins the covariances, of which this share is kept.
const SAMPLING_PERIOD: usize = 4;
const COVARIANCE_MEMORY: f32 = 0.99;
/// The bases are found again at these early steps, and then with this period.
const EARLY_REFRESHES: [usize; 2] = [10, 30];
const REFRESH_PERIOD: usize = 100;
/// A wider side keeps its own axes, as its eigenvectors would cost more than they save.
const WIDEST_SIDE: usize = 257;
const MOST_EIGEN_SWEEPS: usize = 100_000;

/// One side of a layer's matrix: its inputs with the bias, or its outputs. The square matrices go by columns.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Side {
    width: usize,
    covariance: Vec<f32>,
    /// Empty while it is the identity.
    basis: Vec<f32>,
}

impl Side {
    fn new(width: usize) -> Self {
        Self { width, covariance: vec![0.0; if width <= WIDEST_SIDE { width * width } else { 0 }], basis: Vec::new() }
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

    /// Recomputes the basis, and returns the change of basis from the old one to the new.
    fn refresh(&mut self) -> Option<DMatrix<f32>> {
        let entries = self.covariance.iter().copied().map(f64::from);
        let covariance = (entries.len() > 0).then(|| DMatrix::from_iterator(self.width, self.width, entries))?;
        let basis = covariance.try_symmetric_eigen(1e-9, MOST_EIGEN_SWEEPS)?.eigenvectors.cast::<f32>();
        basis.iter().all(|entry| entry.is_finite()).then(|| {
            let change = self.basis().map_or_else(|| basis.transpose(), |old| basis.transpose() * old);
            self.basis = basis.data.into();
            change
        })
    }
}

/// The bases of every layer. Variables outside a layer keep their own axes.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Bases {
    layers: Vec<(Layer, [Side; 2])>,
    steps: usize,
}

impl Bases {
    pub fn new(layers: Vec<Layer>) -> Self {
        let sides = |layer: Layer| (layer, [layer.inputs + 1, layer.outputs].map(Side::new));
        Self { layers: layers.into_iter().map(sides).collect(), steps: 0 }
    }

    /// Takes in a `direction` of unit length, and turns it into the bases. Adam's `means` and `squares` follow them.
    pub fn rotate(&mut self, direction: &mut [f64], means: &mut [f64], squares: &mut [f64]) {
        self.steps += 1;
        for (layer, [inputs, outputs]) in &mut self.layers {
            let mut gradient = layer.read(direction);
            if self.steps.is_multiple_of(SAMPLING_PERIOD) || self.steps <= EARLY_REFRESHES[0] {
                let transpose = gradient.transpose();
                inputs.sample(&gradient, &transpose);
                outputs.sample(&transpose, &gradient);
            }
            if EARLY_REFRESHES.contains(&self.steps) || self.steps.is_multiple_of(REFRESH_PERIOD) {
                let changes = [inputs.refresh(), outputs.refresh().map(|change| change.transpose())];
                let squared = changes.clone().map(|change| change.map(|matrix| matrix.component_mul(&matrix)));
                for (values, [left, right]) in [(&mut *means, changes), (&mut *squares, squared)] {
                    let old = layer.read(values);
                    let turned = left.map_or_else(|| old.clone(), |left| left * &old);
                    layer.write(&right.map_or_else(|| turned.clone(), |right| &turned * right), values);
                }
            }
            if let Some(basis) = inputs.basis() {
                gradient = basis.transpose() * gradient;
            }
            if let Some(basis) = outputs.basis() {
                gradient = &gradient * basis;
            }
            layer.write(&gradient, direction);
        }
    }

    /// Turns a step in the bases back into the variables.
    pub fn rotate_back(&self, step: &mut [f64]) {
        for (layer, [inputs, outputs]) in &self.layers {
            let mut block = layer.read(step);
            if let Some(basis) = inputs.basis() {
                block = basis * block;
            }
            if let Some(basis) = outputs.basis() {
                block = &block * basis.transpose();
            }
            layer.write(&block, step);
        }
    }
}

impl Layer {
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
