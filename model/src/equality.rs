//! Equality constraints, which close kinematic loops and couple joints.

use nalgebra::{Point3, Vector3};

use crate::description::{Description, Softness};
use crate::origin::Origin;

/// An equality constraint that acts.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Equality {
    /// Its name in the file, or an empty string.
    pub name: String,
    /// What it holds equal.
    pub kind: EqualityKind,
    /// How it gives way.
    pub softness: Softness,
    /// Where it was given.
    pub origin: Origin,
}

/// What an equality constraint holds equal.
#[derive(Clone, Debug)]
pub enum EqualityKind {
    /// Two points coincide. It has three rows: the first point less the second, in the world's axes.
    Connect {
        /// The bodies that carry the points. At least one moves.
        bodies: [usize; 2],
        /// Each point, in its body's frame.
        anchors: [Vector3<f64>; 2],
    },
    /// One hinge or slide is a polynomial of another, each measured from `qpos0`. It has one row: the first less the
    /// polynomial.
    Joint {
        /// The joint that follows.
        joint1: usize,
        /// The joint that it follows. Without one, the polynomial is its constant term.
        joint2: Option<usize>,
        /// The coefficients, from the constant term up.
        polycoef: [f64; 5],
    },
}

impl Description {
    /// The violation of every row of `equalities`, in metres or radians: MuJoCo's `efc_pos`.
    ///
    /// # Panics
    /// If `qpos` is shorter than `qpos0`.
    pub fn equality_errors(&self, qpos: &[f64]) -> Vec<f64> {
        let (placed, mut errors) = (self.kinematics(qpos), Vec::new());
        let travel = |joint: usize| qpos[self.joints[joint].qposadr] - self.qpos0[self.joints[joint].qposadr];
        for equality in &self.equalities {
            match equality.kind {
                EqualityKind::Connect { bodies, anchors } => {
                    let [first, second] = [0, 1].map(|end| placed.bodies[bodies[end]] * Point3::from(anchors[end]));
                    errors.extend((first - second).iter());
                }
                EqualityKind::Joint { joint1, joint2, polycoef } => {
                    let input = joint2.map_or(0.0, travel);
                    errors.push(travel(joint1) - polycoef.iter().rfold(0.0, |sum, term| sum * input + term));
                }
            }
        }
        errors
    }
}
