//! Whether a formula's derivative sees what changes its value.

use super::graph::{Formulas, Input, Node};

/// How much of a formula has a gradient.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slope {
    /// Every term that it adds up.
    Whole,
    /// Some terms, as in `speed - touch(foot)`.
    Partial,
    /// None of it, as in `touch(foot)`.
    Flat,
}

impl Formulas {
    /// That of each formula.
    pub fn slopes(&self) -> Vec<Slope> {
        // For each node: whether it has a slope, and whether it holds a term that the robot changes only in jumps.
        let mut found: Vec<[bool; 2]> = Vec::new();
        for node in &self.nodes {
            let operands: Vec<_> = { *node }.operands().into_iter().map(|operand| found[*operand]).collect();
            let [slopes, jumps] = [0, 1].map(|part| operands.iter().any(|operand| operand[part]));
            found.push(match node {
                Node::Input(Input::AirTime(_)) => [false, true],
                Node::Input(Input::Alive | Input::Command(_) | Input::Hidden(_)) => [false, false],
                Node::Input(_) => [true, false],
                Node::Step(_) => [false, slopes || jumps],
                // A factor that jumps only switches a slope on and off, as a contact does a foot's slip.
                Node::Multiply(..) | Node::Divide(..) if operands.contains(&[true, false]) => {
                    [true, operands.contains(&[true, true])]
                }
                _ => [slopes, jumps],
            });
        }
        let slope = |node: &usize| match found[*node] {
            [true, false] => Slope::Whole,
            [true, true] => Slope::Partial,
            [false, _] => Slope::Flat,
        };
        self.outputs.iter().map(slope).collect()
    }
}
