//! MJCF text into a [`Description`].
//!
//! Every element and attribute is either read, known not to affect the dynamics, or refused by name. [`schema`] has
//! the names that may appear, and [`unmodelled`] the values that may not.

mod actuator;
mod asset;
mod changes;
mod contact;
mod damping_ratio;
mod defaults;
mod document;
mod edits;
mod element;
mod equality;
mod fuse;
mod geom;
mod joint;
mod keyframe;
mod legacy;
mod mass;
mod measured;
pub(crate) mod no_load_speed;
mod orientation;
mod same_frame;
mod schema;
mod settings;
mod standalone;
mod surface;
mod tendon;
mod terrain;
mod tree;
mod unmodelled;

pub use document::Mjcf;
