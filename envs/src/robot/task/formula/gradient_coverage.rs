//! Which formulas have a gradient.

use super::graph::{Formulas, Input, Node};

/// How much of a formula has a gradient.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GradientCoverage {
    /// Every term that it adds up.
    Whole,
    /// Some terms, as in `speed - touch(foot)`.
    Partial,
    /// None of it, as in `touch(foot)`.
    Flat,
}

impl Formulas {
    /// How much of each formula has a gradient.
    pub fn gradient_coverage(&self) -> Vec<GradientCoverage> {
        // For each node: whether it has a gradient, and whether it holds a term that the robot changes only in jumps.
        let mut found: Vec<[bool; 2]> = Vec::new();
        for node in &self.nodes {
            let operands: Vec<_> = { *node }.operands().into_iter().map(|operand| found[*operand]).collect();
            let [has_gradient, jumps] = [0, 1].map(|part| operands.iter().any(|operand| operand[part]));
            found.push(match node {
                Node::Input(Input::AirTime(_)) => [false, true],
                Node::Input(Input::Alive | Input::Command(_) | Input::Steps | Input::Privileged(_)) => [false, false],
                Node::Input(_) => [true, false],
                Node::Step(_) => [false, has_gradient || jumps],
                // A factor that jumps only switches a gradient on and off, as a contact does a foot's slip.
                Node::Multiply(..) | Node::Divide(..) if operands.contains(&[true, false]) => {
                    [true, operands.contains(&[true, true])]
                }
                _ => [has_gradient, jumps],
            });
        }
        let coverage = |node: &usize| match found[*node] {
            [true, false] => GradientCoverage::Whole,
            [true, true] => GradientCoverage::Partial,
            [false, _] => GradientCoverage::Flat,
        };
        self.outputs.iter().map(coverage).collect()
    }
}
