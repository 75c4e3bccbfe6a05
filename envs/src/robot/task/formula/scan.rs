//! The terms that look at the ground around the trunk.

use gaitfront_model::Description;

use super::floor::Floor;
use super::frames::{Scratch, Term, Triple};
use super::graph::{Formulas, Node};
use super::trunk::Trunk;
use crate::robot::task::values::rounded;

/// `height_scan` has this many points on each side of the trunk, ahead and to the left. They are this share of the
/// standing height apart.
const POINTS: [i32; 2] = [5, 3];
const SPACING: f64 = 1.0 / 3.0;

/// The formula of each entry of `height_scan`, for a robot that stands this high: from the rear right, leftwards first.
pub(crate) fn height_scan(standing_height: f64) -> impl Iterator<Item = String> {
    let along = move |axis: usize| {
        (-POINTS[axis]..=POINTS[axis])
            .map(move |step| (1e9 * f64::from(step) * rounded(SPACING * standing_height)).round() / 1e9)
    };
    along(0).flat_map(move |ahead| along(1).map(move |left| format!("scan({ahead}, {left})")))
}

/// How far ahead and to the left an observation looks, if it is one `scan`.
pub fn scan_point(observation: &str) -> Option<[f64; 2]> {
    point(observation.strip_prefix("scan(")?.strip_suffix(')')?)
}

pub(super) fn point(arguments: &str) -> Option<[f64; 2]> {
    let number = |text: &str| text.trim().parse().ok().filter(|metres: &f64| metres.abs() < 1e3);
    arguments.split_once(',').and_then(|(ahead, left)| Some([number(ahead)?, number(left)?]))
}

/// The trunk's height above the ground at a `place` ahead of it and to its left. That turns with it, and does not tilt.
pub(super) fn scan(formulas: &mut Formulas, robot: &Description, on: (&Trunk, &Floor), place: [f64; 2]) -> usize {
    let mut scratch = Scratch::default();
    let [height] = heights(&mut scratch, robot, on, [place]);
    scratch.export(height, formulas)
}

/// The angle from level of the plane through the ground at `reach` before, behind and beside the trunk.
pub(super) fn slope(formulas: &mut Formulas, robot: &Description, on: (&Trunk, &Floor), reach: f64) -> usize {
    let mut scratch = Scratch::default();
    let slopes = slopes(&mut scratch, robot, on, reach);
    let steepest = scratch.length(&slopes);
    let angle = scratch.apply(Node::Atan2, steepest, Term::Number(1.0));
    scratch.export(angle, formulas)
}

/// The angle between that plane's normal and the trunk's up.
pub(super) fn tilt(formulas: &mut Formulas, robot: &Description, on: (&Trunk, &Floor), reach: f64) -> usize {
    let mut scratch = Scratch::default();
    let ([ahead, left], ([cosine, sine], _)) =
        (slopes(&mut scratch, robot, on, reach), heading(&mut scratch, robot, on));
    let axes = on.0.placed(&mut scratch, robot).1.map(|axis| on.1.place(&mut scratch, axis));
    let (down_ahead, down_left) = (scratch.scaled(ahead, -1.0), scratch.scaled(left, -1.0));
    let x = scratch.dot(&[down_ahead, left], &[cosine, sine]);
    let normal = [x, scratch.dot(&[down_ahead, down_left], &[sine, cosine]), Term::Number(1.0)];
    let [forward, left, up] = axes.map(|axis| scratch.dot(&axis, &normal));
    let leaning = scratch.length(&[forward, left]);
    let angle = scratch.apply(Node::Atan2, leaning, up);
    scratch.export(angle, formulas)
}

/// That plane's rise over a metre, ahead and to the left.
fn slopes(scratch: &mut Scratch, robot: &Description, on: (&Trunk, &Floor), reach: f64) -> [Term; 2] {
    let around = heights(scratch, robot, on, [[-reach, 0.0], [reach, 0.0], [0.0, -reach], [0.0, reach]]);
    [&around[..2], &around[2..]].map(|ends| scratch.dot(ends, &[0.5, -0.5].map(|half| Term::Number(half / reach))))
}

/// The cosine and the sine of the trunk's heading, and its place.
fn heading(scratch: &mut Scratch, robot: &Description, (trunk, floor): (&Trunk, &Floor)) -> ([Term; 2], Triple) {
    let (frame, [forward, ..]) = trunk.placed(scratch, robot);
    let (place, forward) = (floor.place(scratch, frame.position), floor.place(scratch, forward));
    let length = scratch.length(&forward[..2]);
    // A trunk that points straight up has no heading.
    let length = scratch.apply(Node::Max, length, Term::Number(1e-6));
    ([forward[0], forward[1]].map(|part| scratch.apply(Node::Divide, part, length)), place)
}

fn heights<const N: usize>(
    scratch: &mut Scratch,
    robot: &Description,
    (trunk, floor): (&Trunk, &Floor),
    places: [[f64; 2]; N],
) -> [Term; N] {
    let ([cosine, sine], [x, y, z]) = heading(scratch, robot, (trunk, floor));
    places.map(|[ahead, left]| {
        let x = scratch.dot(&[x, cosine, sine], &[1.0, ahead, -left].map(Term::Number));
        let y = scratch.dot(&[y, sine, cosine], &[1.0, ahead, left].map(Term::Number));
        floor.height(scratch, [x, y, z])
    })
}
