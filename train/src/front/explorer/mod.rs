//! The loop of `front`: continue along the front, offer candidates to the archive, save as it goes, and measure what is left at the end.
//!
//! It moves by one iteration or one blend at a time, and all that it knows between two moves is in `State`, so a run
//! can stop and go on anywhere.

mod candidates;
mod moves;
mod state;

pub use state::Explorer;
