//! A whole trade-off: finding it, storing it, measuring it and choosing from it. docs/fronts.md has the method.

mod archive;
mod choice;
mod condition;
mod explorer;
mod leg;
mod marks;
mod measures;
mod planner;
mod result;
mod stored;
mod walk;

pub use choice::Choice;
pub use explorer::Explorer;
pub use marks::{Mark, Marks, own_sense};
pub use measures::{Measures, front_of, place, reference, turned};
pub use stored::{Stored, TABLE};
