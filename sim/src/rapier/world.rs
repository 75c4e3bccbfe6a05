//! One robot in a Rapier world.

use std::sync::Arc;

use gaitfront_model::{Description, Joint, Kinematics, ModelError};
use rapier3d::prelude::PhysicsWorld;

use super::build::{self, Link};
use super::contacts::Contacts;
use super::forces;
use crate::actuators::Actuators;

pub(super) struct World {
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
    let driven = description.actuators.iter().find(|actuator| several(&&description.joints[actuator.joint]));
    let errors = [
        limited.map(|joint| joint.origin.unsupported_attribute("range", advice)),
        sprung.map(|joint| joint.origin.unsupported_attribute("stiffness", advice)),
        driven.map(|actuator| {
            actuator.origin.unsupported(format!("{}, on a ball or a free joint,", actuator.origin.label()), advice)
        }),
        description
            .tendons
            .first()
            .map(|tendon| tendon.origin.unsupported(format!("the tendon {}", tendon.origin.label()), advice)),
        description
            .equalities
            .first()
            .map(|equality| equality.origin.unsupported(format!("the equality {}", equality.origin.label()), advice)),
    ];
    errors.into_iter().flatten().next().map_or(Ok(()), Err)
}

impl World {
    /// The robot at these positions and velocities, with these `actuators`. `description` has to have
    /// passed [`check`].
    pub fn new(description: Arc<Description>, actuators: Actuators<f64>, qpos: &[f64], qvel: &[f64]) -> Self {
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
    pub fn contact_force(&self, geom: usize) -> f64 {
        self.contacts.impulse_on(&self.world, geom) / self.description.options.timestep
    }

    /// Whether the state has blown up. Such a robot no longer steps.
    pub fn diverged(&self) -> bool {
        self.diverged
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

#[cfg(test)]
mod tests {
    use gaitfront_model::Mjcf;
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn a_flailing_cheetah_stays_in_its_plane() {
        let file = Mjcf::from_text(include_str!("../../../assets/robots/cheetah.xml"), "cheetah.xml").unwrap();
        let description = Arc::new(file.describe().unwrap());
        let mut cheetah = World::new(description.clone(), Actuators::new(&description), &[0.0; 9], &[0.0; 9]);
        let mut random = ChaCha8Rng::seed_from_u64(0);
        for _ in 0..1000 {
            let ctrl: Vec<f64> = (0..6).map(|_| random.random_range(-1.0..1.0)).collect();
            (0..5).for_each(|_| cheetah.step(&ctrl));
            assert!(!cheetah.diverged());
            for (link, anchor) in cheetah.links.iter().zip(&cheetah.rest.xanchor) {
                let sideways = f64::from(cheetah.world.bodies[link.body].translation().y) - anchor.y;
                assert!(sideways.abs() < 1e-6, "{sideways} m");
            }
        }
    }
}
