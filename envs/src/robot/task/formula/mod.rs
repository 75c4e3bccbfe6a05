//! The formulas of a task file: its objectives, observations and conditions, with their derivatives.

mod bodies;
mod feet;
mod floor;
mod frames;
mod gradient_coverage;
mod graph;
mod kinematics;
mod labels;
mod motors;
mod named;
mod parse;
mod scan;
mod soles;
mod trunk;
mod vocabulary;

pub(crate) use floor::Floor;
pub(crate) use gaitfront_model::anatomy::Foot;
pub use gradient_coverage::GradientCoverage;
pub(crate) use graph::{Formulas, Input, Node, PRIVILEGED};
pub(crate) use kinematics::{Arm, Chain};
pub use labels::label;
pub(crate) use labels::{coordinates, find};
pub(crate) use motors::{Actions, control_range};
pub(crate) use named::{NamedTerms, is_word};
pub(crate) use scan::height_scan;
pub use scan::scan_point;
pub(crate) use trunk::Trunk;
pub(crate) use vocabulary::{Posture, Vocabulary};
