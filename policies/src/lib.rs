//! Policy networks: a [`Policy`] as a Candle module, as safetensors and as ONNX, and [`kernels`] that run the same
//! weights on SIMD lanes. An [`Architecture`] puts any other Candle module in their place.
//!
//! ```
//! use candle_core::{Device, Module, Tensor};
//! use gaitfront_policies::{Perceptron, Policy};
//! use rand::SeedableRng;
//!
//! let perceptron = Perceptron::new(&[17, 64, 64, 6]);
//! let parameters = perceptron.random_parameters(1.0, &mut rand_chacha::ChaCha8Rng::seed_from_u64(0));
//! let policy = Policy::new(perceptron, &parameters, &[0.0; 17], &[1.0; 17]);
//! let actions = policy.to_candle()?.forward(&Tensor::zeros((3, 17), candle_core::DType::F32, &Device::Cpu)?)?;
//! assert_eq!(actions.dims(), [3, 6]);
//! # Ok::<(), candle_core::Error>(())
//! ```

pub mod kernels;
mod module;
mod module_check;
mod module_policy;
mod network;
mod onnx;
mod perceptron;
mod policy;
mod symmetry;
mod tensors;

pub use module::Architecture;
#[doc(hidden)]
pub use module::{FlatModule, Instance, Tape};
#[doc(hidden)]
pub use module_policy::ModulePolicy;
pub use network::Network;
pub use perceptron::Perceptron;
pub use policy::Policy;
pub use symmetry::Symmetric;
pub use tensors::{Tensors, WeightsError};
