//! Physics engines behind one seam. A [`Robot`] gives a [`Simulator`] for any [`EngineKind`] that can step it.
//!
//! ```
//! use gaitfront_lanes::Mask;
//! use gaitfront_model::Mjcf;
//! use gaitfront_sim::{EngineKind, Robot};
//!
//! let ball = r#"<mujoco><worldbody><body pos="0 0 1">
//!   <joint type="slide" axis="0 0 1"/><geom size="0.1"/>
//! </body></worldbody></mujoco>"#;
//! let robot = Robot::read(&Mjcf::from_text(ball, "ball.xml")?)?;
//! let mut simulator = robot.simulator::<f64>(EngineKind::Planar)?;
//! let mut states = vec![simulator.rest_state(); 6];
//! simulator.reset(0, &states[0], None);
//! simulator.step(&mut states, &[], Mask::lane(0));
//! assert!((states[5].qvel[0] + 5.0 * 9.81 * 0.002).abs() < 1e-12);
//! # Ok::<(), gaitfront_sim::ModelError>(())
//! ```
//!
//! The spatial engine is reached through the seam alone. The other two can also be used directly: the differentiable
//! [`planar`] one, and with the feature `rapier` an independent one.

mod actuators;
mod algebra;
mod engines;
mod ground;
mod mjcf;
pub mod planar;
mod quaternion;
#[cfg(feature = "rapier")]
pub mod rapier;
mod seam;
mod single_step;
mod softness;
mod spatial;
mod state;

pub use actuators::Actuators;
pub use engines::{EngineKind, Robot};
pub use gaitfront_model::{ModelError, Place};
pub use ground::{Beneath, Ground};
pub use mjcf::Mjcf;
pub use planar::model::{Body, Joint, JointKind, Model, Motor, Shape};
pub use seam::{Differentiable, Simulator};
pub use single_step::SingleStep;
pub use state::{Cotangent, State, VariationCotangent};
