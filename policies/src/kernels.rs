//! The fused kernels: a [`Perceptron`] run on lanes, one sample in each, without allocating.
//!
//! On batches as small as a rollout's, Candle spends more on dispatch than on arithmetic. These kernels compute the
//! same forward pass and gradients, and are tested against it.

use std::ops::Range;

use gaitfront_lanes::{MAX_LANES, Mask, Real};

use crate::perceptron::Perceptron;

/// Rows are padded with zeros to a multiple of this, so that no kernel needs a remainder loop.
const MAX_BLOCK: usize = 8;

/// How many running sums a kernel keeps: enough to hide latency, few enough to stay in registers.
const fn block<R: Real>() -> usize {
    if R::REGISTERS / 2 < MAX_BLOCK { R::REGISTERS / 2 } else { MAX_BLOCK }
}

/// A perceptron's parameters, or a gradient with respect to them, packed for the kernels.
///
/// A layer is a run of panels. A panel serves `R::LANES` outputs, and holds one value per input and then the biases.
#[derive(Clone, Debug)]
pub struct Packed<R> {
    layers: Vec<Layer>,
    values: Vec<R>,
}

#[derive(Clone, Debug)]
struct Layer {
    flat: [Range<usize>; 2],
    inputs: usize,
    outputs: usize,
    /// The length of a panel.
    rows: usize,
    values: Range<usize>,
    /// Where its input and its output start in a [`Pass`].
    units: [usize; 2],
}

/// One value per unit of a network: its activations, or the derivatives with respect to its sums.
#[derive(Clone, Debug)]
pub struct Pass<R> {
    units: Vec<R>,
    input: Range<usize>,
    output: Range<usize>,
}

impl<R: Real> Pass<R> {
    /// Zeroes every unit outside `lanes`.
    #[inline(always)]
    pub fn keep_only(&mut self, lanes: Mask) {
        for unit in &mut self.units {
            *unit = unit.only(lanes);
        }
    }

    /// The network's input.
    #[inline(always)]
    pub fn input(&self) -> &[R] {
        &self.units[self.input.clone()]
    }

    /// The network's input, for writing.
    #[inline(always)]
    pub fn input_mut(&mut self) -> &mut [R] {
        &mut self.units[self.input.clone()]
    }

    /// The network's output.
    #[inline(always)]
    pub fn output(&self) -> &[R] {
        &self.units[self.output.clone()]
    }

    /// The network's output, for writing.
    #[inline(always)]
    pub fn output_mut(&mut self) -> &mut [R] {
        &mut self.units[self.output.clone()]
    }
}

impl<R: Real> Packed<R> {
    /// All zeros.
    pub fn zeros(perceptron: &Perceptron) -> Self {
        let (mut values, mut units, mut layers) = (0, 0, Vec::new());
        for crate::perceptron::Layer { inputs, outputs, weights, biases } in perceptron.layers() {
            let rows = inputs.next_multiple_of(MAX_BLOCK) + 1;
            let (end, next_units) =
                (values + rows * outputs.div_ceil(R::LANES), units + inputs.next_multiple_of(MAX_LANES));
            layers.push(Layer {
                flat: [weights, biases],
                inputs,
                outputs,
                rows,
                values: values..end,
                units: [units, next_units],
            });
            (values, units) = (end, next_units);
        }
        Self { layers, values: vec![R::zero(); values] }
    }

    /// A pass of zeros for this network.
    pub fn pass(&self) -> Pass<R> {
        let (first, last) = (&self.layers[0], &self.layers[self.layers.len() - 1]);
        let units = vec![R::zero(); last.units[1] + last.outputs.next_multiple_of(MAX_LANES)];
        Pass { units, input: 0..first.inputs, output: last.units[1]..last.units[1] + last.outputs }
    }

    /// Every number in packed order, for updates that treat each alike. Padding is zero and has to stay so.
    #[inline(always)]
    pub fn values(&self) -> &[R] {
        &self.values
    }

    /// The same, for writing.
    #[inline(always)]
    pub fn values_mut(&mut self) -> &mut [R] {
        &mut self.values
    }

    /// Takes its numbers from the flat list that [`Perceptron`] describes.
    pub fn pack(&mut self, flat: &[f64]) {
        for layer in &self.layers {
            let [weights, biases] = layer.flat.clone().map(|range| &flat[range]);
            for (output, (weights, bias)) in weights.chunks_exact(layer.inputs).zip(biases).enumerate() {
                let (panel, lane) = (&mut self.values[layer.panel_of::<R>(output)], output % R::LANES);
                panel.iter_mut().zip(weights).for_each(|(packed, weight)| packed.set(lane, *weight));
                panel[layer.rows - 1].set(lane, *bias);
            }
        }
    }

    /// Writes its numbers, times `factor`, to a flat list.
    pub fn unpack(&self, factor: f64, flat: &mut [f64]) {
        for layer in &self.layers {
            for output in 0..layer.outputs {
                let (panel, lane) = (&self.values[layer.panel_of::<R>(output)], output % R::LANES);
                let weights = &mut flat[layer.flat[0].start + output * layer.inputs..][..layer.inputs];
                weights.iter_mut().zip(panel).for_each(|(weight, packed)| *weight = factor * packed.get(lane));
                flat[layer.flat[1].start + output] = factor * panel[layer.rows - 1].get(lane);
            }
        }
    }

    /// Fills in `pass` from its input.
    pub fn forward(&self, pass: &mut Pass<R>) {
        R::compiled(
            #[inline(always)]
            || {
                for (index, layer) in self.layers.iter().enumerate() {
                    let (before, after) = pass.units.split_at_mut(layer.units[1]);
                    layer.forward(&self.values[layer.values.clone()], &before[layer.units[0]..][..layer.inputs], after);
                    if index + 1 < self.layers.len() {
                        for unit in &mut after[..layer.outputs] {
                            *unit = unit.tanh();
                        }
                    }
                }
            },
        );
    }

    /// Fills in `deltas` from its output, given the forward `pass`. Its input is left alone unless `to_input`.
    pub fn backward(&self, pass: &Pass<R>, deltas: &mut Pass<R>, to_input: bool) {
        R::compiled(
            #[inline(always)]
            || {
                for (index, layer) in self.layers.iter().enumerate().skip(usize::from(!to_input)).rev() {
                    let (before, after) = deltas.units.split_at_mut(layer.units[1]);
                    let before = &mut before[layer.units[0]..][..layer.rows - 1];
                    layer.backward(&self.values[layer.values.clone()], &after[..layer.outputs], before);
                    if index > 0 {
                        for (delta, unit) in before.iter_mut().zip(&pass.units[layer.units[0]..]) {
                            *delta *= unit.neg_mul_add(*unit, R::of(1.0));
                        }
                    }
                }
            },
        );
    }

    /// Adds the gradient with respect to the parameters, summed over the lanes, which must all be finite.
    pub fn accumulate(&mut self, pass: &Pass<R>, deltas: &Pass<R>) {
        R::compiled(
            #[inline(always)]
            || {
                for layer in &self.layers {
                    let inputs = &pass.units[layer.units[0]..][..layer.rows - 1];
                    layer.accumulate(&mut self.values[layer.values.clone()], inputs, &deltas.units[layer.units[1]..]);
                }
            },
        );
    }
}

impl Layer {
    #[inline(always)]
    fn panel_of<R: Real>(&self, output: usize) -> Range<usize> {
        let start = self.values.start + output / R::LANES * self.rows;
        start..start + self.rows
    }

    #[inline(always)]
    fn forward<R: Real>(&self, values: &[R], inputs: &[R], outputs: &mut [R]) {
        let block = block::<R>().min(R::LANES);
        for first in (0..self.outputs).step_by(block) {
            let (panel, lane) =
                (&values[first / R::LANES * self.rows..][..self.rows], first % R::LANES / block * block);
            let mut sums = [R::zero(); MAX_BLOCK];
            for (k, sum) in sums[..block].iter_mut().enumerate() {
                *sum = R::splat(panel[self.rows - 1].lanes()[lane + k]);
            }
            for (weights, input) in panel.iter().zip(inputs) {
                for (sum, weight) in sums[..block].iter_mut().zip(&weights.lanes()[lane..lane + block]) {
                    *sum = R::splat(*weight).mul_add(*input, *sum);
                }
            }
            outputs[first..first + block].copy_from_slice(&sums[..block]);
        }
    }

    #[inline(always)]
    fn backward<R: Real>(&self, values: &[R], deltas: &[R], input_deltas: &mut [R]) {
        let block = block::<R>();
        for (index, results) in input_deltas.chunks_exact_mut(block).enumerate() {
            let mut sums = [R::zero(); MAX_BLOCK];
            for (panel, deltas) in values.chunks_exact(self.rows).zip(deltas.chunks(R::LANES)) {
                add_products(&mut sums[..block], &panel[index * block..][..block], deltas);
            }
            results.copy_from_slice(&sums[..block]);
        }
    }

    #[inline(always)]
    fn accumulate<R: Real>(&self, values: &mut [R], inputs: &[R], deltas: &[R]) {
        let block = block::<R>();
        for (panel, deltas) in values.chunks_exact_mut(self.rows).zip(deltas.chunks_exact(R::LANES)) {
            // Transposed, each value holds one sample's deltas, so the sum over samples stays within lanes.
            let mut by_sample = [R::zero(); MAX_LANES];
            let by_sample = &mut by_sample[..R::LANES];
            by_sample.copy_from_slice(deltas);
            R::transpose(by_sample);
            for (results, inputs) in panel.chunks_exact_mut(block).zip(inputs.chunks_exact(block)) {
                let mut sums = [R::zero(); MAX_BLOCK];
                sums[..block].copy_from_slice(results);
                add_products(&mut sums[..block], inputs, by_sample);
                results.copy_from_slice(&sums[..block]);
            }
            for sample in by_sample {
                panel[self.rows - 1] += *sample;
            }
        }
    }
}

/// `sums[k] += Σⱼ rows[k].lane(j) × columns[j]`.
#[inline(always)]
fn add_products<R: Real>(sums: &mut [R], rows: &[R], columns: &[R]) {
    for (lane, column) in (0..R::LANES).zip(columns) {
        for (sum, row) in sums.iter_mut().zip(rows) {
            *sum = R::splat(row.lanes()[lane]).mul_add(*column, *sum);
        }
    }
}
