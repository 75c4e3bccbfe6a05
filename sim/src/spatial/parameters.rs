//! What may differ from lane to lane: masses, friction, the motors' strength and the ground.

use gaitfront_lanes::Real;
use gaitfront_model::{Bumps, Variation};
use nalgebra::{Isometry3, Matrix3, Translation3, Vector3};

use super::model::Model;
use crate::actuators::Actuators;
use crate::algebra::{Sym3, Vec3};

/// A link's mass, with its centre and its inertia about that in the link's frame.
#[derive(Clone, Copy)]
pub(super) struct Mass<R> {
    pub mass: R,
    pub centre: Vec3<R>,
    pub inertia: Sym3<R>,
}

pub(super) struct Parameters<R> {
    pub masses: Vec<Mass<R>>,
    /// A factor on the file's values.
    pub friction: R,
    pub actuators: Actuators<R>,
    /// One for each lane.
    pub bumps: Vec<Option<Bumps>>,
}

impl<R: Real> Parameters<R> {
    pub fn new(model: &Model) -> Self {
        let none = Mass { mass: R::zero(), centre: Vec3::zero(), inertia: Sym3::of_diagonal(Vec3::zero()) };
        let mut parameters = Self {
            masses: vec![none; model.links.len()],
            friction: R::zero(),
            actuators: Actuators::new(&model.description),
            bumps: vec![None; R::LANES],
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
                (variation.mass[*place], *body, variation.centre_of_mass.get(*place).map_or(*frame, moved))
            });
            let (total, middle, tensor) = combined(model, &parts.collect::<Vec<_>>());
            let off_diagonal = Vector3::new(tensor.m23, tensor.m31, tensor.m12);
            for (vector, values) in
                [(centre, middle), (&mut inertia.diagonal, tensor.diagonal()), (&mut inertia.off, off_diagonal)]
            {
                [&mut vector.x, &mut vector.y, &mut vector.z]
                    .into_iter()
                    .zip(&values)
                    .for_each(|(part, value)| part.set(lane, *value));
            }
            mass.set(lane, total);
        }
        self.friction.set(lane, variation.friction);
        self.bumps[lane] = variation.bumps;
        self.actuators.vary(lane, &variation.strength);
    }
}

/// The mass, centre and inertia of bodies that are each given with a factor and an inertial frame.
fn combined(model: &Model, parts: &[(f64, usize, Isometry3<f64>)]) -> (f64, Vector3<f64>, Matrix3<f64>) {
    let bodies = || parts.iter().map(|(factor, body, frame)| (*factor, &model.description.bodies[*body], frame));
    let mass: f64 = bodies().map(|(factor, body, _)| factor * body.mass).sum();
    let moment: Vector3<f64> =
        bodies().map(|(factor, body, frame)| frame.translation.vector * factor * body.mass).sum();
    let centre = if mass > 0.0 { moment / mass } else { moment };
    let tensors = bodies().map(|(factor, body, frame)| {
        let (offset, axes) = (frame.translation.vector - centre, frame.rotation.to_rotation_matrix());
        let parallel_axis = Matrix3::identity() * offset.norm_squared() - offset * offset.transpose();
        (axes * Matrix3::from_diagonal(&body.inertia) * axes.transpose() + parallel_axis * body.mass) * factor
    });
    (mass, centre, tensors.sum())
}
