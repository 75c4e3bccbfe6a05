//! The fused kernels: a [`Perceptron`] run on lanes, one sample in each, without allocating.
//!
//! On batches as small as a rollout's, Candle spends more on dispatch than on arithmetic. These kernels compute the
//! same forward pass and gradients, and are tested against it.

use std::ops::Range;

use gaitfront_lanes::{MAX_LANES, Mask, Real, thread_pool};

use crate::perceptron::Perceptron;

/// Rows are padded with zeros to a multiple of this, so that no kernel needs a remainder loop.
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

    /// Fills in each of `passes` from its input. Two at once are faster than one after the other.
    pub fn forward<const N: usize>(&self, mut passes: [&mut Pass<R>; N]) {
        R::compiled(
            #[inline(always)]
            || {
                for (index, layer) in self.layers.iter().enumerate() {
                    let values = &self.values[layer.values.clone()];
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
                    let values = &self.values[layer.values.clone()];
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
                for layer in &self.layers {
                    let inputs = passes.map(|pass| &pass.units[layer.units[0]..][..layer.rows - 1]);
                    let (mut rest, mut first) = (&mut self.values[layer.values.clone()], layer.units[1]);
                    while !rest.is_empty() {
                        let count = if has_room_for_two::<R>() && rest.len() > layer.rows { 2 } else { 1 };
                        let (panels, later) = rest.split_at_mut(count * layer.rows);
                        let deltas = deltas.map(|deltas| &deltas.units[first..]);
                        match count {
                            2 => layer.accumulate::<R, N, 2>(panels, inputs, deltas),
                            _ => layer.accumulate::<R, N, 1>(panels, inputs, deltas),
                        }
                        (rest, first) = (later, first + count * R::LANES);
                    }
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

    /// From the first of each pair in `sides`, which begins with the inputs, to the second.
    #[inline(always)]
    fn forward<R: Real, const N: usize>(&self, values: &[R], mut sides: [(&[R], &mut [R]); N]) {
        let block = block::<R>().min(R::LANES);
        let mut inputs: [&[R]; N] = [&[]; N];
        for pass in 0..N {
            inputs[pass] = &sides[pass].0[..self.inputs];
        }
        for first in (0..self.outputs).step_by(block) {
            let (panel, lane) =
                (&values[first / R::LANES * self.rows..][..self.rows], first % R::LANES / block * block);
            let mut sums = [[R::zero(); MAX_BLOCK]; N];
            for k in 0..block {
                for sums in &mut sums {
                    sums[k] = R::splat(panel[self.rows - 1].lanes()[lane + k]);
                }
            }
            for (input, weights) in panel[..self.inputs].iter().enumerate() {
                for (k, weight) in weights.lanes()[lane..lane + block].iter().enumerate() {
                    for pass in 0..N {
                        sums[pass][k] = R::splat(*weight).mul_add(inputs[pass][input], sums[pass][k]);
                    }
                }
            }
            for (sums, (_, outputs)) in sums.iter().zip(&mut sides) {
                outputs[first..first + block].copy_from_slice(&sums[..block]);
            }
        }
    }

    /// From the first of each pair in `sides`, which begins with the outputs' deltas, to the second.
    #[inline(always)]
    fn backward<R: Real, const N: usize>(&self, values: &[R], mut sides: [(&[R], &mut [R]); N]) {
        let block = block::<R>();
        for first in (0..self.rows - 1).step_by(block) {
            let mut sums = [[R::zero(); MAX_BLOCK]; N];
            for (panel, output) in values.chunks_exact(self.rows).zip((0..).step_by(R::LANES)) {
                let mut deltas: [&[R]; N] = [&[]; N];
                for pass in 0..N {
                    deltas[pass] = &sides[pass].0[output..];
                }
                add_products(&mut sums, &panel[first..][..block], deltas, (self.outputs - output).min(R::LANES));
            }
            for (sums, (_, results)) in sums.iter().zip(&mut sides) {
                results[first..first + block].copy_from_slice(&sums[..block]);
            }
        }
    }

    /// Adds to `P` `panels`, with whose outputs each of `deltas` begins.
    #[inline(always)]
    fn accumulate<R: Real, const N: usize, const P: usize>(
        &self,
        panels: &mut [R],
        inputs: [&[R]; N],
        deltas: [&[R]; N],
    ) {
        let block = block::<R>();
        // Transposed, each value holds one sample's deltas, so the sum over samples stays within lanes.
        let mut by_sample = [[[R::zero(); MAX_LANES]; P]; N];
        for (by_sample, deltas) in by_sample.iter_mut().zip(deltas) {
            for (panel, square) in by_sample.iter_mut().enumerate() {
                square[..R::LANES].copy_from_slice(&deltas[panel * R::LANES..][..R::LANES]);
                R::transpose(&mut square[..R::LANES]);
                for sample in &square[..R::LANES] {
                    panels[(panel + 1) * self.rows - 1] += *sample;
                }
            }
        }
        for first in (0..self.rows - 1).step_by(block) {
            let mut sums = [[R::zero(); MAX_BLOCK]; P];
            for (panel, sums) in sums.iter_mut().enumerate() {
                sums[..block].copy_from_slice(&panels[panel * self.rows + first..][..block]);
            }
            for (inputs, by_sample) in inputs.iter().zip(&by_sample) {
                let mut columns: [&[R]; P] = [&[]; P];
                for panel in 0..P {
                    columns[panel] = &by_sample[panel];
                }
                add_products(&mut sums, &inputs[first..][..block], columns, R::LANES);
            }
            for (panel, sums) in sums.iter().enumerate() {
                panels[panel * self.rows + first..][..block].copy_from_slice(&sums[..block]);
            }
        }
    }
}

/// `sums[n][k] += Σⱼ rows[k].lane(j) × columns[n][j]`, over the first `lanes`.
#[inline(always)]
fn add_products<R: Real, const N: usize>(
    sums: &mut [[R; MAX_BLOCK]; N],
    rows: &[R],
    mut columns: [&[R]; N],
    lanes: usize,
) {
    for column in &mut columns {
        *column = &column[..lanes];
    }
    for lane in 0..lanes.min(R::LANES) {
        for (k, row) in rows.iter().enumerate() {
            for (sums, column) in sums.iter_mut().zip(columns) {
                sums[k] = R::splat(row.lanes()[lane]).mul_add(column[lane], sums[k]);
            }
        }
    }
}
