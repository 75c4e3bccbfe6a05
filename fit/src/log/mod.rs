//! A recording of a robot: from a table as people save it to rows at known times.

mod clock;
mod columns;
mod reading;
mod rows;
mod units;

pub use columns::Mapping;
pub use reading::read;
pub use rows::{Channel, Log, Quantity};
