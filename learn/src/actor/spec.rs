//! The policy's network apart from its weights: how to draw, load, save and run any set of them.

use candle_core::DType;
use gaitfront_envs::SettingError;
use gaitfront_envs::random::{Purpose, Random, stream};
use gaitfront_lanes::{Real, Scalar};
use gaitfront_optim::Layer;
use gaitfront_policies::kernels::Parameters;
use gaitfront_policies::{Architecture, FlatModule, ModulePolicy, Perceptron, Policy, WeightsError};

use super::network::{CandleNetwork, FirstError, Network};
use super::normaliser::Normaliser;
use crate::settings::{Common, NetworkKind};

#[derive(Clone)]
pub(crate) struct NetworkSpec {
    pub kind: Kind,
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
        Ok(Self { kind, sizes, error: FirstError::default() })
    }

    /// For playing a stored policy, whose shape is its own.
    pub fn stored(bytes: &[u8], architecture: Option<&Architecture>, sizes: [usize; 2]) -> Result<Self, WeightsError> {
        let kind = match architecture {
            Some(custom) => Kind::Custom(custom.clone(), ModulePolicy::from_safetensors(bytes, custom)?.module),
            None => Kind::Fused(Policy::from_safetensors(bytes)?.perceptron().clone()),
        };
        Ok(Self { kind, sizes, error: FirstError::default() })
    }

    pub fn random_parameters(&self, output_gain: f64, random: &mut Random) -> Vec<f64> {
        match &self.kind {
            Kind::Fused(perceptron) | Kind::Candle(perceptron, _) => perceptron.random_parameters(output_gain, random),
            Kind::Custom(_, module) => module.random_parameters(output_gain, random),
        }
    }

    /// The widths of its layers, unless it is a custom module.
    pub fn widths(&self) -> Option<&[usize]> {
        let (Kind::Fused(perceptron) | Kind::Candle(perceptron, _)) = &self.kind else { return None };
        Some(perceptron.widths())
    }

    /// Where a perceptron's layers lie among its weights. A custom module's are not known.
    pub fn layers(&self) -> Vec<Layer> {
        let next = |start: &mut usize, widths: &[usize]| {
            let layer = Layer::new(*start, widths[0], widths[1]);
            *start = layer.end();
            Some(layer)
        };
        self.widths().unwrap_or_default().windows(2).scan(0, next).collect()
    }

    /// The network with the weights `z`. Only a `trainable` one has a backward pass.
    pub fn network<R: Real>(&self, z: &[f64], trainable: bool) -> Network<R> {
        match &self.kind {
            Kind::Fused(perceptron) => {
                let mut fused = Parameters::zeros(perceptron);
                fused.assign(z);
                Network::Fused(fused)
            }
            Kind::Candle(_, module) | Kind::Custom(_, module) => Network::Candle(self.on_candle(module, z, trainable)),
        }
    }

    /// Gives a trainable `network` the weights `z`.
    pub fn update<R: Real>(&self, network: &mut Network<R>, z: &[f64]) {
        match network {
            Network::Fused(fused) => fused.assign(z),
            Network::Candle(_) => *network = self.network(z, true),
        }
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
