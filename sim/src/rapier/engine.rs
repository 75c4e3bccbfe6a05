//! One robot in a Rapier world.

use std::sync::Arc;

use gaitfront_model::{Description, JointType, Kinematics, ModelError, Shape, plane};
use rapier3d::prelude::PhysicsWorld;

use super::build::{self, Link};
use super::contacts::Contacts;
use super::convert::vector;
use super::forces;
use crate::planar::model::Model;

/// One robot in a Rapier world.
pub struct Engine {
    description: Arc<Description>,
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
    if let Some(joint) =
        description.joints.iter().find(|joint| !matches!(joint.kind, JointType::Hinge | JointType::Slide))
    {
        return Err(joint.origin.unsupported_attribute("type", "on Rapier, use hinges and slides"));
    }
    for pair in &description.pairs {
        if let Some(mesh) = pair.geoms.iter().map(|own| &description.geoms[*own]).find(|geom| geom.shape == Shape::Mesh)
        {
            let feature = format!("contact with {}, a mesh,", mesh.origin.label());
            return Err(mesh.origin.unsupported(feature, "set contype=\"0\" and conaffinity=\"0\" on it"));
        }
    }
    Ok(())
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
        Self::from_description(model.description.clone(), qpos, qvel)
    }

    /// For a description that has passed [`check`].
    pub(super) fn from_description(description: Arc<Description>, qpos: &[f64], qvel: &[f64]) -> Self {
        assert_eq!([qpos.len(), qvel.len()], [description.nv(); 2], "qpos and qvel need one value per joint");
        let (rest, mut world) = (description.kinematics(&description.qpos0), build::empty_world(&description));
        let links = build::add_links(&mut world, &description, &rest);
        let (contacts, diverged) = (Contacts::add(&mut world, &links, &description, &rest), has_diverged(qpos, qvel));
        if !diverged {
            build::place(&mut world, &links, &description, qpos, qvel);
        }
        Self { description, rest, world, links, contacts, qpos: qpos.into(), qvel: qvel.into(), diverged }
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
        forces::apply(&mut self.world, &self.links, &self.description, &self.rest, [&self.qpos, &self.qvel, ctrl]);
        self.world.step_with_events(&self.contacts, &());
        for (index, link) in self.links.iter().enumerate() {
            let [travel, velocity] = link.motion(&self.world);
            (self.qpos[index], self.qvel[index]) = (self.description.qpos0[index] + travel, velocity);
        }
        self.diverged = has_diverged(&self.qpos, &self.qvel);
    }
}

/// The bound is far below `f32`'s, so that Rapier is never given a state that would overflow it.
fn has_diverged(qpos: &[f64], qvel: &[f64]) -> bool {
    !qpos.iter().chain(qvel).all(|value| value.abs() < 1e6)
}
