//! SAA-RMGDA (Li, Wang and Chen), a multi-objective optimiser that needs only gradients, and its baselines.
//!
//! Describe the objectives as a [`Problem`], then let an [`Optimiser`] minimise them over a [`Set`].
//!
//! ```
//! use gaitfront_optim::{Batch, Optimiser, Problem, Rmgda, Set, Stop};
//!
//! /// Half the squared distance to each of two towns.
//! struct Towns([[f64; 2]; 2]);
//!
//! impl Problem for Towns {
//!     fn objectives(&self) -> usize {
//!         2
//!     }
//!     fn gradients(&mut self, z: &[f64], _: &Batch, gradients: &mut [Vec<f64>]) {
//!         for (gradient, town) in gradients.iter_mut().zip(self.0) {
//!             *gradient = vec![z[0] - town[0], z[1] - town[1]];
//!         }
//!     }
//! }
//!
//! let mut towns = Towns([[-1.0, 0.0], [1.0, 0.0]]);
//! let mut optimiser = Optimiser::new(Rmgda::default(), Set::Free, vec![0.0, 3.0], &towns)?;
//! optimiser.minimise(&mut towns, Stop::after(1000).or_residual(1e-9))?;
//! assert!(optimiser.point()[1].abs() < 1e-8, "the best compromises lie between the towns");
//! # Ok::<(), gaitfront_optim::Error>(())
//! ```

mod adam;
mod error;
pub mod front;
mod limit;
mod optimiser;
mod problem;
mod region;
mod rmgda;
mod rotation;
mod sample_size;
mod set;
mod smg;
mod soap;
mod step;
mod step_rule;
mod stop;
mod subproblem;
mod targets;
mod vector;
mod weighted_adam;

#[doc(hidden)]
pub use adam::Adam;
pub use error::Error;
#[doc(hidden)]
pub use limit::Multipliers;
pub use limit::{Limit, Pricing};
pub use optimiser::{Method, Optimiser};
pub use problem::{Batch, Layer, Problem};
pub use rmgda::{Rmgda, Schedule};
pub use sample_size::SampleBound;
pub use set::Set;
pub use smg::{Smg, StepSize};
pub use step::Step;
pub use step_rule::StepRule;
pub use stop::{Stop, Stopped};
pub use subproblem::{Solution, Solver, Subproblem, residual};
pub use targets::Targets;
pub use weighted_adam::WeightedAdam;
