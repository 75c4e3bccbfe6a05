//! The terms that are about feet: the links on which a robot stands.

use std::collections::BTreeSet;

use gaitfront_model::Description;
use gaitfront_model::anatomy::{Foot, is_biped};
use nalgebra::{Point3, Vector3};

use super::floor::Floor;
use super::frames::{Frame, Moment, Scratch, Term, Triple, constant};
use super::graph::{Formulas, Input, Node};
use super::trunk::Trunk;

/// A swinging foot is to rise by at least this share of the standing height: a biped's, and any other's.
const SWING_HEIGHTS: [f64; 2] = [0.05, 0.12];
/// A biped sways by as much as its feet are apart, so it walks with them at this share of their distance in the stance.
const STEP_WIDTH: f64 = 0.5;
/// The amplitude of the cosine that is nearest to a sweep at a steady speed between −1 and 1.
const SWEEP: f64 = 0.81;

/// The mean level speed of the feet that touch something, at their lowest points, so that rolling does not count.
/// A flat sole also slips as it twists.
pub(super) fn slip(formulas: &mut Formulas, robot: &Description, feet: &[Foot]) -> usize {
    let mut scratch = Scratch::default();
    let (mut speeds, mut touches) = (Vec::new(), Vec::new());
    for foot in feet {
        let mut level = sliding(&mut scratch, robot, foot).to_vec();
        if let Some([length, width]) = foot.half_sides {
            let spin = placed(&mut scratch, robot, foot).angular_velocity[2];
            level.push(scratch.scaled(spin, (length + width).norm() / 3_f64.sqrt()));
        }
        let force = load(&mut scratch, foot);
        speeds.push(scratch.length(&level));
        touches.push(scratch.apply(|operand, _| Node::Step(operand), force, force));
    }
    let (total, count) = (scratch.dot(&speeds, &touches), scratch.dot(&touches, &vec![Term::Number(1.0); feet.len()]));
    let count = scratch.apply(Node::Max, count, Term::Number(1.0));
    let mean = scratch.apply(Node::Divide, total, count);
    scratch.export(mean, formulas)
}

/// The level velocity of a foot's lowest point.
fn sliding(scratch: &mut Scratch, robot: &Description, foot: &Foot) -> [Term; 2] {
    let Frame { velocity, angular_velocity, .. } = placed(scratch, robot, foot);
    [(velocity[0], angular_velocity[1], -foot.radius), (velocity[1], angular_velocity[0], foot.radius)]
        .map(|(along, about, arm)| scratch.dot(&[along, about], &[1.0, arm].map(Term::Number)))
}

/// The feet's mean level speed, which counts in full at the height of the lowest and not at all from `lift` above that.
/// A foot that one of `wheels` turns may roll.
pub(super) fn drag(
    formulas: &mut Formulas,
    robot: &Description,
    (feet, floor): (&[Foot], &Floor),
    wheels: &[usize],
    lift: f64,
) -> usize {
    let mut scratch = Scratch::default();
    let (soles, mut speeds, mut shares) = (soles(&mut scratch, robot, feet, floor), Vec::new(), Vec::new());
    let lowest = soles[1..].iter().fold(soles[0], |a, b| scratch.apply(Node::Min, a, *b));
    for (foot, sole) in feet.iter().zip(soles) {
        let [x, y, _] = placed(&mut scratch, robot, foot).velocity;
        let rolls = robot.last_joint(foot.body).is_some_and(|joint| wheels.contains(&joint));
        let velocity = if rolls { sliding(&mut scratch, robot, foot) } else { [x, y] };
        let share =
            scratch.dot(&[Term::Number(lift), lowest, sole], &[1.0, 1.0, -1.0].map(|sign| Term::Number(sign / lift)));
        speeds.push(scratch.length(&velocity));
        shares.push(scratch.apply(Node::Max, share, Term::Number(0.0)));
    }
    let total = scratch.dot(&speeds, &shares);
    let mean = scratch.scaled(total, 1.0 / feet.len() as f64);
    scratch.export(mean, formulas)
}

/// How far the highest foot is above the lowest.
pub(super) fn clearance(formulas: &mut Formulas, robot: &Description, (feet, floor): (&[Foot], &Floor)) -> usize {
    let mut scratch = Scratch::default();
    let soles = soles(&mut scratch, robot, feet, floor);
    let ends = [Node::Max, Node::Min].map(|pick| soles[1..].iter().fold(soles[0], |a, b| scratch.apply(pick, a, *b)));
    let gap = scratch.dot(&ends, &[1.0, -1.0].map(Term::Number));
    scratch.export(gap, formulas)
}

/// How far half of the feet are above the lowest: of four, the second highest.
pub(super) fn lift(formulas: &mut Formulas, robot: &Description, (feet, floor): (&[Foot], &Floor)) -> usize {
    let mut scratch = Scratch::default();
    let mut soles = soles(&mut scratch, robot, feet, floor);
    // An insertion sort, lowest first.
    for last in 1..soles.len() {
        for place in (0..last).rev() {
            let sorted = [Node::Min, Node::Max].map(|pick| scratch.apply(pick, soles[place], soles[place + 1]));
            soles[place..=place + 1].copy_from_slice(&sorted);
        }
    }
    let gap = scratch.dot(&[soles[soles.len() / 2], soles[0]], &[1.0, -1.0].map(Term::Number));
    scratch.export(gap, formulas)
}

/// How far the feet are from a stride in which half of them swing at a time, as a mean over the feet. `second` says which
/// swing in the second half of the `phase`.
///
/// For a robot of some standing `height`, that is how far each swinging foot is below a half sine. With no height, it is
/// how far each of the others is off the ground.
pub(super) fn stride_error(
    formulas: &mut Formulas,
    robot: &Description,
    (feet, floor): (&[Foot], &Floor),
    (phase, second): (impl FnOnce(&mut Formulas) -> usize, &[bool]),
    height: Option<f64>,
) -> usize {
    let mut scratch = Scratch::default();
    let phase = scratch.build(phase);
    let (sine, zero, mut errors) =
        (scratch.apply(|angle, _| Node::Sin(angle), phase, phase), Term::Number(0.0), Vec::new());
    for (sole, is_second) in soles(&mut scratch, robot, feet, floor).into_iter().zip(second) {
        let (swing, sole) =
            (scratch.scaled(sine, if *is_second { -1.0 } else { 1.0 }), scratch.apply(Node::Max, sole, zero));
        let error = match height {
            Some(height) => scratch
                .dot(&[swing, sole], &[SWING_HEIGHTS[usize::from(!is_biped(feet))] * height, -1.0].map(Term::Number)),
            None => {
                let bearing = scratch.scaled(swing, -1.0);
                scratch.multiply(bearing, sole)
            }
        };
        errors.push(scratch.apply(Node::Max, error, zero));
    }
    let mean = scratch.dot(&errors, &vec![Term::Number(1.0 / feet.len() as f64); feet.len()]);
    scratch.export(mean, formulas)
}

/// The force on the feet that should swing, as a share of the robot's `weight`. Each counts by the sine of its `phase`.
pub(super) fn swing_load(
    formulas: &mut Formulas,
    feet: &[Foot],
    (phase, second): (impl FnOnce(&mut Formulas) -> usize, &[bool]),
    weight: f64,
) -> usize {
    let mut scratch = Scratch::default();
    let phase = scratch.build(phase);
    let (sine, mut swings, mut forces) =
        (scratch.apply(|angle, _| Node::Sin(angle), phase, phase), Vec::new(), Vec::new());
    for (foot, is_second) in feet.iter().zip(second) {
        let swing = scratch.scaled(sine, if *is_second { -1.0 } else { 1.0 } / weight);
        swings.push(scratch.apply(Node::Max, swing, Term::Number(0.0)));
        forces.push(load(&mut scratch, foot));
    }
    let total = scratch.dot(&swings, &forces);
    scratch.export(total, formulas)
}

/// The feet's mean distance, along the `trunk`'s forward and left, from where a stride puts them (Raibert's rule).
///
/// Each sweeps evenly about its place at the `start`, as far as the `commands` for forward, left and turn carry that
/// place in half of the stride's `period`. `second` says which swing in the second half of the `phase`.
pub(super) fn placement_error(
    formulas: &mut Formulas,
    (robot, start): (&Description, &[f64]),
    (trunk, feet): (&Trunk, &[Foot]),
    (phase, (period, second)): (impl FnOnce(&mut Formulas) -> usize, (f64, &[bool])),
    commands: [usize; 3],
) -> usize {
    let (mut scratch, bodies, turn) =
        (Scratch::default(), robot.kinematics(start).bodies, trunk.level.inverse() * trunk.heading);
    let ((frame, axes), phase) = (trunk.placed(&mut scratch, robot), scratch.build(phase));
    let cosine = scratch.apply(|angle, _| Node::Cos(angle), phase, phase);
    let [forward, left, turning] = commands.map(|command| {
        let command = scratch.input(Input::Command(command));
        scratch.multiply(command, cosine)
    });
    let mut distances = Vec::new();
    for (foot, is_second) in feet.iter().zip(second) {
        let in_trunk = bodies[trunk.body].inverse() * bodies[foot.body] * Point3::from(foot.centre);
        let (mut home, position) =
            (turn.inverse() * (in_trunk.coords - trunk.centre), placed(&mut scratch, robot, foot).position);
        home.y *= if is_biped(feet) { STEP_WIDTH } else { 1.0 };
        let offset =
            [0, 1, 2].map(|axis| scratch.dot(&[position[axis], frame.position[axis]], &[1.0, -1.0].map(Term::Number)));
        let sweep = SWEEP * period / 4.0 * if *is_second { -1.0 } else { 1.0 };
        let misses = [(0, forward, -home.y), (1, left, home.x)].map(|(axis, command, arm)| {
            let along = scratch.dot(&axes[axis], &offset);
            let factors = [1.0, -home[axis], sweep, sweep * arm].map(Term::Number);
            scratch.dot(&[along, Term::Number(1.0), command, turning], &factors)
        });
        distances.push(scratch.length(&misses));
    }
    let mean = scratch.dot(&distances, &vec![Term::Number(1.0 / feet.len() as f64); feet.len()]);
    scratch.export(mean, formulas)
}

/// The sum of the normal forces on every part of the `trunk`'s robot that is not a foot, as a share of its `weight`.
pub(super) fn collision_load(
    formulas: &mut Formulas,
    robot: &Description,
    trunk: usize,
    feet: &[Foot],
    weight: f64,
) -> usize {
    let root = |body: usize| robot.chain(body).min();
    let is_other = |geom: &usize| {
        root(robot.geoms[*geom].body) == root(trunk) && !feet.iter().any(|foot| foot.geoms.contains(geom))
    };
    let geoms: BTreeSet<usize> = robot.pairs.iter().flat_map(|pair| pair.geoms).filter(is_other).collect();
    let mut scratch = Scratch::default();
    let forces: Vec<_> = geoms.into_iter().map(|geom| scratch.input(Input::ContactForce(geom))).collect();
    let total = scratch.dot(&forces, &vec![Term::Number(1.0 / weight); forces.len()]);
    scratch.export(total, formulas)
}

/// The sum of the normal forces on a foot.
fn load(scratch: &mut Scratch, foot: &Foot) -> Term {
    foot.geoms.iter().fold(Term::Number(0.0), |sum, geom| {
        let contact_force = scratch.input(Input::ContactForce(*geom));
        scratch.add(sum, contact_force)
    })
}

/// The longest that a foot has now been off the ground.
pub(super) fn air_time(formulas: &mut Formulas, feet: &[Foot]) -> usize {
    let of_foot = |foot: &Foot| {
        let times: Vec<usize> = foot.geoms.iter().map(|geom| formulas.input(Input::AirTime(*geom))).collect();
        times[1..].iter().fold(times[0], |shortest, time| formulas.push(Node::Min(shortest, *time)))
    };
    let times: Vec<usize> = feet.iter().map(of_foot).collect();
    times[1..].iter().fold(times[0], |longest, time| formulas.push(Node::Max(longest, *time)))
}

/// The height of each foot's lowest point above the ground beneath its centre.
fn soles(scratch: &mut Scratch, robot: &Description, feet: &[Foot], floor: &Floor) -> Vec<Term> {
    let sole = |foot: &Foot| {
        let frame = placed(scratch, robot, foot);
        let centre = floor.place(scratch, frame.position);
        let height = floor.height(scratch, centre);
        let dip = extent(scratch, &frame, foot, constant(floor.rotation.inverse() * Vector3::z()));
        scratch.dot(&[height, dip, Term::Number(foot.radius)], &[1.0, -1.0, -1.0].map(Term::Number))
    };
    feet.iter().map(sole).collect()
}

/// How far a flat sole reaches from its centre along `direction`.
pub(super) fn extent(scratch: &mut Scratch, frame: &Frame, foot: &Foot, direction: Triple) -> Term {
    foot.half_sides.into_iter().flatten().fold(Term::Number(0.0), |sum, side| {
        let side = scratch.rotate(&frame.axes, constant(side));
        let along = scratch.dot(&side, &direction);
        let size = scratch.apply(|operand, _| Node::Abs(operand), along, along);
        scratch.add(sum, size)
    })
}

pub(super) fn placed(scratch: &mut Scratch, robot: &Description, foot: &Foot) -> Frame {
    scratch.frame(robot, foot.body, &foot.centre, Moment::Now)
}
