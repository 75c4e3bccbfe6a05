//! The independent engine: the same [`Model`] as a Rapier multibody, in 3D and `f32`. It has no gradients.
//!
//! The model's plane is Rapier's xy plane, and its joints leave the robot no way out of that.

mod build;
mod forces;

use rapier3d::prelude::*;

use crate::{JointKind, Model};
use build::Built;

/// One robot in a Rapier world.
pub struct Engine {
    model: Model,
    built: Built,
    qpos: Vec<f64>,
    qvel: Vec<f64>,
    diverged: bool,
}

/// The factor from a joint's position to Rapier's coordinate for it, and which of Rapier's six that is.
fn coordinate(kind: JointKind) -> (f64, JointAxis) {
    match kind {
        JointKind::Hinge { sign } => (sign, JointAxis::AngZ),
        JointKind::Slide { .. } => (1.0, JointAxis::LinX),
    }
}

/// What `model` has that this engine cannot model, if anything, and what to do about it.
pub fn shortcoming(model: &Model) -> Option<String> {
    (model.pairs.len() > build::MOST_PAIRS).then(|| {
        let (count, most) = (model.pairs.len(), build::MOST_PAIRS);
        format!("contact between {count} pairs of shapes, where Rapier's collision groups hold {most}; <exclude> some, or use the planar engine")
    })
}

impl Engine {
    /// The robot motionless in its rest pose.
    pub fn new(model: &Model) -> Self {
        let rest: Vec<f64> = model.joints.iter().map(|joint| joint.reference).collect();
        Self::at(model, &rest, &vec![0.0; rest.len()])
    }

    /// The robot at these positions and velocities, in MuJoCo's order, with no memory of earlier contacts.
    ///
    /// # Panics
    /// If a slice has the wrong size for the model, or the model has a [`shortcoming`].
    pub fn at(model: &Model, qpos: &[f64], qvel: &[f64]) -> Self {
        assert_eq!(shortcoming(model), None);
        assert_eq!([qpos.len(), qvel.len()], [model.joints.len(); 2], "qpos and qvel need one value per joint");
        let diverged = has_diverged(qpos, qvel);
        let mut built = Built::new(model);
        if !diverged {
            built.place(model, qpos, qvel);
        }
        Self { model: model.clone(), built, qpos: qpos.into(), qvel: qvel.into(), diverged }
    }

    /// The joints' positions.
    pub fn qpos(&self) -> &[f64] {
        &self.qpos
    }

    /// The joints' velocities.
    pub fn qvel(&self) -> &[f64] {
        &self.qvel
    }

    /// Whether the state has blown up. Such a robot no longer steps.
    pub fn diverged(&self) -> bool {
        self.diverged
    }

    /// How far the furthest link is from the plane, in metres.
    pub fn distance_from_plane(&self) -> f64 {
        self.built.world.bodies.iter().map(|(_, body)| f64::from(body.center_of_mass().z.abs())).fold(0.0, f64::max)
    }

    /// Advances by one timestep under the controls `ctrl`.
    ///
    /// # Panics
    /// If `ctrl` has the wrong size for the model.
    pub fn step(&mut self, ctrl: &[f64]) {
        assert_eq!(ctrl.len(), self.model.motors.len(), "ctrl needs one value per motor");
        self.diverged |= ctrl.iter().any(|control| control.is_nan());
        if self.diverged {
            return;
        }
        self.apply_forces(ctrl);
        self.built.world.step();
        for (index, joint) in self.model.joints.iter().enumerate() {
            let ((sign, axis), (tree, link)) = (coordinate(joint.kind), self.built.link(index));
            self.qpos[index] = joint.reference + sign * f64::from(link.joint.coords()[axis as usize]);
            self.qvel[index] = sign * f64::from(tree.joint_velocity(link)[0]);
        }
        self.diverged = has_diverged(&self.qpos, &self.qvel);
    }
}

/// The bound is far below `f32`'s, so that Rapier is never given a state that would overflow it.
fn has_diverged(qpos: &[f64], qvel: &[f64]) -> bool {
    !qpos.iter().chain(qvel).all(|value| value.abs() < 1e6)
}
