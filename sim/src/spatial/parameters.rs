//! What may differ from lane to lane: masses, damping, armature, friction, the motors and the ground.

use gaitfront_lanes::Real;
use gaitfront_model::Variation;
use nalgebra::{Isometry3, Matrix3, Translation3, Vector3};

use super::model::Model;
use super::terrains::Terrains;
use crate::actuators::Actuators;
use crate::algebra::{Sym3, Vec3};

/// Smooth dry friction takes at most this share of a joint's velocity in a step, which keeps it stable.
const STOPPING_SHARE: f64 = 0.5;

/// A link's mass, with its centre and its inertia about that in the link's frame.
#[derive(Clone, Copy)]
pub(super) struct Mass<R> {
    pub mass: R,
    pub centre: Vec3<R>,
    pub inertia: Sym3<R>,
}

pub(super) struct Parameters<R> {
    pub masses: Vec<Mass<R>>,
    /// Each moving body's own mass, and its centre in its link's frame.
    pub bodies: Vec<(R, Vec3<R>)>,
    /// A factor on the file's values.
    pub friction: R,
    /// At each degree of freedom: its armature, its damping, and its dry friction beyond the file's.
    pub armature: Vec<R>,
    pub damping: Vec<R>,
    pub added_frictionloss: Vec<R>,
    /// The degrees of freedom that have such friction in some lane, but no constraint row to hold it. There it is a
    /// damper whose force is clamped, and each comes with that damping.
    pub smooth_friction: Vec<(usize, R)>,
    pub actuators: Actuators<R>,
    pub terrains: Terrains<R>,
}

impl<R: Real> Parameters<R> {
    pub fn new(model: &Model) -> Self {
        let none = Mass { mass: R::zero(), centre: Vec3::zero(), inertia: Sym3::of_diagonal(Vec3::zero()) };
        let mut parameters = Self {
            masses: vec![none; model.links.len()],
            bodies: vec![(R::zero(), Vec3::zero()); model.description.moving_bodies().count()],
            friction: R::zero(),
            armature: vec![R::zero(); model.nv()],
            damping: vec![R::zero(); model.nv()],
            added_frictionloss: vec![R::zero(); model.nv()],
            smooth_friction: Vec::new(),
            actuators: Actuators::new(&model.description),
            terrains: Terrains::new(),
        };
        let as_written = model.description.variation(|| 1.0, 1.0, || 1.0);
        (0..R::LANES).for_each(|lane| parameters.vary(model, lane, &as_written));
        parameters
    }

    pub fn vary(&mut self, model: &Model, lane: usize, variation: &Variation) {
        for (link, Mass { mass, centre, inertia }) in model.links.iter().zip(&mut self.masses) {
            let parts = link.bodies.iter().map(|(place, body, frame)| {
                let moved =
                    |offset| frame * Translation3::from(model.description.bodies[*body].iquat.inverse() * offset);
                (
                    [variation.mass[*place], or_zero(&variation.added_mass, *place)],
                    *body,
                    variation.centre_of_mass.get(*place).map_or(*frame, moved),
                )
            });
            let parts: Vec<_> = parts.collect();
            for ((place, ..), ([factor, added], body, frame)) in link.bodies.iter().zip(&parts) {
                self.bodies[*place].0.set(lane, factor * model.description.bodies[*body].mass + added);
                self.bodies[*place].1.set_lane(lane, frame.translation.vector);
            }
            let (total, middle, tensor) = combined(model, &parts);
            let off_diagonal = Vector3::new(tensor.m23, tensor.m31, tensor.m12);
            centre.set_lane(lane, middle);
            inertia.diagonal.set_lane(lane, tensor.diagonal());
            inertia.off.set_lane(lane, off_diagonal);
            mass.set(lane, total);
        }
        self.friction.set(lane, variation.friction);
        self.terrains.set(lane, variation.terrain);
        self.actuators.vary(lane, variation);
        self.vary_joints(model, lane, variation);
    }

    fn vary_joints(&mut self, model: &Model, lane: usize, variation: &Variation) {
        for (index, joint) in model.description.joints.iter().enumerate() {
            let frictionloss = or_zero(&variation.added_frictionloss, index);
            for dof in joint.dofadr..joint.dofadr + joint.kind.nv() {
                self.armature[dof].set(lane, joint.armature + or_zero(&variation.added_armature, index));
                self.damping[dof].set(lane, joint.damping + or_zero(&variation.added_damping, index));
                self.added_frictionloss[dof].set(lane, frictionloss);
                let is_smooth = frictionloss > 0.0 && joint.frictionloss == 0.0;
                if is_smooth && self.smooth_friction.iter().all(|(listed, _)| *listed != dof) {
                    let damping = STOPPING_SHARE / (model.description.dof_invweight0[dof] * model.timestep);
                    self.smooth_friction.push((dof, R::of(damping)));
                }
            }
        }
    }
}

fn or_zero(values: &[f64], index: usize) -> f64 {
    values.get(index).copied().unwrap_or(0.0)
}

/// The mass, centre and inertia of bodies that are each given with a factor, an added point mass and an inertial frame.
fn combined(model: &Model, parts: &[([f64; 2], usize, Isometry3<f64>)]) -> (f64, Vector3<f64>, Matrix3<f64>) {
    let bodies = || parts.iter().map(|(change, body, frame)| (*change, &model.description.bodies[*body], frame));
    let mass: f64 = bodies().map(|([factor, added], body, _)| factor * body.mass + added).sum();
    let moment: Vector3<f64> = bodies()
        .map(|([factor, added], body, frame)| {
            frame.translation.vector * factor * body.mass + frame.translation.vector * added
        })
        .sum();
    let centre = if mass > 0.0 { moment / mass } else { moment };
    let tensors = bodies().map(|([factor, added], body, frame)| {
        let (offset, axes) = (frame.translation.vector - centre, frame.rotation.to_rotation_matrix());
        let parallel_axis = Matrix3::identity() * offset.norm_squared() - offset * offset.transpose();
        (axes * Matrix3::from_diagonal(&body.inertia) * axes.transpose() + parallel_axis * body.mass) * factor
            + parallel_axis * added
    });
    (mass, centre, tensors.sum())
}
