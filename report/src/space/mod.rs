//! Robots in three dimensions: their solids, and frames of their gaits.

mod camera;
mod scene;
mod solids;
mod view;

pub use scene::Scene;
pub use solids::{Form, Solid};
pub use view::SpaceView;
