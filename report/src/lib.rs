//! Figures, animations and the report page, drawn from a stored run alone.
//!
//! Use it through the `gaitfront` crate. Its hidden items are shared with that crate, and may change in any release.

mod animation;
mod captions;
mod chart;
mod curves;
#[doc(hidden)]
pub mod experiment;
mod fronts;
mod gif_file;
mod labels;
mod mp4_file;
#[doc(hidden)]
pub mod outputs;
mod page;
mod raster;
mod scene;
mod seeds;
mod side_view;
mod space;
mod stage;
mod view;

pub use animation::Shot;
pub use chart::Layout;
