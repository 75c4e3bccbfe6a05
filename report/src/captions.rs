//! What frames of every kind of robot share: their width, their sky and their text.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, ScaleFont};
use tiny_skia::Pixmap;

pub const WIDTH: u32 = 640;
pub const SKY: [u8; 3] = [247, 249, 252];
pub const INK: [u8; 3] = [40, 44, 52];
/// The speed shown, and the camera's position, are means over this long, or they would swing with each stride.
pub const SMOOTHING_SECONDS: f64 = 1.0;

static FONT: LazyLock<FontRef> =
    LazyLock::new(|| FontRef::try_from_slice(dejavu::sans::regular()).expect("the built-in font is valid"));

pub enum Align {
    Left,
    Right,
}

/// Writes a line that is `size` pixels high, with its top left or top right corner at `(x, y)`.
pub fn write(pixmap: &mut Pixmap, text: &str, size: u32, align: Align, (x, y): (i32, i32)) {
    let (font, width, height) = (FONT.as_scaled(size as f32), pixmap.width() as i32, pixmap.height() as i32);
    let advance = |letter: char| font.h_advance(font.glyph_id(letter));
    let mut left = match align {
        Align::Left => x as f32,
        Align::Right => x as f32 - text.chars().map(advance).sum::<f32>(),
    };
    let baseline = y as f32 + (0.9 * font.ascent()).round();
    for letter in text.chars() {
        let glyph = font.glyph_id(letter).with_scale_and_position(font.scale(), (left, baseline));
        left += advance(letter);
        let Some(outline) = font.outline_glyph(glyph) else { continue };
        let corner = outline.px_bounds().min;
        outline.draw(|column, row, coverage| {
            let (column, row) = (corner.x as i32 + column as i32, corner.y as i32 + row as i32);
            if (0..width).contains(&column) && (0..height).contains(&row) {
                let pixel = &mut pixmap.data_mut()[4 * (row * width + column) as usize..];
                for (old, ink) in pixel.iter_mut().zip(INK) {
                    *old = (f32::from(*old) + coverage.min(1.0) * (f32::from(ink) - f32::from(*old))).round() as u8;
                }
            }
        });
    }
}

/// The first length from `least` on that is 1, 2 or 5 times a power of ten.
pub fn round_length(least: f64) -> f64 {
    let decade = 10_f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0].map(|multiple| multiple * decade).into_iter().find(|side| *side >= least).unwrap_or(10.0 * decade)
}

pub fn write_speed_and_time(pixmap: &mut Pixmap, speed: Option<f64>, seconds: f64) {
    if let Some(speed) = speed {
        // Adding zero turns −0 into 0.
        write(pixmap, &format!("{:.1} m/s", (10.0 * speed).round() / 10.0 + 0.0), 30, Align::Left, (16, 12));
    }
    write(pixmap, &format!("{seconds:.1} s"), 19, Align::Right, (WIDTH as i32 - 16, 16));
}

/// A line for each command, below the time.
pub fn write_commands<'a>(pixmap: &mut Pixmap, commands: impl Iterator<Item = (&'a str, &'a f64)>) {
    for (line, (name, value)) in (0..6).zip(commands) {
        let text = format!("{} {:.1}", name.replace('_', " "), (10.0 * value).round() / 10.0 + 0.0);
        write(pixmap, &text, 19, Align::Right, (WIDTH as i32 - 16, 44 + 22 * line));
    }
}
