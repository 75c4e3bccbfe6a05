//! Labels for points of a drawing, each placed where it hides least and overlaps no other.

use nalgebra::Vector2;
use tiny_skia::{Color, IntRect, LineCap, Paint, Pixmap, Shader, Transform};

use crate::captions::{Align, write};
use crate::chart::{fitted, load_font, text_width};
use crate::space::stroke;

/// In pixels: the type, a label's height, the space before and after its text, and the most that its text may take.
const TYPE: u32 = 15;
const HEIGHT: u32 = 20;
const PADDING: u32 = 5;
const WIDEST: u32 = 165;
/// In pixels: between the places that are tried, and the least between a label and any labelled point.
const STEP: usize = 3;
const CLEARANCE: f32 = 15.0;
/// How many pixels further a label goes so as not to lie wholly on the drawing, and so that no line passes under a label.
const DETOURS: [f32; 2] = [250.0, 60.0];

pub struct Callout<'a> {
    pub text: &'a str,
    pub point: [f32; 2],
    pub colour: Color,
}

fn nearest(label: &IntRect, [x, y]: [f32; 2]) -> [f32; 2] {
    [x.clamp(label.left() as f32, label.right() as f32), y.clamp(label.top() as f32, label.bottom() as f32)]
}

fn distance(label: &IntRect, point: [f32; 2]) -> f32 {
    let [x, y] = nearest(label, point);
    (x - point[0]).hypot(y - point[1])
}

/// Whether the line from `point` to its `label` passes under the `other`.
fn passes_under(point: [f32; 2], label: &IntRect, other: &IntRect) -> bool {
    let [from, to] = [point, nearest(label, point)].map(Vector2::from);
    (1..16_u8).any(|part| distance(other, from.lerp(&to, f32::from(part) / 16.0).into()) < 2.0)
}

/// The share of `label` in which something is drawn.
fn hidden(drawing: &Pixmap, label: &IntRect) -> f32 {
    let rows = (label.top()..label.bottom()).step_by(STEP);
    let samples = rows.flat_map(|y| (label.left()..label.right()).step_by(STEP).map(move |x| (x as u32, y as u32)));
    let drawn = samples.filter(|(x, y)| drawing.pixel(*x, *y).is_some_and(|pixel| pixel.alpha() > 0)).count();
    (drawn * STEP * STEP) as f32 / (label.width() * label.height()) as f32
}

/// Each one's text and box. There is no box for one that finds no room.
fn place(drawing: &Pixmap, callouts: &[Callout]) -> Vec<(String, Option<IntRect>)> {
    load_font();
    let mut placed: Vec<(String, Option<IntRect>)> = Vec::new();
    for callout in callouts {
        let text = fitted(callout.text, TYPE, WIDEST);
        let width = text_width(&text, TYPE) + 2 * PADDING;
        let along = |room: u32| (STEP as i32..room as i32 - STEP as i32).step_by(STEP);
        let tried = along(drawing.height() - HEIGHT)
            .flat_map(|y| along(drawing.width() - width).filter_map(move |x| IntRect::from_xywh(x, y, width, HEIGHT)));
        let is_free = |label: &IntRect| {
            let is_apart = |other: IntRect| {
                let across = (other.left() - label.right()).max(label.left() - other.right());
                across.max(other.top() - label.bottom()).max(label.top() - other.bottom()) >= STEP as i32
            };
            placed.iter().filter_map(|(_, other)| *other).all(is_apart)
                && callouts.iter().all(|other| distance(label, other.point) >= CLEARANCE)
        };
        let cost = |label: &IntRect| {
            let off_centre = (label.left() as f32 + width as f32 / 2.0 - callout.point[0]).abs();
            let others =
                placed.iter().zip(callouts).filter_map(|((_, other), earlier)| Some(((*other)?, earlier.point)));
            let crossings = others.filter(|(other, point)| {
                passes_under(callout.point, label, other) || passes_under(*point, other, label)
            });
            let detour = DETOURS[0] * hidden(drawing, label) + DETOURS[1] * crossings.count() as f32;
            distance(label, callout.point) + 0.05 * off_centre + detour
        };
        let best = tried.filter(is_free).map(|label| (cost(&label), label)).min_by(|a, b| a.0.total_cmp(&b.0));
        placed.push((text, best.map(|(_, label)| label)));
    }
    placed
}

/// Labels a `drawing` that is transparent where it shows nothing.
pub fn draw(drawing: &mut Pixmap, callouts: &[Callout]) {
    let placed = place(drawing, callouts);
    let labels = || placed.iter().zip(callouts).filter_map(|((text, label), callout)| Some((text, (*label)?, callout)));
    for (_, label, Callout { point, colour, .. }) in labels() {
        stroke(drawing, [*point, nearest(&label, *point)], 0.7, LineCap::Round, Shader::SolidColor(*colour));
    }
    for (text, label, callout) in labels() {
        let outer = label.to_rect();
        for (area, colour) in [(outer, callout.colour), (outer.inset(2.0, 2.0).unwrap_or(outer), Color::WHITE)] {
            let paint = Paint { shader: Shader::SolidColor(colour), ..Paint::default() };
            drawing.fill_rect(area, &paint, Transform::identity(), None);
        }
        write(drawing, text, TYPE, Align::Left, (label.left() + PADDING as i32, label.top() + 3));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_labels_of_one_point_keep_apart_and_take_the_empty_space_first() {
        let mut drawing = Pixmap::new(390, 400).unwrap();
        crate::space::fill(&mut drawing, &[[0.0, 0.0], [390.0, 0.0], [390.0, 200.0], [0.0, 200.0]], Color::BLACK);
        let name = "a <very> long\nname ".repeat(9);
        let callouts = [(); 6].map(|()| Callout { text: &name, point: [200.0, 200.0], colour: Color::BLACK });
        let labels: Vec<IntRect> = place(&drawing, &callouts).into_iter().filter_map(|(_, label)| label).collect();
        assert_eq!(labels.len(), 6);
        assert!(labels[0].top() > 200, "{labels:?}");
        for (index, label) in labels.iter().enumerate() {
            assert!(label.top() > 0 && label.bottom() < 400 && label.left() > 0 && label.right() < 390, "{label:?}");
            assert!(labels[..index].iter().all(|other| other.intersect(label).is_none()), "{labels:?}");
        }
    }
}
