//! Whether a policy is within its robot's limits, and how much it bears before it falls. docs/check.md has the rules.

mod falls;
mod joints;
mod margins;
mod rules;
mod tables;
mod verdict;

pub use falls::Falls;
pub use joints::{JointLoad, Usage};
pub use margins::Margin;
pub use verdict::Check;
