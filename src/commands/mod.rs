//! One module for each command: its arguments, and what it does with them.

pub mod bench;
pub mod eval;
pub mod export;
pub mod list;
pub mod plot;
pub mod render;
pub mod run;
pub mod simulate;
pub mod train;
