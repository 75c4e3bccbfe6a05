//! Robots in three dimensions: their solids, and frames of their gaits.

mod camera;
mod scene;
mod solids;
mod terrain;
mod view;

pub use camera::{Camera, colour, fill, stroke};
pub use scene::Scene;
pub use solids::{Form, Solid, bounds, solids};
pub use view::SpaceView;
