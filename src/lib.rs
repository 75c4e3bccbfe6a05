//! A differentiable simulator and multi-objective trainer for planar robots.
//!
//! This crate holds the `gaitfront` binary, and gathers the libraries that it is built from. Each can also be used
//! alone, as `gaitfront-optim`, `gaitfront-sim` and so on, which builds faster.

pub use gaitfront_envs as envs;
pub use gaitfront_lanes as lanes;
pub use gaitfront_optim as optim;
pub use gaitfront_policies as policies;
pub use gaitfront_sim as sim;
