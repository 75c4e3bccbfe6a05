//! A box plot: the quartiles, whiskers to the furthest values within 1.5 boxes of them, and a dot for each beyond.

use gaitfront_train::statistics::quantile;
use plotters::prelude::*;

use super::axis::Axis;
use super::style::Drawn;

pub fn draw(
    area: &DrawingArea<SVGBackend, Cartesian2d<Axis, Axis>>,
    [place, half_width]: [f64; 2],
    sample: &[f64],
    colour: RGBColor,
    zoom: u32,
) -> Drawn {
    let [Some(low), Some(median), Some(high)] = [0.25, 0.5, 0.75].map(|share| quantile(sample, share)) else {
        return Ok(());
    };
    let (near, far): (Vec<f64>, Vec<f64>) =
        sample.iter().partition(|value| (*value - low.midpoint(high)).abs() <= 2.0 * (high - low));
    let [left, right] = [place - half_width, place + half_width];
    area.draw(&Rectangle::new([(left, high), (right, low)], colour.mix(0.2).filled()))?;
    // Plotters' SVG drops the width of a rectangle's outline.
    let outline = [(place, high), (right, high), (right, low), (left, low), (left, high), (place, high)];
    area.draw(&PathElement::new(outline, colour.stroke_width(zoom)))?;
    area.draw(&PathElement::new([(left, median), (right, median)], colour.stroke_width(3 * zoom)))?;
    for (edge, end) in
        [(low, near.iter().copied().fold(low, f64::min)), (high, near.iter().copied().fold(high, f64::max))]
    {
        area.draw(&PathElement::new([(place, edge), (place, end)], colour.stroke_width(zoom)))?;
        area.draw(&PathElement::new(
            [(place.midpoint(left), end), (place.midpoint(right), end)],
            colour.stroke_width(zoom),
        ))?;
    }
    far.into_iter().try_for_each(|value| area.draw(&Circle::new((place, value), 2 * zoom, colour.filled())))
}
