//! One layer's three products: forwards, backwards, and to the gradient of its weights.

use gaitfront_lanes::{MAX_LANES, Mask, Real};

/// The most running sums that a kernel keeps for one pass.
const MAX_BLOCK: usize = 8;

/// How many running sums a kernel keeps: enough to hide latency, few enough to stay in registers.
const fn block<R: Real>() -> usize {
    if R::REGISTERS / 2 < MAX_BLOCK { R::REGISTERS / 2 } else { MAX_BLOCK }
}

/// Whether there are registers for two blocks of sums. Each number that is loaded then serves both, and loads no longer
/// hold the multiplications back. No sum's order depends on this.
const fn has_room_for_two<R: Real>() -> bool {
    R::REGISTERS >= 4 * MAX_BLOCK
}

/// A layer, or one block of a folded one.
#[derive(Clone, Debug)]
pub(super) struct Layer {
    pub inputs: usize,
    pub outputs: usize,
    /// Where its weights start among the parameters. Its biases follow them.
    pub weights: usize,
    pub has_biases: bool,
    /// Where its input and its output start among a pass's units, which pads each with zeros to a multiple of [`MAX_LANES`].
    pub units: [usize; 2],
}

impl Layer {
    /// Where its biases start among the parameters.
    #[inline(always)]
    pub fn biases(&self) -> usize {
        self.weights + self.inputs * self.outputs
    }

    /// Fills in its output among each of `units`.
    #[inline(always)]
    pub fn forward<R: Real, const N: usize>(&self, values: &[R::Scalar], units: [&mut [R]; N]) {
        let sides = units.map(|units| units.split_at_mut(self.units[1]));
        let sides = sides.map(|(before, after)| (&before[self.units[0]..], after));
        if has_room_for_two::<R>() {
            self.multiply(values, sides);
        } else {
            for side in sides {
                self.multiply(values, [side]);
            }
        }
    }

    /// Fills in its input among each of `deltas`.
    #[inline(always)]
    pub fn backward<R: Real, const N: usize>(&self, values: &[R::Scalar], deltas: [&mut [R]; N]) {
        let sides = deltas.map(|deltas| deltas.split_at_mut(self.units[1]));
        let sides = sides.map(|(before, after)| (&*after, &mut before[self.units[0]..]));
        if has_room_for_two::<R>() {
            self.multiply_transposed(values, sides);
        } else {
            for side in sides {
                self.multiply_transposed(values, [side]);
            }
        }
    }

    /// Adds to its part of `gradient`, from some passes' `units` and `deltas`.
    #[inline(always)]
    pub fn accumulate<R: Real, const N: usize>(&self, gradient: &mut [R::Scalar], units: [&[R]; N], deltas: [&[R]; N]) {
        let (deltas, mut first) = (deltas.map(|deltas| &deltas[self.units[1]..]), 0);
        while first < self.inputs && self.outputs > 0 {
            let (inputs, weights) = (units.map(|units| &units[self.units[0] + first..]), self.weights + first);
            if has_room_for_two::<R>() && self.inputs - first > R::LANES {
                self.add_to_weights::<R, N, 2>(&mut gradient[weights..], inputs, deltas);
                first += 2 * R::LANES;
            } else {
                self.add_to_weights::<R, N, 1>(&mut gradient[weights..], inputs, deltas);
                first += R::LANES;
            }
        }
        if self.has_biases {
            self.add_to_biases(&mut gradient[self.biases()..], deltas);
        }
    }

    /// From the first of each pair in `sides`, which begins with the inputs, to the second.
    #[inline(always)]
    fn multiply<R: Real, const N: usize>(&self, values: &[R::Scalar], mut sides: [(&[R], &mut [R]); N]) {
        let (block, has_biases) = (block::<R>(), if self.has_biases { R::ALL } else { Mask::NONE });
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
                    sums[k] = R::splat(values[self.biases() + output]).only(has_biases);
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
    #[allow(clippy::needless_range_loop, reason = "the index goes along each pass")]
    fn multiply_transposed<R: Real, const N: usize>(&self, values: &[R::Scalar], mut sides: [(&[R], &mut [R]); N]) {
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
    fn add_to_weights<R: Real, const N: usize, const P: usize>(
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
    fn add_to_biases<R: Real, const N: usize>(&self, gradient: &mut [R::Scalar], deltas: [&[R]; N]) {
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
