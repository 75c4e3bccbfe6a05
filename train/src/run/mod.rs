//! A run's folder. docs/runs.md describes each file in it.

mod checkpoint;
mod checkpointer;
mod events;
mod folder;
mod history;
mod inputs;
mod lock;
mod log;
mod scores;
mod summary;

pub use checkpointer::{Checkpointer, Place};
pub use folder::Run;
pub use history::{History, Row};
pub use lock::FolderLock;
pub use log::Log;
pub use scores::{Scores, check_count};
pub use summary::{Status, Summary, warnings};

pub use crate::format::{ANIMATION, CONFIG, CURVES, FRONT_PLOTS, REPORT, TABLE, WEIGHTS};
