use crate::perceptron::Perceptron;
use crate::tensors::{Tensors, WeightsError};

pub(crate) const MEAN: &str = "observation.mean";
pub(crate) const SCALE: &str = "observation.scale";
pub(crate) const CENTRE: &str = "action.centre";
pub(crate) const ACTION_SCALE: &str = "action.reach";

/// A deterministic policy: `action = centre + action_scale × tanh(perceptron((observation − mean) × scale))`.
#[derive(Clone, Debug, PartialEq)]
pub struct Policy {
    pub(crate) perceptron: Perceptron,
    pub(crate) parameters: Vec<f32>,
    pub(crate) mean: Vec<f32>,
    pub(crate) scale: Vec<f32>,
    pub(crate) centre: Vec<f32>,
    pub(crate) action_scale: Vec<f32>,
}

/// The names that `candle_nn::linear` and PyTorch give a layer's two tensors.
pub(crate) fn layer_names(index: usize) -> [String; 2] {
    [format!("layers.{index}.weight"), format!("layers.{index}.bias")]
}

fn round(values: &[f64]) -> Vec<f32> {
    values.iter().map(|value| *value as f32).collect()
}

impl Policy {
    /// A policy whose actions run from -1 to 1. Rounds the numbers to single precision.
    ///
    /// # Panics
    /// If a slice does not fit `perceptron`.
    pub fn new(perceptron: Perceptron, parameters: &[f64], mean: &[f64], scale: &[f64]) -> Self {
        let inputs = perceptron.widths()[0];
        assert_eq!([parameters.len(), mean.len(), scale.len()], [perceptron.parameters(), inputs, inputs]);
        let [centre, action_scale] =
            [0.0, 1.0].map(|value| vec![value; perceptron.widths()[perceptron.widths().len() - 1]]);
        Self { perceptron, parameters: round(parameters), mean: round(mean), scale: round(scale), centre, action_scale }
    }

    /// The same policy, with each action within `action_scale` of its `centre`.
    ///
    /// # Panics
    /// If a slice does not have one value for each action.
    pub fn with_actions(self, centre: &[f64], action_scale: &[f64]) -> Self {
        assert_eq!([centre.len(), action_scale.len()], [self.centre.len(); 2]);
        Self { centre: round(centre), action_scale: round(action_scale), ..self }
    }

    /// The plain policy that this one is while its last inputs have these `values`. They become part of the first biases.
    ///
    /// # Panics
    /// If no input would be left.
    pub fn with_last_inputs_at(&self, values: &[f64]) -> Self {
        let kept = self.mean.len() - values.len();
        let normalised = values.iter().zip(&self.mean[kept..]).zip(&self.scale[kept..]);
        let inputs: Vec<f32> = normalised.map(|((value, mean), scale)| (*value as f32 - mean) * scale).collect();
        let offset = |row: &[f32]| row[kept..].iter().zip(&inputs).map(|(weight, input)| weight * input).sum();
        self.with_inputs(kept, offset, [0.0; 2])
    }

    /// The same policy with this many more inputs at the end, which it ignores. They get this mean and scale.
    pub fn with_more_inputs(&self, count: usize, normalisation: [f64; 2]) -> Self {
        self.with_inputs(self.mean.len() + count, |_| 0.0, normalisation)
    }

    /// Cuts or pads each row of the first layer to `count` weights, and adds the row's `offset` to its bias.
    fn with_inputs(&self, count: usize, offset: impl Fn(&[f32]) -> f32, [mean, scale]: [f64; 2]) -> Self {
        let resized = |values: &[f32], pad: f64| -> Vec<f32> {
            values.iter().copied().chain(std::iter::repeat(pad as f32)).take(count).collect()
        };
        let (weights, biases) = self.layers().next().expect("a perceptron has a layer");
        let rows = || weights.chunks_exact(self.mean.len());
        let mut parameters: Vec<f32> = rows().flat_map(|row| resized(row, 0.0)).collect();
        parameters.extend(rows().zip(biases).map(|(row, bias)| bias + offset(row)));
        parameters.extend(&self.parameters[weights.len() + biases.len()..]);
        let perceptron = Perceptron::new(&[&[count], &self.perceptron.widths()[1..]].concat());
        Self {
            perceptron,
            parameters,
            mean: resized(&self.mean, mean),
            scale: resized(&self.scale, scale),
            ..self.clone()
        }
    }

    /// The network's shape.
    pub fn perceptron(&self) -> &Perceptron {
        &self.perceptron
    }

    /// The weights and biases, in the order that [`Perceptron`] describes.
    pub fn parameters(&self) -> &[f32] {
        &self.parameters
    }

    /// The mean that is subtracted from an observation.
    pub fn observation_mean(&self) -> &[f32] {
        &self.mean
    }

    /// The factor that then scales it.
    pub fn observation_scale(&self) -> &[f32] {
        &self.scale
    }

    /// The middle of each action's range.
    pub fn action_centre(&self) -> &[f32] {
        &self.centre
    }

    /// How far each action reaches from that.
    pub fn action_scale(&self) -> &[f32] {
        &self.action_scale
    }

    /// Each layer's weights, as `[outputs][inputs]`, and its biases.
    pub fn layers(&self) -> impl Iterator<Item = (&[f32], &[f32])> {
        self.perceptron.layers().map(|layer| (&self.parameters[layer.weights], &self.parameters[layer.biases]))
    }

    /// The policy as a safetensors file.
    pub fn to_safetensors(&self) -> Vec<u8> {
        let mut tensors = Tensors::default();
        tensors.insert_f32(MEAN, &[self.mean.len()], &self.mean);
        tensors.insert_f32(SCALE, &[self.scale.len()], &self.scale);
        tensors.insert_f32(CENTRE, &[self.centre.len()], &self.centre);
        tensors.insert_f32(ACTION_SCALE, &[self.action_scale.len()], &self.action_scale);
        for (index, layer) in self.perceptron.layers().enumerate() {
            let [weight, bias] = layer_names(index);
            tensors.insert_f32(&weight, &[layer.outputs, layer.inputs], &self.parameters[layer.weights]);
            tensors.insert_f32(&bias, &[layer.outputs], &self.parameters[layer.biases]);
        }
        tensors.to_bytes()
    }

    /// Reads what [`Self::to_safetensors`] wrote.
    pub fn from_safetensors(bytes: &[u8]) -> Result<Self, WeightsError> {
        let tensors = Tensors::from_bytes(bytes)?;
        let length = |name: &str| tensors.shape(name).and_then(|shape| shape.first().copied());
        let biases = (0..).map_while(|index| length(&layer_names(index)[1]));
        let widths: Vec<usize> = [length(MEAN).unwrap_or(0)].into_iter().chain(biases).collect();
        if widths.len() < 2 || widths.contains(&0) {
            return Err(WeightsError::Mismatch("it does not hold a policy".into()));
        }
        let mut parameters = Vec::new();
        for (index, pair) in widths.windows(2).enumerate() {
            let [weight, bias] = layer_names(index);
            parameters.extend(tensors.get(&weight, &[pair[1], pair[0]])?);
            parameters.extend(tensors.get(&bias, &[pair[1]])?);
        }
        let (mean, scale) = (tensors.get(MEAN, &widths[..1])?, tensors.get(SCALE, &widths[..1])?);
        let actions = &widths[widths.len() - 1..];
        let policy = Self::new(Perceptron::new(&widths), &parameters, mean, scale);
        Ok(policy.with_actions(tensors.get(CENTRE, actions)?, tensors.get(ACTION_SCALE, actions)?))
    }
}
