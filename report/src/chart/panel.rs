//! Drawing one panel.

use plotters::prelude::*;

use super::axis::Axis;
use super::boxes;
use super::content::{ColourBar, Dots, Line, Panel, Sample, Threshold};
use super::style::{Area, Drawn, Style, TYPE, fitted, text_width};

const GRID: RGBColor = RGBColor(230, 232, 236);
const FRAME: RGBColor = RGBColor(140, 145, 155);
/// Five colours along viridis, whose brightness rises evenly.
const RAMP: [[f64; 3]; 5] = [[68., 1., 84.], [59., 82., 139.], [33., 145., 140.], [94., 201., 98.], [245., 220., 37.]];
/// In pixels: around a panel, under its axis, and across its colour bar.
const MARGIN: u32 = 8;
const FOOT: u32 = 44;
const BAR: u32 = 12;
/// The height that a threshold's label takes beside its line.
const LABEL: u32 = TYPE + 4;

type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<Axis, Axis>>;

impl ColourBar {
    fn colour(&self, value: f64) -> RGBColor {
        let share = ((value - self.range[0]) / (self.range[1] - self.range[0]).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
        let (place, last) = (share * (RAMP.len() - 1) as f64, RAMP.len() - 2);
        let below = (place as usize).min(last);
        let mixed =
            |part: usize| RAMP[below][part] + (place - below as f64) * (RAMP[below + 1][part] - RAMP[below][part]);
        RGBColor(mixed(0) as u8, mixed(1) as u8, mixed(2) as u8)
    }

    fn axis(&self) -> Axis {
        Axis::around(&self.range, false, 0.0)
    }

    fn draw(&self, area: &Area, top: u32, ticks: usize, style: Style) -> Drawn {
        let ((width, height), zoom) = (area.dim_in_pixel(), style.zoom);
        let mut chart = ChartBuilder::on(area)
            .margin_top(top * zoom)
            .margin_bottom((MARGIN + FOOT) * zoom)
            .margin_right(4 * zoom)
            .right_y_label_area_size(width - (BAR + 4) * zoom)
            .build_cartesian_2d(Axis::around(&[0.0, 1.0], false, 0.0), self.axis())?;
        let ends = plotters::coord::ranged1d::Ranged::range(&self.axis());
        let value = |step: u32| ends.start + (ends.end - ends.start) * f64::from(step) / 64.0;
        // Each strip reaches the top, so that no seam shows between two.
        let strip = |step| Rectangle::new([(0.0, ends.end), (1.0, value(step))], self.colour(value(step)).filled());
        chart.draw_series((0..64).map(strip))?;
        let mut mesh = chart.configure_mesh();
        mesh.disable_mesh().y_labels(ticks).set_all_tick_mark_size(4 * zoom).axis_style(FRAME.stroke_width(zoom));
        mesh.label_style(style.font(TYPE)).y_desc(fitted(&self.label, TYPE, height / zoom - top)).draw()
    }
}

/// The room for an upright axis's numbers, and for its name if it has one.
fn room_for(axis: &Axis, ticks: usize, is_named: bool) -> u32 {
    let widest = axis.labels(ticks).iter().map(|label| text_width(label, TYPE)).max().unwrap_or(0);
    widest + 12 + if is_named { TYPE + 6 } else { 0 }
}

impl Panel {
    pub(super) fn draw(&self, area: &Area, style: Style) -> Drawn {
        let (zoom, (width, height)) = (style.zoom, area.dim_in_pixel());
        let (mut width, height, mut area) = (width / zoom, height / zoom, area.clone());
        let (title_size, ticks) = (style.sizes[1], (height / 42).clamp(4, 7) as usize);
        let top = MARGIN + if self.title.is_empty() { 0 } else { title_size + 8 };
        if !self.title.is_empty() {
            let title = fitted(&self.title, title_size, width.saturating_sub(2 * MARGIN));
            let left = width.saturating_sub(text_width(&title, title_size)) / 2;
            area.draw_text(&title, &style.font(title_size), style.at((left as i32, MARGIN as i32)))?;
        }
        if let Some(bar) = &self.colour_bar {
            width = width.saturating_sub(BAR + 4 + room_for(&bar.axis(), ticks, true));
            let (rest, beside) = area.split_horizontally(width * zoom);
            bar.draw(&beside, top, ticks, style)?;
            area = rest;
        }

        let [across, up] = self.axes(width, height.saturating_sub(top + FOOT + MARGIN));
        let (left, floor) = (room_for(&up, ticks, self.up.is_some()), up.floor);
        let widest = across.labels(7).iter().map(|label| text_width(label, TYPE)).max().unwrap_or(0);
        let right = if self.colour_bar.is_some() { MARGIN + 4 } else { (widest / 2 + 4).clamp(MARGIN, 30) };
        let mut chart = ChartBuilder::on(&area)
            .margin(MARGIN * zoom)
            .margin_top(top * zoom)
            .margin_right(right * zoom)
            .x_label_area_size(FOOT * zoom)
            .y_label_area_size(left * zoom)
            .build_cartesian_2d(across, up)?;
        let mut mesh = chart.configure_mesh();
        let across_ticks = (width.saturating_sub(left + right) / (widest + 12)).clamp(3, 7) as usize;
        mesh.x_labels(across_ticks).y_labels(ticks).max_light_lines(0).bold_line_style(GRID.stroke_width(zoom));
        mesh.axis_style(FRAME.stroke_width(zoom))
            .set_all_tick_mark_size(4 * zoom)
            .label_style(style.font(TYPE))
            .x_desc(fitted(self.across.as_deref().unwrap_or("iteration"), TYPE, width.saturating_sub(left)))
            .y_desc(fitted(self.up.as_deref().unwrap_or_default(), TYPE, height.saturating_sub(FOOT)))
            .draw()?;
        self.draw_lines(&mut chart, floor, style)?;
        self.draw_thresholds(&chart, style)?;
        self.draw_dots(&chart, style)?;
        for (place, (_, group)) in self.boxes.iter().enumerate() {
            let width = 0.7 / group.len() as f64;
            for (index, Sample { pen, values }) in group.iter().enumerate() {
                let centre = place as f64 - 0.35 + width * (index as f64 + 0.5);
                boxes::draw(chart.plotting_area(), [centre, 0.4 * width], values, pen.colour, zoom)?;
            }
        }
        Ok(())
    }

    fn axes(&self, width: u32, plot_height: u32) -> [Axis; 2] {
        let of_lines = || self.lines.iter().flat_map(|line| line.points.iter().chain(&line.band));
        let values = |axis: usize| {
            of_lines().chain(self.dots.iter().flat_map(|dots| &dots.points)).map(move |point| point[axis])
        };
        let across = match self.boxes.len() as u32 {
            0 if self.is_front => Axis::around(&values(0).collect::<Vec<_>>(), false, 0.04),
            0 => Axis::around(
                &values(0).chain([0.0]).chain(self.across.is_none().then_some(5.0)).collect::<Vec<_>>(),
                false,
                0.0,
            ),
            count => {
                Axis::of_names(self.boxes.iter().map(|(name, _)| fitted(name, TYPE, width * 3 / 4 / count)).collect())
            }
        };
        let boxed = self.boxes.iter().flat_map(|(_, group)| group).flat_map(|sample| sample.values.iter().copied());
        let spans = self.spans.iter().copied().chain(self.thresholds.iter().map(|threshold| threshold.value));
        let for_label = f64::from(LABEL) / f64::from(plot_height.saturating_sub(2 * LABEL).max(LABEL));
        let margin = if self.thresholds.is_empty() { 0.05 } else { for_label.max(0.05) };
        [across, Axis::around(&values(1).chain(boxed).chain(spans).collect::<Vec<_>>(), self.logarithmic, margin)]
    }

    fn draw_thresholds(&self, chart: &Chart, style: Style) -> Drawn {
        let (area, across, zoom) = (chart.plotting_area(), chart.x_range(), style.zoom as i32);
        let room = (area.dim_in_pixel().0 / style.zoom).saturating_sub(MARGIN);
        // The top row and the right edge of each label so far. They begin at the left, as curves end near their limits.
        let mut placed: Vec<(i32, i32)> = Vec::new();
        for Threshold { value, label, is_label_above, pen } in &self.thresholds {
            let (start, label) = ((across.start, *value), fitted(label, TYPE, room));
            area.draw(&PathElement::new([start, (across.end, *value)], pen.colour.stroke_width(style.zoom)))?;
            let top = if *is_label_above { 2 - LABEL as i32 } else { 3 };
            let row = area.map_coordinate(&start).1 / zoom + top;
            let in_the_way = placed.iter().filter(|(other, _)| other.abs_diff(row) < TYPE);
            let width = text_width(&label, TYPE) as i32;
            let left = (in_the_way.map(|(_, right)| *right).max().unwrap_or(0) + MARGIN as i32)
                .min((room + MARGIN) as i32 - width);
            let right = left + width;
            placed.push((row, right));
            let corners = [(left, top), (right, top + TYPE as i32)].map(|corner| style.at(corner));
            let text = Text::new(label, corners[0], style.font(TYPE).color(&pen.colour));
            area.draw(&(EmptyElement::at(start) + Rectangle::new(corners, WHITE.mix(0.8).filled()) + text))?;
        }
        Ok(())
    }

    fn draw_dots(&self, chart: &Chart, style: Style) -> Drawn {
        for Dots { pen, points, values, ring } in &self.dots {
            for (index, [x, y]) in points.iter().enumerate() {
                let coloured = self.colour_bar.as_ref().zip(values.get(index));
                let (colour, at) =
                    (coloured.map_or(pen.colour, |(bar, value)| bar.colour(*value)), EmptyElement::at((*x, *y)));
                let Some((label, [right, above])) = ring else {
                    let radius = if points.len() <= 3 { 5 } else { 2 + u32::from(coloured.is_some()) };
                    chart.plotting_area().draw(&(at + Circle::new((0, 0), radius * style.zoom, colour.filled())))?;
                    continue;
                };
                let corner =
                    (if *right { 10 } else { -10 - text_width(label, TYPE) as i32 }, if *above { -24 } else { 10 });
                let ring = Circle::new((0, 0), 8 * style.zoom, colour.stroke_width(2 * style.zoom));
                let far = (corner.0 + text_width(label, TYPE) as i32, corner.1 + TYPE as i32);
                let backing = Rectangle::new([style.at(corner), style.at(far)], WHITE.mix(0.8).filled());
                chart
                    .plotting_area()
                    .draw(&(at + ring + backing + Text::new(*label, style.at(corner), style.font(TYPE))))?;
            }
        }
        Ok(())
    }

    fn draw_lines<'a, 'b: 'a>(&self, chart: &mut Chart<'a, 'b>, floor: f64, style: Style) -> Drawn {
        let shown = |points: &[[f64; 2]]| {
            points.iter().filter(|[_, y]| Axis::shows(*y)).map(|[x, y]| (*x, y.max(floor))).collect::<Vec<_>>()
        };
        for Line { pen, band, .. } in self.lines.iter().filter(|line| line.band.len() > 2) {
            chart.draw_series([Polygon::new(shown(band), pen.colour.mix(0.2))])?;
        }
        for Line { label, pen, points, .. } in &self.lines {
            let (points, stroke) = (shown(points), pen.colour.stroke_width(2 * style.zoom));
            let drawn = match points[..] {
                [only] => chart.draw_series([Circle::new(only, 3 * style.zoom, stroke.filled())])?,
                _ if pen.dashed => {
                    chart.draw_series(DashedLineSeries::new(points, 7 * style.zoom, 4 * style.zoom, stroke))?
                }
                _ => chart.draw_series(LineSeries::new(points, stroke))?,
            };
            if let Some(label) = label {
                let sample = move |(x, y)| PathElement::new([(x, y), (x + 20 * style.zoom as i32, y)], stroke);
                drawn.label(fitted(label, TYPE, 200)).legend(sample);
            }
        }
        if self.lines.iter().any(|line| line.label.is_some()) {
            let mut legend = chart.configure_series_labels();
            legend.position(SeriesLabelPosition::UpperRight).background_style(WHITE.mix(0.8));
            legend.label_font(style.font(TYPE)).legend_area_size(28 * style.zoom).margin(6 * style.zoom).draw()?;
        }
        Ok(())
    }
}
