//! One module for each command: its arguments, and what it does with them.

pub mod bench;
pub mod check;
pub mod completions;
pub mod eval;
pub mod export;
pub mod fit;
pub mod inspect;
pub mod list;
pub mod pick;
pub mod plot;
pub mod render;
pub mod report;
pub mod resume;
pub mod run;
pub mod simulate;
pub mod train;
