//! A Plotters backend that draws smooth lines and text into a pixmap, with a font that is built in.

use std::convert::Infallible;
use std::sync::{LazyLock, Once};

use ab_glyph::{Font, FontRef, ScaleFont};
use plotters::style::{FontStyle, register_font};
use plotters_backend::text_anchor::{HPos, VPos};
use plotters_backend::{
    BackendColor, BackendCoord, BackendStyle, BackendTextStyle, DrawingBackend, DrawingErrorKind, FontTransform,
};
use tiny_skia::{FillRule, LineJoin, Paint, PathBuilder, Pixmap, Rect, Stroke, Transform};

/// Text is measured in the first of these; an SVG viewer without it uses the next that it has.
pub const FONT: &str = "DejaVu Sans, Verdana, sans-serif";

pub static TYPEFACE: LazyLock<FontRef> =
    LazyLock::new(|| FontRef::try_from_slice(dejavu::sans::regular()).expect("the built-in font is valid"));

/// Gives Plotters the font to measure text in.
pub fn load_font() {
    static LOADED: Once = Once::new();
    LOADED.call_once(|| {
        let loaded = register_font(FONT, FontStyle::Normal, dejavu::sans::regular());
        assert!(loaded.is_ok(), "the built-in font is valid");
    });
}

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

pub fn paint([red, green, blue]: [u8; 3], opacity: f64) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, (255.0 * opacity) as u8);
    paint
}

fn paint_of(style: &impl BackendStyle) -> Paint<'static> {
    paint(style.color().rgb.into(), style.color().alpha)
}

/// From a text's anchor to the start of its baseline: along the text, and down across it.
pub fn text_offset(text: &str, style: &impl BackendTextStyle) -> [f32; 2] {
    let font = TYPEFACE.as_scaled(style.size() as f32);
    let width: f32 = text.chars().map(|letter| font.h_advance(font.glyph_id(letter))).sum();
    let left = match style.anchor().h_pos {
        HPos::Left => 0.0,
        HPos::Center => -width / 2.0,
        HPos::Right => -width,
    };
    let baseline = match style.anchor().v_pos {
        VPos::Top => 0.9 * font.ascent(),
        VPos::Center => 0.4 * font.ascent(),
        VPos::Bottom => font.descent(),
    };
    [left, baseline]
}

/// The way that a text runs, to the right and down.
pub fn text_direction(style: &impl BackendTextStyle) -> [f32; 2] {
    match style.transform() {
        FontTransform::Rotate90 => [0.0, 1.0],
        FontTransform::Rotate270 => [0.0, -1.0],
        _ => [1.0, 0.0],
    }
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

fn centre_of((x, y): BackendCoord) -> (f32, f32) {
    (x as f32 + 0.5, y as f32 + 0.5)
}

pub struct Raster<'a>(pub &'a mut Pixmap);

impl Raster<'_> {
    fn blend(&mut self, (x, y): BackendCoord, colour: BackendColor) {
        let (width, height) = (self.0.width() as i32, self.0.height() as i32);
        if (0..width).contains(&x) && (0..height).contains(&y) {
            let pixel = &mut self.0.data_mut()[4 * (y * width + x) as usize..];
            for (old, new) in pixel.iter_mut().zip(<[u8; 3]>::from(colour.rgb)) {
                *old = (f64::from(*old) + colour.alpha * (f64::from(new) - f64::from(*old))).round() as u8;
            }
        }
    }
}

type Drawn = Result<(), DrawingErrorKind<Infallible>>;

impl DrawingBackend for Raster<'_> {
    type ErrorType = Infallible;

    fn get_size(&self) -> (u32, u32) {
        (self.0.width(), self.0.height())
    }

    fn ensure_prepared(&mut self) -> Drawn {
        Ok(())
    }

    fn present(&mut self) -> Drawn {
        Ok(())
    }

    fn draw_pixel(&mut self, point: BackendCoord, colour: BackendColor) -> Drawn {
        self.blend(point, colour);
        Ok(())
    }

    /// Plotters would round each letter to a whole pixel, which spaces them unevenly.
    fn draw_text<S: BackendTextStyle>(&mut self, text: &str, style: &S, (x, y): BackendCoord) -> Drawn {
        let font = TYPEFACE.as_scaled(style.size() as f32);
        let advance = |letter: char| font.h_advance(font.glyph_id(letter));
        let ([mut left, baseline], [cos, sin]) =
            (text_offset(text, style), text_direction(style).map(|part| part as i32));
        for letter in text.chars() {
            let glyph = font.glyph_id(letter).with_scale_and_position(font.scale(), (left, baseline.round()));
            left += advance(letter);
            let Some(outline) = font.outline_glyph(glyph) else { continue };
            let corner = outline.px_bounds().min;
            outline.draw(|column, row, coverage| {
                let colour = BackendColor { alpha: coverage.min(1.0).into(), ..style.color() };
                let (along, down) = (corner.x as i32 + column as i32, corner.y as i32 + row as i32);
                self.blend((x + cos * along - sin * down, y + sin * along + cos * down), colour);
            });
        }
        Ok(())
    }

    fn draw_line<S: BackendStyle>(&mut self, from: BackendCoord, to: BackendCoord, style: &S) -> Drawn {
        self.draw_path([from, to], style)
    }

    fn draw_path<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(&mut self, points: I, style: &S) -> Drawn {
        if let Some(path) = path_through(points.into_iter().map(centre_of)) {
            let stroke = Stroke { width: style.stroke_width() as f32, line_join: LineJoin::Round, ..Stroke::default() };
            self.0.stroke_path(&path, &paint_of(style), &stroke, Transform::identity(), None);
        }
        Ok(())
    }

    fn fill_polygon<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(&mut self, points: I, style: &S) -> Drawn {
        if let Some(path) = path_through(points.into_iter().map(centre_of)) {
            self.0.fill_path(&path, &paint_of(style), FillRule::Winding, Transform::identity(), None);
        }
        Ok(())
    }

    fn draw_rect<S: BackendStyle>(&mut self, from: BackendCoord, to: BackendCoord, style: &S, fill: bool) -> Drawn {
        if !fill {
            return self.draw_path([from, (to.0, from.1), to, (from.0, to.1), from], style);
        }
        if let Some(rect) = Rect::from_ltrb(from.0 as f32, from.1 as f32, to.0 as f32, to.1 as f32) {
            self.0.fill_rect(rect, &paint_of(style), Transform::identity(), None);
        }
        Ok(())
    }

    fn draw_circle<S: BackendStyle>(&mut self, (x, y): BackendCoord, radius: u32, style: &S, fill: bool) -> Drawn {
        if let Some(path) = PathBuilder::from_circle(x as f32 + 0.5, y as f32 + 0.5, radius as f32) {
            match fill {
                true => self.0.fill_path(&path, &paint_of(style), FillRule::Winding, Transform::identity(), None),
                false => self.0.stroke_path(
                    &path,
                    &paint_of(style),
                    &Stroke { width: style.stroke_width() as f32, ..Stroke::default() },
                    Transform::identity(),
                    None,
                ),
            }
        }
        Ok(())
    }
}
