//! Settings, the loops of `train` and `front`, runs and fits on disk, and experiments. It prints nothing and draws nothing.
//!
//! Use it through the `gaitfront` crate. The items at this crate's root are the ones that `gaitfront` offers. Its hidden
//! modules are shared with the other gaitfront crates, and may change in any release.

#[doc(hidden)]
pub mod benchmark;
#[doc(hidden)]
pub mod catalogue;
mod check;
#[doc(hidden)]
pub mod config;
#[doc(hidden)]
pub mod constraints;
mod crossings;
mod error;
#[doc(hidden)]
pub mod experiment;
#[doc(hidden)]
pub mod export;
#[doc(hidden)]
pub mod files;
#[doc(hidden)]
pub mod fit;
mod format;
#[doc(hidden)]
pub mod front;
#[doc(hidden)]
pub mod machine;
mod observer;
#[doc(hidden)]
pub mod problem;
#[doc(hidden)]
pub mod robot_file;
#[doc(hidden)]
pub mod run;
mod runner;
#[doc(hidden)]
pub mod session;
mod settings;
#[doc(hidden)]
pub mod statistics;
#[doc(hidden)]
pub mod text;

pub use check::{Check, Falls, JointLoad, Margin, Usage};
pub use config::PaperSize;
pub use constraints::LimitScore;
pub use crossings::{Crossing, Crossings};
pub use error::{Error, Result};
pub use files::Output;
pub use fit::{Fit, FitSettings};
#[doc(hidden)]
pub use format::TERRAIN_LEVEL;
pub use front::{Choice, PointScores, Score, StoredFront as Front};
pub use gaitfront_fit::FittedParameter;
pub use observer::{Event, Observer};
#[doc(hidden)]
pub use observer::{Monitor, check_interrupt};
pub use run::{Scores, Status, Summary};
pub use session::Budget;
pub use settings::Settings;
