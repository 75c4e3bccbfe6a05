//! A grid of charts under one title and one legend, for a screen or for paper.

mod axis;
mod boxes;
mod content;
mod figure;
mod panel;
mod pdf;
mod style;

pub use content::{ColourBar, Dots, Line, Panel, Pen, Sample};
pub use figure::{Figure, Format, Layout};
