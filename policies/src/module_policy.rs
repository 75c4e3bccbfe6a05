//! A policy whose network is any Candle module, as a file and as a module from raw observations to actions.

use candle_core::{DType, Device, Module, Tensor};

use crate::module::{Architecture, FlatModule};
use crate::policy::{ACTION_SCALE, CENTRE, MEAN, SCALE};
use crate::tensors::{Tensors, WeightsError};

/// `action = centre + action_scale × tanh(module((observation − mean) × scale))`.
#[derive(Clone, Debug)]
pub struct ModulePolicy {
    /// The network.
    pub module: FlatModule,
    /// Its weights.
    pub parameters: Vec<f64>,
    /// The mean and the scale.
    pub observations: [Vec<f32>; 2],
    /// The centre and the action scale.
    pub actions: [Vec<f32>; 2],
}

fn round(values: &[f64]) -> Vec<f32> {
    values.iter().map(|value| *value as f32).collect()
}

impl ModulePolicy {
    /// A safetensors file that has each variable under its own name.
    pub fn to_safetensors(&self) -> Vec<u8> {
        let mut tensors = Tensors::default();
        for variable in &self.module.variables {
            tensors.insert_f32(&variable.name, variable.shape.dims(), &round(&self.parameters[variable.range.clone()]));
        }
        for (name, values) in
            [MEAN, SCALE, CENTRE, ACTION_SCALE].into_iter().zip(self.observations.iter().chain(&self.actions))
        {
            tensors.insert_f32(name, &[values.len()], values);
        }
        tensors.to_bytes()
    }

    /// Reads what [`Self::to_safetensors`] wrote for the same `architecture`.
    pub fn from_safetensors(bytes: &[u8], architecture: &Architecture) -> Result<Self, WeightsError> {
        let tensors = Tensors::from_bytes(bytes)?;
        let length = |name| tensors.shape(name).and_then(|shape| shape.first().copied());
        let (inputs, outputs) = length(MEAN)
            .zip(length(CENTRE))
            .ok_or_else(|| WeightsError::Mismatch("it does not hold a policy".into()))?;
        let module = FlatModule::new(architecture, [inputs, outputs], DType::F32)
            .map_err(|error| WeightsError::Mismatch(format!("its network cannot be built: {error}")))?;
        let is_used = |name: &&str| {
            [MEAN, SCALE, CENTRE, ACTION_SCALE].contains(name)
                || module.variables.iter().any(|variable| variable.name == *name)
        };
        if let Some(unused) = tensors.names().find(|name| !is_used(name)) {
            return Err(WeightsError::Mismatch(format!("it has a tensor `{unused}`, which this network does not use")));
        }
        let mut parameters = Vec::new();
        for variable in &module.variables {
            parameters.extend(tensors.get(&variable.name, variable.shape.dims())?);
        }
        let vector = |name, length| tensors.get(name, &[length]).map(round);
        let observations = [vector(MEAN, inputs)?, vector(SCALE, inputs)?];
        Ok(Self {
            module,
            parameters,
            observations,
            actions: [vector(CENTRE, outputs)?, vector(ACTION_SCALE, outputs)?],
        })
    }

    /// The policy as a Candle module, in f32 on the CPU.
    pub fn to_candle(&self) -> candle_core::Result<impl Module + Send + Sync + use<>> {
        let network = self.module.instantiate(&self.parameters, false)?.module;
        let ([mean, scale], [centre, action_scale]) = (&self.observations, &self.actions);
        let tensor = |values: &[f32]| Tensor::new(values, &Device::Cpu);
        let (mean, scale, centre, action_scale) =
            (tensor(mean)?, tensor(scale)?, tensor(centre)?, tensor(action_scale)?);
        Ok(move |observations: &Tensor| {
            let outputs = network.forward(&observations.broadcast_sub(&mean)?.broadcast_mul(&scale)?)?;
            outputs.tanh()?.broadcast_mul(&action_scale)?.broadcast_add(&centre)
        })
    }
}
