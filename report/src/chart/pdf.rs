//! A Plotters backend that draws one page of a PDF file, with the letters that it uses embedded.

use std::collections::{BTreeMap, BTreeSet};
use std::convert::Infallible;

use ab_glyph::Font;
use pdf_writer::types::{CidFontType, FontFlags, LineJoinStyle, SystemInfo, UnicodeCmap};
use pdf_writer::{Content, Finish, Name, Rect, Ref, Str};
use plotters_backend::{BackendColor, BackendCoord, BackendStyle, BackendTextStyle, DrawingBackend, DrawingErrorKind};
use subsetter::GlyphRemapper;

use crate::raster::{self, TYPEFACE};

const FONT: Name = Name(b"F");
/// A subset's name begins with six capitals.
const FONT_NAME: Name = Name(b"GAITFR+DejaVuSans");
const IDENTITY: SystemInfo = SystemInfo { registry: Str(b"Adobe"), ordering: Str(b"Identity"), supplement: 0 };
/// How far a Bézier curve's handles reach, for a quarter of a unit circle.
const HANDLE: f32 = 0.5523;

pub struct Page {
    /// In the backend's units, and in points.
    size: (u32, u32),
    points: [f32; 2],
    content: Content,
    glyphs: GlyphRemapper,
    /// The letter of each glyph in the subset.
    letters: BTreeMap<u16, char>,
    /// Each opacity that is used, in per cent.
    opacities: BTreeSet<u8>,
}

pub struct Pdf<'a>(pub &'a mut Page);

impl Page {
    pub fn new(size: (u32, u32), points: [f64; 2]) -> Self {
        let (points, mut content) = (points.map(|side| side as f32), Content::new());
        // Plotters counts down from the top.
        content.transform([points[0] / size.0 as f32, 0.0, 0.0, -points[1] / size.1 as f32, 0.0, points[1]]);
        content.set_line_join(LineJoinStyle::RoundJoin);
        Self {
            size,
            points,
            content,
            glyphs: GlyphRemapper::new(),
            letters: BTreeMap::new(),
            opacities: BTreeSet::new(),
        }
    }

    fn ink(&mut self, colour: BackendColor) -> &mut Content {
        let ([red, green, blue], opacity) =
            (<[u8; 3]>::from(colour.rgb).map(|part| f32::from(part) / 255.0), (100.0 * colour.alpha) as u8);
        self.opacities.insert(opacity);
        self.content.set_parameters(Name(format!("A{opacity}").as_bytes()));
        self.content.set_fill_rgb(red, green, blue).set_stroke_rgb(red, green, blue)
    }

    fn trace(&mut self, points: impl IntoIterator<Item = BackendCoord>, style: &impl BackendStyle, fill: bool) {
        let points: Vec<[f32; 2]> = points.into_iter().map(|(x, y)| [x as f32, y as f32]).collect();
        let [[x, y], rest @ ..] = &points[..] else { return };
        let content = self.ink(style.color()).set_line_width(style.stroke_width() as f32).move_to(*x, *y);
        rest.iter().for_each(|[x, y]| _ = content.line_to(*x, *y));
        if fill {
            content.fill_nonzero()
        } else {
            content.stroke()
        };
    }

    pub fn finish(self) -> Result<Vec<u8>, subsetter::Error> {
        let [catalog, pages, page, content, font, glyphs, descriptor, file, unicode] =
            std::array::from_fn(|own| Ref::new(own as i32 + 1));
        let mut pdf = pdf_writer::Pdf::new();
        pdf.catalog(catalog).pages(pages);
        pdf.pages(pages).kids([page]).count(1);
        let mut sheet = pdf.page(page);
        sheet.parent(pages).media_box(Rect::new(0.0, 0.0, self.points[0], self.points[1])).contents(content);
        let mut resources = sheet.resources();
        resources.fonts().pair(FONT, font);
        let mut states = resources.ext_g_states();
        for opacity in self.opacities {
            let (name, alpha) = (format!("A{opacity}"), f32::from(opacity) / 100.0);
            states
                .insert(Name(name.as_bytes()))
                .start::<pdf_writer::writers::ExtGraphicsState>()
                .non_stroking_alpha(alpha)
                .stroking_alpha(alpha);
        }
        states.finish();
        resources.finish();
        sheet.finish();
        pdf.stream(content, &self.content.finish());

        // The font, whose lengths are in thousandths of an em.
        let thousandths = |units: f32| 1000.0 * units / em();
        let width = |glyph: u16| thousandths(TYPEFACE.h_advance_unscaled(ab_glyph::GlyphId(glyph)));
        let [ascent, descent] = [TYPEFACE.ascent_unscaled(), TYPEFACE.descent_unscaled()].map(thousandths);
        pdf.type0_font(font)
            .base_font(FONT_NAME)
            .encoding_predefined(Name(b"Identity-H"))
            .descendant_font(glyphs)
            .to_unicode(unicode);
        let mut cid = pdf.cid_font(glyphs);
        cid.subtype(CidFontType::Type2).base_font(FONT_NAME).system_info(IDENTITY).font_descriptor(descriptor);
        cid.cid_to_gid_map_predefined(Name(b"Identity"))
            .widths()
            .consecutive(0, self.glyphs.remapped_gids().map(width));
        cid.finish();
        let mut metrics = pdf.font_descriptor(descriptor);
        metrics
            .name(FONT_NAME)
            .flags(FontFlags::SYMBOLIC)
            .bbox(Rect::new(0.0, descent, 1500.0, ascent))
            .italic_angle(0.0);
        metrics.ascent(ascent).descent(descent).cap_height(ascent).stem_v(80.0).font_file2(file);
        metrics.finish();
        pdf.stream(file, &subsetter::subset(dejavu::sans::regular(), 0, &self.glyphs)?);
        let mut letters = UnicodeCmap::new(Name(b"Letters"), IDENTITY);
        self.letters.into_iter().for_each(|(glyph, letter)| letters.pair(glyph, letter));
        pdf.cmap(unicode, &letters.finish());
        Ok(pdf.finish())
    }
}

fn em() -> f32 {
    TYPEFACE.units_per_em().unwrap_or(2048.0)
}

type Drawn = Result<(), DrawingErrorKind<Infallible>>;

impl DrawingBackend for Pdf<'_> {
    type ErrorType = Infallible;

    fn get_size(&self) -> (u32, u32) {
        self.0.size
    }

    fn ensure_prepared(&mut self) -> Drawn {
        Ok(())
    }

    fn present(&mut self) -> Drawn {
        Ok(())
    }

    fn draw_pixel(&mut self, (x, y): BackendCoord, colour: BackendColor) -> Drawn {
        self.draw_rect((x, y), (x + 1, y + 1), &colour, true)
    }

    fn draw_text<S: BackendTextStyle>(&mut self, text: &str, style: &S, (x, y): BackendCoord) -> Drawn {
        let (page, [left, baseline], [cos, sin]) =
            (&mut *self.0, raster::text_offset(text, style), raster::text_direction(style));
        let glyph = |letter: char| {
            let glyph = page.glyphs.remap(TYPEFACE.glyph_id(letter).0);
            page.letters.insert(glyph, letter);
            glyph.to_be_bytes()
        };
        let encoded: Vec<u8> = text.chars().flat_map(glyph).collect();
        let start = [x as f32 + cos * left - sin * baseline, y as f32 + sin * left + cos * baseline];
        let content = page
            .ink(style.color())
            .begin_text()
            .set_font(FONT, style.size() as f32 * em() / TYPEFACE.height_unscaled());
        content.set_text_matrix([cos, sin, sin, -cos, start[0], start[1]]).show(Str(&encoded)).end_text();
        Ok(())
    }

    fn draw_line<S: BackendStyle>(&mut self, from: BackendCoord, to: BackendCoord, style: &S) -> Drawn {
        self.draw_path([from, to], style)
    }

    fn draw_path<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(&mut self, points: I, style: &S) -> Drawn {
        self.0.trace(points, style, false);
        Ok(())
    }

    fn fill_polygon<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(&mut self, points: I, style: &S) -> Drawn {
        self.0.trace(points, style, true);
        Ok(())
    }

    fn draw_rect<S: BackendStyle>(&mut self, from: BackendCoord, to: BackendCoord, style: &S, fill: bool) -> Drawn {
        self.0.trace([from, (to.0, from.1), to, (from.0, to.1), from], style, fill);
        Ok(())
    }

    fn draw_circle<S: BackendStyle>(&mut self, (x, y): BackendCoord, radius: u32, style: &S, fill: bool) -> Drawn {
        let ([x, y], mut arm) = ([x as f32, y as f32], [radius as f32, 0.0]);
        let content = self.0.ink(style.color()).set_line_width(style.stroke_width() as f32).move_to(x + arm[0], y);
        for _ in 0..4 {
            let next = [-arm[1], arm[0]];
            let handle =
                |from: [f32; 2], along: [f32; 2]| [x + from[0] + HANDLE * along[0], y + from[1] + HANDLE * along[1]];
            let ([a, b], [c, d]) = (handle(arm, next), handle(next, arm));
            content.cubic_to(a, b, c, d, x + next[0], y + next[1]);
            arm = next;
        }
        if fill {
            content.fill_nonzero()
        } else {
            content.close_and_stroke()
        };
        Ok(())
    }
}
