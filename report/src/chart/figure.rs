//! A whole figure: where its title, legend and panels go.

use gaitfront_train::{Error, PaperSize, Result};
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::content::{Panel, Pen};
use super::style::{Area, Drawn, Style, fitted, load_font, text_width};
use super::svg::Svg;

/// A panel's size on a screen, and the least that can be read on paper.
const PANEL: (u32, u32) = (500, 340);
const LEAST_PANEL: (u32, u32) = (330, 200);
const PIXELS_PER_POINT: f64 = 1.75;
/// The height of a page's text, in points.
const PAGE_HEIGHT: f64 = 648.0;
const LEGEND_ROW: u32 = 22;
const INDENT: u32 = 20;

/// How a plot is laid out. The default is every panel, at a size for a screen.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Layout {
    /// Its size on paper. Panels that do not fit are left out, from the last.
    pub size: Option<PaperSize>,
    /// Its title, in place of the usual one. An empty one takes no room.
    pub title: Option<String>,
    /// Names for the first entries of its legend, in place of the runs' and the files'.
    pub labels: Vec<String>,
    /// The panels to draw, counted from 1. If empty, all.
    pub panels: Vec<usize>,
    /// Whether runs that differ only in their seed are drawn each by itself, and not as a median with a band.
    pub each: bool,
}

impl Layout {
    /// The same, at a size on paper: `layout.size("8.5cm".parse()?)`.
    pub fn size(self, size: PaperSize) -> Self {
        Self { size: Some(size), ..self }
    }

    /// The same, under this title.
    pub fn title(self, title: &str) -> Self {
        Self { title: Some(title.into()), ..self }
    }

    /// The same, with these names in its legend.
    pub fn labels(self, labels: &[impl ToString]) -> Self {
        Self { labels: labels.iter().map(ToString::to_string).collect(), ..self }
    }

    /// The same, with only these panels.
    pub fn panels(self, panels: &[usize]) -> Self {
        Self { panels: panels.into(), ..self }
    }

    /// The same, with each run drawn by itself or not.
    pub fn each(self, each: bool) -> Self {
        Self { each, ..self }
    }
}

pub struct Figure {
    title: String,
    /// Explains the lines of every panel that has no legend of its own.
    legend: Vec<(String, Pen)>,
    panels: Vec<Panel>,
    paper: Option<PaperSize>,
}

impl Figure {
    pub fn new(title: String, legend: Vec<(String, Pen)>, panels: Vec<Panel>) -> Self {
        load_font();
        Self { title, legend, panels, paper: None }
    }

    /// Takes on `layout`. Returns a line for the user if some panels do not fit.
    pub fn arrange(&mut self, layout: &Layout) -> Result<Option<String>> {
        let titles: Vec<String> =
            self.panels.iter().zip(1..).map(|(panel, number)| format!("{number} ({})", panel.title)).collect();
        let mut all: Vec<Option<Panel>> = self.panels.drain(..).map(Some).collect();
        let numbers = if layout.panels.is_empty() { (1..=all.len()).collect() } else { layout.panels.clone() };
        for number in &numbers {
            let panel = all.get_mut(number.wrapping_sub(1)).and_then(Option::take);
            self.panels.push(
                panel
                    .ok_or_else(|| Error::Input(format!("--panels: give some of {}, each once", titles.join(", "))))?,
            );
        }
        if layout.labels.len() > self.legend.len() {
            return Err(Error::Input(format!("--labels: the legend has {} entries; give no more", self.legend.len())));
        }
        self.legend.iter_mut().zip(&layout.labels).for_each(|((name, _), label)| name.clone_from(label));
        (self.title, self.paper) = (layout.title.clone().unwrap_or(self.title.clone()), layout.size);
        let Some(size) = layout.size else { return Ok(None) };
        let room = pixels(size.height.unwrap_or(PAGE_HEIGHT)).saturating_sub(self.header_height());
        let most = ((room / LEAST_PANEL.1).max(1) * (self.width() / LEAST_PANEL.0).max(1)) as usize;
        self.panels.truncate(most);
        if let [only] = &mut self.panels[..]
            && only.up.is_some()
        {
            only.title.clear();
        }
        let left_out: Vec<&str> = numbers.iter().skip(most).map(|number| &*titles[number - 1]).collect();
        Ok((!left_out.is_empty())
            .then(|| format!("At this size there is no room for the panels {}.", left_out.join(", "))))
    }

    pub fn to_svg(&self) -> Result<Svg> {
        let mut drawing = String::new();
        let area = SVGBackend::with_string(&mut drawing, self.size()).into_drawing_area();
        let drawn = area.fill(&WHITE).and_then(|()| self.draw(&area));
        drawn.map_err(|error| Error::Run(format!("cannot draw a figure: {error}")))?;
        drop(area);
        Ok(Svg { drawing, pixels: self.size(), points: self.points(), is_for_paper: self.paper.is_some() })
    }

    fn style(&self) -> Style {
        if self.paper.is_some() { Style::PAPER } else { Style::SCREEN }
    }

    /// In the backend's units.
    fn size(&self) -> (u32, u32) {
        (self.width() * self.style().zoom, self.height() * self.style().zoom)
    }

    fn points(&self) -> [f64; 2] {
        let [width, height] = [self.width(), self.height()].map(|side| f64::from(side) / PIXELS_PER_POINT);
        self.paper.map_or([width, height], |size| [size.width, size.height.unwrap_or(height)])
    }

    fn grid(&self) -> (u32, u32) {
        let count = self.panels.len().max(1) as u32;
        let columns = match (self.paper, count) {
            (Some(size), _) => (pixels(size.width) / LEAST_PANEL.0).clamp(1, count),
            (_, 1) => 1,
            (_, 2 | 4) => 2,
            (_, ..=9) => 3,
            _ => 4,
        };
        (columns, count.div_ceil(columns))
    }

    fn width(&self) -> u32 {
        self.paper.map_or_else(|| self.grid().0.max(2) * PANEL.0, |size| pixels(size.width))
    }

    fn height(&self) -> u32 {
        let (columns, rows) = self.grid();
        match self.paper {
            Some(PaperSize { height: Some(height), .. }) => pixels(height),
            Some(_) => {
                let panel = (self.width() / columns * PANEL.1 / PANEL.0).max(LEAST_PANEL.1);
                (self.header_height() + rows * panel).min(pixels(PAGE_HEIGHT))
            }
            None => self.header_height() + rows * PANEL.1 * if self.panels.len() == 1 { 3 } else { 2 } / 2,
        }
    }

    fn title_height(&self) -> u32 {
        if self.title.is_empty() { 2 } else { self.style().sizes[0] * 7 / 4 }
    }

    /// Each entry of the legend with its place: they run across the figure, and wrap.
    fn legend_places(&self) -> Vec<(String, Pen, (u32, u32))> {
        let (right, size, mut next) = (self.width(), self.style().sizes[2], (INDENT, self.title_height()));
        let place = |(label, pen): &(String, Pen)| {
            let label = fitted(label, size, right.saturating_sub(INDENT + 45));
            let width = 37 + text_width(&label, size);
            let here = if next.0 + width > right && next.0 > INDENT { (INDENT, next.1 + LEGEND_ROW) } else { next };
            next = (here.0 + width + 20, here.1);
            (label, *pen, here)
        };
        self.legend.iter().map(place).collect()
    }

    fn header_height(&self) -> u32 {
        self.legend_places().last().map_or(self.title_height(), |(.., (_, y))| y + LEGEND_ROW)
    }

    fn draw<'a>(&self, area: &Area<'a>) -> Drawn {
        let (style, left_middle) = (self.style(), Pos::new(HPos::Left, VPos::Center));
        let [title_size, _, legend_size] = style.sizes;
        if !self.title.is_empty() {
            let (title, at) = (
                fitted(&self.title, title_size, self.width() - INDENT),
                (INDENT as i32, self.title_height() as i32 / 2),
            );
            area.draw_text(&title, &style.font(title_size).pos(left_middle), style.at(at))?;
        }
        for (label, pen, (x, y)) in self.legend_places() {
            let (x, y) = (x as i32, (y + LEGEND_ROW / 2) as i32);
            let strokes: &[[i32; 2]] = if pen.dashed { &[[0, 7], [11, 18], [22, 29]] } else { &[[0, 29]] };
            for stroke in strokes {
                let ends = stroke.map(|along| style.at((x + along, y)));
                area.draw(&PathElement::new(ends, pen.colour.stroke_width(2 * style.zoom)))?;
            }
            area.draw_text(&label, &style.font(legend_size).pos(left_middle), style.at((x + 37, y)))?;
        }
        let header = self.header_height().min(self.height() / 2) * style.zoom;
        let (count, rows) = (self.panels.len().max(1), self.grid().1 as usize);
        // The rows share the panels evenly, and each fills the width, so that the grid has no hole.
        let split = |(row, strip): (usize, Area<'a>)| strip.split_evenly((1, (count - row).div_ceil(rows)));
        let strips = area.split_vertically(header).1.split_evenly((rows, 1));
        let cells: Vec<Area> = strips.into_iter().enumerate().flat_map(split).collect();
        self.panels.iter().zip(&cells).try_for_each(|(panel, cell)| panel.draw(cell, style))?;
        area.present()
    }
}

fn pixels(points: f64) -> u32 {
    (points * PIXELS_PER_POINT).round() as u32
}
