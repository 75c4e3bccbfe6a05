use std::ops::Range;

use rand::Rng;
use rand_distr::StandardNormal;

/// The shape of a multilayer perceptron with tanh between its layers and a linear output.
///
/// Its parameters are one flat list: for each layer, the weights as `[outputs][inputs]` and then the biases.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Perceptron {
    widths: Vec<usize>,
}

/// Where one layer lies in the flat list.
pub(crate) struct Layer {
    pub inputs: usize,
    pub outputs: usize,
    pub weights: Range<usize>,
    pub biases: Range<usize>,
}

impl Perceptron {
    /// From the widths of the input, each hidden layer and the output.
    ///
    /// # Panics
    /// If there are fewer than two widths, or one is zero.
    pub fn new(widths: &[usize]) -> Self {
        assert!(widths.len() >= 2 && !widths.contains(&0), "a perceptron needs an input and an output");
        Self { widths: widths.to_vec() }
    }

    /// The widths of the input, each hidden layer and the output.
    pub fn widths(&self) -> &[usize] {
        &self.widths
    }

    /// How many weights and biases there are.
    pub fn parameters(&self) -> usize {
        self.layers().last().map_or(0, |layer| layer.biases.end)
    }

    /// Normal weights of variance 1/fan-in, those of the last layer times `output_gain`, and zero biases.
    pub fn random_parameters(&self, output_gain: f64, random: &mut impl Rng) -> Vec<f64> {
        let mut parameters = vec![0.0; self.parameters()];
        for layer in self.layers() {
            let gain = if layer.biases.end == parameters.len() { output_gain } else { 1.0 };
            let deviation = gain / (layer.inputs as f64).sqrt();
            parameters[layer.weights].fill_with(|| deviation * random.sample::<f64, _>(StandardNormal));
        }
        parameters
    }

    pub(crate) fn layers(&self) -> impl Iterator<Item = Layer> {
        self.widths.windows(2).scan(0, |start, pair| {
            let (inputs, outputs) = (pair[0], pair[1]);
            let weights = *start..*start + inputs * outputs;
            *start = weights.end + outputs;
            Some(Layer { inputs, outputs, biases: weights.end..*start, weights })
        })
    }
}
