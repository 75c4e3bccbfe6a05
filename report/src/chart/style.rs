//! Type and lengths. Both are in pixels of a screen, which a figure for paper divides finely.

use gaitfront_train::text::plain;
use plotters::coord::Shift;
use plotters::prelude::*;

use crate::raster::FONT;

pub const INK: RGBColor = RGBColor(40, 44, 52);
/// The size of most type. On paper it is 7.5 points.
pub const TYPE: u32 = 15;

pub type Area<B> = DrawingArea<B, Shift>;
pub type Drawn<B> = Result<(), DrawingAreaErrorKind<<B as DrawingBackend>::ErrorType>>;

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
        (FONT, size * self.zoom).into_font().color(&INK)
    }

    pub fn at(self, (x, y): (i32, i32)) -> (i32, i32) {
        (x * self.zoom as i32, y * self.zoom as i32)
    }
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
