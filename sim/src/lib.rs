//! Planar robots: an MJCF reader that builds a [`Model`], and the differentiable [`planar`] engine that steps it.
//! The feature `rapier` adds a second, independent engine.
//!
//! ```
//! use gaitfront_sim::{Model, planar::Engine};
//!
//! let ball = r#"<mujoco><worldbody><body pos="0 0 1">
//!   <joint type="slide" axis="0 0 1"/><geom size="0.1"/>
//! </body></worldbody></mujoco>"#;
//! let mut engine = Engine::<f64>::new(&Model::from_mjcf(ball, "ball.xml")?);
//! let mut state = engine.rest_state();
//! engine.step(&mut state, &[]);
//! assert!((state.qvel[0] + 9.81 * 0.002).abs() < 1e-12);
//! # Ok::<(), gaitfront_sim::ModelError>(())
//! ```

mod error;
mod mjcf;
mod model;
pub mod planar;
#[cfg(feature = "rapier")]
pub mod rapier;

pub use error::{ModelError, Place};
pub use mjcf::Mjcf;
pub use model::{Body, Joint, JointKind, Model, Motor, Shape};
