//! What frames of every kind of robot share: their width, their sky and their text.

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use tiny_skia::Pixmap;

use crate::raster::{FONT, Raster};

pub const WIDTH: u32 = 640;
pub const SKY: [u8; 3] = [247, 249, 252];
pub const INK: [u8; 3] = [40, 44, 52];
/// The speed shown, and the camera's position, are means over this long, or they would swing with each stride.
pub const SMOOTHING_SECONDS: f64 = 1.0;

pub fn write(pixmap: &mut Pixmap, text: &str, size: u32, side: HPos, at: (i32, i32)) {
    let style = (FONT, size).into_font().color(&RGBColor(INK[0], INK[1], INK[2])).pos(Pos::new(side, VPos::Top));
    Raster(pixmap).draw_text(text, &style, at).expect("drawing on a pixmap cannot fail");
}

pub fn write_speed_and_time(pixmap: &mut Pixmap, speed: Option<f64>, seconds: f64) {
    if let Some(speed) = speed {
        // Adding zero turns −0 into 0.
        write(pixmap, &format!("{:.1} m/s", (10.0 * speed).round() / 10.0 + 0.0), 30, HPos::Left, (16, 12));
    }
    write(pixmap, &format!("{seconds:.1} s"), 19, HPos::Right, (WIDTH as i32 - 16, 16));
}

/// A line for each command, below the time.
pub fn write_commands<'a>(pixmap: &mut Pixmap, commands: impl Iterator<Item = (&'a str, &'a f64)>) {
    for (line, (name, value)) in (0..6).zip(commands) {
        let text = format!("{} {:.1}", name.replace('_', " "), (10.0 * value).round() / 10.0 + 0.0);
        write(pixmap, &text, 19, HPos::Right, (WIDTH as i32 - 16, 44 + 22 * line));
    }
}
