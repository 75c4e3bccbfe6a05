//! Settings, the loops of `train` and `front`, runs on disk, and experiments. It prints nothing and draws nothing.
//!
//! Use it through the `gaitfront` crate. The items at this crate's root are the ones that `gaitfront` offers. Its hidden
//! modules are shared with the other gaitfront crates, and may change in any release.

#[doc(hidden)]
pub mod benchmark;
#[doc(hidden)]
pub mod catalogue;
#[doc(hidden)]
pub mod closing;
mod comparison;
#[doc(hidden)]
pub mod config;
mod error;
#[doc(hidden)]
pub mod experiment;
#[doc(hidden)]
pub mod export;
mod falls;
#[doc(hidden)]
pub mod files;
mod finalists;
mod format;
#[doc(hidden)]
pub mod front;
mod gradient_kind;
mod iterates;
#[doc(hidden)]
pub mod limit;
#[doc(hidden)]
pub mod machine;
mod observer;
mod plateau;
#[doc(hidden)]
pub mod problem;
mod race;
#[doc(hidden)]
pub mod robot_file;
#[doc(hidden)]
pub mod run;
#[doc(hidden)]
pub mod session;
mod settings;
#[doc(hidden)]
pub mod statistics;
#[doc(hidden)]
pub mod text;
mod trainer;
mod under_limits;
mod unused;

pub use config::PaperSize;
pub use error::{Error, Result};
pub use files::Output;
pub use front::{Choice, PointScores, Score, StoredFront as Front};
pub use limit::LimitScore;
#[doc(hidden)]
pub use observer::Monitor;
pub use observer::{Event, Observer};
pub use run::{Scores, Status, Summary};
pub use session::Budget;
pub use settings::Settings;
