use candle_core::{Device, Module, Result, Tensor};
use candle_nn::Linear;

use crate::perceptron::Perceptron;
use crate::policy::Policy;

/// A policy as a Candle module, from raw observations `[batch, n]` to actions.
#[derive(Clone, Debug)]
pub struct Network {
    mean: Tensor,
    scale: Tensor,
    layers: Vec<Linear>,
    /// The centre and the scale of the actions, if not 0 and 1.
    actions: Option<[Tensor; 2]>,
}

impl Network {
    /// A network over one flat tensor of parameters. If that is a `Var`, gradients flow back to it.
    pub fn new(perceptron: &Perceptron, parameters: &Tensor, mean: Tensor, scale: Tensor) -> Result<Self> {
        let part = |range: std::ops::Range<usize>| parameters.narrow(0, range.start, range.len());
        let layers = perceptron.layers().map(|layer| {
            Ok(Linear::new(part(layer.weights)?.reshape((layer.outputs, layer.inputs))?, Some(part(layer.biases)?)))
        });
        Ok(Self { mean, scale, layers: layers.collect::<Result<_>>()?, actions: None })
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
        let squashed = self.unsquashed(observations)?.tanh()?;
        let Some([centre, action_scale]) = &self.actions else { return Ok(squashed) };
        squashed.broadcast_mul(action_scale)?.broadcast_add(centre)
    }
}

impl Policy {
    /// The policy as a Candle module, in f32 on the CPU.
    pub fn to_candle(&self) -> Result<Network> {
        let tensor = |values: &[f32]| Tensor::new(values, &Device::Cpu);
        let network =
            Network::new(&self.perceptron, &tensor(&self.parameters)?, tensor(&self.mean)?, tensor(&self.scale)?)?;
        Ok(Network { actions: Some([tensor(&self.centre)?, tensor(&self.action_scale)?]), ..network })
    }
}
