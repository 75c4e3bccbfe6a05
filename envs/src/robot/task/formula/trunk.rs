//! The terms that are about the trunk's motion in three dimensions.

use gaitfront_model::Description;
use nalgebra::{UnitQuaternion, Vector3};

use super::frames::{Frame, Moment, Scratch, Term, Triple, constant};
use super::graph::{Formulas, Input, Node};

/// Those that a planar robot has too. Each of the last five ends in x, y or z.
pub(super) const TERMS: &str = "side_speed, com_speed, roll, yaw, tilt, forward_speed, left_speed, turn_rate, vx, spin_x, local_vx, local_spin_x, local_gravity_x";

#[derive(Clone, Debug)]
pub(crate) struct Trunk {
    pub body: usize,
    /// The point of it that is followed.
    pub centre: Vector3<f64>,
    /// How far its own geoms reach below that when it is upright.
    pub depth: f64,
    /// Its orientation when it is upright and heads as it does at the start.
    pub level: UnitQuaternion<f64>,
    /// The turn about the world's z from its x to what is forward at the start.
    pub heading: UnitQuaternion<f64>,
    /// The entries of `qpos` that carry it along a fixed direction, each with that direction.
    pub slides: Vec<(usize, Vector3<f64>)>,
}

impl Trunk {
    /// Its frame, and its own forward, left and up in the world.
    pub(super) fn placed(&self, scratch: &mut Scratch, robot: &Description) -> (Frame, [Triple; 3]) {
        let frame = scratch.frame(robot, self.body, &self.centre, Moment::Now);
        let axes = scratch.turned(&frame.axes, self.level.inverse() * self.heading);
        (frame, axes)
    }

    /// The node of the term `name`, if there is one. `period` is the length of a control step.
    pub(super) fn term(&self, formulas: &mut Formulas, robot: &Description, name: &str, period: f64) -> Option<usize> {
        let mut scratch = Scratch::default();
        let (frame, [forward, left, up]) = self.placed(&mut scratch, robot);
        let [ahead, aside] = [Vector3::x(), Vector3::y()].map(|axis| self.heading * axis);
        let term = match name {
            "speed" | "side_speed" => self.mean_velocity(
                &mut scratch,
                robot,
                (self.body, &self.centre),
                if name == "speed" { ahead } else { aside },
                period,
            ),
            "com_speed" => {
                let carried = || robot.bodies.iter().enumerate().filter(|(body, _)| self.carries(robot, *body));
                let mass: f64 = carried().map(|(_, link)| link.mass).sum();
                let (speeds, shares): (Vec<Term>, Vec<Term>) = carried()
                    .map(|(body, link)| {
                        (
                            self.mean_velocity(&mut scratch, robot, (body, &link.ipos), ahead, period),
                            Term::Number(link.mass / mass),
                        )
                    })
                    .unzip();
                scratch.dot(&speeds, &shares)
            }
            "upright" => up[2],
            "tilt" => {
                let leaning = scratch.length(&up[..2]);
                scratch.apply(Node::Atan2, leaning, up[2])
            }
            "pitch" => {
                let (dip, level) = (scratch.scaled(forward[2], -1.0), scratch.length(&forward[..2]));
                scratch.apply(Node::Atan2, dip, level)
            }
            "roll" => scratch.apply(Node::Atan2, left[2], up[2]),
            "yaw" => {
                let [along, across] = [ahead, aside].map(|direction| scratch.dot(&forward, &constant(direction)));
                scratch.apply(Node::Atan2, across, along)
            }
            "forward_speed" => scratch.dot(&forward, &frame.velocity),
            "left_speed" => scratch.dot(&left, &frame.velocity),
            "turn_rate" => scratch.dot(&up, &frame.angular_velocity),
            _ => {
                let axis = ["x", "y", "z"].iter().position(|suffix| name.ends_with(suffix))?;
                match &name[..name.len() - 1] {
                    "v" => frame.velocity[axis],
                    "spin_" => frame.angular_velocity[axis],
                    "local_v" => scratch.dot(&frame.axes[axis], &frame.velocity),
                    "local_spin_" => scratch.dot(&frame.axes[axis], &frame.angular_velocity),
                    "local_gravity_" => scratch.scaled(frame.axes[axis][2], -1.0),
                    _ => return None,
                }
            }
        };
        Some(scratch.export(term, formulas))
    }

    /// Whether every joint that moves the trunk moves `body` too.
    fn carries(&self, robot: &Description, body: usize) -> bool {
        robot.chain(self.body).all(|joint| robot.chain(body).any(|ancestor| ancestor == joint))
    }

    /// Of a point of a body that the trunk carries. A slide gives its rate alone, so that its position can still be recentred.
    fn mean_velocity(
        &self,
        scratch: &mut Scratch,
        robot: &Description,
        (body, point): (usize, &Vector3<f64>),
        along: Vector3<f64>,
        period: f64,
    ) -> Term {
        let held: Vec<usize> = self.slides.iter().map(|(index, _)| *index).collect();
        let ends = [0.0, period].map(|ago| {
            let position = scratch.frame(robot, body, point, Moment::Earlier(ago, &held)).position;
            scratch.dot(&position, &constant(along))
        });
        let swept = scratch.dot(&ends, &[1.0 / period, -1.0 / period].map(Term::Number));
        self.slides.iter().fold(swept, |sum, (index, direction)| {
            let rate = scratch.input(Input::Rate(*index));
            scratch.dot(&[sum, rate], &[Term::Number(1.0), constant(Vector3::x() * direction.dot(&along))[0]])
        })
    }
}
