//! One policy for a robot's whole front, with its place on the front as further inputs. docs/fronts.md has the method.

mod lattice;
mod policy;
mod steering;

pub use lattice::lattice;
pub use policy::DialPolicy;
pub(super) use steering::Steering;
