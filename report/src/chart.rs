//! A grid of charts under one title and one legend.

use std::path::Path;

use gaitfront_train::text::plain;
use gaitfront_train::{Error, Result, files};
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::axis::Axis;
use crate::raster::{self, FONT, Raster};

const PANEL: (u32, u32) = (500, 340);
const TITLE_HEIGHT: u32 = 44;
const LEGEND_ROW: u32 = 24;
const INK: RGBColor = RGBColor(40, 44, 52);
/// Paul Tol's colours, which stay distinct under the common kinds of colour blindness.
const COLOURS: [u32; 12] = [
    0x0077bb, 0xee7733, 0x009988, 0xcc3311, 0x33bbee, 0xee3377, 0x332288, 0x999933, 0x882255, 0x117733, 0xaa4499,
    0x777777,
];

#[derive(Clone, Copy)]
pub enum Format {
    Svg,
    Png,
}

impl Format {
    pub fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "svg" => Some(Self::Svg),
            "png" => Some(Self::Png),
            _ => None,
        }
    }
}

pub struct Figure {
    pub title: String,
    /// Explains the lines of every panel that has no legend of its own.
    pub legend: Vec<(String, Pen)>,
    pub panels: Vec<Panel>,
}

#[derive(Default)]
pub struct Panel {
    pub title: String,
    pub logarithmic: bool,
    /// Values that the vertical axis spans, whatever the lines do.
    pub spans: Vec<f64>,
    pub lines: Vec<Line>,
    /// Named groups of samples, drawn as box plots in place of lines.
    pub boxes: Vec<(String, Vec<Sample>)>,
    /// What the horizontal axis is, unless it is the iteration.
    pub across: Option<String>,
    pub up: Option<String>,
    pub dots: Vec<Dots>,
}

pub struct Dots {
    pub pen: Pen,
    pub points: Vec<[f64; 2]>,
    /// For each point, from 0 for the pen's colour to 1 for nearly white. It may be empty.
    pub paleness: Vec<f64>,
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

    pub fn dashed(self) -> Self {
        Self { dashed: true, ..self }
    }
}

type Area<B> = DrawingArea<B, Shift>;
type Drawn<B> = std::result::Result<(), DrawingAreaErrorKind<<B as DrawingBackend>::ErrorType>>;

fn font(size: u32) -> TextStyle<'static> {
    (FONT, size).into_font().color(&INK)
}

fn text_width(text: &str, size: u32) -> u32 {
    (FONT, size).into_font().box_size(text).map_or(0, |(width, _)| width)
}

/// `text` without control characters, and cut in the middle if it is too long for a figure.
fn fitted(text: &str, most: usize) -> String {
    let letters: Vec<char> = plain(text).chars().collect();
    if letters.len() <= most {
        return letters.into_iter().collect();
    }
    letters[..most / 2].iter().chain(&['…']).chain(&letters[letters.len() - most / 2..]).collect()
}

impl Figure {
    /// Writes the figure in the format that `path` ends in.
    pub fn write(&self, path: &Path) -> Result<()> {
        if !matches!(Format::of(path), Some(Format::Png)) {
            return files::replace(path, self.to_svg()?.as_bytes());
        }
        let mut pixmap = raster::blank(self.size(), [255; 3]);
        self.draw(&Raster(&mut pixmap).into_drawing_area()).map_err(|error| Error::writing(path, error))?;
        files::replace(path, &pixmap.encode_png().map_err(|error| Error::writing(path, error))?)
    }

    pub fn to_svg(&self) -> Result<String> {
        let mut text = String::new();
        let area = SVGBackend::with_string(&mut text, self.size()).into_drawing_area();
        let drawn = area.fill(&WHITE).and_then(|()| self.draw(&area));
        drawn.map_err(|error| Error::Run(format!("cannot draw a figure: {error}")))?;
        drop(area);
        Ok(text)
    }

    fn size(&self) -> (u32, u32) {
        raster::load_font();
        let halves = if self.panels.len() == 1 { 3 } else { 2 };
        (self.width(), self.header_height() + self.grid().1 * PANEL.1 * halves / 2)
    }

    fn grid(&self) -> (u32, u32) {
        let count = self.panels.len().max(1) as u32;
        let columns = match count {
            1 => 1,
            2 | 4 => 2,
            ..=9 => 3,
            _ => 4,
        };
        (columns, count.div_ceil(columns))
    }

    fn width(&self) -> u32 {
        self.grid().0.max(2) * PANEL.0
    }

    /// Where each entry of the legend goes: they run across the figure, and wrap.
    fn legend_places(&self) -> Vec<(u32, u32)> {
        let (right, mut next) = (self.width(), (20, TITLE_HEIGHT));
        let place = |(label, _): &(String, Pen)| {
            let width = 70 + text_width(&fitted(label, 70), 17);
            let here = if next.0 + width > right { (20, next.1 + LEGEND_ROW) } else { next };
            next = (here.0 + width, here.1);
            here
        };
        self.legend.iter().map(place).collect()
    }

    fn header_height(&self) -> u32 {
        self.legend_places().last().map_or(TITLE_HEIGHT, |(_, y)| y + LEGEND_ROW)
    }

    fn draw<B: DrawingBackend>(&self, area: &Area<B>) -> Drawn<B> {
        let left_middle = Pos::new(HPos::Left, VPos::Center);
        area.draw_text(&fitted(&self.title, 90), &font(24).pos(left_middle), (20, TITLE_HEIGHT as i32 / 2))?;
        for ((label, pen), (x, y)) in self.legend.iter().zip(self.legend_places()) {
            let (x, y) = (x as i32, (y + LEGEND_ROW / 2) as i32);
            let strokes: &[[i32; 2]] = if pen.dashed { &[[0, 7], [11, 18], [22, 29]] } else { &[[0, 29]] };
            for stroke in strokes {
                area.draw(&PathElement::new(stroke.map(|along| (x + along, y)), pen.colour.stroke_width(2)))?;
            }
            area.draw_text(&fitted(label, 70), &font(17).pos(left_middle), (x + 37, y))?;
        }
        let (columns, rows) = self.grid();
        let cells = area.split_vertically(self.header_height()).1.split_evenly((rows as usize, columns as usize));
        self.panels.iter().zip(&cells).try_for_each(|(panel, cell)| panel.draw(cell))?;
        area.present()
    }
}

impl Panel {
    fn draw<B: DrawingBackend>(&self, area: &Area<B>) -> Drawn<B> {
        let points =
            || self.lines.iter().flat_map(|line| &line.points).chain(self.dots.iter().flat_map(|dots| &dots.points));
        let values = |axis: usize| points().map(move |point| point[axis]);
        let across = match self.boxes.len() {
            0 if !self.dots.is_empty() => Axis::around(&values(0).collect::<Vec<_>>(), false, 0.04),
            0 => Axis::around(
                &values(0).chain([0.0]).chain(self.across.is_none().then_some(5.0)).collect::<Vec<_>>(),
                false,
                0.0,
            ),
            count => Axis::of_names(self.boxes.iter().map(|(name, _)| fitted(name, 48 / count)).collect()),
        };
        let boxed = self.boxes.iter().flat_map(|(_, group)| group).flat_map(|sample| sample.values.iter().copied());
        let up =
            Axis::around(&values(1).chain(boxed).chain(self.spans.clone()).collect::<Vec<_>>(), self.logarithmic, 0.05);
        let floor = up.floor;
        let mut chart = ChartBuilder::on(area)
            .caption(fitted(&self.title, 48), font(19))
            .margin(10)
            .margin_right(28)
            .x_label_area_size(44)
            .y_label_area_size(72)
            .build_cartesian_2d(across, up)?;
        let mut mesh = chart.configure_mesh();
        mesh.x_labels(7).y_labels(7).max_light_lines(0).bold_line_style(RGBColor(230, 232, 236));
        mesh.axis_style(RGBColor(140, 145, 155))
            .label_style(font(15))
            .x_desc(self.across.as_deref().map_or("iteration".into(), |name| fitted(name, 50)))
            .y_desc(self.up.as_deref().map_or(String::new(), |name| fitted(name, 34)))
            .draw()?;
        for Dots { pen, points, paleness, ring } in &self.dots {
            for (index, [x, y]) in points.iter().enumerate() {
                let RGBColor(red, green, blue) = pen.colour;
                let pale = paleness.get(index).map_or(0.0, |paleness| 0.85 * paleness);
                let [red, green, blue] = [red, green, blue].map(|own| own + (f64::from(255 - own) * pale) as u8);
                let (colour, at) = (RGBColor(red, green, blue), EmptyElement::at((*x, *y)));
                match ring {
                    Some((label, [right, above])) => {
                        let corner = (
                            if *right { 10 } else { -10 - text_width(label, 15) as i32 },
                            if *above { -24 } else { 10 },
                        );
                        let name = Text::new(*label, corner, font(15));
                        chart.plotting_area().draw(&(at + Circle::new((0, 0), 8, colour.stroke_width(2)) + name))?;
                    }
                    None => {
                        let radius = if points.len() > 3 { 2 } else { 5 };
                        chart.plotting_area().draw(&(at + Circle::new((0, 0), radius, colour.filled())))?;
                    }
                }
            }
        }
        for (place, (_, group)) in self.boxes.iter().enumerate() {
            let width = 0.7 / group.len() as f64;
            for (index, Sample { pen, values }) in group.iter().enumerate() {
                let centre = place as f64 - 0.35 + width * (index as f64 + 0.5);
                crate::boxes::draw(chart.plotting_area(), [centre, 0.4 * width], values, pen.colour)?;
            }
        }

        for Line { label, pen, points } in &self.lines {
            let points: Vec<_> =
                points.iter().filter(|[_, y]| Axis::shows(*y)).map(|[x, y]| (*x, y.max(floor))).collect();
            let style = pen.colour.stroke_width(2);
            let drawn = match points[..] {
                [only] => chart.draw_series([Circle::new(only, 3, style.filled())])?,
                _ if pen.dashed => chart.draw_series(DashedLineSeries::new(points, 7, 4, style))?,
                _ => chart.draw_series(LineSeries::new(points, style))?,
            };
            if let Some(label) = label {
                drawn.label(fitted(label, 30)).legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
            }
        }
        if self.lines.iter().any(|line| line.label.is_some()) {
            let mut legend = chart.configure_series_labels();
            legend.position(SeriesLabelPosition::UpperRight).background_style(WHITE.mix(0.8));
            legend.label_font(font(15)).margin(6).draw()?;
        }
        Ok(())
    }
}
