//! A grid of charts under one title and one legend, for a screen or for paper.

mod axis;
mod boxes;
mod content;
mod figure;
mod panel;
mod style;
mod svg;

pub use content::{ColourBar, Dots, Line, Panel, Pen, Sample, Threshold};
pub use figure::{Figure, Layout};
pub use style::{fitted, load_font, text_width};
pub use svg::Format;
