//! A body's pose and motion as formulas of its joints: forward kinematics in three dimensions.
//!
//! Whole frames are worked out on a scratch graph, and only the nodes that a term needs are copied from that.

use gaitfront_model::{Description, JointType};
use nalgebra::{UnitQuaternion, Vector3};

use super::graph::{Formulas, Input, Node};

/// A smaller factor is only rounding.
const NEGLIGIBLE: f64 = 1e-12;

/// A node of the scratch graph, or a number that is folded into those that use it.
#[derive(Clone, Copy)]
pub(super) enum Term {
    Number(f64),
    Node(usize),
}

pub(super) type Triple = [Term; 3];

const ZERO: Triple = [Term::Number(0.0); 3];

/// All in the world's axes.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub position: Triple,
    /// The directions of its own three axes.
    pub axes: [Triple; 3],
    pub velocity: Triple,
    pub angular_velocity: Triple,
}

/// When positions are read.
#[derive(Clone, Copy)]
pub(super) enum Moment<'a> {
    Now,
    /// This many seconds ago, with these entries of `qpos` held at rest.
    Earlier(f64, &'a [usize]),
}

#[derive(Default)]
pub(super) struct Scratch(Formulas);

pub(super) fn constant(vector: Vector3<f64>) -> Triple {
    <[f64; 3]>::from(vector).map(|part| Term::Number(if part.abs() < NEGLIGIBLE { 0.0 } else { part }))
}

impl Scratch {
    /// Copies `term`, and what it needs, into `formulas`.
    pub fn export(&mut self, term: Term, formulas: &mut Formulas) -> usize {
        let node = self.node(term);
        formulas.import(&self.0, node)
    }

    fn node(&mut self, term: Term) -> usize {
        match term {
            Term::Number(number) => self.0.push(Node::Number(number)),
            Term::Node(node) => node,
        }
    }

    pub fn input(&mut self, input: Input) -> Term {
        Term::Node(self.0.input(input))
    }

    /// The node that `build` adds to the scratch graph.
    pub fn build(&mut self, build: impl FnOnce(&mut Formulas) -> usize) -> Term {
        Term::Node(build(&mut self.0))
    }

    pub fn ground(&mut self, point: Triple) -> Term {
        let node = Node::Ground(point.map(|part| self.node(part)));
        Term::Node(self.0.push(node))
    }

    pub fn apply(&mut self, operation: fn(usize, usize) -> Node, a: Term, b: Term) -> Term {
        let node = operation(self.node(a), self.node(b));
        Term::Node(self.0.push(node))
    }

    pub fn add(&mut self, a: Term, b: Term) -> Term {
        match (a, b) {
            (Term::Number(a), Term::Number(b)) => Term::Number(a + b),
            (Term::Number(0.0), other) | (other, Term::Number(0.0)) => other,
            _ => self.apply(Node::Add, a, b),
        }
    }

    pub fn multiply(&mut self, a: Term, b: Term) -> Term {
        match (a, b) {
            (Term::Number(a), Term::Number(b)) => Term::Number(a * b),
            (Term::Number(0.0), _) | (_, Term::Number(0.0)) => Term::Number(0.0),
            (Term::Number(factor), Term::Node(node)) | (Term::Node(node), Term::Number(factor)) => {
                Term::Node(self.0.scaled(node, factor))
            }
            _ => self.apply(Node::Multiply, a, b),
        }
    }

    pub fn scaled(&mut self, term: Term, factor: f64) -> Term {
        self.multiply(term, Term::Number(factor))
    }

    pub fn dot(&mut self, a: &[Term], b: &[Term]) -> Term {
        a.iter().zip(b).fold(Term::Number(0.0), |sum, (a, b)| {
            let product = self.multiply(*a, *b);
            self.add(sum, product)
        })
    }

    pub fn length(&mut self, vector: &[Term]) -> Term {
        let square = self.dot(vector, vector);
        self.apply(|operand, _| Node::Sqrt(operand), square, square)
    }

    /// `a + b × factor`.
    fn plus(&mut self, a: Triple, b: Triple, factor: Term) -> Triple {
        [0, 1, 2].map(|axis| self.dot(&[a[axis], b[axis]], &[Term::Number(1.0), factor]))
    }

    fn cross(&mut self, a: Triple, b: Triple) -> Triple {
        [[1, 2], [2, 0], [0, 1]].map(|[first, second]| {
            let negated = self.scaled(a[second], -1.0);
            self.dot(&[a[first], negated], &[b[second], b[first]])
        })
    }

    pub fn rotate(&mut self, axes: &[Triple; 3], local: Triple) -> Triple {
        [0, 1, 2].map(|axis| self.dot(&axes.map(|direction| direction[axis]), &local))
    }

    /// `axes`, turned by a constant within their own frame.
    pub fn turned(&mut self, axes: &[Triple; 3], turn: UnitQuaternion<f64>) -> [Triple; 3] {
        [0, 1, 2].map(|axis| self.rotate(axes, constant(turn * *Vector3::ith_axis(axis))))
    }

    /// Moves a frame's origin by `offset`, in its own axes.
    fn shift(&mut self, frame: &mut Frame, offset: Triple) {
        let arm = self.rotate(&frame.axes, offset);
        let swept = self.cross(frame.angular_velocity, arm);
        frame.position = self.plus(frame.position, arm, Term::Number(1.0));
        frame.velocity = self.plus(frame.velocity, swept, Term::Number(1.0));
    }

    /// Turns a frame by a unit quaternion, in its own axes, at `rates` in its new ones.
    fn turn(&mut self, frame: &mut Frame, [w, x, y, z]: [Term; 4], rates: Triple) {
        let axes = frame.axes;
        frame.axes = [0, 1, 2].map(|axis| {
            let unit = constant(*Vector3::ith_axis(axis));
            let once = self.cross([x, y, z], unit).map(|part| self.scaled(part, 2.0));
            let (twice, tipped) = (self.cross([x, y, z], once), self.plus(unit, once, w));
            let local = self.plus(tipped, twice, Term::Number(1.0));
            self.rotate(&axes, local)
        });
        let angular_velocity = self.rotate(&frame.axes, rates);
        frame.angular_velocity = self.plus(frame.angular_velocity, angular_velocity, Term::Number(1.0));
    }

    /// The same for an `angle` about a constant `axis`, by Rodrigues' formula, which takes far fewer nodes.
    fn turn_about(&mut self, frame: &mut Frame, axis: Vector3<f64>, angle: Term, rate: Term) {
        let (axes, direction) = (frame.axes, self.rotate(&frame.axes, constant(axis)));
        let cos = self.apply(|angle, _| Node::Cos(angle), angle, angle);
        let sin = self.apply(|angle, _| Node::Sin(angle), angle, angle);
        frame.axes = [0, 1, 2].map(|index| {
            let (unit, along) = (*Vector3::ith_axis(index), axis * axis[index]);
            let tipped = self.plus(constant(along), constant(unit - along), cos);
            let local = self.plus(tipped, constant(axis.cross(&unit)), sin);
            self.rotate(&axes, local)
        });
        frame.angular_velocity = self.plus(frame.angular_velocity, direction, rate);
    }

    fn position(&mut self, robot: &Description, index: usize, moment: Moment) -> Term {
        let now = self.input(Input::Position(index));
        match moment {
            Moment::Earlier(_, held) if held.contains(&index) => Term::Number(robot.qpos0[index]),
            Moment::Earlier(seconds, _) => {
                let rate = self.input(Input::Rate(index));
                self.dot(&[now, rate], &[Term::Number(1.0), Term::Number(-seconds)])
            }
            Moment::Now => now,
        }
    }

    /// The frame that has the axes of `body`, at its point `pos`.
    pub fn frame(&mut self, robot: &Description, body: usize, pos: &Vector3<f64>, moment: Moment) -> Frame {
        let world = Frame {
            position: ZERO,
            axes: [0, 1, 2].map(|axis| constant(*Vector3::ith_axis(axis))),
            velocity: ZERO,
            angular_velocity: ZERO,
        };
        let ancestors = std::iter::successors(Some(body), |ancestor| Some(robot.bodies[*ancestor].parent))
            .take_while(|ancestor| *ancestor > 0);
        let mut frame = world;
        for body in ancestors.collect::<Vec<_>>().into_iter().rev().map(|ancestor| &robot.bodies[ancestor]) {
            self.shift(&mut frame, constant(body.pos));
            frame.axes = self.turned(&frame.axes, body.quat);
            for joint in &robot.joints[body.joints.clone()] {
                let positions: Vec<Term> =
                    (0..joint.kind.nq()).map(|at| self.position(robot, joint.qposadr + at, moment)).collect();
                let rates: Vec<Term> =
                    (0..joint.kind.nv()).map(|at| self.input(Input::Velocity(joint.dofadr + at))).collect();
                let (travel, axis) =
                    (self.add(positions[0], Term::Number(-robot.qpos0[joint.qposadr])), constant(*joint.axis));
                match (joint.kind, &positions[..], &rates[..]) {
                    (JointType::Free, &[x, y, z, w, i, j, k], &[u, v, s, a, b, c]) => {
                        frame = Frame { position: [x, y, z], velocity: [u, v, s], ..world };
                        self.turn(&mut frame, [w, i, j, k], [a, b, c]);
                    }
                    (JointType::Ball, &[w, i, j, k], &[a, b, c]) => {
                        self.shift(&mut frame, constant(joint.pos));
                        self.turn(&mut frame, [w, i, j, k], [a, b, c]);
                        self.shift(&mut frame, constant(-joint.pos));
                    }
                    (JointType::Hinge, ..) => {
                        self.shift(&mut frame, constant(joint.pos));
                        self.turn_about(&mut frame, *joint.axis, travel, rates[0]);
                        self.shift(&mut frame, constant(-joint.pos));
                    }
                    _ => {
                        let (offset, direction) = (self.plus(ZERO, axis, travel), self.rotate(&frame.axes, axis));
                        self.shift(&mut frame, offset);
                        frame.velocity = self.plus(frame.velocity, direction, rates[0]);
                    }
                }
            }
        }
        self.shift(&mut frame, constant(*pos));
        frame
    }
}
