//! A free root: its orientation, and what hangs from it.

use nalgebra::{Quaternion, UnitQuaternion, Vector3};

use crate::description::{Description, Geom, JointType};

fn quaternion_address(robot: &Description, trunk: usize) -> usize {
    robot.joints[robot.bodies[trunk].joints.start].qposadr + 3
}

pub(super) fn orientation(robot: &Description, trunk: usize, qpos: &[f64]) -> UnitQuaternion<f64> {
    let parts = &qpos[quaternion_address(robot, trunk)..];
    UnitQuaternion::new_normalize(Quaternion::new(parts[0], parts[1], parts[2], parts[3]))
}

pub(super) fn set_orientation(robot: &Description, trunk: usize, qpos: &mut [f64], turn: UnitQuaternion<f64>) {
    let sign = if turn.w < -1e-12 { -1.0 } else { 1.0 };
    let parts = [turn.w, turn.i, turn.j, turn.k].map(|part| if part.abs() < 1e-12 { 0.0 } else { sign * part });
    qpos[quaternion_address(robot, trunk)..][..4].copy_from_slice(&parts);
}

/// The orientation `upright`, turned about the world's z to head as `other` does.
pub fn reheaded(upright: UnitQuaternion<f64>, other: UnitQuaternion<f64>) -> UnitQuaternion<f64> {
    let turn = other * upright.inverse();
    UnitQuaternion::try_new(Quaternion::from_parts(turn.w, Vector3::z() * turn.k), 1e-6).unwrap_or_default() * upright
}

impl Description {
    /// The body with the free joint that the most motors hang from.
    pub fn free_root(&self) -> Option<usize> {
        let roots = self.joints.iter().rev().filter(|joint| joint.kind == JointType::Free).map(|joint| joint.body);
        roots.max_by_key(|root| {
            self.actuators.iter().filter(|motor| self.carries(*root, self.joints[motor.joint].body)).count()
        })
    }

    /// Whether `body` is `ancestor`, or hangs from it.
    pub fn carries(&self, ancestor: usize, body: usize) -> bool {
        let parent = |body: &usize| (*body > ancestor).then(|| self.bodies[*body].parent);
        std::iter::successors(Some(body), parent).any(|other| other == ancestor)
    }

    /// The geoms that hang from `root` and can touch something fixed.
    pub fn grounded_geoms(&self, root: usize) -> Vec<usize> {
        let is_fixed = |geom: &Geom| self.bodies[geom.body].weld == 0;
        let pairs = self.pairs.iter().flat_map(|pair| [pair.geoms, [pair.geoms[1], pair.geoms[0]]]);
        let pairs = pairs
            .filter(|[fixed, moving]| is_fixed(&self.geoms[*fixed]) && self.carries(root, self.geoms[*moving].body));
        let mut geoms: Vec<usize> = pairs.map(|[_, moving]| moving).collect();
        geoms.sort_unstable();
        geoms.dedup();
        geoms
    }
}
