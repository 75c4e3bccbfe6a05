//! The formulas of a task file: its objectives, observations and conditions, with their derivatives.

mod frames;
mod graph;
mod kinematics;
mod motors;
mod parse;
mod trunk;
mod vocabulary;

pub(crate) use graph::{Formulas, Input, Node};
pub(crate) use kinematics::{Arm, Chain};
pub(crate) use motors::{control_range, holding};
pub(crate) use trunk::Trunk;
pub(crate) use vocabulary::{Posture, Vocabulary, coordinates, find, label};
