//! The optimisers and the measures of a front. All the tests are in one binary, which is linked once.

mod exact_cases;
mod front;
mod limits;
mod properties;
mod runs;
