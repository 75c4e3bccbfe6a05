//! The policy's network apart from its weights: how to draw, load, save and run any set of them.

use std::ops::Range;

use candle_core::DType;
use gaitfront_envs::SettingError;
use gaitfront_envs::random::{Purpose, Random, stream};
use gaitfront_envs::robot::Mirror;
use gaitfront_lanes::{Real, Scalar};
use gaitfront_optim::Layer;
use gaitfront_policies::kernels::Parameters;
use gaitfront_policies::{Architecture, FlatModule, ModulePolicy, Perceptron, Policy, Symmetric, WeightsError};

use super::network::{CandleNetwork, FirstError, Network, WeightGradient};
use super::normaliser::Normaliser;
use crate::settings::{Common, NetworkKind};

/// Its parameters are those that are stored. The optimiser's variables are the same, or their folded form.
#[derive(Clone)]
pub(crate) struct NetworkSpec {
    pub kind: Kind,
    symmetric: Option<Symmetric>,
    /// The numbers of observations and of actions.
    sizes: [usize; 2],
    error: FirstError,
}

#[derive(Clone)]
pub(crate) enum Kind {
    Fused(Perceptron),
    Candle(Perceptron, FlatModule),
    Custom(Architecture, FlatModule),
}

impl NetworkSpec {
    /// The network that `training` asks for. Only a custom one takes an `architecture`.
    pub fn new<R: Real>(
        training: &Common,
        sizes: [usize; 2],
        architecture: Option<&Architecture>,
        is_differentiated: bool,
    ) -> Result<Self, SettingError> {
        let refuse = |requirement: String| SettingError { key: "training.network", requirement };
        let hidden = training.hidden.as_deref().unwrap_or_default();
        let perceptron = Perceptron::new(&[&sizes[..1], hidden, &sizes[1..]].concat());
        let kind = match (training.network, architecture) {
            (NetworkKind::Fused, None) => Kind::Fused(perceptron),
            (NetworkKind::Candle, None) => {
                let dtype = if R::Scalar::EPSILON == f64::EPSILON { DType::F64 } else { DType::F32 };
                let module = FlatModule::perceptron(&perceptron, dtype);
                Kind::Candle(perceptron, module)
            }
            (NetworkKind::Custom, Some(architecture)) => {
                let mut random = stream(0, Purpose::Benchmark, 0);
                let module = FlatModule::new(architecture, sizes, DType::F32);
                let module = module.and_then(|module| module.check(is_differentiated, &mut random).map(|()| module));
                let module = module.map_err(|error| refuse(format!("is a module that cannot be trained: {error}")))?;
                Kind::Custom(architecture.clone(), module)
            }
            (NetworkKind::Custom, None) => {
                return Err(refuse("is custom, so only a program that gives the library its module can use it".into()));
            }
            (_, Some(_)) => return Err(refuse("must be custom when a module is given".into())),
        };
        Ok(Self { kind, symmetric: None, sizes, error: FirstError::default() })
    }

    /// For playing a stored policy, whose shape is its own.
    pub fn stored(bytes: &[u8], architecture: Option<&Architecture>, sizes: [usize; 2]) -> Result<Self, WeightsError> {
        let kind = match architecture {
            Some(custom) => Kind::Custom(custom.clone(), ModulePolicy::from_safetensors(bytes, custom)?.module),
            None => Kind::Fused(Policy::from_safetensors(bytes)?.perceptron().clone()),
        };
        Ok(Self { kind, symmetric: None, sizes, error: FirstError::default() })
    }

    /// Makes it symmetric under a `mirror`, and returns whether it could. Only a perceptron can be.
    pub fn tie(&mut self, Mirror { observations, actions, .. }: &Mirror) -> bool {
        self.symmetric = self.perceptron().map(|perceptron| Symmetric::new(perceptron.clone(), observations, actions));
        self.symmetric.is_some()
    }

    /// The variables for these parameters, or the gradient by the variables for one by the parameters.
    pub fn fold(&self, parameters: &[f64]) -> Vec<f64> {
        self.symmetric.as_ref().map_or_else(|| parameters.into(), |symmetric| symmetric.fold(parameters))
    }

    pub fn unfold(&self, variables: &[f64]) -> Vec<f64> {
        self.symmetric.as_ref().map_or_else(|| variables.into(), |symmetric| symmetric.unfold(variables))
    }

    pub fn random_parameters(&self, output_gain: f64, random: &mut Random) -> Vec<f64> {
        if let Some(symmetric) = &self.symmetric {
            return symmetric.random_parameters(output_gain, random);
        }
        match &self.kind {
            Kind::Fused(perceptron) | Kind::Candle(perceptron, _) => perceptron.random_parameters(output_gain, random),
            Kind::Custom(_, module) => module.random_parameters(output_gain, random),
        }
    }

    /// The widths of its layers, unless it is a custom module.
    fn perceptron(&self) -> Option<&Perceptron> {
        let (Kind::Fused(perceptron) | Kind::Candle(perceptron, _)) = &self.kind else { return None };
        Some(perceptron)
    }

    /// The first variable of each layer or folded block, and its numbers of inputs and outputs.
    fn blocks(&self) -> impl Iterator<Item = [usize; 3]> {
        let sizes: Vec<[usize; 2]> = match &self.symmetric {
            Some(symmetric) => symmetric.blocks().collect(),
            None => self.perceptron().into_iter().flat_map(|shape| shape.widths().array_windows()).copied().collect(),
        };
        sizes.into_iter().scan(0, |end, [inputs, outputs]| {
            Some([std::mem::replace(end, *end + (inputs + 1) * outputs), inputs, outputs])
        })
    }

    pub fn layers(&self) -> Vec<Layer> {
        let blocks = self.blocks().filter(|[_, inputs, outputs]| inputs * outputs > 0);
        blocks.map(|[start, inputs, outputs]| Layer::new(start, inputs, outputs)).collect()
    }

    /// The variables that are the weights of a perceptron's first layer.
    pub fn first_weights(&self) -> impl Iterator<Item = Range<usize>> {
        let blocks = self.blocks().take(1 + usize::from(self.symmetric.is_some()));
        blocks.map(|[start, inputs, outputs]| start..start + inputs * outputs)
    }

    /// For playing these `parameters`.
    pub fn network<R: Real>(&self, parameters: &[f64]) -> Network<R> {
        match &self.kind {
            Kind::Fused(perceptron) => Network::Fused(Parameters::zeros(perceptron).with(parameters)),
            Kind::Candle(_, module) | Kind::Custom(_, module) => {
                Network::Candle(self.on_candle(module, parameters, false))
            }
        }
    }

    /// For training these `variables`.
    pub fn trainable<R: Real>(&self, variables: &[f64]) -> Network<R> {
        match (&self.kind, &self.symmetric) {
            (Kind::Fused(_), Some(symmetric)) => Network::Fused(Parameters::folded_zeros(symmetric).with(variables)),
            (Kind::Fused(_), None) => self.network(variables),
            (Kind::Candle(_, module) | Kind::Custom(_, module), _) => {
                Network::Candle(self.on_candle(module, &self.unfold(variables), true))
            }
        }
    }

    pub fn update<R: Real>(&self, network: &mut Network<R>, variables: &[f64]) {
        match network {
            Network::Fused(fused) => fused.assign(variables),
            Network::Candle(_) => *network = self.trainable(variables),
        }
    }

    /// The gradient by the variables: the sum of `parts` times `factor`. The first part is used up.
    pub fn total<'a, R: Real>(&self, parts: impl Iterator<Item = &'a mut WeightGradient<R>>, factor: f64) -> Vec<f64> {
        let total = WeightGradient::total(parts, factor);
        if matches!(self.kind, Kind::Fused(_)) { total } else { self.fold(&total) }
    }

    pub(super) fn on_candle(&self, module: &FlatModule, z: &[f64], trainable: bool) -> CandleNetwork {
        let instance = module.instantiate(z, trainable).inspect_err(|error| _ = self.error.set(error.to_string())).ok();
        CandleNetwork { instance, sizes: self.sizes, parameters: z.len(), error: self.error.clone() }
    }

    /// The policy's file. `controls` has each action's centre and scale.
    pub fn save(&self, z: &[f64], Normaliser { mean, scale }: &Normaliser, controls: &[[f64; 2]]) -> Vec<u8> {
        let [centre, action_scale] =
            [0, 1].map(|part| controls.iter().map(|control| control[part]).collect::<Vec<_>>());
        match &self.kind {
            Kind::Fused(perceptron) | Kind::Candle(perceptron, _) => {
                let [mean, scale] =
                    [mean, scale].map(|values| values.iter().copied().map(f64::from).collect::<Vec<_>>());
                Policy::new(perceptron.clone(), z, &mean, &scale).with_actions(&centre, &action_scale).to_safetensors()
            }
            Kind::Custom(_, module) => {
                let actions =
                    [centre, action_scale].map(|values| values.into_iter().map(|value| value as f32).collect());
                let observations = [mean.clone(), scale.clone()];
                ModulePolicy { module: module.clone(), parameters: z.into(), observations, actions }.to_safetensors()
            }
        }
    }

    /// Reads a policy's file, which has to be of this network.
    pub fn load(&self, bytes: &[u8]) -> Result<(Normaliser, Vec<f64>), WeightsError> {
        match &self.kind {
            Kind::Fused(_) | Kind::Candle(..) => self.unpack(&Policy::from_safetensors(bytes)?),
            Kind::Custom(architecture, _) => self.unpack_module(ModulePolicy::from_safetensors(bytes, architecture)?),
        }
    }

    fn unpack(&self, policy: &Policy) -> Result<(Normaliser, Vec<f64>), WeightsError> {
        let widths = policy.perceptron().widths();
        self.check_sizes([widths[0], widths[widths.len() - 1]])?;
        if !matches!(&self.kind, Kind::Fused(shape) | Kind::Candle(shape, _) if shape == policy.perceptron()) {
            let hidden = &widths[1..widths.len() - 1];
            return Err(WeightsError::Mismatch(format!("its policy needs `training.hidden` to be {hidden:?}")));
        }
        let normaliser =
            Normaliser { mean: policy.observation_mean().into(), scale: policy.observation_scale().into() };
        Ok((normaliser, policy.parameters().iter().copied().map(f64::from).collect()))
    }

    fn unpack_module(&self, policy: ModulePolicy) -> Result<(Normaliser, Vec<f64>), WeightsError> {
        let [mean, scale] = policy.observations;
        self.check_sizes([mean.len(), policy.actions[0].len()])?;
        Ok((Normaliser { mean, scale }, policy.parameters))
    }

    fn check_sizes(&self, has: [usize; 2]) -> Result<(), WeightsError> {
        let problem = || format!("its policy has {has:?} observations and actions, and the task has {:?}", self.sizes);
        if has == self.sizes { Ok(()) } else { Err(WeightsError::Mismatch(problem())) }
    }

    /// What was assumed about a custom module, and any error that Candle has given.
    pub fn notes(&self) -> Vec<String> {
        let mut notes = Vec::new();
        if let Kind::Custom(_, module) = &self.kind {
            let scaled = match &module.output_names()[..] {
                [] => "no output layer was found, so `training.output_gain` has no effect".into(),
                names => format!("`training.output_gain` scales the first values of {}", names.join(" and ")),
            };
            notes.push(format!("The module has {} parameters; {scaled}.", module.parameters()));
        }
        notes.extend(self.error.get().map(|error| format!("Warning: the network failed: {error}")));
        notes
    }
}
