//! The number type behind gaitfront's kernels, and the loops that share them among threads.
//!
//! Physics and networks are written once, over [`Real`]. A `Real` is either one `f64`, for checking, or 16 lanes of
//! `f32` that each carry a scenario of their own. [`Backend::run`] picks the concrete type at run time.
//!
//! Generic code only reaches vector speed when it is inlined into [`Real::compiled`], which switches the instruction
//! set on. So a kernel's helpers are `#[inline(always)]`, and its entry points wrap their bodies in `R::compiled`.

mod backend;
mod instruction_set;
mod mask;
mod real;
mod scalar;
mod schedule;
pub mod thread_pool;
mod vector;

pub use backend::{Backend, Kernel};
pub use mask::{MAX_LANES, Mask};
pub use real::{Real, Scalar};
pub use schedule::Schedule;
