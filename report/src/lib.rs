//! Figures, animations and the report page, drawn from a stored run alone; and pictures of a robot's stance and fit.
//!
//! Use it through the `gaitfront` crate. Its hidden items are shared with that crate, and may change in any release.

mod animation;
mod callouts;
mod captions;
mod chart;
mod curves;
#[doc(hidden)]
pub mod experiment;
mod fit;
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
mod stance;
mod view;

pub use animation::Shot;
pub use chart::Layout;
#[doc(hidden)]
pub use fit::draw_fit;
#[doc(hidden)]
pub use stance::StancePicture;
