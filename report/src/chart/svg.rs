//! A drawn figure as SVG, and the PNG and PDF files that are converted from that.

use std::path::Path;

use gaitfront_train::{Error, Result, files};
use resvg::usvg::{self, Transform, Tree};
use svg2pdf::{ConversionOptions, PageOptions};

use crate::raster;

const POINTS_PER_INCH: f32 = 72.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    Svg,
    Png,
    Pdf,
}

impl Format {
    pub fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "svg" => Some(Self::Svg),
            "png" => Some(Self::Png),
            "pdf" => Some(Self::Pdf),
            _ => None,
        }
    }
}

pub struct Svg {
    /// As Plotters wrote it, with its size in `pixels`.
    pub(super) drawing: String,
    pub(super) pixels: (u32, u32),
    pub(super) points: [f64; 2],
    pub(super) is_for_paper: bool,
}

impl Svg {
    pub fn text(&self) -> String {
        if self.is_for_paper { self.in_points() } else { self.in_pixels() }
    }

    /// Writes it in the format that `path` ends in.
    pub fn write(&self, path: &Path) -> Result<()> {
        let parse = |text: String| parse(&text).map_err(|error| Error::writing(path, error));
        let bytes = match Format::of(path) {
            Some(Format::Png) => {
                let mut pixmap = raster::blank(self.pixels, [255; 3]);
                // Plotters' whole coordinates are the centres of pixels. Without the shift, thin lines would blur.
                resvg::render(&parse(self.in_pixels())?, Transform::from_translate(0.5, 0.5), &mut pixmap.as_mut());
                pixmap.encode_png().map_err(|error| Error::writing(path, error))?
            }
            Some(Format::Pdf) => {
                let page = PageOptions { dpi: POINTS_PER_INCH };
                svg2pdf::to_pdf(&parse(self.in_points())?, ConversionOptions::default(), page)
                    .map_err(|error| Error::writing(path, error))?
            }
            _ => self.text().into_bytes(),
        };
        files::replace(path, &bytes)
    }

    /// Plotters leaves the joins mitred, which puts spikes on a noisy curve.
    fn in_pixels(&self) -> String {
        self.drawing.replacen("<svg ", "<svg stroke-linejoin=\"round\" ", 1)
    }

    fn in_points(&self) -> String {
        let ((width, height), [across, down]) = (self.pixels, self.points);
        self.in_pixels().replacen(
            &format!("width=\"{width}\" height=\"{height}\""),
            &format!("width=\"{across:.2}pt\" height=\"{down:.2}pt\""),
            1,
        )
    }
}

/// It knows only the embedded font, so the result is the same on every machine.
fn parse(text: &str) -> std::result::Result<Tree, usvg::Error> {
    let mut options = usvg::Options { dpi: POINTS_PER_INCH, ..usvg::Options::default() };
    options.fontdb_mut().load_font_data(dejavu::sans::regular().to_vec());
    Tree::from_str(text, &options)
}
