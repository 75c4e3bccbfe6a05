//! A run's settings: what they are, and how they are gathered from built-in defaults, a file and flags.

pub(crate) mod comparison;
mod custom;
mod front;
mod inherited;
mod layers;
mod limits;
mod lineage;
pub(crate) mod migrate;
mod optimiser;
mod root;
mod setting;
mod size;
mod span;

pub use custom::Custom;
pub use front::FrontSettings;
pub(crate) use inherited::weights_of;
pub use layers::{BUDGET, PACE, Resolved, check_format};
pub use optimiser::OptimiserSettings;
pub use root::{Config, Keep, Kind, Record};
pub use setting::Setting;
pub use size::PaperSize;
pub use span::Span;
