//! One robot in a Rapier world.

use std::sync::Arc;

use gaitfront_model::{Description, Joint, Kinematics, ModelError, plane};
use rapier3d::prelude::PhysicsWorld;

use super::build::{self, Link};
use super::contacts::Contacts;
use super::convert::vector;
use super::forces;
use crate::actuators::Actuators;
use crate::planar::model::Model;

/// One robot in a Rapier world.
pub struct Engine {
    description: Arc<Description>,
    actuators: Actuators<f64>,
    rest: Kinematics,
    world: PhysicsWorld,
    links: Vec<Link>,
    contacts: Contacts,
    qpos: Vec<f64>,
    qvel: Vec<f64>,
    diverged: bool,
}

/// Refuses what this engine does not model.
pub(super) fn check(description: &Description) -> Result<(), ModelError> {
    let advice = "Rapier lacks it, so use the spatial engine";
    let several = |joint: &&Joint| joint.kind.nv() > 1;
    let limited = description.joints.iter().filter(several).find(|joint| joint.range.is_some());
    let sprung = description.joints.iter().filter(several).find(|joint| joint.stiffness != 0.0);
    let driven = description.actuators.iter().find(|own| several(&&description.joints[own.joint]));
    let errors = [
        limited.map(|joint| joint.origin.unsupported_attribute("range", advice)),
        sprung.map(|joint| joint.origin.unsupported_attribute("stiffness", advice)),
        driven.map(|own| own.origin.unsupported(format!("{}, on a ball or a free joint,", own.origin.label()), advice)),
        description
            .tendons
            .first()
            .map(|own| own.origin.unsupported(format!("the tendon {}", own.origin.label()), advice)),
    ];
    errors.into_iter().flatten().next().map_or(Ok(()), Err)
}

/// What `model` has that this engine cannot model, if anything, and what to do about it.
pub fn shortcoming(model: &Model) -> Option<String> {
    check(&model.description).err().map(|error| error.to_string())
}

impl Engine {
    /// The robot motionless in its rest pose.
    pub fn new(model: &Model) -> Self {
        Self::at(model, &model.description.qpos0, &vec![0.0; model.description.nv()])
    }

    /// The robot at these positions and velocities, in MuJoCo's order, with no memory of earlier contacts.
    ///
    /// # Panics
    /// If a slice has the wrong size for the model, or the model has a [`shortcoming`].
    pub fn at(model: &Model, qpos: &[f64], qvel: &[f64]) -> Self {
        assert_eq!(shortcoming(model), None);
        Self::from_description(model.description.clone(), &model.strength, qpos, qvel)
    }

    /// For a description that has passed [`check`], with a factor on the force of each of its actuators.
    pub(super) fn from_description(
        description: Arc<Description>,
        strength: &[f64],
        qpos: &[f64],
        qvel: &[f64],
    ) -> Self {
        assert_eq!(
            [qpos.len(), qvel.len()],
            [description.qpos0.len(), description.nv()],
            "qpos and qvel need the robot's sizes"
        );
        let (rest, mut world) = (description.kinematics(&description.qpos0), build::empty_world(&description));
        let links = build::add_links(&mut world, &description, &rest);
        let (contacts, diverged) = (Contacts::add(&mut world, &links, &description, &rest), has_diverged(qpos, qvel));
        if !diverged {
            build::place(&mut world, &links, &description, qpos, qvel);
        }
        let mut actuators = Actuators::new(&description);
        actuators.vary(0, strength);
        Self { description, actuators, rest, world, links, contacts, qpos: qpos.into(), qvel: qvel.into(), diverged }
    }

    /// The joints' positions.
    pub fn qpos(&self) -> &[f64] {
        &self.qpos
    }

    /// The joints' velocities.
    pub fn qvel(&self) -> &[f64] {
        &self.qvel
    }

    /// The sum of the normal forces on `geom` in the last step.
    pub(super) fn contact_force(&self, geom: usize) -> f64 {
        self.contacts.impulse_on(&self.world, geom) / self.description.options.timestep
    }

    /// Whether the state has blown up. Such a robot no longer steps.
    pub fn diverged(&self) -> bool {
        self.diverged
    }

    /// How far the furthest link has moved out of the plane of motion, in metres.
    pub fn distance_from_plane(&self) -> f64 {
        let normal = vector(&(plane::rotation_to_xz(&self.description).inverse() * nalgebra::Vector3::y()));
        let moved =
            |(link, anchor): (&Link, _)| (self.world.bodies[link.body].translation() - vector(anchor)).dot(normal);
        self.links.iter().zip(&self.rest.xanchor).map(moved).map(|own| f64::from(own.abs())).fold(0.0, f64::max)
    }

    /// Advances by one timestep under the controls `ctrl`.
    ///
    /// # Panics
    /// If `ctrl` has the wrong size for the model.
    pub fn step(&mut self, ctrl: &[f64]) {
        assert_eq!(ctrl.len(), self.description.actuators.len(), "ctrl needs one value per motor");
        self.diverged |= ctrl.iter().any(|control| control.is_nan());
        if self.diverged {
            return;
        }
        forces::apply(
            &mut self.world,
            &self.links,
            (&self.description, &self.actuators),
            &self.rest,
            [&self.qpos, &self.qvel, ctrl],
        );
        self.world.step_with_events(&self.contacts, &());
        for (link, joint) in self.links.iter().zip(&self.description.joints) {
            link.read(
                &self.world,
                joint,
                &self.description,
                [&mut self.qpos[joint.qposadr..], &mut self.qvel[joint.dofadr..]],
            );
        }
        self.diverged = has_diverged(&self.qpos, &self.qvel);
    }
}

/// The bound is far below `f32`'s, so that Rapier is never given a state that would overflow it.
fn has_diverged(qpos: &[f64], qvel: &[f64]) -> bool {
    !qpos.iter().chain(qvel).all(|value| value.abs() < 1e6)
}
