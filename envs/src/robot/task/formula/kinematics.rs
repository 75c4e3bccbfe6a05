//! A point of the robot as a formula of its joints: forward kinematics in the plane of motion.

use gaitfront_model::plane::{rotation_to_xz, snapped};
use gaitfront_model::{Description, JointType};
use nalgebra::{Vector2, Vector3};

use super::graph::{Formulas, Input, Node};

/// A shorter arm, in metres, is only rounding.
const NEGLIGIBLE: f64 = 1e-12;

/// The way from the world to a point on a body. Its vectors are forward and up, at rest.
#[derive(Clone, Debug, Default)]
pub(crate) struct Chain {
    /// The part of the point's position that no joint changes.
    pub base: Vector2<f64>,
    /// The point's place across the plane.
    pub depth: f64,
    /// Each hinge, with 1 if it turns forward towards up and else -1.
    pub hinges: Vec<(usize, f64)>,
    pub arms: Vec<Arm>,
}

/// One term of a point's position.
#[derive(Clone, Debug)]
pub(crate) struct Arm {
    pub vector: Vector2<f64>,
    /// How many of the chain's hinges turn it.
    pub turned_by: usize,
    /// The slide whose travel multiplies it, if any.
    pub slide: Option<usize>,
}

/// Gives the node of a joint's travel from rest.
type Travel<'a> = &'a dyn Fn(&mut Formulas, usize) -> usize;

impl Chain {
    /// To the point at `pos` in the frame of `body`.
    pub fn to(robot: &Description, body: usize, pos: &Vector3<f64>) -> Self {
        let (rotation, rest) = (rotation_to_xz(robot), robot.kinematics(&robot.qpos0));
        let point = rotation * (rest.bodies[body].translation.vector + rest.bodies[body].rotation * pos);
        let mut joints: Vec<usize> = robot.chain(body).collect();
        joints.reverse();
        let (mut chain, mut anchors) = (Self { depth: point.y, ..Self::default() }, Vec::new());
        for joint in joints {
            let axis = snapped(rotation * rest.xaxis[joint]);
            if robot.joints[joint].kind == JointType::Hinge {
                chain.hinges.push((joint, -axis.y.signum()));
                anchors.push((rotation * rest.xanchor[joint]).xz());
            } else {
                chain.arms.push(Arm {
                    vector: axis.xz().normalize(),
                    turned_by: chain.hinges.len(),
                    slide: Some(joint),
                });
            }
        }
        anchors.push(point.xz());
        let arms = anchors.windows(2).zip(1..).map(|(ends, turned_by)| Arm {
            vector: ends[1] - ends[0],
            turned_by,
            slide: None,
        });
        chain.arms.extend(arms.filter(|arm| arm.vector.norm() > NEGLIGIBLE));
        chain.base = if chain.arms.iter().all(|arm| arm.slide.is_some()) { point.xz() } else { anchors[0] };
        chain
    }

    /// The slides that no hinge turns, each with its axis.
    pub fn straight_slides(&self) -> impl Iterator<Item = (usize, Vector2<f64>)> {
        self.arms.iter().filter(|arm| arm.turned_by == 0).filter_map(|arm| Some((arm.slide?, arm.vector)))
    }

    /// The point's coordinate along `direction`.
    pub fn position(&self, formulas: &mut Formulas, robot: &Description, direction: Vector2<f64>) -> usize {
        let mut terms = vec![formulas.push(Node::Number(self.base.dot(&direction)))];
        let now = |formulas: &mut Formulas, joint: usize| formulas.travel(joint, robot.qpos0[joint]);
        terms.extend(self.arms.iter().filter_map(|arm| self.along(formulas, arm, direction, &now)));
        formulas.sum(terms)
    }

    /// The rate of that coordinate.
    pub fn velocity(&self, formulas: &mut Formulas, robot: &Description, direction: Vector2<f64>) -> usize {
        let now = |formulas: &mut Formulas, joint: usize| formulas.travel(joint, robot.qpos0[joint]);
        let (rate, mut terms) = (|formulas: &mut Formulas, joint| formulas.input(Input::Velocity(joint)), Vec::new());
        for arm in &self.arms {
            // Sliding along the arm.
            if let Some(joint) = arm.slide
                && let Some(share) = self.along(formulas, &Arm { slide: None, ..*arm }, direction, &now)
            {
                let rate = rate(formulas, joint);
                terms.push(formulas.push(Node::Multiply(share, rate)));
            }
            // Turning the arm.
            if arm.turned_by > 0 {
                let across = self.along(formulas, &Arm { vector: perpendicular(arm.vector), ..*arm }, direction, &now);
                let angular_velocity = self.angle(formulas, arm.turned_by, &rate);
                terms.extend(across.map(|across| formulas.push(Node::Multiply(across, angular_velocity))));
            }
        }
        formulas.sum(terms)
    }

    /// The point's mean forward velocity over a control step of `seconds`.
    ///
    /// A straight slide gives its rate alone, so that its position can still be recentred.
    pub fn speed(&self, formulas: &mut Formulas, robot: &Description, seconds: f64) -> usize {
        let now = |formulas: &mut Formulas, joint: usize| formulas.travel(joint, robot.qpos0[joint]);
        let before = |formulas: &mut Formulas, joint: usize| {
            let (travel, rate) = (now(formulas, joint), formulas.input(Input::Rate(joint)));
            let back = formulas.push(Node::Scale(rate, -seconds));
            formulas.push(Node::Add(travel, back))
        };
        let mut terms = Vec::new();
        for (joint, axis) in self.straight_slides().filter(|(_, axis)| axis.x != 0.0) {
            let rate = formulas.input(Input::Rate(joint));
            terms.push(formulas.scaled(rate, axis.x));
        }
        for arm in self.arms.iter().filter(|arm| arm.turned_by > 0) {
            let ends =
                self.along(formulas, arm, Vector2::x(), &now).zip(self.along(formulas, arm, Vector2::x(), &before));
            let change = ends.map(|(end, start)| formulas.subtract(end, start));
            terms.extend(change.map(|change| formulas.push(Node::Scale(change, 1.0 / seconds))));
        }
        formulas.sum(terms)
    }

    /// The part of `arm` along `direction`, unless that is always zero.
    fn along(&self, formulas: &mut Formulas, arm: &Arm, direction: Vector2<f64>, travel: Travel) -> Option<usize> {
        let [ahead, across] = [arm.vector, perpendicular(arm.vector)].map(|vector| vector.dot(&direction));
        if arm.turned_by == 0 {
            return (ahead != 0.0).then(|| match arm.slide.map(|joint| travel(formulas, joint)) {
                Some(travel) => formulas.push(Node::Scale(travel, ahead)),
                None => formulas.push(Node::Number(ahead)),
            });
        }
        let angle = self.angle(formulas, arm.turned_by, travel);
        let [cos, sin] = [Node::Cos(angle), Node::Sin(angle)].map(|node| formulas.push(node));
        let parts = [Node::Scale(cos, ahead), Node::Scale(sin, across)].map(|node| formulas.push(node));
        let share = formulas.sum(parts.into());
        Some(
            arm.slide
                .map(|joint| travel(formulas, joint))
                .map_or(share, |extension| formulas.push(Node::Multiply(share, extension))),
        )
    }

    /// The sum of what `of_joint` gives for the first `count` hinges, each in its sense.
    fn angle(&self, formulas: &mut Formulas, count: usize, of_joint: Travel) -> usize {
        let turn = |(joint, sign): &(usize, f64)| {
            let angle = of_joint(formulas, *joint);
            formulas.scaled(angle, *sign)
        };
        let turns = self.hinges[..count].iter().map(turn).collect();
        formulas.sum(turns)
    }
}

fn perpendicular(vector: Vector2<f64>) -> Vector2<f64> {
    Vector2::new(-vector.y, vector.x)
}
