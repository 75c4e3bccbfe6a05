//! Robot files as one 3D [`Description`], with MuJoCo's names. Each engine builds itself from that.
//!
//! ```
//! use gaitfront_model::Mjcf;
//!
//! let ball = r#"<mujoco><worldbody><body pos="0 0 1">
//!   <freejoint/><geom size="0.1" mass="2"/>
//! </body></worldbody></mujoco>"#;
//! let ball = Mjcf::from_text(ball, "ball.xml")?.describe()?;
//! assert_eq!(ball.qpos0, [0.0, 0.0, 1.0, 1.0, 0.0, 0.0, 0.0]);
//! assert_eq!((ball.nv(), ball.bodies[1].mass), (6, 2.0));
//! # Ok::<(), gaitfront_model::ModelError>(())
//! ```

pub mod anatomy;
mod assets;
#[doc(hidden)]
pub mod convex;
mod description;
mod equality;
mod error;
#[doc(hidden)]
pub mod grid;
#[doc(hidden)]
pub mod ground;
mod height_field;
mod invweight;
mod kinematics;
mod mjcf;
mod origin;
#[doc(hidden)]
pub mod plane;
mod polyhedron;
mod quickhull;
mod servo;
mod shape;
mod source;
mod terrain;
mod triangle;
mod urdf;
mod variation;
mod xml;

pub use description::{
    Actuator, Asset, Body, Description, Equality, EqualityKind, FusedBody, Geom, Integrator, Joint, JointType, Key,
    Options, Pair, Site, Softness, Tendon,
};
pub use error::{ModelError, Place};
pub use height_field::HeightField;
#[doc(hidden)]
pub use invweight::RestInertia;
pub use kinematics::Kinematics;
pub use mjcf::Mjcf;
pub use origin::Origin;
pub use polyhedron::Polyhedron;
pub use shape::Shape;
pub use terrain::{Block, Terrain, TerrainKind};
pub use urdf::read_urdf;
pub use variation::Variation;
