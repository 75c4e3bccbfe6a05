//! Small helpers for drawing with tiny-skia.

use tiny_skia::{Paint, PathBuilder, Pixmap};

/// Pixmaps of one width, one above another.
pub fn stack(pixmaps: &[Pixmap]) -> Pixmap {
    let mut stacked = blank((pixmaps[0].width(), pixmaps.iter().map(Pixmap::height).sum()), [255; 3]);
    stacked.data_mut().copy_from_slice(&pixmaps.iter().map(Pixmap::data).collect::<Vec<_>>().concat());
    stacked
}

/// An opaque pixmap of one colour.
pub fn blank((width, height): (u32, u32), [red, green, blue]: [u8; 3]) -> Pixmap {
    let mut pixmap = Pixmap::new(width, height).expect("pictures have a fixed, positive size");
    pixmap.fill(tiny_skia::Color::from_rgba8(red, green, blue, 255));
    pixmap
}

pub fn paint([red, green, blue]: [u8; 3]) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, 255);
    paint
}

/// The path through `points`.
pub fn path_through(points: impl IntoIterator<Item = (f32, f32)>) -> Option<tiny_skia::Path> {
    let mut path = PathBuilder::new();
    for (x, y) in points {
        let draw = if path.is_empty() { PathBuilder::move_to } else { PathBuilder::line_to };
        draw(&mut path, x, y);
    }
    path.finish()
}
