//! The formulas of a task file: its objectives, observations and conditions, with their derivatives.

mod feet;
mod floor;
mod frames;
mod graph;
mod kinematics;
mod motors;
mod named;
mod parse;
mod slope;
mod trunk;
mod vocabulary;

pub(crate) use feet::Foot;
pub(crate) use floor::Floor;
pub(crate) use graph::{Formulas, HIDDEN, Input, Node};
pub(crate) use kinematics::{Arm, Chain};
pub(crate) use motors::{control_range, driven_joints, holding};
pub(crate) use named::{NamedTerms, is_word};
pub use slope::Slope;
pub(crate) use trunk::Trunk;
pub(crate) use vocabulary::{Posture, Vocabulary, coordinates, find, label};
