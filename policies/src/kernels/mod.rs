//! The fused kernels: a [`Perceptron`] run on lanes, one sample in each, without allocating.
//!
//! On batches as small as a rollout's, Candle spends more on dispatch than on arithmetic. These kernels compute the
//! same forward pass and gradients, and are tested against it.

mod layer;

use std::f64::consts::FRAC_1_SQRT_2;
use std::ops::Range;

use gaitfront_lanes::{MAX_LANES, Mask, Real, Scalar, thread_pool};

use crate::perceptron::Perceptron;
use crate::symmetry::{Basis, Symmetric};
use layer::Layer;

/// A sum of fewer gradients than this is not worth waking a thread for.
const MANY_TERMS: usize = 8;
/// Each half of that sum is then cut into this many jobs.
const SLICES: usize = 8;

fn add_to<R: Real>(sums: &mut [R], terms: &[R]) {
    R::compiled(
        #[inline(always)]
        || sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += *term),
    );
}

/// A perceptron's parameters in the lanes' precision, or a gradient with respect to them.
///
/// They are in the order that [`Perceptron`] or [`Symmetric`] describes, so an optimiser's step rearranges nothing. Zeros
/// follow them, into which a kernel may run past the end of the last row.
#[derive(Clone, Debug)]
pub struct Parameters<R> {
    /// A folded layer has two.
    blocks: Vec<Layer>,
    /// If it is folded: the coordinates of its input and of its output.
    bases: Option<[Basis; 2]>,
    input: Range<usize>,
    output: Range<usize>,
    values: Vec<R>,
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
        Self::new(perceptron.widths(), None)
    }

    /// All zeros, in the folded form. Its passes still have the plain perceptron's input and output.
    pub fn folded_zeros(Symmetric { bases, .. }: &Symmetric) -> Self {
        let widths: Vec<usize> = bases.iter().flatten().map(Vec::len).collect();
        Self::new(&widths, Some([0, bases.len() - 1].map(|end| bases[end].clone())))
    }

    /// With `bases`, the `widths` are of an even part and an odd one by turns.
    fn new(widths: &[usize], bases: Option<[Basis; 2]>) -> Self {
        let (mut units, mut weights, parts) = (0, 0, 1 + usize::from(bases.is_some()));
        let mut place = |width: &usize| {
            let first = units;
            units += width.next_multiple_of(MAX_LANES);
            first..first + width
        };
        let plain_input = bases.as_ref().map(|_| place(&widths[..2].iter().sum()));
        let ranges: Vec<_> = widths.iter().map(&mut place).collect();
        let plain_output = bases.as_ref().map(|_| place(&widths[widths.len() - 2..].iter().sum()));
        let mut blocks = Vec::new();
        for (index, (from, to)) in ranges.iter().zip(&ranges[parts..]).enumerate() {
            let (inputs, outputs, has_biases) = (from.len(), to.len(), index % parts == 0);
            blocks.push(Layer { inputs, outputs, weights, has_biases, units: [from.start, to.start] });
            weights += (inputs + 1) * outputs;
        }
        Self {
            blocks,
            bases,
            input: plain_input.unwrap_or(ranges[0].clone()),
            output: plain_output.unwrap_or(ranges[ranges.len() - 1].clone()),
            values: vec![R::zero(); (weights + MAX_LANES).div_ceil(R::LANES)],
        }
    }

    /// A pass of zeros for this network.
    pub fn pass(&self) -> Pass<R> {
        let units = vec![R::zero(); self.output.end.next_multiple_of(MAX_LANES)];
        Pass { units, input: self.input.clone(), output: self.output.clone() }
    }

    /// Each layer's blocks.
    #[inline(always)]
    fn layers(&self) -> std::slice::Chunks<'_, Layer> {
        self.blocks.chunks(1 + usize::from(self.bases.is_some()))
    }

    /// If it is folded: its input's coordinates (`end` 0) or its output's (1), with where their parts start in a pass.
    #[inline(always)]
    fn basis(&self, end: usize) -> Option<(&Basis, [usize; 2])> {
        let (bases, first) = (self.bases.as_ref()?, end * self.blocks.len().saturating_sub(2));
        Some((&bases[end], [self.blocks[first].units[end], self.blocks[first + 1].units[end]]))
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

    /// Adds `others` to it, in an order that only their number decides. They are used up.
    ///
    /// Many are shared among threads. Every second one is likely in the same core's cache, so those are added first.
    pub fn add_all(&mut self, others: &mut [&mut Self]) {
        if others.len() < MANY_TERMS {
            return others.iter().for_each(|other| add_to(&mut self.values, &other.values));
        }
        let ([second, rest @ ..], size) = (others, self.values.len().div_ceil(SLICES)) else { return };
        let pairs = self.values.chunks_mut(size).zip(second.values.chunks_mut(size));
        let mut jobs: Vec<_> = pairs.flat_map(|(even, odd)| [even, odd]).enumerate().collect();
        thread_pool::for_each_mut(&mut jobs, |(job, sums)| {
            for other in rest.iter().skip(*job % 2).step_by(2) {
                add_to(sums, &other.values[*job / 2 * size..]);
            }
        });
        add_to(&mut self.values, &second.values);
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

    /// The same, by value.
    pub fn with(mut self, parameters: &[f64]) -> Self {
        self.assign(parameters);
        self
    }

    /// Its numbers, times `factor`.
    pub fn to_vec(&self, factor: f64) -> Vec<f64> {
        let count = self.blocks.last().map_or(0, |block| block.biases() + block.outputs);
        R::flatten(&self.values)[..count].iter().map(|value| factor * value.to_f64()).collect()
    }

    /// Fills in each of `passes` from its input. Two at once are faster than one after the other.
    pub fn forward<const N: usize>(&self, mut passes: [&mut Pass<R>; N]) {
        R::compiled(
            #[inline(always)]
            || {
                for pass in &mut passes {
                    fold(&mut pass.units, &self.input, self.basis(0));
                }
                for (index, blocks) in self.layers().enumerate() {
                    for pass in passes.iter_mut().filter(|_| index > 0) {
                        activate(blocks, &mut pass.units);
                    }
                    for block in blocks {
                        block.forward(R::flatten(&self.values), passes.each_mut().map(|pass| &mut pass.units[..]));
                    }
                }
                for pass in &mut passes {
                    unfold(&mut pass.units, &self.output, self.basis(1));
                }
            },
        );
    }

    /// Fills in each of `deltas` from its output, given its forward pass. Its input is left alone unless `to_input`.
    pub fn backward<const N: usize>(&self, passes: [&Pass<R>; N], mut deltas: [&mut Pass<R>; N], to_input: bool) {
        R::compiled(
            #[inline(always)]
            || {
                for deltas in &mut deltas {
                    fold(&mut deltas.units, &self.output, self.basis(1));
                }
                for (index, blocks) in self.layers().enumerate().skip(usize::from(!to_input)).rev() {
                    for block in blocks {
                        block.backward(R::flatten(&self.values), deltas.each_mut().map(|pass| &mut pass.units[..]));
                    }
                    for (deltas, pass) in deltas.iter_mut().zip(passes).filter(|_| index > 0) {
                        pull_back_activation(blocks, &pass.units, &mut deltas.units);
                    }
                }
                for deltas in deltas.iter_mut().filter(|_| to_input) {
                    unfold(&mut deltas.units, &self.input, self.basis(0));
                }
            },
        );
    }

    /// Adds the gradient with respect to the parameters, summed over the lanes, which must all be finite.
    pub fn accumulate<const N: usize>(&mut self, passes: [&Pass<R>; N], deltas: [&Pass<R>; N]) {
        R::compiled(
            #[inline(always)]
            || {
                let [units, deltas] = [passes, deltas].map(|passes| passes.map(|pass| &pass.units[..]));
                for block in &self.blocks {
                    block.accumulate(R::flatten_mut(&mut self.values), units, deltas);
                }
            },
        );
    }
}

/// Finds the even and the odd part of the `plain` units.
#[inline(always)]
fn fold<R: Real>(units: &mut [R], plain: &Range<usize>, basis: Option<(&Basis, [usize; 2])>) {
    let Some((basis, starts)) = basis else { return };
    for (coordinates, start) in basis.iter().zip(starts) {
        for (unit, &[(one, of_one), (other, of_other)]) in (start..).zip(coordinates) {
            units[unit] = units[plain.start + one].mul_add(R::of(of_one), units[plain.start + other] * R::of(of_other));
        }
    }
}

/// Finds the `plain` units from their even and their odd part.
#[inline(always)]
fn unfold<R: Real>(units: &mut [R], plain: &Range<usize>, basis: Option<(&Basis, [usize; 2])>) {
    let Some((basis, starts)) = basis else { return };
    units[plain.clone()].fill(R::zero());
    for (coordinates, start) in basis.iter().zip(starts) {
        for (unit, coordinate) in (start..).zip(coordinates) {
            for (index, weight) in coordinate {
                units[plain.start + index] = units[unit].mul_add(R::of(*weight), units[plain.start + index]);
            }
        }
    }
}

/// The inputs of a layer with these `blocks`: the even and the odd parts of its pairs of units, and those with no pair.
#[inline(always)]
fn hidden_units(blocks: &[Layer]) -> [Range<usize>; 3] {
    let (even, (odd, pairs)) = (blocks[0].units[0], blocks.get(1).map_or((0, 0), |odd| (odd.units[0], odd.inputs)));
    [even..even + pairs, odd..odd + pairs, even + pairs..even + blocks[0].inputs]
}

/// Applies the tanh to the inputs of a layer with these `blocks`.
#[inline(always)]
fn activate<R: Real>(blocks: &[Layer], units: &mut [R]) {
    let ([evens, odds, single], scale) = (hidden_units(blocks), R::of(FRAC_1_SQRT_2));
    for (even, odd) in evens.zip(odds) {
        let (one, other) = (((units[even] + units[odd]) * scale).tanh(), ((units[even] - units[odd]) * scale).tanh());
        (units[even], units[odd]) = ((one + other) * scale, (one - other) * scale);
    }
    for unit in &mut units[single] {
        *unit = unit.tanh();
    }
}

#[inline(always)]
fn pull_back_activation<R: Real>(blocks: &[Layer], units: &[R], deltas: &mut [R]) {
    let [evens, odds, single] = hidden_units(blocks);
    for (even, odd) in evens.zip(odds) {
        let squares = units[even].mul_add(units[even], units[odd] * units[odd]);
        let (along, across) = (squares.neg_mul_add(R::of(0.5), R::of(1.0)), units[even] * units[odd]);
        (deltas[even], deltas[odd]) = (
            deltas[odd].neg_mul_add(across, deltas[even] * along),
            deltas[even].neg_mul_add(across, deltas[odd] * along),
        );
    }
    for (delta, unit) in deltas[single.clone()].iter_mut().zip(&units[single]) {
        *delta *= unit.neg_mul_add(*unit, R::of(1.0));
    }
}
