//! Type and lengths. Both are in pixels of a screen, which a figure for paper divides finely.

use std::sync::Once;

use gaitfront_train::text::plain;
use plotters::coord::Shift;
use plotters::prelude::*;

/// Text is measured in the first of these; an SVG viewer without it uses the next that it has.
const FONT: &str = "DejaVu Sans, Verdana, sans-serif";
/// A size is a line's height, which is 1.164 em in this font. Plotters' SVG takes it for 1.24 em.
const SVG_TYPE_SCALE: f64 = 1.24 / 1.164;
pub const INK: RGBColor = RGBColor(40, 44, 52);
/// The size of most type. On paper it is 7.5 points.
pub const TYPE: u32 = 15;

pub type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

#[derive(Clone, Copy)]
pub struct Style {
    /// The backend's units in one pixel.
    pub zoom: u32,
    /// The sizes of the title, of a panel's title, and of the legend.
    pub sizes: [u32; 3],
}

impl Style {
    pub const SCREEN: Self = Self { zoom: 1, sizes: [24, 19, 17] };
    pub const PAPER: Self = Self { zoom: 4, sizes: [18, 16, TYPE] };

    pub fn font(self, size: u32) -> TextStyle<'static> {
        (FONT, f64::from(size * self.zoom) * SVG_TYPE_SCALE).into_font().color(&INK)
    }

    pub fn at(self, (x, y): (i32, i32)) -> (i32, i32) {
        (x * self.zoom as i32, y * self.zoom as i32)
    }
}

/// Gives Plotters the font to measure text in.
pub fn load_font() {
    static LOADED: Once = Once::new();
    LOADED.call_once(|| {
        let loaded = plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular());
        assert!(loaded.is_ok(), "the built-in font is valid");
    });
}

pub fn text_width(text: &str, size: u32) -> u32 {
    (FONT, size).into_font().box_size(text).map_or(0, |(width, _)| width)
}

/// `text` without control characters, and cut in the middle if it is wider than `room`.
pub fn fitted(text: &str, size: u32, room: u32) -> String {
    let letters: Vec<char> = plain(text).chars().collect();
    let cut = |half: usize| letters[..half].iter().chain(&['…']).chain(&letters[letters.len() - half..]).collect();
    let mut tries =
        [letters.iter().collect::<String>()].into_iter().chain((1..letters.len().min(300) / 2).rev().map(cut));
    tries.find(|shortened| text_width(shortened, size) <= room).unwrap_or_default()
}
