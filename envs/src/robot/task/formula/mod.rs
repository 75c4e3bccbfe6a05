//! The formulas of a task file: its objectives, observations and conditions, with their derivatives.

mod graph;
mod parse;
mod vocabulary;

pub(crate) use graph::{Formulas, Input, Node};
pub(crate) use vocabulary::{Vocabulary, control_range};
