//! The forces that are handed to Rapier at each step: motors, springs and a fluid's drag.

use nalgebra::{Isometry2, Point2, Vector2};
use rapier3d::prelude::Vector;

use super::Engine;
use super::build::{Built, vector};
use crate::model::Drag;
use crate::{Body, JointKind, Motor};

impl Engine {
    pub(super) fn apply_forces(&mut self, ctrl: &[f64]) {
        let Built { world, links, .. } = &mut self.built;
        for link in links.iter() {
            world.bodies[*link].reset_forces(false);
            world.bodies[*link].reset_torques(false);
        }
        self.push_joints(ctrl);
        if self.model.has_fluid() {
            let displacements = self.model.displacements(&self.qpos);
            for body in &self.model.bodies {
                let Some(drag) = &body.drag else { continue };
                let (centre, force, torque) = self.drag_on(body, drag, &displacements);
                let link = &mut self.built.world.bodies[self.built.links[body.joint]];
                link.add_force_at_point(vector(force.into()), vector(centre.into()), false);
                link.add_torque(Vector::Z * torque as f32, false);
            }
        }
    }

    /// Rapier's own springs are implicit, which damps them; MuJoCo's are not.
    fn push_joints(&mut self, ctrl: &[f64]) {
        let Built { world, links, .. } = &mut self.built;
        for (index, joint) in self.model.joints.iter().enumerate() {
            let drive = |(motor, control): (&Motor, &f64)| {
                let ([constant, per_position, per_velocity], [least, most]) = (motor.bias, motor.force_range);
                let passive = constant + per_position * self.qpos[index] + per_velocity * self.qvel[index];
                motor.gear * (motor.gain * control.clamp(motor.range[0], motor.range[1]) + passive).clamp(least, most)
            };
            let drive: f64 =
                self.model.motors.iter().zip(ctrl).filter(|(motor, _)| motor.joint == index).map(drive).sum();
            let force = drive - joint.stiffness * (self.qpos[index] - joint.spring_reference);
            let pose = *world.bodies[links[index]].position();
            for (link, force) in [(Some(index), force), (joint.parent, -force)] {
                let Some(body) = link.filter(|_| force != 0.0).map(|link| &mut world.bodies[links[link]]) else {
                    continue;
                };
                match joint.kind {
                    JointKind::Hinge { sign } => body.add_torque(Vector::Z * (sign * force) as f32, false),
                    JointKind::Slide { axis } => {
                        body.add_force_at_point(pose.rotation * vector(axis) * force as f32, pose.translation, false);
                    }
                }
            }
        }
    }

    /// Where the drag acts, its force and its torque.
    fn drag_on(&self, body: &Body, drag: &Drag, displacements: &[Isometry2<f64>]) -> (Point2<f64>, Vector2<f64>, f64) {
        let centre = displacements[body.joint] * Point2::from(body.centre_of_mass);
        let (mut velocity, mut spin) = (-Vector2::new(drag.wind[0], drag.wind[1]), 0.0);
        for index in self.model.chain(body.joint) {
            let (joint, rate) = (&self.model.joints[index], self.qvel[index]);
            match joint.kind {
                JointKind::Slide { axis } => velocity += displacements[index] * Vector2::from(axis) * rate,
                JointKind::Hinge { sign } => {
                    let arm = centre - displacements[index] * Point2::from(joint.anchor);
                    (velocity, spin) = (velocity + Vector2::new(-arm.y, arm.x) * sign * rate, spin + sign * rate);
                }
            }
        }
        let on_face = |([x, z, depth], coefficient): &([f64; 3], f64)| {
            let direction = displacements[body.joint] * Vector2::new(*x, *z);
            let speed = direction.dot(&velocity) - depth * drag.wind[2];
            direction * (coefficient * speed.abs() * speed)
        };
        let force = -velocity * drag.linear[0] - drag.faces.iter().map(on_face).sum::<Vector2<f64>>();
        (centre, force, -spin * (drag.linear[1] + drag.turning * spin.abs()))
    }
}
