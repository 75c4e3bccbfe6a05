//! The loop of `front`: train a policy with a dial or continue along the front, offer candidates to the archive, save as it
//! goes, and measure what is left at the end.
//!
//! It moves by one iteration or one batch of candidates at a time, and all that it knows between two moves is in `State`,
//! so a run can stop and go on anywhere.

mod candidates;
mod continuations;
mod dial;
mod moves;
mod search;
mod starts;
mod state;

pub use state::Explorer;
