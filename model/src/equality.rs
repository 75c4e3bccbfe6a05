//! How far a pose is from meeting the equality constraints.

use nalgebra::Point3;

use crate::description::{Description, EqualityKind};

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
