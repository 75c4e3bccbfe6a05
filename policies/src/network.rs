use candle_core::{Device, Module, Result, Tensor};
use candle_nn::Linear;

use crate::{Perceptron, Policy};

/// A policy as a Candle module, from raw observations `[batch, n]` to actions.
#[derive(Clone, Debug)]
pub struct Network {
    mean: Tensor,
    scale: Tensor,
    layers: Vec<Linear>,
}

impl Network {
    /// A network over one flat tensor of parameters. If that is a `Var`, gradients flow back to it.
    pub fn new(perceptron: &Perceptron, parameters: &Tensor, mean: Tensor, scale: Tensor) -> Result<Self> {
        let part = |range: std::ops::Range<usize>| parameters.narrow(0, range.start, range.len());
        let layers = perceptron.layers().map(|layer| {
            Ok(Linear::new(part(layer.weights)?.reshape((layer.outputs, layer.inputs))?, Some(part(layer.biases)?)))
        });
        Ok(Self { mean, scale, layers: layers.collect::<Result<_>>()? })
    }

    /// μ(s): the action before its final tanh, which is where exploration noise is added.
    pub fn unsquashed(&self, observations: &Tensor) -> Result<Tensor> {
        let mut values = observations.broadcast_sub(&self.mean)?.broadcast_mul(&self.scale)?;
        for (index, layer) in self.layers.iter().enumerate() {
            values = layer.forward(&if index == 0 { values } else { values.tanh()? })?;
        }
        Ok(values)
    }
}

impl Module for Network {
    fn forward(&self, observations: &Tensor) -> Result<Tensor> {
        self.unsquashed(observations)?.tanh()
    }
}

impl Policy {
    /// The policy as a Candle module, in f32 on the CPU.
    pub fn to_candle(&self) -> Result<Network> {
        let tensor = |values: &[f32]| Tensor::new(values, &Device::Cpu);
        Network::new(&self.perceptron, &tensor(&self.parameters)?, tensor(&self.mean)?, tensor(&self.scale)?)
    }
}
