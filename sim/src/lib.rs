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
//! # Ok::<(), gaitfront_model::ModelError>(())
//! ```
//!
//! The planar and spatial engines are differentiable. The feature `rapier` adds an independent one.

mod actuators;
mod algebra;
mod engines;
mod ground;
mod in_parts;
mod planar;
mod quaternion;
#[cfg(feature = "rapier")]
mod rapier;
mod seam;
mod single_step;
mod softness;
mod spatial;
mod state;
mod torque_speed;

pub use actuators::Actuators;
pub use engines::{EngineKind, Robot};
pub use ground::{Beneath, Ground};
pub use planar::model::Model;
pub use seam::{Differentiable, Simulator};
pub use single_step::SingleStep;
#[doc(hidden)]
pub use single_step::tangents;
pub use state::{Cotangent, State, VariationCotangent};
