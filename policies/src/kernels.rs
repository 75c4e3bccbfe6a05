//! The fused kernels: a [`Perceptron`] run on lanes, one sample in each, without allocating.
//!
//! On batches as small as a rollout's, Candle spends more on dispatch than on arithmetic. These kernels compute the
//! same forward pass and gradients, and are tested against it.

use std::ops::Range;

use gaitfront_lanes::{MAX_LANES, Mask, Real, Scalar, thread_pool};

use crate::perceptron::Perceptron;

/// The most running sums that a kernel keeps for one pass.
const MAX_BLOCK: usize = 8;

/// A sum of fewer gradients than this is not worth waking a thread for.
const MANY_TERMS: usize = 8;

/// How many running sums a kernel keeps: enough to hide latency, few enough to stay in registers.
const fn block<R: Real>() -> usize {
    if R::REGISTERS / 2 < MAX_BLOCK { R::REGISTERS / 2 } else { MAX_BLOCK }
}

/// Whether there are registers for two blocks of sums. Each number that is loaded then serves both, and loads no longer
/// hold the multiplications back. No sum's order depends on this.
const fn has_room_for_two<R: Real>() -> bool {
    R::REGISTERS >= 4 * MAX_BLOCK
}

/// A perceptron's parameters in the lanes' precision, or a gradient with respect to them.
///
/// They are in the order of the flat list that [`Perceptron`] describes, so an optimiser's step rearranges nothing. Zeros
/// follow them, into which a kernel may run past the end of the last row.
#[derive(Clone, Debug)]
pub struct Parameters<R> {
    layers: Vec<Layer>,
    values: Vec<R>,
}

#[derive(Clone, Debug)]
struct Layer {
    inputs: usize,
    outputs: usize,
    /// Where its weights and its biases start among the parameters.
    weights: usize,
    biases: usize,
    /// Where its input and its output start in a [`Pass`], which pads each with zeros to a multiple of [`MAX_LANES`].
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

impl<R: Real> Parameters<R> {
    /// All zeros.
    pub fn zeros(perceptron: &Perceptron) -> Self {
        let (mut first, mut layers) = (0, Vec::new());
        for crate::perceptron::Layer { inputs, outputs, weights, biases } in perceptron.layers() {
            let units = [first, first + inputs.next_multiple_of(MAX_LANES)];
            layers.push(Layer { inputs, outputs, weights: weights.start, biases: biases.start, units });
            first = units[1];
        }
        Self { layers, values: vec![R::zero(); (perceptron.parameters() + MAX_LANES).div_ceil(R::LANES)] }
    }

    /// A pass of zeros for this network.
    pub fn pass(&self) -> Pass<R> {
        let (first, last) = (&self.layers[0], &self.layers[self.layers.len() - 1]);
        let units = vec![R::zero(); last.units[1] + last.outputs.next_multiple_of(MAX_LANES)];
        Pass { units, input: 0..first.inputs, output: last.units[1]..last.units[1] + last.outputs }
    }

    /// Every number, for updates that treat each alike. The zeros after them have to stay so.
    #[inline(always)]
    pub fn values(&self) -> &[R] {
        &self.values
    }

    /// The same, for writing.
    #[inline(always)]
    pub fn values_mut(&mut self) -> &mut [R] {
        &mut self.values
    }

    /// Adds `others` to it, in their order. Many of them are shared among threads.
    pub fn add_all(&mut self, others: &[&Self]) {
        let size =
            if others.len() < MANY_TERMS { self.values.len() } else { self.values.len().div_ceil(others.len() + 1) };
        let mut jobs: Vec<_> = self.values.chunks_mut(size).zip((0..).step_by(size)).collect();
        thread_pool::for_each_mut(&mut jobs, |(sums, first)| {
            R::compiled(
                #[inline(always)]
                || {
                    for other in others {
                        for (sum, term) in sums.iter_mut().zip(&other.values[*first..]) {
                            *sum += *term;
                        }
                    }
                },
            );
        });
    }

    /// Becomes `parameters`, rounded.
    pub fn assign(&mut self, parameters: &[f64]) {
        R::compiled(
            #[inline(always)]
            || {
                for (value, parameter) in R::flatten_mut(&mut self.values).iter_mut().zip(parameters) {
                    *value = R::Scalar::from_f64(*parameter);
                }
            },
        );
    }

    /// Its numbers, times `factor`.
    pub fn to_vec(&self, factor: f64) -> Vec<f64> {
        let count = self.layers.last().map_or(0, |layer| layer.biases + layer.outputs);
        R::flatten(&self.values)[..count].iter().map(|value| factor * value.to_f64()).collect()
    }

    /// Fills in each of `passes` from its input. Two at once are faster than one after the other.
    pub fn forward<const N: usize>(&self, mut passes: [&mut Pass<R>; N]) {
        R::compiled(
            #[inline(always)]
            || {
                for (index, layer) in self.layers.iter().enumerate() {
                    let values = R::flatten(&self.values);
                    let sides = passes.each_mut().map(|pass| pass.units.split_at_mut(layer.units[1]));
                    let sides = sides.map(|(before, after)| (&before[layer.units[0]..], after));
                    if has_room_for_two::<R>() {
                        layer.forward(values, sides);
                    } else {
                        for side in sides {
                            layer.forward(values, [side]);
                        }
                    }
                    for pass in passes.iter_mut().filter(|_| index + 1 < self.layers.len()) {
                        for unit in &mut pass.units[layer.units[1]..][..layer.outputs] {
                            *unit = unit.tanh();
                        }
                    }
                }
            },
        );
    }

    /// Fills in each of `deltas` from its output, given its forward pass. Its input is left alone unless `to_input`.
    pub fn backward<const N: usize>(&self, passes: [&Pass<R>; N], mut deltas: [&mut Pass<R>; N], to_input: bool) {
        R::compiled(
            #[inline(always)]
            || {
                for (index, layer) in self.layers.iter().enumerate().skip(usize::from(!to_input)).rev() {
                    let values = R::flatten(&self.values);
                    let sides = deltas.each_mut().map(|deltas| deltas.units.split_at_mut(layer.units[1]));
                    let sides = sides.map(|(before, after)| (&*after, &mut before[layer.units[0]..]));
                    if has_room_for_two::<R>() {
                        layer.backward(values, sides);
                    } else {
                        for side in sides {
                            layer.backward(values, [side]);
                        }
                    }
                    for (deltas, pass) in deltas.iter_mut().zip(passes).filter(|_| index > 0) {
                        let inputs = layer.units[0]..layer.units[0] + layer.inputs;
                        for (delta, unit) in deltas.units[inputs.clone()].iter_mut().zip(&pass.units[inputs]) {
                            *delta *= unit.neg_mul_add(*unit, R::of(1.0));
                        }
                    }
                }
            },
        );
    }

    /// Adds the gradient with respect to the parameters, summed over the lanes, which must all be finite.
    pub fn accumulate<const N: usize>(&mut self, passes: [&Pass<R>; N], deltas: [&Pass<R>; N]) {
        R::compiled(
            #[inline(always)]
            || {
                let gradient = R::flatten_mut(&mut self.values);
                for layer in &self.layers {
                    let deltas = deltas.map(|deltas| &deltas.units[layer.units[1]..]);
                    let mut first = 0;
                    while first < layer.inputs {
                        let inputs = passes.map(|pass| &pass.units[layer.units[0] + first..]);
                        if has_room_for_two::<R>() && layer.inputs - first > R::LANES {
                            layer.accumulate::<R, N, 2>(&mut gradient[layer.weights + first..], inputs, deltas);
                            first += 2 * R::LANES;
                        } else {
                            layer.accumulate::<R, N, 1>(&mut gradient[layer.weights + first..], inputs, deltas);
                            first += R::LANES;
                        }
                    }
                    layer.accumulate_biases(&mut gradient[layer.biases..], deltas);
                }
            },
        );
    }
}

impl Layer {
    /// From the first of each pair in `sides`, which begins with the inputs, to the second.
    #[inline(always)]
    fn forward<R: Real, const N: usize>(&self, values: &[R::Scalar], mut sides: [(&[R], &mut [R]); N]) {
        let block = block::<R>();
        let mut inputs: [&[R]; N] = [&[]; N];
        for pass in 0..N {
            inputs[pass] = &sides[pass].0[..self.inputs];
        }
        for first in (0..self.outputs).step_by(block) {
            let (mut rows, mut sums) = ([&values[..0]; MAX_BLOCK], [[R::zero(); MAX_BLOCK]; N]);
            for k in 0..block {
                let output = (first + k).min(self.outputs - 1);
                rows[k] = &values[self.weights + output * self.inputs..][..self.inputs];
                for sums in &mut sums {
                    sums[k] = R::splat(values[self.biases + output]);
                }
            }
            for input in 0..self.inputs {
                for k in 0..block {
                    for pass in 0..N {
                        sums[pass][k] = R::splat(rows[k][input]).mul_add(inputs[pass][input], sums[pass][k]);
                    }
                }
            }
            for (sums, (_, outputs)) in sums.iter().zip(&mut sides) {
                outputs[first..first + block].copy_from_slice(&sums[..block]);
            }
        }
        for (_, outputs) in sides {
            outputs[self.outputs..self.outputs.next_multiple_of(block)].fill(R::zero());
        }
    }

    /// From the first of each pair in `sides`, which begins with the outputs' deltas, to the second.
    #[inline(always)]
    fn backward<R: Real, const N: usize>(&self, values: &[R::Scalar], mut sides: [(&[R], &mut [R]); N]) {
        let block = block::<R>();
        let mut deltas: [&[R]; N] = [&[]; N];
        for pass in 0..N {
            deltas[pass] = &sides[pass].0[..self.outputs];
        }
        for first in (0..self.inputs).step_by(block) {
            let (mut sums, mut row) = ([[R::zero(); MAX_BLOCK]; N], self.weights + first);
            for output in 0..self.outputs {
                for (k, weight) in values[row..row + block].iter().enumerate() {
                    for pass in 0..N {
                        sums[pass][k] = R::splat(*weight).mul_add(deltas[pass][output], sums[pass][k]);
                    }
                }
                row += self.inputs;
            }
            for (sums, (_, results)) in sums.iter().zip(&mut sides) {
                results[first..first + block].copy_from_slice(&sums[..block]);
            }
        }
        for (_, results) in sides {
            results[self.inputs..self.inputs.next_multiple_of(block)].fill(R::zero());
        }
    }

    /// Adds to the `gradient` of `P` times `R::LANES` weights in each row, with whose inputs each of `inputs` begins.
    /// Past the end of a row it adds zeros.
    #[inline(always)]
    fn accumulate<R: Real, const N: usize, const P: usize>(
        &self,
        gradient: &mut [R::Scalar],
        inputs: [&[R]; N],
        deltas: [&[R]; N],
    ) {
        let block = block::<R>();
        // Transposed, each value holds one sample's inputs, so the sum over samples stays within lanes.
        let mut by_sample = [[[R::zero(); MAX_LANES]; P]; N];
        for (by_sample, inputs) in by_sample.iter_mut().zip(inputs) {
            for (square, inputs) in by_sample.iter_mut().zip(inputs.chunks_exact(R::LANES)) {
                square[..R::LANES].copy_from_slice(inputs);
                R::transpose(&mut square[..R::LANES]);
            }
        }
        for first in (0..self.outputs).step_by(block) {
            let mut sums = [[R::zero(); MAX_BLOCK]; P];
            for (deltas, by_sample) in deltas.iter().zip(&by_sample) {
                let deltas = &deltas[first..first + block];
                for lane in 0..R::LANES {
                    for (k, delta) in deltas.iter().enumerate() {
                        for (sums, square) in sums.iter_mut().zip(by_sample) {
                            sums[k] = R::splat(delta.lanes()[lane]).mul_add(square[lane], sums[k]);
                        }
                    }
                }
            }
            for (part, sums) in sums.iter().enumerate() {
                for (k, sum) in sums[..block].iter().enumerate() {
                    if first + k < self.outputs {
                        add_at(gradient, (first + k) * self.inputs + part * R::LANES, *sum);
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn accumulate_biases<R: Real, const N: usize>(&self, gradient: &mut [R::Scalar], deltas: [&[R]; N]) {
        for first in (0..self.outputs).step_by(R::LANES) {
            let (mut square, mut sum) = ([R::zero(); MAX_LANES], R::zero());
            for deltas in deltas {
                for (total, delta) in square.iter_mut().zip(&deltas[first..first + R::LANES]) {
                    *total += *delta;
                }
            }
            R::transpose(&mut square[..R::LANES]);
            for of_sample in &square[..R::LANES] {
                sum += *of_sample;
            }
            add_at(gradient, first, sum);
        }
    }
}

/// Adds the lanes of `term` to `values`, from the `first`.
#[inline(always)]
fn add_at<R: Real>(values: &mut [R::Scalar], first: usize, term: R) {
    let (values, mut old) = (&mut values[first..first + R::LANES], R::zero());
    old.lanes_mut().copy_from_slice(values);
    values.copy_from_slice((old + term).lanes());
}
