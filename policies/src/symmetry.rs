//! Perceptrons that commute with a mirror: given the image of an input, they give the image of their output.
//!
//! Neighbouring hidden units are each other's images, which ties each weight to one other. Such a network is still a
//! plain perceptron, and each sample teaches it its image too.
//!
//! A layer's units have an even part, which the mirror keeps, and an odd part, which it negates. The weights lead from
//! even to even and from odd to odd, so in those coordinates a layer is two blocks, with half the parameters and half
//! the work. That is its folded form.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

use rand::Rng;

use crate::perceptron::{Layer, Perceptron};

/// A unit vector, as two units with their weights.
pub(crate) type Coordinate = [(usize, f64); 2];
/// The even coordinates and the odd ones, which together are orthonormal.
pub(crate) type Basis = [Vec<Coordinate>; 2];

/// A [`Perceptron`] whose weights are tied by a mirror.
///
/// Its folded parameters are, for each layer, the even block and then the odd one, each laid out as a layer is. An odd
/// block's biases have no effect.
#[derive(Clone, Debug)]
pub struct Symmetric {
    perceptron: Perceptron,
    /// For the input, each hidden layer and the output.
    pub(crate) bases: Vec<Basis>,
}

fn basis(reflection: &[(usize, f64)]) -> Basis {
    let mut basis = Basis::default();
    for (unit, &(image, sign)) in reflection.iter().enumerate() {
        if unit == image {
            basis[usize::from(sign < 0.0)].push([(unit, 1.0), (unit, 0.0)]);
        } else if unit < image {
            for (part, sign) in basis.iter_mut().zip([sign, -sign]) {
                part.push([(unit, FRAC_1_SQRT_2), (image, sign * FRAC_1_SQRT_2)]);
            }
        }
    }
    basis
}

impl Symmetric {
    /// For each of the `inputs` and `outputs`, which other one its image is, and with what sign.
    pub fn new(perceptron: Perceptron, inputs: &[(usize, f64)], outputs: &[(usize, f64)]) -> Self {
        let (widths, mut bases) = (perceptron.widths(), vec![basis(inputs)]);
        for width in &widths[1..widths.len() - 1] {
            bases.push(basis(&(0..*width).map(|unit| ((unit ^ 1).min(width - 1), 1.0)).collect::<Vec<_>>()));
        }
        bases.push(basis(outputs));
        Self { perceptron, bases }
    }

    /// The numbers of inputs and outputs of each block. Either may be zero.
    pub fn blocks(&self) -> impl Iterator<Item = [usize; 2]> {
        self.bases.array_windows().flat_map(|sides| [0, 1].map(|part| sides.each_ref().map(|basis| basis[part].len())))
    }

    /// The perceptron's random parameters, tied without losing their size.
    pub fn random_parameters(&self, output_gain: f64, random: &mut impl Rng) -> Vec<f64> {
        let folded = self.fold(&self.perceptron.random_parameters(output_gain, random));
        self.unfold(&folded).iter().map(|parameter| SQRT_2 * parameter).collect()
    }

    /// The folded form of the symmetric parameters that are nearest to a plain perceptron's. It folds gradients too.
    pub fn fold(&self, plain: &[f64]) -> Vec<f64> {
        let mut folded = vec![0.0; self.blocks().map(|[inputs, outputs]| (inputs + 1) * outputs).sum()];
        self.for_each_term(|of_folded, of_plain, factor| folded[of_folded] += factor * plain[of_plain]);
        folded
    }

    /// The plain perceptron's parameters.
    pub fn unfold(&self, folded: &[f64]) -> Vec<f64> {
        let mut plain = vec![0.0; self.perceptron.parameters()];
        self.for_each_term(|of_folded, of_plain, factor| plain[of_plain] += factor * folded[of_folded]);
        plain
    }

    /// Gives `take` each entry of the linear map between the two forms: its place in each, and its value.
    fn for_each_term(&self, mut take: impl FnMut(usize, usize, f64)) {
        let mut first = 0;
        for (Layer { inputs, weights, biases, .. }, [from, to]) in
            self.perceptron.layers().zip(self.bases.array_windows())
        {
            for (part, (columns, rows)) in from.iter().zip(to).enumerate() {
                for (place, row) in rows.iter().enumerate() {
                    for (output, of_output) in row {
                        for (index, column) in (first + place * columns.len()..).zip(columns) {
                            for (input, of_input) in column {
                                take(index, weights.start + output * inputs + input, of_output * of_input);
                            }
                        }
                        if part == 0 {
                            take(first + rows.len() * columns.len() + place, biases.start + output, *of_output);
                        }
                    }
                }
                first += (columns.len() + 1) * rows.len();
            }
        }
    }
}
