//! Small helpers for drawing with tiny-skia.

use tiny_skia::{FilterQuality, IntSize, Paint, PathBuilder, Pixmap, PixmapPaint, Transform};

/// Pixmaps of one width, one above another.
pub fn stack(mut pixmaps: Vec<Pixmap>) -> Pixmap {
    if pixmaps.len() == 1 {
        return pixmaps.remove(0);
    }
    let size = IntSize::from_wh(pixmaps[0].width(), pixmaps.iter().map(Pixmap::height).sum());
    let data = pixmaps.iter().map(Pixmap::data).collect::<Vec<_>>().concat();
    size.and_then(|size| Pixmap::from_vec(data, size)).expect("they have one width")
}

/// An opaque pixmap of one colour.
pub fn blank((width, height): (u32, u32), [red, green, blue]: [u8; 3]) -> Pixmap {
    let mut pixmap = Pixmap::new(width, height).expect("pictures have a fixed, positive size");
    pixmap.fill(tiny_skia::Color::from_rgba8(red, green, blue, 255));
    pixmap
}

pub fn resized(pixmap: Pixmap, size: (u32, u32)) -> Pixmap {
    if size == (pixmap.width(), pixmap.height()) {
        return pixmap;
    }
    let scale = Transform::from_scale(size.0 as f32 / pixmap.width() as f32, size.1 as f32 / pixmap.height() as f32);
    let (mut resized, paint) =
        (blank(size, [255; 3]), PixmapPaint { quality: FilterQuality::Bilinear, ..PixmapPaint::default() });
    resized.draw_pixmap(0, 0, pixmap.as_ref(), &paint, scale, None);
    resized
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
