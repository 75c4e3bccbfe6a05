//! The terms that are about flat soles, and about a biped's two feet. Each is `None` on a robot that has no such feet.

use gaitfront_model::Description;
use gaitfront_model::anatomy::Foot;
use nalgebra::{Point3, Vector3};

use super::feet::{extent, placed};
use super::frames::{Scratch, Term, constant};
use super::graph::{Formulas, Node};
use super::trunk::Trunk;

/// A biped's feet are to keep this share of the gap that they have at the start.
const GAP: f64 = 0.2;

/// By how much the gap between a biped's feet, along its trunk's left, is too narrow.
pub(super) fn crossing(
    formulas: &mut Formulas,
    (robot, start): (&Description, &[f64]),
    (trunk, feet): (&Trunk, &[Foot]),
) -> Option<usize> {
    let (feet, mut scratch): (&[Foot; 2], _) = (feet.try_into().ok()?, Scratch::default());
    let (left, bodies) = (trunk.placed(&mut scratch, robot).1[1], robot.kinematics(start).bodies);
    let at_start = bodies[trunk.body] * (trunk.level.inverse() * trunk.heading * Vector3::y());
    let [first, second] = feet.each_ref().map(|foot| (bodies[foot.body] * Point3::from(foot.centre)).coords);
    let (apart, mut narrowing, mut gap) = ((first - second).dot(&at_start), Term::Number(0.0), 0.0);
    for (foot, outward) in feet.iter().zip([apart.signum(), -apart.signum()]) {
        let frame = placed(&mut scratch, robot, foot);
        let (place, reach) = (scratch.dot(&frame.position, &left), extent(&mut scratch, &frame, foot, left));
        narrowing = scratch.dot(&[narrowing, reach, place], &[1.0, 1.0, -outward].map(Term::Number));
        let sides = foot.half_sides.iter().flatten().map(|side| (bodies[foot.body] * side).dot(&at_start).abs());
        gap += apart.abs() / 2.0 - sides.sum::<f64>();
    }
    let short = scratch.add(narrowing, Term::Number(gap.min(GAP * gap)));
    let short = scratch.apply(Node::Max, short, Term::Number(0.0));
    Some(scratch.export(short, formulas))
}

/// The mean over the flat soles of how far each has turned from the trunk's heading since the start, as a sine.
pub(super) fn twist(
    formulas: &mut Formulas,
    (robot, start): (&Description, &[f64]),
    (trunk, feet): (&Trunk, &[Foot]),
) -> Option<usize> {
    let (mut scratch, bodies) = (Scratch::default(), robot.kinematics(start).bodies);
    let (_, [_, left, _]) = trunk.placed(&mut scratch, robot);
    let ahead = bodies[trunk.body] * (trunk.level.inverse() * trunk.heading * Vector3::x());
    let of_foot = |foot: &Foot| {
        let axes = placed(&mut scratch, robot, foot).axes;
        let toes = scratch.rotate(&axes, constant(bodies[foot.body].inverse_transform_vector(&ahead)));
        let sine = scratch.dot(&toes, &left);
        scratch.apply(|operand, _| Node::Abs(operand), sine, sine)
    };
    let sines: Vec<Term> = feet.iter().filter(|foot| foot.half_sides.is_some()).map(of_foot).collect();
    let mean = scratch.dot(&sines, &vec![Term::Number(1.0 / sines.len() as f64); sines.len()]);
    (!sines.is_empty()).then(|| scratch.export(mean, formulas))
}
