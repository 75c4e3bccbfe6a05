//! The independent engine: the same [`Model`] as a Rapier multibody, in 3D and `f32`. It has no gradients.
//!
//! The model's plane is Rapier's xy plane, and its joints leave the robot no way out of that.

mod build;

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

impl Engine {
    /// The robot motionless in its rest pose.
    pub fn new(model: &Model) -> Self {
        let rest: Vec<f64> = model.joints.iter().map(|joint| joint.reference).collect();
        Self::at(model, &rest, &vec![0.0; rest.len()])
    }

    /// The robot at these positions and velocities, in MuJoCo's order, with no memory of earlier contacts.
    ///
    /// # Panics
    /// If a slice has the wrong size for the model.
    pub fn at(model: &Model, qpos: &[f64], qvel: &[f64]) -> Self {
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
        self.push_joints(ctrl);
        self.built.world.step();
        for (index, joint) in self.model.joints.iter().enumerate() {
            let ((sign, axis), (tree, link)) = (coordinate(joint.kind), self.built.link(index));
            self.qpos[index] = joint.reference + sign * f64::from(link.joint.coords()[axis as usize]);
            self.qvel[index] = sign * f64::from(tree.joint_velocity(link)[0]);
        }
        self.diverged = has_diverged(&self.qpos, &self.qvel);
    }

    /// Applies motors and springs. Rapier's own springs are implicit, which damps them; MuJoCo's are not.
    fn push_joints(&mut self, ctrl: &[f64]) {
        let Built { world, links, .. } = &mut self.built;
        for link in links.iter() {
            world.bodies[*link].reset_forces(false);
            world.bodies[*link].reset_torques(false);
        }
        for (index, joint) in self.model.joints.iter().enumerate() {
            let motors = self.model.motors.iter().zip(ctrl).filter(|(motor, _)| motor.joint == index);
            let drive: f64 =
                motors.map(|(motor, control)| motor.gear * control.clamp(motor.range[0], motor.range[1])).sum();
            let force = drive - joint.stiffness * (self.qpos[index] - joint.spring_reference);
            let pose = *world.bodies[links[index]].position();
            for (link, force) in [(Some(index), force), (joint.parent, -force)] {
                let Some(body) = link.filter(|_| force != 0.0).map(|link| &mut world.bodies[links[link]]) else {
                    continue;
                };
                match joint.kind {
                    JointKind::Hinge { sign } => body.add_torque(Vector::Z * (sign * force) as f32, false),
                    JointKind::Slide { axis } => {
                        body.add_force_at_point(
                            pose.rotation * build::vector(axis) * force as f32,
                            pose.translation,
                            false,
                        );
                    }
                }
            }
        }
    }
}

/// The bound is far below `f32`'s, so that Rapier is never given a state that would overflow it.
fn has_diverged(qpos: &[f64], qvel: &[f64]) -> bool {
    !qpos.iter().chain(qvel).all(|value| value.abs() < 1e6)
}
