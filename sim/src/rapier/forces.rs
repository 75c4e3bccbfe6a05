//! The forces that are handed to Rapier at each step: actuators, springs and a fluid's drag.

use std::f64::consts::PI;

use gaitfront_model::{Description, JointType, Kinematics, Options};
use nalgebra::{DVector, Vector3};
use rapier3d::prelude::PhysicsWorld;

use super::build::Link;
use super::convert::vector;
use crate::actuators::Actuators;

/// Replaces the forces on every link. Rapier's own springs are implicit, which damps them; MuJoCo's are not.
pub(super) fn apply(
    world: &mut PhysicsWorld,
    links: &[Link],
    (description, actuators): (&Description, &Actuators<f64>),
    rest: &Kinematics,
    state: [&[f64]; 3],
) {
    let ([qpos, qvel, _], mut actuation) = (state, vec![0.0; description.nv()]);
    for index in 0..description.actuators.len() {
        actuators.apply(index, &actuators.actuate(index, state), &mut actuation);
    }
    for link in links {
        world.bodies[link.body].reset_forces(false);
        world.bodies[link.body].reset_torques(false);
    }
    for (index, joint) in description.joints.iter().enumerate() {
        let force = actuation[joint.dofadr] - joint.stiffness * (qpos[joint.qposadr] - joint.springref);
        let pose = *world.bodies[links[index].body].position();
        for (link, force) in [(Some(index), force), (description.parent_joint(index), -force)] {
            let Some(link) = link.filter(|_| force != 0.0) else { continue };
            let (body, along) =
                (&mut world.bodies[links[link].body], pose.rotation * vector(&(rest.xaxis[index] * force)));
            match joint.kind {
                JointType::Hinge => body.add_torque(along, false),
                _ => body.add_force_at_point(along, pose.translation, false),
            }
        }
    }
    if description.options.has_fluid() {
        apply_drag(world, links, description, qpos, qvel);
    }
}

/// MuJoCo's fluid model: viscous and quadratic drag on the box that has each body's inertia.
fn apply_drag(world: &mut PhysicsWorld, links: &[Link], description: &Description, qpos: &[f64], qvel: &[f64]) {
    let Options { density, viscosity, wind, .. } = description.options;
    let (placed, qvel) = (description.kinematics(qpos), DVector::from_column_slice(qvel));
    for (index, body) in description.moving_bodies() {
        let Some((sides, joint)) = body.inertia_box().zip(description.last_joint(index)) else { continue };
        let frame = placed.bodies[index] * body.inertial_frame();
        let velocity = description.jacobian(&placed, index, &frame.translation.vector) * &qvel;
        let [linear, angular] = [velocity.fixed_rows::<3>(0) - wind, velocity.fixed_rows::<3>(3).into_owned()]
            .map(|velocity| frame.rotation.inverse() * velocity);
        let fourths = sides.map(|side| side.powi(4));
        let force = Vector3::from_fn(|i, _| {
            -linear[i]
                * (3.0 * PI * sides.mean() * viscosity + density * sides.product() / sides[i] / 2.0 * linear[i].abs())
        });
        let torque = Vector3::from_fn(|i, _| {
            let quadratic = density * sides[i] * (fourths.sum() - fourths[i]) / 64.0;
            -angular[i] * (PI * sides.mean().powi(3) * viscosity + quadratic * angular[i].abs())
        });
        let link = &mut world.bodies[links[joint].body];
        link.add_force_at_point(vector(&(frame * force)), vector(&frame.translation.vector), false);
        link.add_torque(vector(&(frame * torque)), false);
    }
}
