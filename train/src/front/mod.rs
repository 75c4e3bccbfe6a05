//! A whole trade-off: finding it, storing it, measuring it and choosing from it. docs/fronts.md has the method.

mod archive;
mod choice;
mod condition;
mod continuation;
mod dial;
mod explorer;
mod holes;
mod measures;
mod planner;
mod result;
mod scores;
mod stored;

pub use choice::Choice;
pub use condition::Condition;
pub(crate) use dial::{DialPolicy, lattice};
pub(crate) use explorer::Explorer;
pub use measures::{Measures, front_of, place, reference, turned};
pub use scores::{PointScores, Score};
pub use stored::StoredFront;
