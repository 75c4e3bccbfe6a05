//! What a panel shows.

use plotters::style::RGBColor;

use super::style::INK;

/// Paul Tol's colours, which stay distinct under the common kinds of colour blindness.
const COLOURS: [u32; 12] = [
    0x0077bb, 0xee7733, 0x009988, 0xcc3311, 0x33bbee, 0xee3377, 0x332288, 0x999933, 0x882255, 0x117733, 0xaa4499,
    0x777777,
];

#[derive(Default)]
pub struct Panel {
    pub title: String,
    pub logarithmic: bool,
    /// Values that the vertical axis spans, whatever the lines do.
    pub spans: Vec<f64>,
    pub lines: Vec<Line>,
    pub thresholds: Vec<Threshold>,
    /// Named groups of samples, drawn as box plots in place of lines.
    pub boxes: Vec<(String, Vec<Sample>)>,
    /// What the horizontal axis is, unless it is the iteration.
    pub across: Option<String>,
    pub up: Option<String>,
    /// Whether the horizontal axis is an objective, and so need not begin at zero.
    pub is_front: bool,
    pub dots: Vec<Dots>,
    pub colour_bar: Option<ColourBar>,
}

/// A labelled horizontal line. The vertical axis always spans it.
pub struct Threshold {
    pub value: f64,
    pub label: String,
    pub is_label_above: bool,
    pub pen: Pen,
}

/// What the colours of a panel's dots mean.
pub struct ColourBar {
    pub label: String,
    pub range: [f64; 2],
}

pub struct Dots {
    pub pen: Pen,
    pub points: Vec<[f64; 2]>,
    /// Each point's value on the panel's colour bar. If empty, all have the pen's colour.
    pub values: Vec<f64>,
    /// Draws a ring in place of each dot, with this label to its right or left, and above or below.
    pub ring: Option<(&'static str, [bool; 2])>,
}

pub struct Sample {
    pub pen: Pen,
    pub values: Vec<f64>,
}

pub struct Line {
    /// Its name in the panel's own legend.
    pub label: Option<String>,
    pub pen: Pen,
    pub points: Vec<[f64; 2]>,
    /// The outline of a shaded band around it. It may be empty.
    pub band: Vec<[f64; 2]>,
}

impl Line {
    pub fn new(pen: Pen, points: Vec<[f64; 2]>) -> Self {
        Self { label: None, pen, points, band: Vec::new() }
    }
}

#[derive(Clone, Copy)]
pub struct Pen {
    pub colour: RGBColor,
    pub dashed: bool,
}

impl Pen {
    pub fn nth(index: usize) -> Self {
        let [_, red, green, blue] = COLOURS[index % COLOURS.len()].to_be_bytes();
        Self { colour: RGBColor(red, green, blue), dashed: false }
    }

    pub fn grey() -> Self {
        Self::nth(COLOURS.len() - 1)
    }

    pub fn black() -> Self {
        Self { colour: INK, dashed: false }
    }

    pub fn dashed(self) -> Self {
        Self { dashed: true, ..self }
    }
}
